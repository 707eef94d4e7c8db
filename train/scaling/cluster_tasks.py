"""Episodes as Ray tasks. Ray plays a lost worker's share again on another."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

import ray

from satcache_env.baselines.milp import SolverError
from satcache_env.core.problem import CheckError
from satcache_env.support.messages import InputError, notify
from satcache_env.train.episodes import (
    Job,
    Played,
    Submit,
    Submitter,
    WorkerError,
    packed,
    play_share,
    unpacked,
)
from satcache_env.train.policies import baseline_named, ready_to_play
from satcache_env.train.scaling.shipping import Cargo, cargo_for, own_code_by_value

RETRIES = 5  # after a lost worker; an exception is not tried again


def cores() -> int:
    count = int(ray.cluster_resources().get("CPU", 0))
    if count == 0:
        notify("The cluster has no CPUs yet. Waiting for a node to join.")
    return max(1, count)


@contextlib.contextmanager
def submitter() -> Iterator[Submitter]:
    task = ray.remote(num_cpus=1, max_retries=RETRIES)(_play_with_cargo)
    started: list[Any] = []

    def prepare(name: str, job: Job) -> Submit:
        parcel, cargo = ray.put(_parcel(name, job)), ray.put(cargo_for(job.problem, job.settings))

        def submit(seeds: Sequence[int]) -> Future[Played]:
            started.append(task.remote(name, parcel, cargo, seeds))
            return started[-1].future()

        return submit

    try:
        yield prepare
    except BaseException as error:
        for share in started:
            ray.cancel(share)
        if plain := _plainly(error):
            raise plain from None
        raise


def _parcel(name: str, job: Job) -> bytes:
    """With the policy itself, since its path or module means nothing on another machine."""
    if not baseline_named(job.problem, job.policy):
        _, policy = ready_to_play(job.problem, job.policy, job.settings, job.solver_seconds)
        job = replace(job, policy=policy)
    with own_code_by_value():
        return packed(name, job)


def _play_with_cargo(name: str, parcel: bytes, cargo: Cargo, seeds: Sequence[int]) -> Played:
    with warnings.catch_warnings(record=True, action="always") as caught:
        files = cargo.unload()
    job = unpacked(name, parcel)
    played = play_share(name, replace(job, settings={**job.settings, **files}), seeds)
    return played._replace(warnings=[*(str(each.message) for each in caught), *played.warnings])


def _plainly(error: BaseException) -> BaseException | None:
    """Our own errors, without Ray's wrapping. A policy's keeps the worker's traceback."""
    if isinstance(error, ray.exceptions.RayTaskError):
        cause = error.cause
        if isinstance(cause, InputError | CheckError | SolverError):
            return cause
        if "No module named 'satcache_env" in str(error):
            return InputError("A worker has no satcache-env. Install it on every node.")
    elif isinstance(error, ray.exceptions.RayError):
        reason = str(error).strip().splitlines()[0]
        return WorkerError(f"The cluster could not finish, so nothing is reported. {reason}")
    return None
