"""`@kernel`: Numba compilation with a cache that cannot go stale.

Numba renews a cached function only when that function's own file changes, so an edit to a
function it calls would go unnoticed. Here the cache folder is named after all the source that
a kernel may call. It lies outside the package, so a read-only install caches too.
"""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.extending import register_jitable

from satcache_env.support.files import cache_folder
from satcache_env.support.messages import notify

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_SHARED_FOLDERS = ("support", "world", "core")


def kernel(function: Function, *, owner: str | None = None) -> Function:
    """Compile on first call. `owner` names the module whose code it runs, if not its own."""
    folder = cache_folder() / "kernels" / _source_digest(owner or function.__module__)
    config, locator = numba.config, f"{__name__}.{_AnyInstallLocator.__name__}"
    users_choice = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = str(folder), locator
    try:
        compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
        return cast(Function, compile_(function))
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = users_choice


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


class _AnyInstallLocator(caching.UserProvidedCacheLocator):
    """Installs of the same source share a cache, wherever they lie."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).parent.name


def _source_digest(module: str) -> str:
    # `baselines.caching.ccra` may call kernels in `baselines/caching`, `baselines` and `caching`.
    packages = module.split(".")[1:-1]
    own = ["/".join(packages[: depth + 1]) for depth in range(len(packages))] + packages[1:]
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for folder in dict.fromkeys([*_SHARED_FOLDERS, *own]):
        digest.update(_source_of(folder))
    return digest.hexdigest()[:16]


@functools.cache
def _source_of(folder: str) -> bytes:
    """Every file, since a kernel also freezes the constants that it imports."""
    return b"".join(path.read_bytes() for path in sorted((_PACKAGE / folder).glob("*.py")))


class _CompilationNotice(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("satcache_env."):
            notify("Compiling for this machine. This happens once; later runs use the cache.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
