"""Playing a policy over a range of seeds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from satcache_env.baselines.lab import Results
from satcache_env.baselines.rollout import play
from satcache_env.train.policies import PolicySpec, ready_to_play


@dataclass(frozen=True)
class Job:
    problem: str
    policy: PolicySpec
    settings: Mapping[str, Any]
    solver_seconds: float


def play_episodes(job: Job, seeds: Sequence[int], on_episode: Callable[[], None]) -> Results:
    env, policy = ready_to_play(job.problem, job.policy, job.settings, job.solver_seconds)
    outcomes = []
    for seed in seeds:
        outcomes.append(play(env, policy, seed))
        on_episode()
    return Results(outcomes)
