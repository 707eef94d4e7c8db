"""`@kernel`, and the two ways of writing a kernel's parts."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.typing.templates import infer_global
from numba.extending import register_jitable

from satcache_env.compiled.kernel_cache import KernelCache
from satcache_env.support.messages import notify

Function = TypeVar("Function", bound=Callable[..., Any])

# `parts` leans on Numba's internals. A release that was not tried compiles in the usual way.
_NEWEST_TRIED = (0, 68)
_BY_PARTS = numba.version_info.short <= _NEWEST_TRIED
if _BY_PARTS:
    from satcache_env.compiled.parts import Kernel, part_type


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the result for later runs."""
    if numba.config.DISABLE_JIT:
        return function
    usual = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    dispatcher: Any = Kernel(function) if _BY_PARTS else usual(function)
    dispatcher._cache = KernelCache(cast(Any, function))
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A small helper that is always inlined. Called from Python, it runs as plain Python."""
    if not _BY_PARTS:
        return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))
    infer_global(function, part_type(cast(Any, function), inline=True))
    return function


def spliced(function: Function) -> Function:
    """A part of a kernel that is pasted into it before its types are inferred."""
    return cast(Function, numba.njit(inline="always")(function))


class _CompilationNotice(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("satcache_env."):
            notify("Compiling for this machine. This happens once; later runs use the cache.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
