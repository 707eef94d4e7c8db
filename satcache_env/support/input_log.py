"""Noting what readers made of a user's inputs, for whoever asked for them to be read."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import TypeVar

Read = TypeVar("Read")

_LOG: ContextVar[list[object] | None] = ContextVar("input_log", default=None)


@contextlib.contextmanager
def input_log() -> Iterator[list[object]]:
    """Yield a list that gains every table, site and constellation read in the block."""
    log: list[object] = []
    outside = _LOG.set(log)
    try:
        yield log
    finally:
        _LOG.reset(outside)


def logged(read: Read) -> Read:
    if (log := _LOG.get()) is not None:
        log.append(read)
    return read
