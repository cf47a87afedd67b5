"""Vector registers for kernels.

A `Lanes` value holds a few floats. It has + − × ÷, comparisons and `value[i]`; a scalar operand
stands for itself in every lane. Comparisons give masks, which have &, | and ~. Lane counts in
calls must be constants. Whole numbers have no ÷, but have ^, << and >>. Nothing here checks
bounds, and nothing here can be called from Python.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from raytrace.compiler.lanetype import LanesType, broadcast, common_type, indices, lane_by_lane

Lanes: TypeAlias = Any
CACHE_LINE = 64  # bytes


def has_wide_registers() -> bool:
    """Whether this processor holds sixteen float32 in one register."""
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell
        return False


def primitive(define: Callable[..., Any]) -> Callable[..., Any]:
    """`define` takes the types of the arguments, and gives a signature and a code emitter."""
    return intrinsic(prefer_literal=True)(define)


def _call(builder: Any, name: str, value: Any, *more: Any) -> Any:
    """Call one of LLVM's own functions, whose result has the type of its first argument."""
    kind = value.type
    suffix = kind.intrinsic_name if isinstance(kind, ir.IntType) else _vector_name(kind)
    signature = ir.FunctionType(kind, [kind, *(other.type for other in more)])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, [value, *more])


def _vector_name(vector: Any) -> str:
    return f"v{vector.count}{vector.element.intrinsic_name}"


# Making vectors


@primitive
def pack(_: Any, values: Any) -> Any:
    """pack((a, b, …)): a tuple of numbers as float64 lanes."""
    result = LanesType(types.float64, len(values))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(context.get_value_type(result), ir.Undefined)
        for i, value in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            scalar = context.cast(builder, value, values[i], types.float64)
            vector = builder.insert_element(vector, scalar, ir.IntType(32)(i))
        return vector

    return result(values), emit


