"""`@kernel`, and the two ways of writing a kernel's parts."""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import infer_global

from satcache_env.compiled.kernel_cache import KernelCache
from satcache_env.compiled.parts import KernelCompiler, part_type
from satcache_env.support.messages import notify

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the result for later runs."""
    return function if numba.config.DISABLE_JIT else cast(Function, _Kernel(function))


def inlined(function: Function) -> Function:
    """A small helper that is always inlined. Called from Python, it runs as plain Python."""
    infer_global(function, part_type(cast(Any, function), inline=True))
    return function


def spliced(function: Function) -> Function:
    """A part of a kernel that is pasted into it before its types are inferred."""
    return cast(Function, numba.njit(inline="always")(function))


class _Kernel(CPUDispatcher):
    def __init__(self, function: Any) -> None:
        self._as_part = part_type(function, inline=False)
        options = {"nopython": True, "nogil": True, "no_cfunc_wrapper": True}
        super().__init__(
            function,
            targetoptions={**options, "error_model": "numpy"},
            pipeline_class=KernelCompiler,
        )
        self._cache = KernelCache(function)

    @property
    def _numba_type_(self) -> Any:
        return self._as_part

    def compile(self, signature: Any) -> Any:
        """Compiling makes millions of objects, which the collector would walk again and again."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if was_collecting:
                gc.enable()


class _CompilationNotice(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("satcache_env."):
            notify("Compiling for this machine. This happens once; later runs use the cache.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
