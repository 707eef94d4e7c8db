"""A slice for hot loops. Numba's own clamps both ends and counts a reference."""

from typing import Any

from numba.core import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array


@intrinsic
def run_of(typing_context: Any, array: Any, first: Any, count: Any) -> Any:
    """In a kernel: `array[first : first + count]`, which must lie within the array.

    It has no owner, so the array must be a struct's, or be used again after it.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        make = context.make_array(array)
        whole, run = make(context, builder, arguments[0]), make(context, builder)
        data = builder.gep(whole.data, [arguments[1]])
        populate_array(run, data, [arguments[2]], whole.strides, whole.itemsize, meminfo=None)
        return run._getvalue()

    is_a_row = array.ndim == 1 and array.is_c_contig
    return (array(array, types.intp, types.intp), generate) if is_a_row else None
