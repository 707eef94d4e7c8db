"""Asking the processor for memory before it is needed. This changes no value, and cannot fail."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from satcache_env.compiled.kernel import inlined

_LINE_BYTES = 64


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """In a kernel: the start of `array[index]`, which need not exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        offset = builder.mul(arguments[1], builder.extract_value(view.strides, 0))
        _fetch(builder, builder.bitcast(view.data, cgutils.voidptr_t), offset)

    return types.none(array, types.intp), generate


@inlined
def prefetch_run(array: Any, first: int, stop: int) -> None:
    """In a kernel: all of `array[first:stop]`."""
    for index in range(first, stop, max(_LINE_BYTES // array.itemsize, 1)):
        prefetch(array, index)


@intrinsic
def prefetch_header(typing_context: Any, struct: Any) -> Any:
    """In a kernel: a struct's numbers, and the addresses of its arrays."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for offset in range(0, max(struct.offsets.values()) + _LINE_BYTES, _LINE_BYTES):
            _fetch(builder, arguments[0], cgutils.intp_t(offset))

    return types.none(struct), generate


def _fetch(builder: Any, start: Any, offset: Any) -> None:
    word = cgutils.int32_t
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, into_every_cache, as_data = word(0), word(3), word(1)
    builder.call(function, [builder.gep(start, [offset]), to_read, into_every_cache, as_data])
