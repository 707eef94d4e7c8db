"""Sharing episodes out: to this process, to several, or to a Ray cluster."""

import contextlib
import itertools
import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent import futures
from functools import partial

from satcache_env.baselines.lab import Results
from satcache_env.support.messages import InputError, logger, warn
from satcache_env.train.episodes import (
    Job,
    OnEpisodes,
    Played,
    Submit,
    Submitter,
    WorkerError,
    packed,
    play_episodes,
    play_share,
    unpacked,
)
from satcache_env.train.scaling import cluster

# Enough that no worker waits long for the last, and few enough that sending them costs little.
_SHARES_A_WORKER = 8
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

Player = Callable[[Mapping[str, Job], Sequence[int], OnEpisodes], dict[str, Results]]


def require_one_place(workers: int, ray: str | None) -> None:
    if not isinstance(workers, int) or workers < 1:
        raise InputError(f"workers is {workers!r}. Give a whole number, 1 or more.")
    if ray is not None and workers > 1:
        raise InputError("A Ray cluster has its own workers. Give either workers or ray.")


@contextlib.contextmanager
def player(workers: int = 1, ray: str | None = None) -> Iterator[Player]:
    """Yield a function that plays every job on every seed."""
    require_one_place(workers, ray)
    if ray is not None:
        with cluster.connected(ray):
            from satcache_env.train.scaling import cluster_tasks

            with cluster_tasks.submitter() as submitter:
                yield partial(_play_shared, submitter, cluster_tasks.cores())
    elif workers > 1:
        with _processes(workers) as pool:
            yield partial(_play_shared, partial(_to_processes, pool), workers)
    else:
        yield _play_here


def _play_here(
    jobs: Mapping[str, Job], seeds: Sequence[int], on_episodes: OnEpisodes
) -> dict[str, Results]:
    return {
        name: play_episodes(job, seeds, partial(on_episodes, name, 1)) for name, job in jobs.items()
    }


def _play_shared(
    submitter: Submitter,
    workers: int,
    jobs: Mapping[str, Job],
    seeds: Sequence[int],
    on_episodes: OnEpisodes,
) -> dict[str, Results]:
    size = -(-len(seeds) // (_SHARES_A_WORKER * workers))
    shares = [seeds[first : first + size] for first in range(0, len(seeds), size)]
    submits = {name: submitter(name, job) for name, job in jobs.items()}
    started = {name: [submit(share) for share in shares] for name, submit in submits.items()}
    names = {future: name for name in jobs for future in started[name]}
    warned: set[str] = set()
    for future in futures.as_completed(names):
        played = future.result()
        on_episodes(names[future], len(played.outcomes))
        for message in sorted(set(played.warnings) - warned):
            warned.add(message)
            warn(message)
    return {
        name: Results([*itertools.chain(*(future.result().outcomes for future in started[name]))])
        for name in jobs
    }


@contextlib.contextmanager
def _processes(workers: int) -> Iterator[futures.Executor]:
    # Loky's processes start afresh, as under spawn, but do not run the user's script again.
    from joblib.externals import loky

    threads = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
    pool = loky.ProcessPoolExecutor(workers, initializer=_hush, env=threads)
    try:
        yield pool
    except loky.BrokenProcessPool:
        raise WorkerError(
            "A worker process died, so nothing is reported. If memory ran out, use fewer workers."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _hush() -> None:
    """Every worker would repeat the notices that the user has had."""
    logger.setLevel(logging.ERROR)


def _to_processes(pool: futures.Executor, name: str, job: Job) -> Submit:
    parcel = packed(name, job)
    return lambda seeds: pool.submit(_play_parcel, name, parcel, seeds)


def _play_parcel(name: str, parcel: bytes, seeds: Sequence[int]) -> Played:
    return play_share(name, unpacked(name, parcel), seeds)
