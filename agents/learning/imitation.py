"""Behaviour cloning: learn to take a baseline's actions from the observations alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch

from satcache_env.agents.learning.learner import Learner, Task
from satcache_env.agents.learning.rollouts import training_seed
from satcache_env.agents.learning.stages import ImitationStage
from satcache_env.agents.networks.network import Weights
from satcache_env.agents.networks.torch_module import TorchNetwork, join_tensors, split_tensors
from satcache_env.baselines import make_policy
from satcache_env.core.single import SingleEnv

_ROUND_STEPS = 500
_BATCH = 256
_MEMORY_BYTES = 400e6


class Imitation(Learner):
    def __init__(
        self, task: Task, stage: ImitationStage, weights: Weights, rng: np.random.Generator
    ) -> None:
        self._stage, self._rng = stage, rng
        self._env = SingleEnv(task.problem, **task.settings)
        self._teacher = make_policy(stage.teacher, self._env)
        self._student = TorchNetwork(weights, self._env.observation_space)
        self._optimiser = torch.optim.AdamW(
            self._student.parameters(), weight_decay=stage.weight_decay
        )
        self._memory: dict[str, Any] = {}
        self._collected = 0

    def advance(self, progress: float) -> int:
        before = self._collected
        while self._collected < before + _ROUND_STEPS:
            self._watch_episode()
        steps = self._collected - before
        for group in self._optimiser.param_groups:
            group["lr"] = self._stage.learning_rate * max(1 - progress, 0.05)
        for _ in range(max(1, round(self._stage.passes * steps / _BATCH))):
            self._update()
        return steps

    def weights(self) -> Weights:
        return self._student.weights()

    def snapshot(self) -> tuple[dict[str, Any], Any]:
        return split_tensors(self._optimiser.state_dict())

    def restore(self, arrays: Mapping[str, Any], rest: Any) -> None:
        self._optimiser.load_state_dict(join_tensors(arrays, rest))

    def _watch_episode(self) -> None:
        observation, _ = self._env.reset(seed=training_seed(self._rng))
        done = False
        while not done:
            action = self._teacher(observation)
            self._remember({**observation, "action": np.asarray(action)})
            observation, _, done, _, _ = self._env.step(action)

    def _remember(self, sample: Mapping[str, Any]) -> None:
        if not self._memory:
            room = int(_MEMORY_BYTES / sum(values.nbytes for values in sample.values()))
            self._memory = {k: np.empty((room, *v.shape), v.dtype) for k, v in sample.items()}
        for key, values in sample.items():
            self._memory[key][self._collected % len(self._memory[key])] = values
        self._collected += 1

    def _update(self) -> None:
        chosen = self._rng.integers(min(self._collected, len(self._memory["action"])), size=_BATCH)
        batch = {key: torch.from_numpy(values[chosen]) for key, values in self._memory.items()}
        actions = batch.pop("action")
        loss = self._student.network.imitation_loss(torch, self._student(batch), actions)
        self._optimiser.zero_grad()
        loss.backward()
        self._optimiser.step()
