"""Eight points, directions or colours at once, and the records that hold them.

A `Triple` is three `Lanes` of eight: all the x, all the y and all the z. It has + − × ÷, `where`,
`minimum`, `maximum` and `triple[axis]`. The other operand may be eight lanes, which apply to each
axis, a `Vector`, which applies to each lane, or a number.

A record keeps eight lanes in a field of shape (8,), and a triple in one of shape (3, 8). Code that
takes its numbers from such fields compiles for float32 or float64, whichever they hold.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from raytrace.compiler.lanes import converted, place_of, primitive
from raytrace.compiler.lanetype import (
    FLAGS,
    WIDTH,
    LanesType,
    TripleType,
    broadcast,
    common_type,
    lane_by_lane,
)

Triple: TypeAlias = Any
Mask: TypeAlias = Any  # a truth value in each lane
Field: TypeAlias = tuple[str, Any, tuple[int, ...]]


def lane_fields(names: str, dtype: Any, *shape: int) -> list[Field]:
    """Fields of eight lanes each, or of a shape of them: 3 for triples."""
    return [(name, dtype, (*shape, WIDTH)) for name in names.split()]


def aligned_zeros(count: int, dtype: np.dtype[Any]) -> Any:
    """Records that start on a cache line, so that no load straddles two."""
    raw = np.zeros(count * dtype.itemsize + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][: count * dtype.itemsize].view(dtype)


def _parts(builder: Any, value: Any, kind: Any) -> list[Any]:
    is_triple = isinstance(kind, TripleType)
    return cgutils.unpack_tuple(builder, value, 3) if is_triple else [value]


def _as(context: Any, builder: Any, value: Any, kind: Any, dtype: Any, count: int) -> list[Any]:
    """A number, `Vector`, lanes or triple as `count` vectors of one type of number."""
    part = LanesType(dtype, WIDTH)
    if not isinstance(kind, LanesType | TripleType):
        return [broadcast(context, builder, value, kind, part)] * count
    if isinstance(kind, LanesType) and kind.count != WIDTH:
        numbers = (builder.extract_element(value, ir.IntType(32)(axis)) for axis in range(3))
        return [broadcast(context, builder, number, kind.dtype, part) for number in numbers]
    parts = [converted(builder, p, kind.dtype, dtype) for p in _parts(builder, value, kind)]
    return parts * (count // len(parts))


def _joined(builder: Any, parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else cgutils.pack_array(builder, parts)


def _held_in(field: Any) -> Any:
    return TripleType(field.dtype) if field.ndim == 2 else LanesType(field.dtype, WIDTH)


def _places(context: Any, builder: Any, signature: Any, field: Any) -> list[Any]:
    kind = signature.args[0]
    starts = [context.get_constant(types.intp, WIDTH * row) for row in range(3 ** (kind.ndim - 1))]
    lanes = LanesType(kind.dtype, WIDTH)
    return [place_of(context, builder, signature, (field, start), lanes) for start in starts]


@primitive
def triple(_: Any, x: Any, y: Any, z: Any) -> Any:
    """triple(x, y, z): from lanes, or numbers beside them."""
    result = TripleType(common_type(x, y, z).dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, (x, y, z), strict=True)
        return _joined(builder, [broadcast(context, builder, *pair, result.part) for pair in pairs])

    return result(x, y, z), emit


@primitive
def like(_: Any, model: Any, value: Any) -> Any:
    """like(model, value): eight lanes or a triple, in the number type of a field, lanes or triple.

    A number fills eight lanes, and a `Vector` a triple.
    """
    is_triple = isinstance(value, TripleType) or getattr(value, "count", WIDTH) != WIDTH
    result = TripleType(model.dtype) if is_triple else LanesType(model.dtype, WIDTH)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = 3 if is_triple else 1
        return _joined(builder, _as(context, builder, arguments[1], value, model.dtype, count))

    return result(model, value), emit


@primitive
def get(_: Any, field: Any) -> Any:
    """get(field): the lanes or the triple that it holds."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _places(context, builder, signature, arguments[0])
        return _joined(builder, [builder.load(place, align=1) for place in places])

    return _held_in(field)(field), emit


