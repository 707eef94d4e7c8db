"""Direct forms of the built-ins that kernels use most, such as `min`, `np.empty` and `fill`.

Numba compiles each of its own as a whole function, down to machine code, for every mix of types.
"""

import operator
from types import ModuleType
from typing import Any

import numpy as np
from numba.core import cgutils, ir, ir_utils, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.cpython.builtins import do_minmax
from numba.extending import intrinsic
from numba.np.arrayobj import _empty_nd_impl, _parse_shape, store_item


def _extreme(beats: Any) -> Any:
    @intrinsic
    def of_two(typing_context: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return do_minmax(context, builder, signature.args, arguments, beats)

        first, second = types.unliteral(first), types.unliteral(second)
        return typing_context.unify_types(first, second)(first, second), generate

    return of_two


def _new_array(zeroed: bool) -> Any:
    @intrinsic
    def of_shape(typing_context: Any, shape: Any, dtype: Any) -> Any:
        kind = types.Array(parse_dtype(dtype), parse_shape(shape), "C")

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            lengths = _parse_shape(context, builder, signature.args[0], arguments[0])
            array = _empty_nd_impl(context, builder, kind, lengths)
            if zeroed:
                cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
            return array._getvalue()

        return kind(shape, dtype), generate

    return of_shape


@intrinsic
def _int(typing_context: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], signature.args[0], signature.return_type)

    number = types.unliteral(number)
    return (number if isinstance(number, types.Integer) else types.intp)(number), generate


@intrinsic
def _fill(typing_context: Any, array: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = context.make_array(array)(context, builder, arguments[0])
        with cgutils.for_range(builder, whole.nitems) as loop:
            store_item(context, builder, array, arguments[1], builder.gep(whole.data, [loop.index]))
        return context.get_dummy_value()

    def generate_as_numba_does(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.compile_internal(builder, lambda a, v: a.fill(v), signature, arguments)

    is_plain = array.is_contig and array.mutable
    return types.none(array, array.dtype), generate if is_plain else generate_as_numba_does


# By the function and its number of arguments
_SHORTCUTS = {
    (min, 2): _extreme(operator.lt),
    (max, 2): _extreme(operator.gt),
    (int, 1): _int,
    (np.empty, 2): _new_array(zeroed=False),
    (np.zeros, 2): _new_array(zeroed=True),
}


@register_pass(mutates_CFG=False, analysis_only=False)
class TakeShortcuts(FunctionPass):
    _name = "satcache_take_shortcuts"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        for block in function.blocks.values():
            block.body = [new for old in block.body for new in _statements(function, block, old)]
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True


def _statements(function: Any, block: Any, statement: Any) -> list[Any]:
    """The statement, led by one that names its shortcut if it is a call that has one."""
    call = getattr(statement, "value", None)
    if not (isinstance(call, ir.Expr) and call.op == "call") or call.kws or call.vararg:
        return [statement]
    callee = ir_utils.guard(ir_utils.get_definition, function, call.func)
    if _is_method(function, callee, "fill"):
        shortcut, call.args = _fill, [callee.value, *call.args]
    else:
        shortcut = _SHORTCUTS.get((_function_named(function, callee), len(call.args)))
    if shortcut is None:
        return [statement]
    call.func = block.scope.redefine("$shortcut", call.loc)
    return [ir.Assign(ir.Global("shortcut", shortcut, call.loc), call.func, call.loc), statement]


def _is_method(function: Any, name: Any, method: str) -> bool:
    """A module's function of the same name is not."""
    if not (isinstance(name, ir.Expr) and name.op == "getattr" and name.attr == method):
        return False
    return not isinstance(_global(_owner(function, name)), ModuleType)


def _function_named(function: Any, name: Any) -> Any:
    """What a global name stands for, or an attribute of NumPy. None for anything else."""
    if isinstance(name, ir.Expr) and name.op == "getattr":
        return getattr(np, name.attr, None) if _global(_owner(function, name)) is np else None
    return _global(name)


def _owner(function: Any, attribute: Any) -> Any:
    return ir_utils.guard(ir_utils.get_definition, function, attribute.value)


def _global(name: Any) -> Any:
    return name.value if isinstance(name, ir.Global | ir.FreeVar) else None
