"""Steps a second, measured beside CartPole so that figures carry between machines."""

import time
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from satcache_env.core.registry import ENV_IDS

REFERENCE = "CartPole-v1"
BATCH = 256

Stepper = Callable[[float], tuple[int, float]]  # steps for about this long: how many, how long


def single_stepper(env_id: str, **settings: Any) -> Stepper:
    """Whole episodes of random legal actions, resets included. Choosing actions is not timed."""
    env, rng = gymnasium.make(env_id, **settings), np.random.default_rng(0)
    env.reset(seed=0)

    def run(seconds: float) -> tuple[int, float]:
        steps, spent = 0, 0.0
        while spent <= seconds:
            started = time.perf_counter()
            observation, _ = env.reset()
            spent += time.perf_counter() - started
            terminated = truncated = False
            while not (terminated or truncated):
                action = _random_actions(env.action_space, observation, rng)
                started = time.perf_counter()
                observation, _, terminated, truncated, _ = env.step(action)
                spent += time.perf_counter() - started
                steps += 1
        return steps, spent

    run(0)  # compiles
    return run


def batch_stepper(problem: str, num_envs: int = BATCH, **settings: Any) -> Stepper:
    """Runs until every environment has been reset, so that resets take their true share."""
    env, rng = gymnasium.make_vec(ENV_IDS[problem], num_envs, **settings), np.random.default_rng(0)
    observation, _ = env.reset(seed=0)
    observation, _, ended, _, _ = env.step(_random_actions(env.action_space, observation, rng))

    def run(seconds: float) -> tuple[int, float]:
        nonlocal observation, ended
        steps, spent, resets = 0, 0.0, 0
        while spent <= seconds or not ended.any() or resets < num_envs - ended.sum():
            steps, resets, spent = _timed_step(steps, resets, spent)
        steps, _, spent = _timed_step(steps, resets, spent)
        return steps, spent

    def _timed_step(steps: int, resets: int, spent: float) -> tuple[int, int, float]:
        nonlocal observation, ended
        actions, restarting = _random_actions(env.action_space, observation, rng), int(ended.sum())
        started = time.perf_counter()
        observation, _, ended, _, _ = env.step(actions)
        # A step that only resets an environment takes time, but is not a step.
        return (
            steps + num_envs - restarting,
            resets + restarting,
            spent + time.perf_counter() - started,
        )

    return run


def steps_per_second(
    steppers: dict[str, Stepper], seconds: float, rounds: int = 3
) -> dict[str, float]:
    """The median over rounds that take turns, so that a busy moment slows all alike."""
    rates: dict[str, list[float]] = {name: [] for name in steppers}
    for _ in range(rounds):
        for name, stepper in steppers.items():
            steps, spent = stepper(seconds / rounds)
            rates[name].append(steps / spent)
    return {name: float(np.median(measured)) for name, measured in rates.items()}


def _random_actions(space: gymnasium.Space[Any], observation: Any, rng: np.random.Generator) -> Any:
    if isinstance(space, gymnasium.spaces.Box):
        return rng.uniform(space.low, space.high).astype(space.dtype)
    if not isinstance(observation, dict):
        return int(rng.integers(space.n))  # type: ignore[attr-defined]
    mask = observation["action_mask"]
    return (mask * (1 + rng.random(mask.shape))).argmax(axis=-1)
