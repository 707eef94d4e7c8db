"""Sharing a batch's rows between threads. Kernels release the interpreter's lock.

These are Python's own threads and not Numba's, whose pools are unsafe either after a fork or
when used from several threads.
"""

import itertools
import os
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from queue import SimpleQueue

from satcache_env.support.messages import InputError

Work = Callable[[int, int], None]  # given a run of rows: the first, and the end

# Waking a thread takes tens of microseconds, so by default it is not woken for less than this.
_LEAST_SHARE_S = 100e-6
_LEAST_PART_S = 400e-6  # each part costs a call from Python
_MOST_PARTS = 16  # for each thread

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
        self._work_s = 0.0  # what the last run would have taken on one thread

    def run(self, work: Work) -> None:
        threads = self._most
        if threads == 1:
            work(0, self._rows)
            return
        if self._adapts:
            threads = min(max(int(self._work_s / _LEAST_SHARE_S), 1), self._most)
        take_parts = partial(_work_through, self._parts(threads), work)
        results: SimpleQueue[BaseException | None] = SimpleQueue()
        for _ in range(threads - 1):
            _jobs.put(lambda: results.put(_failure_of(take_parts)))
        _start_workers(threads - 1)
        started = time.perf_counter()
        try:
            take_parts()
            self._work_s = (time.perf_counter() - started) * threads
        finally:
            failures = [results.get() for _ in range(threads - 1)]
        for failure in filter(None, failures):
            raise failure

    def _parts(self, threads: int) -> Iterator[tuple[int, int]]:
        """More parts than threads where the work is long, so that a slow core holds nobody up."""
        worthwhile = min(int(self._work_s / _LEAST_PART_S), _MOST_PARTS * threads, self._rows)
        parts = max(worthwhile, threads) if threads > 1 else 1
        edges = (self._rows * part // parts for part in range(parts + 1))
        return iter(list(itertools.pairwise(edges)))  # threads can share a list's iterator


def _work_through(parts: Iterator[tuple[int, int]], work: Work) -> None:
    for first, stop in parts:
        work(first, stop)


def _failure_of(job: Callable[[], None]) -> BaseException | None:
    try:
        job()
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
