"""Steps a second while learning, of our MaskablePPO beside sb3-contrib's at the same settings."""

import time
from collections.abc import Mapping
from typing import Any

import torch
from sb3_contrib import MaskablePPO

from satcache_env.agents.learning.rollouts import FIRST_TRAINING_SEED
from satcache_env.agents.sb3 import BatchVecEnv, CandidatePolicy, FastMaskablePPO
from satcache_env.train.timing.speed import Stepper

_ENVS = 64
_ARGUMENTS = {"n_steps": 128, "batch_size": 2048, "n_epochs": 2, "seed": FIRST_TRAINING_SEED}


class LearningStepper(Stepper):
    def __init__(self, kind: Any, env_id: str, settings: Mapping[str, Any]) -> None:
        env = BatchVecEnv(env_id, _ENVS, threads=1, **settings)
        self._model = kind(CandidatePolicy, env, device="cpu", **_ARGUMENTS)
        self.cycle()  # compiles

    def cycle(self) -> tuple[int, float]:
        """One rollout and its update."""
        before, started = self._model.num_timesteps, time.perf_counter()
        self._model.learn(1, reset_num_timesteps=False, log_interval=None)
        return self._model.num_timesteps - before, time.perf_counter() - started


def ppo_steppers(env_id: str, settings: Mapping[str, Any]) -> dict[str, Stepper]:
    torch.set_num_threads(1)
    kinds = {"stock_ppo": MaskablePPO, "fast_ppo": FastMaskablePPO}
    return {name: LearningStepper(kind, env_id, settings) for name, kind in kinds.items()}
