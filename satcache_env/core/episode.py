"""One episode after another: what the single and multi-agent environments share."""

import math
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from satcache_env.core.instance import Instance
from satcache_env.core.problem import Score
from satcache_env.core.scenario import Scenario


class Episode:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.simulator = scenario.simulator
        self._metrics = tuple(scenario.problem.metrics)
        self.state = self.simulator.new_state()
        self.state.done = True
        self.resets = 0  # lets a policy notice that a new episode has begun
        self._instance: Instance | None = None

    def reset(self, rng: np.random.Generator) -> None:
        self._instance = None
        self.state.done = self.state.illegal_action = False
        self.simulator.reset(self.state, rng)
        self.resets += 1

    def require_started(self) -> None:
        if not self.resets:
            raise ResetNeeded("No episode has begun. Call reset() first.")

    def require_running(self) -> None:
        if self.state.done:
            raise ResetNeeded("No episode is running. Call reset() first.")

    @property
    def instance(self) -> Any:
        self.require_started()
        if self._instance is None:
            self._instance = self.simulator.instance(self.state)
        return self._instance

    @property
    def solution(self) -> Any:
        self.require_started()
        return self.simulator.solution(self.state)

    def summary(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.simulator.summary(self.state).items()}

    def final_info(self) -> dict[str, float]:
        """The same keys at every episode's end, as loggers need. An undefined metric is NaN."""
        return dict.fromkeys(("objective", *self._metrics), math.nan) | self.summary()

    def check(self) -> Score:
        """Score the finished episode with code that shares nothing with the dynamics."""
        return self.scenario.problem.check(self.instance, self.solution)
