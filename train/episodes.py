"""Playing a policy over a range of seeds, here or as a share of the work elsewhere."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, NamedTuple

import cloudpickle

from satcache_env.baselines.lab import Results
from satcache_env.baselines.rollout import Outcome, play
from satcache_env.support.messages import InputError, InputWarning, warn
from satcache_env.train.policies import PolicySpec, ready_to_play

OnEpisodes = Callable[[str, int], None]  # told a job's name, and how many more it has played


@dataclass(frozen=True)
class Job:
    problem: str
    policy: PolicySpec
    settings: Mapping[str, Any]
    solver_seconds: float


class Played(NamedTuple):
    """What a worker sends back."""

    outcomes: Sequence[Outcome]
    warnings: list[str]


Submit = Callable[[Sequence[int]], Future[Played]]  # starts one job on some seeds
Submitter = Callable[[str, Job], Submit]


class WorkerError(Exception):
    """Work that was given to other processes could not be finished."""


def play_episodes(
    job: Job, seeds: Sequence[int], on_episode: Callable[[], None] = lambda: None
) -> Results:
    env, policy = ready_to_play(job.problem, job.policy, job.settings, job.solver_seconds)
    outcomes = []
    for seed in seeds:
        outcomes.append(play(env, policy, seed))
        on_episode()
    return Results(outcomes)


def packed(name: str, job: Job) -> bytes:
    """For another process. Unlike pickle, cloudpickle takes lambdas and closures."""
    try:
        return cloudpickle.dumps(job)
    except Exception as error:  # pickling runs the policy's own code, which may raise anything
        raise InputError(
            f"The policy {name} cannot be sent to a worker: {error}. Have it open such things "
            "when it is first called, or evaluate with one worker."
        ) from None


def unpacked(name: str, parcel: bytes) -> Job:
    try:
        return cloudpickle.loads(parcel)
    except ImportError as error:
        raise InputError(
            f"A worker cannot load the policy {name}: {error}. Install that where the workers run."
        ) from None


def play_share(name: str, job: Job, seeds: Sequence[int]) -> Played:
    """In a worker, whose warnings nobody would see."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        before = _state_of(job.policy)
        outcomes = play_episodes(job, seeds).outcomes
        if _state_of(job.policy) != before:
            warn(
                f"The policy {name} changes as it plays, and workers play copies of it. "
                "Its results may depend on the number of workers."
            )
    ours = (str(each.message) for each in caught if each.category is InputWarning)
    return Played(outcomes, list(dict.fromkeys(ours)))


def _state_of(policy: PolicySpec) -> bytes | None:
    try:
        return cloudpickle.dumps(policy)
    except Exception:  # it has opened something since it was sent
        return None
