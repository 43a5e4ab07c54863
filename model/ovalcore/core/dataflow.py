"""Straight-line integer formulas. The model compiles them, and the RTL schedules them into pipelines.

A formula may use +, −, ×, | and constant shifts, and the methods of `Logic`. It is the same in both engines.
"""

from typing import Any, NamedTuple

from ..contract.tables import FINE_LOG_FRACTION
from .arithmetic import OPTIONS, Words, compile_methods, rough_log2

Whole = Any  # an integer in the model, and a traced operation for the RTL
OPERAND_BITS = 18  # of a multiplier, with the sign


class Logic(NamedTuple):
    inverse_roots: Words
    roots: Words
    log_mantissas: Words

    def pick(self, sign: Whole, negative: Whole, otherwise: Whole) -> Whole:
        return negative if sign < 0 else otherwise

    def within(self, a: Whole, low: int, high: int) -> Whole:
        return min(max(a, low), high)

    def low_bits(self, a: Whole, bits: int) -> Whole:
        return a & ((1 << bits) - 1)

    def magnitude(self, a: Whole) -> Whole:
        """The ones' complement magnitude."""
        return a ^ (a >> 63)

    def octave(self, a: Whole) -> Whole:
        """The place of the leading one of a magnitude below 2**53, or 0."""
        return rough_log2(a, 0)

    def aligned(self, a: Whole, octave: Whole, bits: int) -> Whole:
        """`a`, whose magnitude has no one above `octave`, moved so that it is below 2**`bits`."""
        return (a << (bits - 1)) >> octave

    def inverse_root(self, index: Whole) -> Whole:
        return self.inverse_roots[index]

    def root(self, index: Whole) -> Whole:
        return self.roots[index]

    def fine_log2(self, a: Whole) -> Whole:
        """Of a magnitude below 2**53, within 0.02. It is about 0 for 0."""
        level = rough_log2(a, FINE_LOG_FRACTION)
        mantissa = level & ((1 << FINE_LOG_FRACTION) - 1)
        return level - mantissa + self.log_mantissas[mantissa]


compile_methods(Logic, OPTIONS | {"forceinline": True})
