"""Indexing that never counts from the end, for a package that sets `INDEXES_FORWARDS = True`.

Numba tests every index for a negative sign, which takes a fifth of the time of code that follows
chains of records. In such a package's kernels a negative index is out of bounds.
"""

import sys
from types import FunctionType
from typing import Any

from numba.core import lowering, types
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering


def indexes_forwards(function: FunctionType) -> bool:
    package = sys.modules.get(function.__module__.rpartition(".")[0])
    return getattr(package, "INDEXES_FORWARDS", False)


class _Lower(lowering.Lower):
    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        return super().lower_getitem(result, expr, array, index, _with_unsigned_index(signature))

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(array, index, value, _with_unsigned_index(signature))


@register_pass(mutates_CFG=True, analysis_only=False)
class ForwardLowering(NativeLowering):
    _name = "satcache_forward_lowering"
    lowering_class = _Lower


def _with_unsigned_index(signature: Any) -> Any:
    container, index, *value = signature.args
    if isinstance(container, types.Array) and isinstance(index, types.Integer):
        index = types.uintp
    elif isinstance(container, types.Array) and _is_tuple_of_integers(index):
        index = types.UniTuple(types.uintp, len(index))
    return signature.replace(args=(container, index, *value))


def _is_tuple_of_integers(index: Any) -> bool:
    return isinstance(index, types.BaseTuple) and all(isinstance(i, types.Integer) for i in index)
