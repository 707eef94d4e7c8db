"""A small vector-matrix product in the processor's vector registers.

At these sizes a call into BLAS costs more than the arithmetic, and Numba does not vectorise
loops this short. The matrix's width must be a multiple of SIMD_WIDTH.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

SIMD_WIDTH = 8


@intrinsic
def affine(typing_context: Any, out: Any, inputs: Any, layer: Any, offset: Any, floor: Any) -> Any:
    """In a kernel: out = max(inputs @ layer + offset, floor), on contiguous float32 arrays."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, inputs, layer, offset = (
            context.make_array(array_type)(context, builder, value)
            for array_type, value in zip(signature.args[:-1], arguments, strict=False)
        )
        count, width = cgutils.unpack_tuple(builder, layer.shape)
        vector = ir.VectorType(ir.FloatType(), SIMD_WIDTH)
        floor = _broadcast(builder, vector, arguments[-1])
        total = cgutils.alloca_once(builder, vector)

        def vector_at(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())

        with cgutils.for_range_slice(builder, width.type(0), width, width.type(SIMD_WIDTH)) as (
            unit,
            _,
        ):
            builder.store(builder.load(vector_at(offset, unit), align=4), total)
            with cgutils.for_range(builder, count) as loop:
                value = builder.load(builder.gep(inputs.data, [loop.index]))
                weights = vector_at(layer, builder.add(builder.mul(loop.index, width), unit))
                term = builder.fmul(
                    _broadcast(builder, vector, value), builder.load(weights, align=4)
                )
                builder.store(builder.fadd(builder.load(total), term), total)
            result = builder.load(total)
            above = builder.fcmp_ordered(">", result, floor)
            builder.store(builder.select(above, result, floor), vector_at(out, unit), align=4)
        return context.get_dummy_value()

    arrays = (out, inputs, layer, offset)
    if not all(array.dtype == types.float32 and array.layout == "C" for array in arrays):
        return None
    return types.void(*arrays, types.float32), generate


def _broadcast(builder: Any, vector: Any, value: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), SIMD_WIDTH)(None))
