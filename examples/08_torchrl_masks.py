"""A masked TorchRL actor, trained by REINFORCE on its own rollouts."""

import gymnasium as gym
import torch
from tensordict.nn import TensorDictModule
from torch import nn
from torchrl.envs import ExplorationType, GymWrapper, set_exploration_type
from torchrl.modules import MaskedCategorical, ProbabilisticActor

SETTINGS = {"slots": 2, "requests_per_slot": 16}  # short episodes, so that this takes seconds
EPISODES, WIDTH = 20, 32

torch.manual_seed(0)
env = GymWrapper(
    gym.make("satcache_env:satcache/Caching-v0", **SETTINGS), categorical_action_encoding=True
)
row_size = env.observation_spec["candidates"].shape[-1]
score = nn.Sequential(nn.Linear(row_size, WIDTH), nn.Tanh(), nn.Linear(WIDTH, 1), nn.Flatten(-2))
actor = ProbabilisticActor(
    TensorDictModule(
        lambda rows, legal: (score(rows), legal.bool()),
        in_keys=["candidates", "action_mask"],
        out_keys=["logits", "mask"],
    ),
    in_keys=["logits", "mask"],
    distribution_class=MaskedCategorical,
)
optimiser = torch.optim.Adam(score.parameters(), lr=0.03)


@torch.no_grad()
def play(seed):
    with set_exploration_type(ExplorationType.RANDOM):
        env.set_seed(seed)
        return env.rollout(10_000, actor)


before = play(seed=0)
for episode in range(EPISODES):
    rollout = play(seed=10**6 + episode)  # seeds below 100,000 are kept for evaluation
    rewards = rollout["next", "reward"].squeeze(-1)
    # Each choice is judged by its own reward alone, which is enough to learn the cheap routes.
    gain = actor.get_dist(rollout).log_prob(rollout["action"]) * (rewards - rewards.mean())
    optimiser.zero_grad()
    (-gain.mean()).backward()
    optimiser.step()
after = play(seed=0)
for name, rollout in (("before", before), ("after", after)):
    print(f"{name} training: return {rollout['next', 'reward'].sum():.2f}")
