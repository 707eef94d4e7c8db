"""A digest of everything that is compiled into a kernel: its code, its callees and constants.

It is taken from the objects in memory, so a file that changes while a program runs cannot give
old code a new name.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from satcache_env.compiled.package_hints import hints_of

_PACKAGE = "satcache_env"


def fingerprint(function: FunctionType) -> str:
    words = _Reader(function.__module__.partition(".")[0]).words(function)
    return hashlib.sha256("\n".join(words).encode()).hexdigest()


class _Reader:
    """Follows names through our own code. A library's are known by its version."""

    def __init__(self, home: str) -> None:
        self._followed = {_PACKAGE, home}
        self._seen: set[Any] = set()

    def words(self, value: Any, names: tuple[str, ...] = ()) -> Iterator[str]:
        """`names` are those that the calling code uses, and so may look up in a module."""
        value = getattr(value, "py_func", None) or getattr(value, "_defn", None) or value
        if isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, ModuleType):
            yield from self._module(value, names)
        elif isinstance(value, CodeType):
            yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
            yield from self.words(value.co_consts)
        elif isinstance(value, tuple | list):
            yield f"{len(value)} {getattr(value, '_fields', '')}"
            for item in value:
                yield from self.words(item, names)
        else:
            yield _constant(value)

    def _function(self, function: FunctionType) -> Iterator[str]:
        yield f"{function.__module__}.{function.__qualname__} {hints_of(function)}"
        if self._follows(function.__module__, function):
            names = tuple(_names_in(function.__code__))
            used = [function.__globals__[name] for name in names if name in function.__globals__]
            captured = [cell.cell_contents for cell in function.__closure__ or ()]
            yield from self.words([function.__code__, function.__defaults__, used, captured], names)

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> Iterator[str]:
        yield module.__name__
        if self._follows(module.__name__, (module, names)):
            yield from self.words([vars(module)[n] for n in names if n in vars(module)], names)

    def _follows(self, module: str, visit: Any) -> bool:
        first = visit not in self._seen
        self._seen.add(visit)
        return first and module.partition(".")[0] in self._followed


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _constant(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, type):
        return f"{value!r} {getattr(value, '_fields', '')} {getattr(value, '_field_defaults', '')}"
    return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)
