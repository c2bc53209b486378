"""Four numbers at once, for kernels whose loops are too short and uneven for the compiler to vectorise.

To Python, lanes are an array of four. To a kernel they are one vector register, with `+`, `-`, `*`, `/`, `>`,
`>=`, `&` and indexing. A plain number stands for four of itself. As elsewhere in a kernel, a result has double
precision unless both sides have single.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from .compiled import fingerprint_of

WIDTH = 4
Lanes: TypeAlias = Any


def lanes_at(values: NDArray[Any], place: int) -> Lanes:
    return values[place : place + WIDTH].copy()


def put_lanes(values: NDArray[Any], place: int, lanes: Lanes) -> None:
    values[place : place + WIDTH] = lanes


def where(condition: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(condition, then, otherwise)


def any_lane(condition: Lanes) -> bool:
    return bool(condition.any())


def spread(number: float) -> Lanes:
    return np.full(WIDTH, number, np.float64)


def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


for _function in (lanes_at, put_lanes, where, any_lane, spread, root):
    vars(_function)["fingerprint"] = fingerprint_of(_function)


class _LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        super().__init__(f"Lanes({element})")
        self.element = element


@register_model(_LanesType)
class _Register(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), WIDTH))  # type: ignore[no-untyped-call]


_FLAGS, _SINGLE, _DOUBLE = map(_LanesType, (types.boolean, types.float32, types.float64))


def _common(*kinds: Any) -> _LanesType:
    return _SINGLE if all(kind in (_SINGLE, types.float32) for kind in kinds) else _DOUBLE


def _as(wanted: _LanesType, context: Any, builder: Any, kind: Any, value: Any) -> Any:
    vector = context.get_value_type(wanted)
    if not isinstance(kind, _LanesType):
        lanes, number = vector(ir.Undefined), context.cast(builder, value, kind, wanted.element)
        for lane in range(WIDTH):
            lanes = builder.insert_element(lanes, number, cgutils.int32_t(lane))
        return lanes
    return (
        value if kind == wanted else (builder.fpext if wanted == _DOUBLE else builder.fptrunc)(value, vector)
    )


def _pointer(context: Any, builder: Any, signature: Any, values: Any, place: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values)
    index = context.cast(builder, place, signature.args[1], types.intp)
    if context.enable_boundscheck:
        for end in (index, builder.add(index, index.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, end, array.nitems)
    vector = context.get_value_type(_LanesType(kind.dtype))
    return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())


def _is_row(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.ndim, kind.layout) == (1, "C")


def _teach(function: Any, result: Callable[..., Any], *patterns: tuple[Any, ...]) -> Callable[[Any], None]:
    """Tell numba the function's type for its arguments' types, and return a decorator for its code."""

    def takes(*kinds: Any) -> bool:
        return any(all(map(isinstance, kinds, pattern)) for pattern in patterns)

    typer: Any = {
        1: lambda a: result(a) if takes(a) else None,
        2: lambda a, b: result(a, b) if takes(a, b) else None,
        3: lambda a, b, c: result(a, b, c) if takes(a, b, c) else None,
    }[len(patterns[0])]
    type_callable(function)(lambda context: typer)

    def register(code: Any) -> None:
        for pattern in patterns:
            lower_builtin(function, *pattern)(code)

    return register


_PAIRS = (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)


def _teach_operator(function: Any, instruction: Callable[..., Any], result: _LanesType | None = None) -> None:
    @_teach(function, lambda *kinds: result or _common(*kinds), *_PAIRS)
    def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common, pairs = _common(*signature.args), zip(signature.args, values, strict=True)
        return instruction(builder, *(_as(common, context, builder, *pair) for pair in pairs))


_teach_operator(operator.add, ir.IRBuilder.fadd)
_teach_operator(operator.sub, ir.IRBuilder.fsub)
_teach_operator(operator.mul, ir.IRBuilder.fmul)
_teach_operator(operator.truediv, ir.IRBuilder.fdiv)
_teach_operator(operator.gt, lambda builder, *sides: builder.fcmp_ordered(">", *sides), _FLAGS)
_teach_operator(operator.ge, lambda builder, *sides: builder.fcmp_ordered(">=", *sides), _FLAGS)


@_teach(operator.and_, lambda *_: _FLAGS, _PAIRS[0])
def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.and_(*values)


@_teach(operator.getitem, lambda lanes, _: lanes.element, (_LanesType, types.Integer))
def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


@_teach(
    lanes_at, lambda row, _: _LanesType(row.dtype) if _is_row(row) else None, (types.Array, types.Integer)
)
def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_pointer(context, builder, signature, *values), align=4)


@_teach(
    put_lanes, lambda row, *_: types.none if _is_row(row) else None, (types.Array, types.Integer, _LanesType)
)
def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = _as(_LanesType(signature.args[0].dtype), context, builder, signature.args[2], values[2])
    builder.store(lanes, _pointer(context, builder, signature, *values[:2]), align=4)
    return context.get_dummy_value()


@_teach(where, lambda _, *kinds: _common(*kinds), (_LanesType, types.Type, types.Type))
def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pairs = zip(signature.args[1:], values[1:], strict=True)
    return builder.select(values[0], *(_as(signature.return_type, context, builder, *pair) for pair in pairs))


@_teach(any_lane, lambda _: types.boolean, (_LanesType,))
def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = builder.bitcast(values[0], ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@_teach(spread, lambda _: _DOUBLE, (types.Number,))
def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _as(_DOUBLE, context, builder, signature.args[0], values[0])


@_teach(root, lambda _: _DOUBLE, (_LanesType,))
def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = _as(_DOUBLE, context, builder, signature.args[0], values[0])
    kind = ir.FunctionType(lanes.type, [lanes.type])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64"), [lanes]
    )
