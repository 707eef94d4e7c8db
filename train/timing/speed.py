"""Steps a second with random legal actions. Resets are timed; choosing actions is not."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np

_ROUNDS = 3


class Stepper(ABC):
    @abstractmethod
    def cycle(self) -> tuple[int, float]:
        """Do a piece of work that holds its share of resets; return its steps and seconds."""

    def steps_per_second(self, seconds: float) -> float:
        steps, spent = 0, 0.0
        while spent <= seconds:
            more_steps, more_seconds = self.cycle()
            steps, spent = steps + more_steps, spent + more_seconds
        return steps / spent


class SingleStepper(Stepper):
    def __init__(self, env_id: str, **settings: Any) -> None:
        self._env, self._rng = gymnasium.make(env_id, **settings), np.random.default_rng(0)
        self._env.reset(seed=0)
        self._env.action_space.seed(0)
        self.cycle()  # compiles

    def cycle(self) -> tuple[int, float]:
        env, started = self._env, time.perf_counter()
        observation, _ = env.reset()
        steps, spent, terminated, truncated = 0, time.perf_counter() - started, False, False
        while not (terminated or truncated):
            action = _random_actions(env.action_space, observation, self._rng)
            started = time.perf_counter()
            observation, _, terminated, truncated, _ = env.step(action)
            steps, spent = steps + 1, spent + time.perf_counter() - started
        return steps, spent


class BatchStepper(Stepper):
    def __init__(self, env_id: str, size: int, **settings: Any) -> None:
        self._env, self._rng = (
            gymnasium.make_vec(env_id, size, **settings),
            np.random.default_rng(0),
        )
        self._observation, _ = self._env.reset(seed=0)
        self._ended = np.zeros(size, bool)
        self._step()  # compiles

    def cycle(self) -> tuple[int, float]:
        """Until there have been as many resets as environments."""
        steps, spent, resets = 0, 0.0, 0
        while resets < len(self._ended):
            # A step that only resets an environment takes time, but does not count as a step.
            restarting = int(self._ended.sum())
            steps, resets = steps + len(self._ended) - restarting, resets + restarting
            spent += self._step()
        return steps, spent

    def _step(self) -> float:
        actions = _random_actions(self._env.action_space, self._observation, self._rng)
        started = time.perf_counter()
        self._observation, _, self._ended, _, _ = self._env.step(actions)
        return time.perf_counter() - started


def median_rates(steppers: Mapping[str, Stepper], seconds: float) -> dict[str, float]:
    """Over rounds that take turns, so that a busy moment slows all alike."""
    rounds = [
        [stepper.steps_per_second(seconds / _ROUNDS) for stepper in steppers.values()]
        for _ in range(_ROUNDS)
    ]
    return dict(zip(steppers, np.median(rounds, axis=0).tolist(), strict=True))


def _random_actions(space: gymnasium.Space[Any], observation: Any, rng: np.random.Generator) -> Any:
    if not (isinstance(observation, dict) and "action_mask" in observation):
        return space.sample()
    mask = observation["action_mask"]
    return (mask * (1 + rng.random(mask.shape))).argmax(axis=-1)
