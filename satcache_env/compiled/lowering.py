"""Turns the commonest operations of a kernel into LLVM's code, in few instructions.

Numba's own lowering is general, and writes some thirty instructions to read one element. Writing
them and optimising them away was most of a first start. Anything else is left to Numba.
"""

import functools
import operator
from typing import Any

from numba.core import cgutils, ir, ir_utils, lowering, types
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering
from numba.np.arrayobj import load_item, store_item

from satcache_env.compiled.package_hints import hints_of

_REAL = types.Integer | types.Float | types.Boolean
_WITHIN_RANGE = ["nsw"]


class _Lower(lowering.Lower):
    def init(self) -> None:
        super().init()
        self._forwards = hints_of(self.func_ir.func_id.func).indexes_forwards

    def lower_expr(self, result: Any, expr: Any) -> Any:
        if expr.op == "static_getitem" and expr.index_var is not None:
            signature = self.fndesc.calltypes[expr]
            if signature is not None and _is_element(signature):
                return self.lower_getitem(result, expr, expr.value, expr.index_var, signature)
        if expr.op == "getiter" and self._counts_by_one(expr.value):
            return self._range_iterator(result, self.loadvar(expr.value.name))
        if expr.op == "iternext" and self.typeof(expr.value.name) == types.range_iter64_type:
            return self._next_in_range(result, self.loadvar(expr.value.name))
        return super().lower_expr(result, expr)

    def lower_binop(self, result: Any, expr: Any, operation: Any) -> Any:
        """Numba first looks for a version for constants, which only a power has."""
        signature = self.fndesc.calltypes[expr]
        if operation in (operator.pow, operator.is_, operator.is_not) or not all(
            isinstance(operand, _REAL) for operand in signature.args
        ):
            return super().lower_binop(result, expr, operation)
        function, typed = _typed(self.context.typing_context, operation, signature.args)
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        value = self.context.get_function(function, typed)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if not _is_element(signature):
            return super().lower_getitem(result, expr, array, index, self._unsigned(signature))
        kind = signature.args[0]
        element = load_item(self.context, self.builder, kind, self._pointer(array, index))
        return self.context.cast(self.builder, element, kind.dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if not (_is_element(signature) and isinstance(signature.args[2], _REAL | types.Complex)):
            return super().lower_setitem(array, index, value, self._unsigned(signature))
        kind, context, builder = signature.args[0], self.context, self.builder
        given = self._cast_var(value, signature.args[2])
        element = context.cast(builder, given, signature.args[2], kind.dtype)
        return store_item(context, builder, kind, element, self._pointer(array, index))

    def delvar(self, name: str) -> None:
        if self.context.data_model_manager[self.typeof(name)].contains_nrt_meminfo():
            super().delvar(name)

    def _unsigned(self, signature: Any) -> Any:
        container, index, *value = signature.args
        if self._forwards and isinstance(container, types.Array) and (axes := _axes(index)):
            index = types.UniTuple(types.uintp, axes) if _is_tuple(index) else types.uintp
        return signature.replace(args=(container, index, *value))

    def _pointer(self, array: Any, index: Any) -> Any:
        context, builder, kind = self.context, self.builder, self.typeof(array.name)
        model, fields = context.data_model_manager[kind], self.loadvar(array.name)
        shape, offset = model.get_field_position("shape"), None
        for axis, (place, is_signed) in enumerate(self._places(index)):
            wraps = is_signed and not self._forwards
            if axis or wraps or context.enable_boundscheck:
                length = builder.extract_value(fields, [shape, axis])
            if wraps:
                is_negative = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(is_negative, builder.add(place, length), place)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, place, length, axis)
            if axis:
                passed = builder.mul(offset, length, flags=_WITHIN_RANGE)
                place = builder.add(passed, place, flags=_WITHIN_RANGE)
            offset = place
        return builder.gep(model.get(builder, fields, "data"), [offset], inbounds=True)

    def _places(self, index: Any) -> list[tuple[Any, bool]]:
        """The index along each axis, and whether it could be negative."""
        kind, value = self.typeof(index.name), self.loadvar(index.name)
        values = (
            cgutils.unpack_tuple(self.builder, value, len(kind)) if _is_tuple(kind) else [value]
        )
        return [
            (self.context.cast(self.builder, each, its_kind, types.intp), its_kind.signed)
            for each, its_kind in zip(values, kind if _is_tuple(kind) else [kind], strict=True)
        ]

    def _counts_by_one(self, variable: Any) -> bool:
        call = ir_utils.guard(ir_utils.get_definition, self.func_ir, variable)
        return (
            self.typeof(variable.name) == types.range_state64_type
            and isinstance(call, ir.Expr)
            and call.op == "call"
            and getattr(self.typeof(call.func.name), "typing_key", None) is range
            and len(call.args) < 3
            and call.vararg is None
        )

    def _range_iterator(self, kind: Any, bounds: Any) -> Any:
        builder = self.builder
        start, stop, step = cgutils.unpack_tuple(builder, bounds, 3)
        place, left = (
            cgutils.alloca_once_value(builder, first) for first in (start, builder.sub(stop, start))
        )
        return cgutils.pack_struct(builder, [place, stop, step, left])

    def _next_in_range(self, kind: Any, iterator: Any) -> Any:
        """The number, and whether there was one left."""
        builder = self.builder
        place, _, step, left = cgutils.unpack_tuple(builder, iterator, 4)
        number, count = builder.load(place), builder.load(left)
        builder.store(builder.add(number, step), place)
        builder.store(builder.sub(count, count.type(1), flags=_WITHIN_RANGE), left)
        return cgutils.pack_struct(
            builder, [number, builder.icmp_signed(">", count, count.type(0))]
        )


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):
    _name = "satcache_lean_lowering"
    lowering_class = _Lower


@functools.cache
def _typed(typing_context: Any, operation: Any, operands: tuple[Any, ...]) -> tuple[Any, Any]:
    function = typing_context.resolve_value_type(operation)
    return function, function.get_call_type(typing_context, operands, {})


def _is_element(signature: Any) -> bool:
    """Whether it indexes one element of an array in C's order."""
    array, index, *_ = signature.args
    return isinstance(array, types.Array) and array.layout == "C" and 0 < _axes(index) == array.ndim


def _axes(index: Any) -> int:
    """How many an index fixes, or 0 if it is not made of integers."""
    places = index if _is_tuple(index) else [index]
    return len(places) if all(isinstance(place, types.Integer) for place in places) else 0


def _is_tuple(kind: Any) -> bool:
    return isinstance(kind, types.BaseTuple)
