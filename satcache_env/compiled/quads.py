"""Four floats at once, in a kernel. Numba does not vectorise loops as short as a dozen.

Quads add, subtract and multiply. The order of every sum is fixed, so all machines round alike.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 4

Quad = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_LANE = ir.IntType(32)


class _QuadType(types.Type):
    pass


_QUAD = _QuadType("quad")
register_model(_QuadType)(lambda manager, quad: models.PrimitiveModel(manager, quad, _VECTOR))


def quad_zeros(*shape: int) -> NDArray[np.float64]:
    """With the last axis padded to whole quads, none of which straddles two lines of the cache."""
    shape = (*shape[:-1], shape[-1] + -shape[-1] % WIDTH)
    room = np.zeros(math.prod(shape) + WIDTH)
    first = -(room.ctypes.data // room.itemsize) % WIDTH
    return room[first : first + math.prod(shape)].reshape(shape)


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """The elements from the tuple `index` on, along the last axis."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return _QUAD(array, types.UniTuple(types.intp, array.ndim)), generate


@intrinsic
def store(typing_context: Any, array: Any, index: Any, quad: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(array, types.UniTuple(types.intp, array.ndim), _QUAD), generate


@intrinsic
def four_of(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        quad = _VECTOR(ir.Undefined)
        for lane in range(WIDTH):
            quad = builder.insert_element(quad, arguments[0], _LANE(lane))
        return quad

    return _QUAD(types.float64), generate


@intrinsic
def where_above(typing_context: Any, tested: Any, limit: Any, kept: Any) -> Any:
    """`kept` where `tested` is above `limit`, and otherwise 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        above = builder.fcmp_ordered(">", arguments[0], arguments[1])
        return builder.select(above, arguments[2], _VECTOR(None))

    return _QUAD(_QUAD, _QUAD, _QUAD), generate


@intrinsic
def total(typing_context: Any, quad: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, c, d = (builder.extract_element(arguments[0], _LANE(lane)) for lane in range(WIDTH))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(_QUAD), generate


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index, checked = cgutils.unpack_tuple(builder, arguments[1]), context.enable_boundscheck
    first = cgutils.get_item_pointer(
        context, builder, signature.args[0], array, index, boundscheck=checked
    )
    return builder.bitcast(first, _VECTOR.as_pointer())


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: _QUAD if a == b == _QUAD else None)
    lower_builtin(operation, _QUAD, _QUAD)(
        lambda context, builder, signature, pair: getattr(builder, instruction)(*pair)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