class _VolatileLoad(ir.LoadInstr):
    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("load", "load volatile", 1)


def _volatile_load(builder: Any, place: Any) -> Any:
    """LLVM would merge a plain load, a select and a store into a masked store, which is slow."""
    value = builder.load(place, align=1)
    value.__class__ = _VolatileLoad
    return value


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    places, field = _places(context, builder, signature, arguments[0]), signature.args[0]
    parts = _as(context, builder, arguments[-1], signature.args[-1], field.dtype, len(places))
    for place, part in zip(places, parts, strict=True):
        if len(arguments) == 3:
            part = builder.select(arguments[1], part, _volatile_load(builder, place))
        builder.store(part, place, align=1)


@primitive
def put(_: Any, field: Any, value: Any) -> Any:
    """put(field, value): the reverse of `get`. The value is converted and repeated to fit."""
    return types.void(field, value), _store


@primitive
def put_where(_: Any, field: Any, mask: Any, value: Any) -> Any:
    """put_where(field, mask, value): `put`, in the lanes where the mask holds."""
    return types.void(field, mask, value), _store


@primitive
def lanes_in(_: Any, number: Any) -> Any:
    """lanes_in(number): the mask of eight lanes whose `bits` are this."""
    result = LanesType(types.boolean, WIDTH)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = LanesType(types.int32, WIDTH)
        own = ir.Constant(context.get_value_type(whole), [1 << lane for lane in range(WIDTH)])
        spread = broadcast(context, builder, arguments[0], number, whole)
        return builder.icmp_signed("==", builder.and_(spread, own), own)

    return result(number), emit


@primitive
def gather(_: Any, source: Any, places: Any) -> Any:
    """gather(source, places): the numbers at these indices of a flat array or a pointer."""
    result = LanesType(source.dtype, places.count)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found, one = context.get_value_type(result)(ir.Undefined), LanesType(source.dtype, 1)
        for lane in map(ir.IntType(32), range(places.count)):
            index = builder.extract_element(arguments[1], lane)
            place = place_of(context, builder, signature, (arguments[0], index), one)
            number = builder.extract_element(builder.load(place, align=1), ir.IntType(32)(0))
            found = builder.insert_element(found, number, lane)
        return found

    return result(source, places), emit


@primitive
def reinterpret(_: Any, lanes: Any) -> Any:
    """reinterpret(lanes): float32 as the int32 with the same bits, or the reverse."""
    result = LanesType(types.int32 if lanes.dtype == types.float32 else types.float32, lanes.count)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(lanes), emit


def _of_products(combine: Callable[..., Any], gives_triple: bool) -> Callable[..., Any]:
    def define(_: Any, a: Any, b: Any) -> Any:
        kind = common_type(a, b)

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, second = (
                _parts(builder, lane_by_lane(context, builder, pick, (a, b), arguments), kind)
                for pick in (lambda _, x, y: x, lambda _, x, y: y)
            )
            return combine(builder, lambda i, j: builder.fmul(first[i], second[j], flags=FLAGS))

        return (kind if gives_triple else kind.part)(a, b), emit

    return primitive(define)


def _inner(builder: Any, product: Callable[[int, int], Any]) -> Any:
    two = builder.fadd(product(0, 0), product(1, 1), flags=FLAGS)
    return builder.fadd(two, product(2, 2), flags=FLAGS)


def _outer(builder: Any, product: Callable[[int, int], Any]) -> Any:
    pairs = (1, 2), (2, 0), (0, 1)
    return _joined(
        builder, [builder.fsub(product(i, j), product(j, i), flags=FLAGS) for i, j in pairs]
    )


dots = _of_products(_inner, False)  # the dot product in each lane; one side may be a `Vector`
crosses = _of_products(_outer, True)
