"""Train RLlib's PPO on a problem with action masks, sampling in a remote worker.

python examples/11_rllib_masks.py [--env satcache/Broadcast-v0] [--ray ADDRESS]
"""

import argparse
import json
from typing import Any

import gymnasium as gym
import torch
from ray import tune
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.callbacks.callbacks import RLlibCallback
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.torch import TorchRLModule
from torch import nn

from satcache_env.train.workers.cluster import connected

WIDTH = 32
MASKED_LOGIT = -1e9  # with an infinite one, the entropy would be NaN


class MaskedRows(TorchRLModule, ValueFunctionAPI):
    """One small network scores every candidate's row. Illegal rows get no probability."""

    def setup(self) -> None:
        spaces = self.observation_space
        inputs = spaces["candidates"].shape[-1] + spaces["context"].shape[-1]
        self.score = nn.Sequential(nn.Linear(inputs, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))
        self.value = nn.Sequential(nn.Linear(inputs, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Any]:
        rows, legal = self._rows(batch)
        logits = self.score(rows).squeeze(-1)
        return {Columns.ACTION_DIST_INPUTS: logits.masked_fill(~legal, MASKED_LOGIT)}

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        rows, legal = self._rows(batch)
        return (self.value(rows).squeeze(-1) * legal).sum(-1) / legal.sum(-1)

    def _rows(self, batch: dict[str, Any]) -> tuple[torch.Tensor, torch.Tensor]:
        observation = batch[Columns.OBS]
        candidates = observation["candidates"]
        context = observation["context"][:, None].expand(-1, candidates.shape[1], -1)
        return torch.cat([candidates, context], -1), observation["action_mask"].bool()


class CountIllegalActions(RLlibCallback):
    def on_episode_step(self, *, episode: Any, metrics_logger: Any, **_: Any) -> None:
        illegal = int(episode.get_infos(-1)["illegal_action"])
        metrics_logger.log_value("illegal_actions", illegal, reduce="sum")


def train(env_id: str, settings: dict[str, Any], iterations: int, batch: int) -> None:
    # The prefix makes a worker import the package, which registers its environments.
    tune.register_env("satcache", lambda config: gym.make(f"satcache_env:{env_id}", **config))
    algorithm = (
        PPOConfig()
        .environment("satcache", env_config=settings)
        .env_runners(num_env_runners=1)
        .rl_module(rl_module_spec=RLModuleSpec(module_class=MaskedRows))
        .training(train_batch_size_per_learner=batch, minibatch_size=128, num_epochs=4, lr=0.003)
        .callbacks(CountIllegalActions)
        .debugging(seed=1_000_000)  # lower seeds are for evaluation and validation
        .build_algo()
    )
    for _ in range(iterations):
        result = algorithm.train()
        sampled = result["env_runners"]
        progress = {
            "steps": sampled["num_env_steps_sampled_lifetime"],
            "mean_return": sampled.get("episode_return_mean"),
            "illegal_actions": sampled["illegal_actions"],
            "remote_workers": result["fault_tolerance"]["num_healthy_workers"],
        }
        print(json.dumps(progress, default=float), flush=True)
    algorithm.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--env", default="satcache/Caching-v0")
    parser.add_argument("--settings", type=json.loads, default={}, help="a JSON object")
    parser.add_argument("--iterations", type=int, default=10)
    parser.add_argument("--batch", type=int, default=4000, help="steps in an iteration")
    parser.add_argument("--ray", help="a cluster's address; by default a local one is started")
    arguments = parser.parse_args()
    with connected(arguments.ray, cores=2):  # in your own script, ray.init() does as well
        train(arguments.env, arguments.settings, arguments.iterations, arguments.batch)


if __name__ == "__main__":
    main()
