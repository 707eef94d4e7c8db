"""A reward for training whose sum is still the objective, but whose timing suits a critic."""

import functools
import importlib
import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper

from satcache_env.compiled.kernel import kernel
from satcache_env.compiled.struct_lowering import struct_at
from satcache_env.core.simulator import Batch


def can_be_shaped(problem: str) -> bool:
    """Whether it has a `cost_so_far.py`, with a function of that name."""
    return importlib.util.find_spec(_module_name(problem)) is not None


class FallInCost(VecEnvWrapper):
    def __init__(self, venv: Any, problem: str) -> None:
        super().__init__(venv)
        self._problem, self._batch = problem, Batch.of([each.state for each in venv.episodes])
        self._costs = np.zeros(self.num_envs)

    def reset(self) -> Any:
        observations = self.venv.reset()
        self._costs = self._costs_now()
        return observations

    def step_wait(self) -> Any:
        observations, _, done, infos = self.venv.step_wait()
        before, self._costs = self._costs, self._costs_now()
        after = self._costs.copy()
        after[done] = [infos[row]["objective"] for row in np.flatnonzero(done)]
        return observations, (before - after).astype(np.float32), done, infos

    def _costs_now(self) -> Any:
        costs = np.empty(self.num_envs)
        _write_costs(self._problem)(self._batch.states[0], self._batch.addresses, costs)
        return costs


def _module_name(problem: str) -> str:
    return f"satcache_env.{problem}.cost_so_far"


@functools.cache
def _write_costs(problem: str) -> Callable[..., None]:
    module = importlib.import_module(_module_name(problem))

    def write_costs(like: Any, addresses: Any, costs: Any) -> None:
        for row in range(len(addresses)):
            costs[row] = module.cost_so_far(struct_at(like, addresses[row]))

    return kernel(write_costs)
