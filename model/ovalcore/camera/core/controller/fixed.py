"""Fixed-point numbers. The same code serves plain Python and the compiler, so both follow one set of rules.

A number with no fraction bits is a plain integer.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

from .emitter import Unknown, is_integer
from .instructions import Op

Number = Any  # an integer, a Fixed, or a real constant
FACTOR_FRACTION = 16  # the most that a real factor gets


def number(raw: Any, fraction: int) -> Number:
    return Fixed(raw, fraction) if fraction else raw


def fraction_of(value: Number) -> int:
    if isinstance(value, Fixed):
        return value.fraction
    if not is_integer(value):
        raise TypeError(f"{value!r} is neither an integer nor a number with a format")
    return 0


def raw(value: Number) -> Any:
    """The word that holds it."""
    return value.raw if fraction_of(value) else value


def widened(value: Number, fraction: int) -> Any:
    """Its word with that many fraction bits, which must be no fewer than it has."""
    if isinstance(value, float) and fraction:
        return round(value * (1 << fraction))
    if fraction_of(value) > fraction:
        raise TypeError(f"{value.fraction} fraction bits do not fit in {fraction}: name the format")
    return raw(value) << fraction - fraction_of(value)


def _aligned(*values: Number) -> tuple[int, list[Any]]:
    fraction = max((fraction_of(value) for value in values if not isinstance(value, float)), default=0)
    return fraction, [widened(value, fraction) for value in values]


def _sum(combine: Callable[[Any, Any], Any]) -> Any:
    def apply(self: "Fixed", other: Number) -> "Fixed":
        fraction, words = _aligned(self, other)
        return Fixed(combine(*words), fraction)

    return apply


def _comparison(compare: Callable[[Any, Any], Any]) -> Any:
    return lambda self, other: compare(*_aligned(self, other)[1])


class Fixed:
    """Sums and comparisons take the finer format, and a product has the fraction bits of both factors."""

    __slots__ = ("fraction", "raw")

    def __init__(self, raw: Any, fraction: int) -> None:
        self.raw, self.fraction = raw, fraction

    __add__ = __radd__ = _sum(operator.add)
    __sub__, __rsub__ = _sum(operator.sub), _sum(lambda a, b: b - a)
    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__, __ne__ = map(_comparison, (operator.gt, operator.ge, operator.ne))

    def __mul__(self, other: Number) -> "Fixed":
        if isinstance(other, float):
            fraction = min(other.as_integer_ratio()[1].bit_length() - 1, FACTOR_FRACTION)
            other = number(round(other * (1 << fraction)), fraction)
        return Fixed(self.raw * raw(other), self.fraction + fraction_of(other))

    __rmul__ = __mul__

    def __rshift__(self, count: Any) -> "Fixed":
        """Halves it `count` times, in its own format."""
        return Fixed(self.raw >> count, self.fraction)

    def __lshift__(self, count: Any) -> "Fixed":
        return Fixed(self.raw << count, self.fraction)

    def __neg__(self) -> "Fixed":
        return Fixed(-self.raw, self.fraction)

    def __abs__(self) -> "Fixed":
        return Fixed(abs(self.raw), self.fraction)

    def __bool__(self) -> bool:
        return bool(self.raw)

    def __repr__(self) -> str:
        return f"Fixed({self.raw}, {self.fraction})"


@dataclass(frozen=True)
class Q:
    """A format. Its width, `bits`, matters to a quotient and to a device's word."""

    fraction: int
    bits: int = 32
    signed: bool = True

    @property
    def low(self) -> int:
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def high(self) -> int:
        return (1 << self.bits - self.signed) - 1

    def __call__(self, value: Number) -> Number:
        """`value` in this format, rounded down. A real constant goes to the nearest."""
        if isinstance(value, float):
            return self.of(round(value * (1 << self.fraction)))
        excess = fraction_of(value) - self.fraction
        return self.of(raw(value) >> excess if excess > 0 else widened(value, self.fraction))

    def nearest(self, value: Number) -> Number:
        return self(Q(self.fraction + 1)(value) + Fixed(1, self.fraction + 1))

    def of(self, word: Any) -> Number:
        """The number that this word holds."""
        if not is_integer(word):
            raise TypeError(f"{word!r} is no word")
        return number(word, self.fraction)

    def quotient(self, dividend: Number, divisor: Number) -> Number:
        """Rounded down and saturated, in a cycle for each bit. The divisor must be positive."""
        shift = self.fraction + fraction_of(divisor) - fraction_of(dividend)
        a, b, shift = raw(dividend) >> max(-shift, 0), raw(divisor), max(shift, 0)
        if not 0 < self.bits - self.signed < 32:
            raise ValueError("a quotient has 1 to 31 bits, beside its sign")
        for word in (a, b):
            if isinstance(word, Unknown):
                return self.of(word.emitter.quotient(a, b, shift, self.bits - self.signed, self.signed))
        if b <= 0 or (a < 0 and not self.signed):
            raise ArithmeticError(f"{dividend} cannot be divided by {divisor} in {self}")
        return self.of(min(max((a << shift) // b, self.low), self.high))


def unsigned(bits: int, fraction: int = 0) -> Q:
    return Q(fraction, bits, signed=False)


def signed(bits: int, fraction: int = 0) -> Q:
    return Q(fraction, bits)


INTEGER = Q(0)


def _extreme(op: Op, values: tuple[Number, ...]) -> Number:
    def choose(a: Any, b: Any) -> Any:
        for word in (a, b):
            if isinstance(word, Unknown):
                return word.emitter.value(op, a, b)
        return min(a, b) if op == Op.MIN else max(a, b)

    fraction, words = _aligned(*values)
    return number(reduce(choose, words), fraction)


def least(*values: Number) -> Number:
    """Like `min`, but in the finest format among them, whichever is the least."""
    return _extreme(Op.MIN, values)


def greatest(*values: Number) -> Number:
    return _extreme(Op.MAX, values)
