"""Keeping the time that compiling takes out of a policy's or a solver's."""

import contextlib
from collections.abc import Callable, Iterator

from numba.core import event


@contextlib.contextmanager
def compile_timer() -> Iterator[Callable[[], float]]:
    """Yield a function that gives the seconds spent so far on compiling and loading kernels."""
    timer = event.TimingListener()
    with event.install_listener("numba:compiler_lock", timer):
        yield lambda: float(timer.duration) if timer.done else 0.0
