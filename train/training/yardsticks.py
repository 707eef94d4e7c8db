"""An agent's gains on the rival and the paper's method while it trains."""

import time
from collections.abc import Sequence

from satcache_env.agents.learning.learner import Task
from satcache_env.agents.learning.rollouts import FIRST_VALIDATION_SEED
from satcache_env.baselines.catalogue import DEFAULT_SOLVER_SECONDS, catalogue_of
from satcache_env.baselines.rollout import play
from satcache_env.train.evaluation.players import ready_to_play
from satcache_env.train.evaluation.policy_result import gain_on

_SECONDS_EACH = 4.0


class Yardsticks:
    """Each baseline plays the validation seeds in order, as many as it can in a few seconds."""

    def __init__(self, task: Task, episodes: int) -> None:
        catalogue = catalogue_of(task.problem)
        self._sign = task.scenario.problem.objective.sign
        names = dict.fromkeys((catalogue.rival, catalogue.paper_methods[0]))
        self._objectives = {name: _objectives(task, name, episodes) for name in names}

    def gains_percent(self, objectives: Sequence[float]) -> dict[str, float]:
        """Each is paired on the seeds that its baseline played."""
        gains = (
            gain_on(name, objectives[: len(theirs)], theirs, self._sign)
            for name, theirs in self._objectives.items()
        )
        return {gain.against: gain.percent for gain in gains if gain}


def _objectives(task: Task, baseline: str, most: int) -> list[float]:
    env, policy = ready_to_play(task.problem, baseline, task.settings, DEFAULT_SOLVER_SECONDS)
    objectives: list[float] = []
    deadline = time.perf_counter() + _SECONDS_EACH
    while len(objectives) < most and (not objectives or time.perf_counter() < deadline):
        objectives.append(
            play(env, policy, FIRST_VALIDATION_SEED + len(objectives)).score.objective
        )
    return objectives
