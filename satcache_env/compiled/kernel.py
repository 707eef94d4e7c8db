"""`@kernel`, and the two ways of writing a kernel's parts."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from satcache_env.compiled.kernel_cache import KernelCache
from satcache_env.support.messages import notify

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the result for later runs."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    dispatcher._cache = KernelCache(cast(Any, function))
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it, and so is quick to compile.

    Called from Python, it runs as plain Python.
    """
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


def spliced(function: Function) -> Function:
    """A part of a kernel that is pasted into it, and never compiled on its own.

    Numba optimises a function's callees all over again with it, so in a deep chain of large
    functions each level would add seconds.
    """
    return cast(Function, numba.njit(inline="always")(function))


class _CompilationNotice(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("satcache_env."):
            notify("Compiling for this machine. This happens once; later runs use the cache.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
