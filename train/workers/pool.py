"""Sharing work out to several processes, or to a Ray cluster."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent import futures
from functools import partial
from typing import Any

from satcache_env.support.messages import InputError, logger, warn
from satcache_env.train.workers import cluster
from satcache_env.train.workers.work import Pool, Submit, Work, WorkerError, pickled, run_pickled

# Enough that no worker waits long for the last, and few enough that sending them costs little.
_SHARES_A_WORKER = 8
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def require_one_place(workers: int, ray: str | None) -> None:
    if not isinstance(workers, int) or workers < 1:
        raise InputError(f"workers is {workers!r}. Give a whole number, 1 or more.")
    if ray is not None and workers > 1:
        raise InputError("A Ray cluster has its own workers. Give either workers or ray.")


@contextlib.contextmanager
def open_pool(workers: int = 1, ray: str | None = None) -> Iterator[Pool | None]:
    """None if the work is to stay in this process."""
    require_one_place(workers, ray)
    if ray is not None:
        with cluster.connected(ray):
            from satcache_env.train.workers import cluster_tasks

            with cluster_tasks.cluster_pool() as pool:
                yield pool
    elif workers > 1:
        with _processes(workers) as executor:
            yield Pool(workers, True, partial(_send, executor))
    else:
        yield None


def share_out(
    pool: Pool,
    works: Mapping[str, Work],
    items: Sequence[Any],
    on_done: Callable[[str, int], None],
) -> dict[str, list[Any]]:
    """Run each work on every item. A work takes some items, and returns a result for each."""
    size = -(-len(items) // (_SHARES_A_WORKER * pool.size))
    shares = [items[first : first + size] for first in range(0, len(items), size)]
    submits = {name: pool.send(work) for name, work in works.items()}
    started = {name: [submit(share) for share in shares] for name, submit in submits.items()}
    names = {future: name for name in works for future in started[name]}
    warned: set[str] = set()
    for future in futures.as_completed(names):
        reply = future.result()
        on_done(names[future], len(reply.result))
        for message in sorted(set(reply.warnings) - warned):
            warned.add(message)
            warn(message)
    return {
        name: [result for future in started[name] for result in future.result().result]
        for name in works
    }


@contextlib.contextmanager
def _processes(workers: int) -> Iterator[futures.Executor]:
    # Loky's processes start afresh, as under spawn, but do not run the user's script again.
    from joblib.externals import loky

    threads = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
    executor = loky.ProcessPoolExecutor(workers, initializer=_hush, env=threads)
    try:
        yield executor
    except loky.BrokenProcessPool:
        raise WorkerError(
            "A worker process died, so nothing is reported. If memory ran out, use fewer workers."
        ) from None
    finally:
        executor.shutdown(kill_workers=True)


def _hush() -> None:
    """Every worker would repeat the notices that the user has had."""
    logger.setLevel(logging.ERROR)


def _send(executor: futures.Executor, work: Work) -> Submit:
    where_they_are = dict(work.files).copy
    run = partial(run_pickled, work.label, pickled(work), where_they_are)
    return lambda share: executor.submit(run, share)
