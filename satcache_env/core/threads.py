"""Sharing a batch's rows between threads. Kernels release the interpreter's lock.

These are Python's own threads and not Numba's, whose pools are unsafe either after a fork or
when used from several threads.
"""

import itertools
import os
import threading
import time
from collections.abc import Callable
from queue import SimpleQueue

from satcache_env.support.messages import InputError

Work = Callable[[int, int], None]  # given a run of rows: the first, and the end

# Waking a thread takes tens of microseconds, so by default it is not woken for less than this.
_LEAST_SHARE_S = 100e-6

_jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
_workers: list[threading.Thread] = []


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class RowSharer:
    def __init__(self, rows: int, threads: int | None) -> None:
        """With None, it uses as many cores as the work is worth."""
        if threads is not None and (not isinstance(threads, int) or threads < 1):
            raise InputError(f"threads is {threads!r}. Give a whole number, 1 or more.")
        self._rows = rows
        self._most = min(threads or available_cores(), rows)
        self._adapts = threads is None
        self._threads = 1 if self._adapts else self._most

    def run(self, work: Work) -> None:
        threads = self._threads
        edges = (self._rows * part // threads for part in range(threads + 1))
        own, *others = itertools.pairwise(edges)
        results: SimpleQueue[BaseException | None] = SimpleQueue()
        for rows in others:
            _jobs.put(lambda rows=rows: results.put(_failure_of(work, *rows)))  # type: ignore[misc]
        _start_workers(len(others))
        started = time.perf_counter()
        try:
            work(*own)
            own_s = time.perf_counter() - started
        finally:
            failures = [results.get() for _ in others]
        for failure in filter(None, failures):
            raise failure
        if self._adapts:
            self._threads = min(max(int(own_s * threads / _LEAST_SHARE_S), 1), self._most)


def _failure_of(work: Work, first: int, stop: int) -> BaseException | None:
    try:
        work(first, stop)
    except BaseException as failure:
        return failure
    return None


def _start_workers(count: int) -> None:
    while len(_workers) < count:
        _workers.append(threading.Thread(target=_serve, args=(_jobs,), daemon=True))
        _workers[-1].start()


def _serve(jobs: SimpleQueue[Callable[[], None]]) -> None:
    while True:
        jobs.get()()


def _forget_workers() -> None:
    """A forked process has none of its parent's threads."""
    global _jobs, _workers
    _jobs, _workers = SimpleQueue(), []


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)
