"""A number type for numba that holds one value for each of WIDTH paths, in vector registers.

With it, a kernel reads as the formula for one path, and runs on many at once. Numba's own
vectoriser cannot do that here: it has no vector `exp`, and keeps no running sum in a register
across loops.
"""

import operator
from collections.abc import Callable, Sequence
from functools import cache
from math import log, prod
from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
    typeof_impl,
)
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import DTypeLike

from scenarios.arrays import Floats

WIDTH = 32

_CACHE_LINE = 64
_FUSED = ("contract",)


class LaneArray(np.ndarray):
    """An array whose every element is WIDTH numbers, one for each path of a tile."""

    if TYPE_CHECKING:

        def __getitem__(self, place: Any) -> Any:
            """Return lanes, or an array of them."""

    @classmethod
    def zeros(cls, shape: Sequence[int], dtype: DTypeLike) -> "LaneArray":
        element = _element(np.dtype(dtype))
        size = prod(shape) * element.itemsize
        memory = np.zeros(size + _CACHE_LINE, np.uint8)
        start = -memory.ctypes.data % _CACHE_LINE
        return memory[start : start + size].view(element).reshape(shape).view(cls)

    @classmethod
    def of(cls, values: Floats, paths: int, dtype: DTypeLike) -> "LaneArray":
        """Cut `values`, (paths or 1, …), into tiles, (tiles, …). The last path fills the last."""
        tiles = cls.zeros((-(-paths // WIDTH), *values.shape[1:]), dtype)
        by_path, full = np.moveaxis(tiles.numbers, -1, 1), len(values) // WIDTH
        by_path[:full] = values[: full * WIDTH].reshape(full, WIDTH, *values.shape[1:])
        by_path[full:] = values[-1]
        by_path[full : full + 1, : len(values) % WIDTH] = values[full * WIDTH :]
        return tiles

    @property
    def numbers(self) -> Floats:
        """The same memory as plain numbers, (…, WIDTH)."""
        return np.asarray(self)["lanes"]

    def by_path(self, paths: int) -> Floats:
        """Return an array of shape (…, tiles) as plain numbers, (…, paths)."""
        return self.numbers.reshape(*self.shape[:-1], self.shape[-1] * WIDTH)[..., :paths]


@cache
def _element(dtype: np.dtype[Any]) -> np.dtype[np.void]:
    return np.dtype([("lanes", dtype, WIDTH)])


class Lanes(types.Type):  # type: ignore[misc]
    """Numba's name for an element. A plain number beside one stands for every path."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Lanes({bits})")

    @property
    def number(self) -> Any:
        return types.float32 if self.bits == 32 else types.float64

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None

    def unify(self, context: Any, other: Any) -> "Lanes | None":
        return self if isinstance(other, types.Number) else None


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        number = manager.lookup(lanes.number).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, WIDTH))


@typeof_impl.register(LaneArray)
def _typeof(array: LaneArray, context: Any) -> Any:
    return types.Array(Lanes(8 * array.itemsize // WIDTH), array.ndim, "C", aligned=False)


@lower_cast(types.Number, Lanes)
def _spread(context: Any, builder: Any, given: Any, lanes: Lanes, value: Any) -> Any:
    number = context.cast(builder, value, given, lanes.number)
    empty, index = context.get_value_type(lanes)(ir.Undefined), ir.IntType(32)
    first = builder.insert_element(empty, number, index(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(index, WIDTH)(None))


def _operation(build: Callable[..., Any], *functions: Callable[..., Any]) -> None:
    """Teach numba `functions` of two values, of which at least one is lanes."""

    def typer(first: Any, second: Any) -> Any:
        lanes = [each for each in (first, second) if isinstance(each, Lanes)]
        return lanes[0](lanes[0], lanes[0]) if lanes else None

    for function in functions:
        type_callable(function)(lambda context: typer)
        lower_builtin(function, Lanes, Lanes)(lambda c, builder, s, pair: build(builder, *pair))


def _larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _smaller(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


def maximum(first: Any, second: Any) -> Any:
    return np.maximum(first, second)


def minimum(first: Any, second: Any) -> Any:
    return np.minimum(first, second)


def signed_as(value: Any, sign: Any) -> Any:
    """Return `value`, negated where `sign` is negative."""
    return np.where(sign < 0, -value, value)


_operation(lambda b, x, y: b.fadd(x, y, flags=_FUSED), operator.add, operator.iadd)
_operation(lambda b, x, y: b.fsub(x, y, flags=_FUSED), operator.sub, operator.isub)
_operation(lambda b, x, y: b.fmul(x, y, flags=_FUSED), operator.mul, operator.imul)
_operation(lambda b, x, y: b.fdiv(x, y), operator.truediv)
_operation(lambda b, x, y: b.select(b.fcmp_ordered("<", y, y.type(None)), b.fneg(x), x), signed_as)
_operation(_larger, maximum)
_operation(_smaller, minimum)

# By bits in all: those of the mantissa, the polynomial's degree, and the largest power of two.
_EXP = {32: (23, 5, 40), 64: (52, 11, 300)}


@cache
def _coefficients(degree: int) -> list[float]:
    """Return those of a polynomial for 2^r in |r| ≤ ½, which is exactly 1 at 0."""
    slope = Chebyshev.interpolate(lambda r: np.expm1(log(2) * r) / r, degree - 1, (-0.5001, 0.5))
    return [1.0, *slope.convert(kind=Polynomial).coef]


def _constant(like: Any, number: float) -> Any:
    return like.type([float(number)] * WIDTH)


def _exp2(builder: Any, power: Any, bits: int) -> Any:
    """2^x = 2^k × 2^r, with k whole and a polynomial in r, to about the last digit.

    Results are held far enough from zero that their products are never denormal, which is slow.
    """
    mantissa, degree, largest = _EXP[bits]
    power = _larger(builder, power, _constant(power, -largest))
    # Adding this leaves the nearest whole number in the lowest bits.
    rounder = _constant(power, 1.5 * 2.0**mantissa)
    rounded = builder.fadd(power, rounder)
    rest = builder.fsub(power, builder.fsub(rounded, rounder))
    value, *lower = (_constant(power, each) for each in reversed(_coefficients(degree)))
    for coefficient in lower:
        value = builder.fadd(builder.fmul(value, rest, flags=_FUSED), coefficient, flags=_FUSED)
    whole = ir.VectorType(ir.IntType(bits), WIDTH)
    exponent = builder.shl(builder.bitcast(rounded, whole), whole([mantissa] * WIDTH))
    return builder.bitcast(builder.add(builder.bitcast(value, whole), exponent), value.type)


@intrinsic
def exp(context: Any, lanes: Lanes) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power = builder.fmul(arguments[0], _constant(arguments[0], 1 / log(2)))
        power = _smaller(builder, power, _constant(power, _EXP[lanes.bits][2]))
        return _exp2(builder, power, lanes.bits)

    return lanes(lanes), build


@intrinsic
def exp2_up_to_one(context: Any, lanes: Lanes) -> Any:
    """2^x for x ≤ 0, which cannot overflow."""
    return lanes(lanes), lambda context, builder, signature, x: _exp2(builder, x[0], lanes.bits)