@primitive
def splat(_: Any, value: Any, count: Any) -> Any:
    """splat(value, count): one number in `count` float64 lanes."""
    result = LanesType(types.float64, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return broadcast(context, builder, arguments[0], value, result)

    return result(value, count), emit


def converted(builder: Any, lanes: Any, given: Any, wanted: Any) -> Any:
    """Emit the change of a vector from one type of number to another."""
    if given == wanted:
        return lanes
    whole, widens = isinstance(wanted, types.Integer), wanted.bitwidth > given.bitwidth
    if isinstance(given, types.Integer):
        name = ("sext" if widens else "trunc") if whole else "sitofp" if given.signed else "uitofp"
    else:
        name = "fptosi" if whole else "fpext" if widens else "fptrunc"
    real = ir.DoubleType() if wanted == types.float64 else ir.FloatType()
    element = ir.IntType(wanted.bitwidth) if whole else real
    return getattr(builder, name)(lanes, ir.VectorType(element, lanes.type.count))


def _converter(dtype: Any) -> Callable[..., Any]:
    def convert(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return converted(builder, arguments[0], lanes.dtype, dtype)

        return LanesType(dtype, lanes.count)(lanes), emit

    return primitive(convert)


single = _converter(types.float32)
double = _converter(types.float64)
int32 = _converter(types.int32)  # these two need finite numbers that fit
int64 = _converter(types.int64)


def shuffler(order: Iterable[int]) -> Callable[..., Any]:
    """Make a function of one vector that gives its lanes in this order, repeats allowed."""
    chosen = indices(order)

    def shuffle(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.shuffle_vector(arguments[0], arguments[0], chosen)

        return LanesType(lanes.dtype, chosen.type.count)(lanes), emit

    return primitive(shuffle)


@primitive
def roll(_: Any, lanes: Any) -> Any:
    """roll(lanes): each lane takes the next one's value, and the last takes the first's."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        order = indices([*range(1, lanes.count), 0])
        return builder.shuffle_vector(arguments[0], arguments[0], order)

    return lanes(lanes), emit


@primitive
def join(_: Any, low: Any, high: Any) -> Any:
    """join(low, high): two vectors of one type, end to end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.shuffle_vector(*arguments, indices(range(2 * low.count)))

    return LanesType(low.dtype, 2 * low.count)(low, high), emit


# Memory


def place_of(context: Any, builder: Any, signature: Any, arguments: Any, lanes: LanesType) -> Any:
    source, index = arguments[:2]
    if isinstance(signature.args[0], types.Array):
        source = context.make_array(signature.args[0])(context, builder, source).data
    vector = context.get_value_type(lanes)
    first = builder.gep(builder.bitcast(source, vector.element.as_pointer()), [index])
    return builder.bitcast(first, vector.as_pointer())


@primitive
def load(_: Any, source: Any, index: Any, count: Any) -> Any:
    """load(source, index, count): lanes from a contiguous array, taken as flat, or a pointer."""
    result = LanesType(source.dtype, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(place_of(context, builder, signature, arguments, result), align=1)

    return result(source, types.intp, count), emit


@primitive
def store(_: Any, target: Any, index: Any, lanes: Any) -> Any:
    """store(target, index, lanes): the reverse of `load`. The number types must agree."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(
            arguments[2], place_of(context, builder, signature, arguments, lanes), align=1
        )

    return (types.void(target, types.intp, lanes), emit) if target.dtype == lanes.dtype else None


@primitive
def prefetch(_: Any, source: Any, index: Any) -> Any:
    """prefetch(source, index): start to bring a number into the cache. It need not exist."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = place_of(context, builder, signature, arguments, LanesType(source.dtype, 1))
        hints = [ir.IntType(32)(number) for number in (0, 3, 1)]  # to read, and keep, as data
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(hint.type for hint in hints)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(place, cgutils.voidptr_t), *hints])

    return types.void(source, types.intp), emit


@primitive
def pointer(_: Any, address: Any, dtype: Any) -> Any:
    """pointer(address, np.float32): an array's `ctypes.data`, ready to index or `load` from."""
    result = types.CPointer(dtype.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(result))

    return result(types.intp, dtype), emit


@primitive
def local_array(_: Any, size: Any, dtype: Any) -> Any:
    """local_array(size, dtype): a small 1-D array on the stack, not cleared."""
    result = types.Array(dtype.dtype, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = context.get_data_type(result.dtype)
        with builder.goto_entry_block():  # numba's own way clears a record byte by byte
            data = builder.alloca(element, size=size.literal_value)
        data.align = 64
        step = context.get_constant(types.intp, context.get_abi_sizeof(element))
        length = context.get_constant(types.intp, size.literal_value)
        array = context.make_array(result)(context, builder)
        context.populate_array(
            array, data=data, shape=[length], strides=[step], itemsize=step, meminfo=None
        )
        return array._getvalue()

    return result(size, dtype), emit


# Lane by lane


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _binary(combine: Callable[..., Any]) -> Callable[..., Any]:
    def binary(_: Any, a: Any, b: Any) -> Any:
        result = common_type(a, b)
        assert result is not None

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return lane_by_lane(context, builder, combine, (a, b), arguments)

        return result(a, b), emit

    return primitive(binary)


def _unary(name: str) -> Callable[..., Any]:
    def unary(_: Any, lanes: Any) -> Any:
        return lanes(lanes), lambda context, builder, _, values: _call(builder, name, *values)

    return primitive(unary)


minimum = _binary(_lesser)  # where either is NaN, both of these give the second
maximum = _binary(_greater)
absolute = _unary("fabs")
floor = _unary("floor")
ceil = _unary("ceil")
sqrt = _unary("sqrt")


@primitive
def clamped(_: Any, lanes: Any) -> Any:
    """clamped(lanes): each brought into 0 to 1. A NaN becomes one or the other."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, floats = arguments[0], arguments[0].type
        if lanes.dtype == types.float64:
            return _lesser(builder, _greater(builder, value, floats(0.0)), floats(1.0))

        # Positive floats are in the order of their bits, and 32-bit integers compare faster.
        whole = ir.VectorType(ir.IntType(32), lanes.count)
        value = _call(builder, "smax", builder.bitcast(value, whole), whole(0))
        value = _call(builder, "smin", value, builder.bitcast(floats(1.0), whole))
        return builder.bitcast(value, floats)

    return lanes(lanes), emit


@primitive
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """where(mask, a, b): a in the lanes where the mask holds, b in the others."""
    result = common_type(a, b)
    assert result is not None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def select(builder: Any, chosen: Any, other: Any) -> Any:
            return builder.select(arguments[0], chosen, other)

        return lane_by_lane(context, builder, select, (a, b), arguments[1:])

    return result(mask, a, b), emit


# Across lanes


def _reducer(combine: Callable[..., Any]) -> Callable[..., Any]:
    def reduce(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector, half = arguments[0], lanes.count // 2
            while half:
                low = builder.shuffle_vector(vector, vector, indices(range(half)))
                high = builder.shuffle_vector(vector, vector, indices(range(half, 2 * half)))
                vector, half = combine(builder, low, high), half // 2
            return builder.extract_element(vector, ir.IntType(32)(0))

        return lanes.dtype(lanes), emit

    return primitive(reduce)


total = _reducer(lambda builder, a, b: builder.fadd(a, b))  # these need a power of two of lanes
lowest = _reducer(_lesser)
highest = _reducer(_greater)


@primitive
def bits(_: Any, mask: Any) -> Any:
    """bits(mask): an integer whose bit i is lane i."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(mask.count)), ir.IntType(64))

    return types.int64(mask), emit


def _bit_counter(name: str, *flags: Any) -> Callable[..., Any]:
    def count(_: Any, number: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _call(builder, name, arguments[0], *flags)

        return types.int64(types.int64), emit

    return primitive(count)


count_bits = _bit_counter("ctpop")
trailing_zeros = _bit_counter("cttz", cgutils.false_bit)
leading_zeros = _bit_counter("ctlz", cgutils.false_bit)
