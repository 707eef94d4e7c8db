"""Evolution strategies, after Salimans et al. (2017), with the luck of the instance removed.

Each perturbation of the weights is played beside its opposite on the same instances, and only
their difference counts. What is improved is the deterministic policy that is shipped.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch

from satcache_env.agents.learning.learner import Learner, Task
from satcache_env.agents.learning.rollouts import training_seed
from satcache_env.agents.learning.stages import EvolutionStage
from satcache_env.agents.networks.network import Weights, trainable
from satcache_env.agents.networks.torch_module import join_tensors, split_tensors
from satcache_env.support.messages import notify

_CLIP_DEVIATIONS = 2.5  # one ruinous episode must not steer a whole round


class Evolution(Learner):
    def __init__(
        self, task: Task, stage: EvolutionStage, weights: Weights, rng: np.random.Generator
    ) -> None:
        self._stage, self._rng = stage, rng
        self._sign = task.scenario.problem.objective.sign
        self._rollouts = task.rollouts()
        self._weights = {name: array.copy() for name, array in weights.items()}
        if not (names := trainable(weights, stage.only)):
            notify(f"No weight's name begins with {stage.only!r}, so evolution changes them all.")
            names = trainable(weights)
        # These share the weights' memory, so that torch's optimiser moves them in place.
        self._tensors = {name: torch.from_numpy(self._weights[name]) for name in names}
        self._optimiser = torch.optim.Adam(self._tensors.values(), maximize=True)

    def advance(self, progress: float) -> int:
        stage, steps_before = self._stage, self._rollouts.steps
        directions = {
            name: self._rng.standard_normal((stage.pairs, *tensor.shape), np.float32)
            for name, tensor in self._tensors.items()
        }
        pairs = ({name: d[pair] for name, d in directions.items()} for pair in range(stage.pairs))
        gains = np.array([self._gain(direction) for direction in pairs], np.float32)
        deviations = gains / (np.sqrt(np.mean(gains**2)) or 1.0)
        advantages = deviations.clip(-_CLIP_DEVIATIONS, _CLIP_DEVIATIONS)
        for name, tensor in self._tensors.items():
            tensor.grad = torch.from_numpy(np.tensordot(advantages, directions[name], 1))
        for group in self._optimiser.param_groups:
            group["lr"] = stage.learning_rate * max(1 - progress, 0.05)
        self._optimiser.step()
        return self._rollouts.steps - steps_before

    def weights(self) -> Weights:
        return {name: array.copy() for name, array in self._weights.items()}

    def snapshot(self) -> tuple[dict[str, Any], Any]:
        return split_tensors(self._optimiser.state_dict())

    def restore(self, arrays: Mapping[str, Any], rest: Any) -> None:
        self._optimiser.load_state_dict(join_tensors(arrays, rest))

    def _gain(self, direction: Weights) -> float:
        """How much better a step in this direction does than its opposite, on one instance."""
        seed, noise = training_seed(self._rng), self._stage.noise
        forwards, backwards = (
            self._rollouts.objective(
                self._weights | {k: self._weights[k] + step * d for k, d in direction.items()}, seed
            )
            for step in (noise, -noise)
        )
        return self._sign * (forwards - backwards)
