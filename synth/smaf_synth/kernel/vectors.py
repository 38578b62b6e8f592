"""Many float32 values as one number in numba code, with +, - and *: a voice's block, or one sample of many voices.

numba's own vectoriser gives up on table look-ups, and widens integers to 64 bits. Saying it outright
makes the kernel about twice as fast. LLVM fits these vectors to whatever registers the processor has.
"""

import operator
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_PART = 16
"""LLVM keeps a vector in registers only if its size is a power of two, so each of ours is an array of such parts."""
_FLOAT, _INTEGER = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTEGERS = ir.VectorType(_FLOAT, _PART), ir.VectorType(_INTEGER, _PART)
_IN_ORDER = ("nnan", "ninf", "nsz", "contract")
"""Fast arithmetic, but for regrouping, which would lengthen the waits of feedback."""


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, size: int) -> None:
        self.starts = range(0, size, _PART)
        super().__init__(f"Vector({size})")


register_model(_Vector)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.ArrayType(_FLOATS, len(kind.starts)))
)
_parts = cgutils.unpack_tuple


def _joined(builder: Any, parts: Iterable[Any]) -> Any:
    return cgutils.pack_array(builder, list(parts))


def _widen(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    """The parts of a vector. A plain number stands for a vector of itself."""
    if kind == vector:
        return _parts(builder, value)
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_FLOATS, None), single, _INTEGER(0))
    return [builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None))] * len(vector.starts)


def _define_arithmetic(function: Callable[[Any, Any], Any], instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        sides = (_widen(context, builder, *pair, signature.return_type) for pair in pairs)
        return _joined(
            builder, (getattr(builder, instruction)(*parts, flags=_IN_ORDER) for parts in zip(*sides, strict=True))
        )

    def result(left: Any, right: Any) -> _Vector | None:
        return next((kind for kind in (left, right) if isinstance(kind, _Vector)), None)

    type_callable(function)(lambda _: result)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(generate)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")


def _addresses(builder: Any, memory: Any, offset: Any, vector: _Vector) -> list[Any]:
    first = builder.gep(memory, [offset])
    return [builder.bitcast(builder.gep(first, [_INTEGER(start)]), _FLOATS.as_pointer()) for start in vector.starts]


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{_PART}f32")
    return builder.call(function, arguments, fastmath=("fast",))


def _gathered(builder: Any, memory: Any, offsets: list[Any]) -> Any:
    parts = [ir.Constant(_FLOATS, None)] * (len(offsets) // _PART)
    for index, offset in enumerate(offsets):
        part, place = divmod(index, _PART)
        parts[part] = builder.insert_element(parts[part], builder.load(builder.gep(memory, [offset])), _INTEGER(place))
    return _joined(builder, parts)


def _silence(_: Any, size: Any) -> Any:
    vector = _Vector(size.literal_value)
    return vector(size), lambda context, *_: context.get_constant_null(vector)


def _load(_: Any, memory: Any, offset: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(builder, arguments[0], arguments[1], signature.return_type)
        return _joined(builder, (builder.load(address, align=4) for address in addresses))

    return _Vector(size.literal_value)(memory, types.intp, size), generate


def _load_column(_: Any, memory: Any, offset: Any, size: Any, row_size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offsets = [_INTEGER(row * row_size.literal_value) for row in range(size.literal_value)]
        return _gathered(builder, builder.gep(arguments[0], [arguments[1]]), offsets)

    return _Vector(size.literal_value)(memory, types.intp, size, row_size), generate


def _store(_: Any, memory: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(builder, arguments[0], arguments[1], value)
        for part, address in zip(_parts(builder, arguments[2]), addresses, strict=True):
            builder.store(part, address, align=4)
        return context.get_dummy_value()

    return types.void(memory, types.intp, value), generate


def _for_each(name: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _joined(builder, (_call(builder, name, _FLOATS, part) for part in _parts(builder, arguments[0])))

    return intrinsic(lambda _, value: (value(value), generate))


def _total(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = reduce(lambda one, other: builder.fadd(one, other, flags=_IN_ORDER), _parts(builder, arguments[0]))
        return _call(builder, "vector.reduce.fadd", _FLOAT, _FLOAT(0), sums)

    return types.float32(value), generate


def _largest(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        most = reduce(lambda one, other: _call(builder, "maxnum", _FLOATS, one, other), _parts(builder, arguments[0]))
        return _call(builder, "vector.reduce.fmax", _FLOAT, most)

    return types.float32(value), generate


def _whole_bits(builder: Any, value: Any, mask: Any) -> list[Any]:
    masks = ir.Constant(_INTEGERS, [mask.literal_value] * _PART)
    return [builder.and_(builder.fptosi(part, _INTEGERS), masks) for part in _parts(builder, value)]


def _wrap(_: Any, value: Any, mask: Any) -> Any:
    """The whole part of each value, masked by a constant."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _joined(builder, (builder.sitofp(part, _FLOATS) for part in _whole_bits(builder, arguments[0], mask)))

    return value(value, mask), generate


def _look_up(_: Any, memory: Any, start: Any, points: Any, mask: Any) -> Any:
    """`memory[start + (int(point) & mask)]` for each point. `start` is one whole number, or one for each."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, parts = arguments[0], _whole_bits(builder, arguments[2], mask)
        if start == points:
            starts = (builder.fptosi(part, _INTEGERS) for part in _parts(builder, arguments[1]))
            parts = list(map(builder.add, parts, starts))
        else:
            table = builder.gep(table, [arguments[1]])
        offsets = (builder.extract_element(part, _INTEGER(place)) for part in parts for place in range(_PART))
        return _gathered(builder, table, [builder.zext(offset, ir.IntType(64)) for offset in offsets])

    return points(memory, start, points, mask), generate


magnitude, floored = map(_for_each, ("fabs", "floor"))
store, total, largest = map(intrinsic, (_store, _total, _largest))
_with_constants = intrinsic(prefer_literal=True)
silence, load, load_column, wrap, look_up = map(_with_constants, (_silence, _load, _load_column, _wrap, _look_up))
