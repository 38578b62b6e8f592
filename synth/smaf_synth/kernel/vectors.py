"""Sixteen float32 values as one number in numba code, with +, - and *.

numba's own vectoriser gives up on table look-ups, and widens integers to 64 bits. Saying it outright
makes the kernel about twice as fast. LLVM fits these vectors to whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from smaf_synth.kernel.memory import WIDTH

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_FAST = ("fast",)


class _Vector(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _Vector("Vector")
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A plain number stands for sixteen of itself."""
    if kind == _VECTOR:
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_FLOATS, None), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None))


def _define_arithmetic(function: Callable[[Any, Any], Any], instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (_widen(context, builder, *pair) for pair in zip(arguments, signature.args, strict=True))
        return getattr(builder, instruction)(left, right, flags=_FAST)

    type_callable(function)(lambda _: lambda left, right: _VECTOR if _VECTOR in (left, right) else None)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(generate)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")


def _address(builder: Any, memory: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(memory, [offset]), _FLOATS.as_pointer())


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments, fastmath=_FAST)


def _load(_: Any, memory: Any, offset: Any) -> Any:
    return _VECTOR(memory, types.intp), lambda _, b, __, args: b.load(_address(b, *args), align=4)


def _store(_: Any, memory: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(_widen(context, builder, arguments[2], value), _address(builder, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.void(memory, types.intp, value), generate


def _magnitude(_: Any, value: Any) -> Any:
    return _VECTOR(value), lambda _, b, __, args: _call(b, f"llvm.fabs.v{WIDTH}f32", _FLOATS, *args)


def _total(_: Any, value: Any) -> Any:
    name, zero = f"llvm.vector.reduce.fadd.v{WIDTH}f32", ir.FloatType()(0)
    return types.float32(value), lambda _, b, __, args: _call(b, name, zero.type, zero, *args)


def _larger(_: Any, one: Any, other: Any) -> Any:
    return _VECTOR(one, other), lambda _, b, __, args: _call(b, f"llvm.maxnum.v{WIDTH}f32", _FLOATS, *args)


def _largest(_: Any, value: Any) -> Any:
    name = f"llvm.vector.reduce.fmax.v{WIDTH}f32"
    return types.float32(value), lambda _, b, __, args: _call(b, name, ir.FloatType(), *args)


def _whole_bits(builder: Any, value: Any, mask: int) -> Any:
    return builder.and_(builder.fptosi(value, _INTEGERS), ir.Constant(_INTEGERS, [mask] * WIDTH))


def _wrap(_: Any, value: Any, mask: Any) -> Any:
    """The whole part of each value, masked by a constant."""
    return _VECTOR(value, mask), lambda _, b, __, args: b.sitofp(_whole_bits(b, args[0], mask.literal_value), _FLOATS)


def _look_up(_: Any, memory: Any, start: Any, points: Any, mask: Any) -> Any:
    """`memory[start + (int(point) & mask)]` for each of the sixteen."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = builder.gep(arguments[0], [arguments[1]])
        offsets = _whole_bits(builder, arguments[2], mask.literal_value)
        found = ir.Constant(_FLOATS, None)
        for lane in map(ir.IntType(32), range(WIDTH)):
            offset = builder.zext(builder.extract_element(offsets, lane), ir.IntType(64))
            found = builder.insert_element(found, builder.load(builder.gep(table, [offset])), lane)
        return found

    return _VECTOR(memory, types.intp, points, mask), generate


load, store = map(intrinsic, (_load, _store))
magnitude, total, larger, largest = map(intrinsic, (_magnitude, _total, _larger, _largest))
wrap, look_up = (intrinsic(prefer_literal=True)(function) for function in (_wrap, _look_up))
