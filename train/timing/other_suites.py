"""Environments of other suites, measured beside ours when they are installed."""

import importlib
import importlib.util
import time
from typing import Any

import numpy as np

from satcache_env.train.timing.speed import SingleStepper, Stepper

_STEPS_A_CYCLE = 100


class JumanjiStepper(Stepper):
    """Knapsack, compiled by JAX and called from Python once a step, as ours are."""

    def __init__(self, size: int | None) -> None:
        self._jax = jax = importlib.import_module("jax")
        env = importlib.import_module("jumanji").make("Knapsack-v1")
        wrappers, key = importlib.import_module("jumanji.wrappers"), jax.random.PRNGKey(0)
        if size is None:
            env = wrappers.AutoResetWrapper(env)
        else:
            env, key = wrappers.VmapAutoResetWrapper(env), jax.random.split(key, size)
        self._size, self._rng = size or 1, np.random.default_rng(0)
        self._step = jax.jit(env.step)
        self._state, timestep = jax.jit(env.reset)(key)
        self._observation = jax.device_get(timestep.observation)
        self.cycle()  # compiles

    def cycle(self) -> tuple[int, float]:
        spent = 0.0
        for _ in range(_STEPS_A_CYCLE):
            mask = self._observation.action_mask
            actions: Any = (mask * (1 + self._rng.random(mask.shape))).argmax(axis=-1)
            started = time.perf_counter()
            self._state, timestep = self._step(self._state, actions.astype(np.int32))
            self._observation = self._jax.tree.map(np.asarray, timestep.observation)
            spent += time.perf_counter() - started
        return _STEPS_A_CYCLE * self._size, spent


def installed_steppers(batch: int) -> dict[str, dict[str, Stepper]]:
    found: dict[str, dict[str, Stepper]] = {}
    if importlib.util.find_spec("mobile_env"):
        found["mobile-env"] = {"single": SingleStepper("mobile_env:mobile-small-central-v0")}
    if importlib.util.find_spec("jumanji"):
        found["Jumanji Knapsack"] = {"single": JumanjiStepper(None), "batch": JumanjiStepper(batch)}
    return found
