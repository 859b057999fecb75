"""Vectors of 64 bytes for numba kernels, which the processor works on with single instructions.

Numba can vectorise a loop itself, but it chooses the order of each sum, and it cannot keep a block
of a matrix product in registers. With explicit vectors the order is the one written. They support
arithmetic and comparison with each other and with numbers. No index is checked.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

# Callers leave out an intrinsic's first argument, which numba's own annotations do not know.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

DOUBLES, SINGLES = 8, 16  # in one vector

Lanes = Any
"""A vector, which exists only inside compiled code."""


def whole(count: int, size: int) -> int:
    """`count`, rounded up to a multiple of `size`."""
    return -(-count // size) * size


def zeros(shape: tuple[int, ...], kind: type = np.float64) -> NDArray[Any]:
    """An array that starts on a cache line, so that no vector has to be read from two."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    space = np.zeros(size + 64, np.uint8)
    start = -space.ctypes.data % 64
    return space[start : start + size].view(kind).reshape(shape)


class _Vector(types.Type):
    def __init__(self, element: Any, count: int = 0) -> None:
        self.element, self.count = element, count or 512 // element.bitwidth
        super().__init__(f"Lanes({element}, {self.count})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


class _Emitter:
    """Writes the LLVM instructions of one operation."""

    def __init__(self, context: Any, builder: Any, signature: Any) -> None:
        self.context, self.builder, self.kinds = context, builder, signature.args
        kinds = signature.return_type, *signature.args
        self.kind = next(k for k in kinds if isinstance(k, _Vector) and k.element != types.boolean)
        self.type = context.get_value_type(self.kind)

    def __getattr__(self, instruction: str) -> Any:
        return getattr(self.builder, instruction)

    def vector(self, value: Any, kind: Any) -> Any:
        """A number is repeated in every lane."""
        if isinstance(kind, _Vector):
            return value
        number = self.context.cast(self.builder, value, kind, self.kind.element)
        first = self.insert_element(self.type(None), number, ir.IntType(32)(0))
        return self.pick(first, [0] * self.kind.count)

    def pick(self, vector: Any, lanes: Sequence[int]) -> Any:
        return self.shuffle_vector(vector, vector, _integers(32, lanes))

    def address(self, array: Any, index: Any) -> Any:
        kind, context = self.kinds[0], self.context
        places = cgutils.unpack_tuple(self.builder, index)
        array = context.make_array(kind)(context, self.builder, array)
        first = cgutils.get_item_pointer(context, self.builder, kind, array, places)
        return self.bitcast(first, self.type.as_pointer())

    def llvm(self, name: str, *vectors: Any) -> Any:
        name = f"llvm.{name}.v{self.kind.count}f{self.kind.element.bitwidth}"
        kind = ir.FunctionType(self.type, [self.type] * len(vectors))
        return self.call(cgutils.get_or_insert_function(self.module, kind, name), vectors)

    def larger(self, a: Any, b: Any) -> Any:
        return self.select(self.fcmp_ordered(">", a, b), a, b)

    def fold(self, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
        """Combine the halves, then the halves of that, down to one number."""
        while half := vector.type.count // 2:
            vector = combine(*(self.pick(vector, range(k, k + half)) for k in (0, half)))
        return self.extract_element(vector, ir.IntType(32)(0))


def _integers(bits: int, values: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(bits), len(values)), list(values))


def _lowered(emit: Callable[..., Any], *, spread: bool = False) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        out = _Emitter(context, builder, signature)
        return emit(out, *(map(out.vector, values, signature.args) if spread else values))

    return lower


def _lanewise(function: Any, arity: int, emit: Callable[..., Any], *, test: bool = False) -> None:
    """Teach numba `function` of vectors. One of two arguments may be a number."""

    def result(*kinds: Any) -> Any:
        vector = next((kind for kind in kinds if isinstance(kind, _Vector)), None)
        return _Vector(types.boolean, vector.count) if vector and test else vector

    typers = (lambda a: result(a), lambda a, b: result(a, b))
    type_callable(function)(lambda context: typers[arity - 1])
    mixed = [(_Vector, types.Number), (types.Number, _Vector)] if arity == 2 else []
    for kinds in ((_Vector,) * arity, *mixed):
        lower_builtin(function, *kinds)(_lowered(emit, spread=True))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _lanewise(getattr(operator, _name), 2, lambda out, a, b, f=_instruction: getattr(out, f)(a, b))
_lanewise(operator.gt, 2, lambda out, a, b: out.fcmp_ordered(">", a, b), test=True)
_lanewise(operator.ge, 2, lambda out, a, b: out.fcmp_ordered(">=", a, b), test=True)
_lanewise(abs, 1, lambda out, a: out.llvm("fabs", a))
_lanewise(round, 1, lambda out, a: out.llvm("rint", a))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The vector that starts at `index`, a tuple, in a C-contiguous array."""
    emit = _lowered(lambda out, array, index: out.load(out.address(array, index), align=1))
    return _Vector(array.dtype)(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(out: _Emitter, array: Any, index: Any, vector: Any) -> Any:
        out.store(vector, out.address(array, index), align=1)
        return out.context.get_dummy_value()

    return types.none(array, index, _Vector(array.dtype)), _lowered(emit)


@intrinsic
def blank(_: Any, array: Any) -> Any:
    """A vector of zeros of the array's type."""
    return _Vector(array.dtype)(array), _lowered(lambda out, array: out.type(None))


@intrinsic
def add_product(_: Any, start: Any, a: Any, b: Any) -> Any:
    """start + a b, rounded in the same way wherever it is used."""
    emit = _lowered(lambda out, start, a, b: out.llvm("fmuladd", a, b, start), spread=True)
    return start(start, a, b), emit


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    return a(a, b), _lowered(_Emitter.larger, spread=True)


@intrinsic
def keep(_: Any, vector: Any, passed: Any) -> Any:
    """The lanes that passed a comparison, and zero in the others."""
    emit = _lowered(lambda out, vector, passed: out.select(passed, vector, out.type(None)))
    return vector(vector, passed), emit


@intrinsic
def lane(_: Any, vector: Any, place: Any) -> Any:
    emit = _lowered(lambda out, vector, place: out.extract_element(vector, place))
    return vector.element(vector, types.intp), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    return vector.element(vector), _lowered(lambda out, vector: out.fold(vector, out.fadd))


@intrinsic
def largest(_: Any, vector: Any) -> Any:
    return vector.element(vector), _lowered(lambda out, vector: out.fold(vector, out.larger))


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, for a tuple of coefficients with the highest power's first."""

    def emit(out: _Emitter, x: Any, coefficients: Any) -> Any:
        numbers = cgutils.unpack_tuple(out.builder, coefficients)
        value, *rest = (out.vector(number, types.float64) for number in numbers)
        for coefficient in rest:
            value = out.llvm("fmuladd", value, x, coefficient)
        return value

    return x(x, coefficients), _lowered(emit)


@intrinsic
def power_of_two(_: Any, k: Any) -> Any:
    """2^k, for whole k in float64. Adding 2^52 leaves the biased exponent in the lowest bits."""

    def emit(out: _Emitter, k: Any) -> Any:
        places = _integers(64, [52] * DOUBLES)
        biased = out.fadd(k, out.type([2.0**52 + 1023] * DOUBLES))
        return out.bitcast(out.shl(out.bitcast(biased, places.type), places), out.type)

    return k(k), _lowered(emit)


@intrinsic
def exponent(_: Any, x: Any) -> Any:
    """The whole part of log2 x, for positive x in float64."""

    def emit(out: _Emitter, x: Any) -> Any:
        places, bias = _integers(64, [52] * DOUBLES), _integers(32, [1023] * DOUBLES)
        biased = out.trunc(out.lshr(out.bitcast(x, places.type), places), bias.type)
        return out.sitofp(out.sub(biased, bias), out.type)

    return x(x), _lowered(emit)
