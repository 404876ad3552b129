"""Eight 32-bit integers as one value in Numba, which vectorizes loops but never a recurrence.

LLVM maps them onto whatever vector unit there is. Operators work lane by lane and wrap, and a plain
number on the right stands for all lanes. Arrays hold int32, and indices are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 8

_WORD = ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, LANES)
_Typed = tuple[Any, Callable[..., Any]]
_intrinsic: Callable[[Any], Any] = intrinsic  # callers leave out the first argument


class _LanesType(types.Type):
    pass


_TYPE = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _TYPE:
        return value
    word = context.cast(builder, value, kind, types.int32)
    first = builder.insert_element(_VECTOR(None), word, _WORD(0))
    return builder.shuffle_vector(first, first, _VECTOR([0] * LANES))


def _lane_by_lane(build: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> _Typed:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            return build(builder, *(_spread(context, builder, *pair) for pair in pairs))

        return _TYPE(left, right), generate

    return apply


def _define(operation: Callable[..., Any], build: Callable[[Any, Any, Any], Any]) -> None:
    apply = _lane_by_lane(build)
    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if a == _TYPE else None)


_define(operator.add, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.sub)
_define(operator.mul, ir.IRBuilder.mul)
_define(operator.and_, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)
_define(operator.lshift, ir.IRBuilder.shl)
_define(operator.rshift, ir.IRBuilder.ashr)


def _picked(builder: Any, values: Any, indices: Any) -> Any:
    result, indices = _VECTOR(None), builder.and_(indices, _VECTOR([LANES - 1] * LANES))
    for lane in map(_WORD, range(LANES)):
        value = builder.extract_element(values, builder.extract_element(indices, lane))
        result = builder.insert_element(result, value, lane)
    return result


def _smaller(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.icmp_signed("<", left, right), left, right)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.icmp_signed("<", left, right), right, left)


def _shuffled(builder: Any, values: Any, flip: int) -> Any:
    return builder.shuffle_vector(values, values, _VECTOR([n ^ flip for n in range(LANES)]))


def _exchanged(builder: Any, values: Any, *flips: int) -> Any:
    """For each flip, order the pairs of lanes whose numbers differ in those bits."""
    for flip in flips:
        other = _shuffled(builder, values, flip)
        ends = _smaller(builder, values, other), _larger(builder, values, other)
        places = [n if n < n ^ flip else n + LANES for n in range(LANES)]
        values = builder.shuffle_vector(*ends, _VECTOR(places))
    return values


def _lowest(builder: Any, *halves: Any) -> Any:
    """Batcher's bitonic network, without the part that would order the larger half."""
    left, right = (_exchanged(builder, half, 1, 3, 1, 7, 2, 1) for half in halves)
    return _exchanged(builder, _smaller(builder, left, _shuffled(builder, right, 7)), 4, 2, 1)


minimum, maximum = _lane_by_lane(_smaller), _lane_by_lane(_larger)
pick = _lane_by_lane(_picked)
"""pick(values, indices): each lane takes the one that its index's low three bits name."""
lowest = _lane_by_lane(_lowest)
"""lowest(a, b): the lowest eight of all sixteen, in order."""


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    start = builder.mul(values[1], values[1].type(LANES))
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


@_intrinsic
def load(_: Any, array: Any, row: Any) -> _Typed:
    """Rows are counted through all of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _TYPE(array, types.intp), generate


@_intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> _Typed:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.none(array, types.intp, lanes), generate


@_intrinsic
def first(_: Any, lanes: Any) -> _Typed:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sext(builder.extract_element(values[0], _WORD(0)), ir.IntType(64))

    return types.int64(lanes), generate
