"""Playing policies over a range of seeds, here or shared among workers."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cloudpickle

from satcache_env.baselines.rollout import Outcome, Results, play
from satcache_env.core.scenario import Scenario, given_files, scenario_for
from satcache_env.support.messages import warn
from satcache_env.train.evaluation.entries import Entry, play_wrapped
from satcache_env.train.evaluation.players import PolicySpec, loaded, ready_to_play
from satcache_env.train.workers.pool import open_pool, share_out
from satcache_env.train.workers.work import Pool, Work

OnEpisodes = Callable[[str, int], None]  # told a job's name, and how many more it has played


@dataclass(frozen=True)
class Job:
    problem: str
    policy: PolicySpec
    settings: Mapping[str, Any]
    solver_seconds: float

    @property
    def scenario(self) -> Scenario:
        return scenario_for(self.problem, self.settings)

    def loaded(self) -> "Job":
        made_as = getattr(self.policy, "made_as", self)
        policy = loaded(self.policy, self.scenario)
        return replace(self, policy=policy, solver_seconds=made_as.solver_seconds)


Player = Callable[[Mapping[str, Job], Sequence[int], OnEpisodes], dict[str, Results]]


@contextlib.contextmanager
def player(workers: int = 1, ray: str | None = None) -> Iterator[Player]:
    """Yield a function that plays every job on every seed."""
    with open_pool(workers, ray) as pool:
        yield partial(_play_in_pool, pool) if pool else _play_here


def _play_here(
    jobs: Mapping[str, Job], seeds: Sequence[int], on_episodes: OnEpisodes
) -> dict[str, Results]:
    played: dict[str, list[Outcome]] = {name: [] for name in jobs}
    for name, job in jobs.items():
        for outcome in _outcomes(job, seeds):
            played[name].append(outcome)
            on_episodes(name, 1)
    return {name: Results(outcomes) for name, outcomes in played.items()}


def _play_in_pool(
    pool: Pool, jobs: Mapping[str, Job], seeds: Sequence[int], on_episodes: OnEpisodes
) -> dict[str, Results]:
    works = {
        name: Work(
            f"the policy {name}",
            partial(_play_share, name, job if pool.shares_disk else job.loaded()),
            given_files(job.problem, job.settings),
        )
        for name, job in jobs.items()
    }
    played = share_out(pool, works, seeds, on_episodes)
    return {name: Results(outcomes) for name, outcomes in played.items()}


def _outcomes(job: Job, seeds: Sequence[int]) -> Iterator[Outcome]:
    spec = loaded(job.policy, job.scenario)
    env, policy = ready_to_play(job.problem, spec, job.settings, job.solver_seconds)
    if isinstance(spec, Entry) and spec.wrap:
        return (play_wrapped(env, spec, seed) for seed in seeds)
    return (play(env, policy, seed) for seed in seeds)


def _play_share(
    name: str, job: Job, files: Mapping[str, str], seeds: Sequence[int]
) -> list[Outcome]:
    before = _state_of(job.policy)
    outcomes = list(_outcomes(replace(job, settings={**job.settings, **files}), seeds))
    if _state_of(job.policy) != before:
        warn(
            f"The policy {name} changes as it plays, and workers play copies of it. "
            "Its results may depend on the number of workers."
        )
    return outcomes


def _state_of(policy: PolicySpec) -> bytes | None:
    if isinstance(policy, Entry):  # it is made anew for each episode
        return None
    try:
        return cloudpickle.dumps(policy)
    except Exception:  # it has opened something since it was sent
        return None
