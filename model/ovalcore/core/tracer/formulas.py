"""Traces integer formulas, and finds the range of each of their values."""

from dataclasses import dataclass
from typing import Any

from ...contract import tables
from ..arithmetic import Record, saturated
from .graph import Operation, Tracer

TABLES = {"roots": tables.roots, "inverse_roots": tables.inverse_roots, "log_mantissas": tables.log_mantissas}


@dataclass(eq=False, kw_only=True)
class Integer(Operation):
    """Stands in for a number from `low` to `high`."""

    tracer: "FormulaTracer"
    low: int
    high: int

    def _is(self, value: int) -> bool:
        return self.op == "constant" and self.low == value

    def __add__(self, other: Any) -> "Integer":
        other = self.tracer.integer(other)
        if self._is(0) or other._is(0):
            return other if self._is(0) else self
        return self.tracer.add("add", (self, other), self.low + other.low, self.high + other.high)

    def __sub__(self, other: Any) -> "Integer":
        other = self.tracer.integer(other)
        return self.tracer.add("subtract", (self, other), self.low - other.high, self.high - other.low)

    def __neg__(self) -> "Integer":
        return self * -1

    def __mul__(self, other: Any) -> "Integer":
        """A small whole factor stays outside the product, and so takes no bits of an operand."""
        if isinstance(other, int):
            ends = self.low * other, self.high * other
            if not other:
                return self.tracer.integer(0)
            return self.tracer.add("scale", (self,), min(ends), max(ends), other)
        for a, b in ((self, other), (other, self)):
            if a._is(0) or a.op == "scale":
                return a.operands[0] * b * a.parameter if a.operands else a
        corners = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        return self.tracer.add("multiply", (self, other), 0 if other is self else min(corners), max(corners))

    __rmul__ = __mul__

    def __abs__(self) -> "Integer":
        return self.tracer.add("size", (self,), 0, max(self.high, -self.low))

    def __gt__(self, other: "Integer") -> bool:
        """Only for `max` of magnitudes. That cannot give a new operation, so its arguments are noted."""
        assert self.op == other.op == "size", "a formula may not branch on a value"
        self.tracer.compared |= dict.fromkeys((other, self))
        return False

    def __and__(self, mask: int) -> "Integer":
        return self.tracer.low_bits(self, mask.bit_length()) if mask else self.tracer.integer(0)

    def __or__(self, other: "Integer") -> "Integer":
        top = 1 << max(self.high, other.high, ~self.low, ~other.low).bit_length()
        return self.tracer.add("or", (self, other), -top if min(self.low, other.low) < 0 else 0, top - 1)

    def __lshift__(self, bits: int) -> "Integer":
        return self.tracer.shifted(self, bits)

    def __rshift__(self, bits: int) -> "Integer":
        return self.tracer.shifted(self, -bits)

    @property
    def width(self) -> int:
        """With a sign."""
        return max(self.high, ~self.low).bit_length() + 1


class FormulaTracer(Tracer[Integer]):
    """Stands in for the model's `Logic`. `compared` has the arguments of `max`."""

    def __init__(self) -> None:
        super().__init__()
        self.compared: dict[Integer, None] = {}

    def add(self, op: str, operands: tuple[Integer, ...], low: int, high: int, parameter: int = 0) -> Integer:
        return self.record(Integer(op, operands, parameter, tracer=self, low=low, high=high))

    def input(self, width: int, number: int) -> Integer:
        return self.add("input", (), -(1 << (width - 1)), (1 << (width - 1)) - 1, number)

    def integer(self, value: Integer | int) -> Integer:
        return value if isinstance(value, Integer) else self.add("constant", (), value, value)

    def shifted(self, a: Integer, bits: int) -> Integer:
        """To the left, or for negative `bits` to the right."""
        if a.op == "add" and a.operands[0].op == "shift" and a.operands[1].op == "constant":
            padded, bias = a.operands
            if 0 < -bits <= padded.parameter and 0 <= bias.low < 1 << -bits:  # it rounds off only zeros
                a = padded
        if a.op == "shift" and a.parameter > 0:
            a, bits = a.operands[0], a.parameter + bits
        low, high = (end << bits if bits > 0 else end >> -bits for end in (a.low, a.high))
        return self.add("shift", (a,), low, high, bits) if bits else a

    def pick(self, sign: Integer, negative: Integer | int, otherwise: Integer | int) -> Integer:
        a, b = self.integer(negative), self.integer(otherwise)
        return self.add("pick", (sign, a, b), min(a.low, b.low), max(a.high, b.high))

    def within(self, a: Integer, low: int, high: int, reports: bool = False) -> Integer:
        assert low in (0, -high - 1), "only the range of a word can be kept cheaply"
        return a if low <= a.low and a.high <= high else self.add("within", (a,), low, high, reports)

    def low_bits(self, a: Integer, bits: int) -> Integer:
        return self.add("low_bits", (a,), 0, (1 << bits) - 1)

    def magnitude(self, a: Integer) -> Integer:
        return self.add("magnitude", (a,), 0, max(a.high, ~a.low))

    def octave(self, a: Integer) -> Integer:
        return self.add("octave", (a,), 0, a.high.bit_length() - 1)

    def aligned(self, a: Integer, octave: Integer, bits: int) -> Integer:
        return self.add("align", (a << (bits - 1), octave), -(1 << bits), (1 << bits) - 1)

    def inverse_root(self, index: Integer) -> Integer:
        return self.add("inverse_roots", (index,), 0, max(tables.inverse_roots()))

    def root(self, index: Integer) -> Integer:
        return self.add("roots", (index,), 0, max(tables.roots()))

    def fine_log2(self, a: Integer) -> Integer:
        return self.add("fine_log2", (a,), 0, (a.high.bit_length() << tables.FINE_LOG_FRACTION) - 1)


@saturated.register
def _saturated(value: Integer, site: Record) -> Integer:
    return value.tracer.within(value, -site.top - 1, site.top, reports=True)
