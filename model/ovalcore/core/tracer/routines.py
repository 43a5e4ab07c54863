"""Traces the scalar unit's routines.

A "constant" has its raw word as its parameter, and a "load" the input cell that it reads. "stored" is what a
cell holds when the routine begins. Every other operation is named after its instruction.
"""

from collections.abc import Callable, Sequence
from typing import Any

from ...config import Config
from ..scalar import cells
from ..scalar.alu import Alu
from .graph import Operation, Tracer


class _TracedAlu(Alu):
    """Each primitive records an operation, unless a constant decides it. The derived ones are inherited."""

    tracer: Tracer[Operation]

    def record(self, op: str, *operands: Operation, parameter: int = 0) -> Operation:
        return self.tracer.record(Operation(op, operands, parameter))

    def word(self, raw: int) -> Operation:
        return self.record("constant", parameter=raw)

    def const(self, value: float) -> Operation:
        return self.word(super().const(value))

    def mac(self, c: Operation, a: Operation, b: Operation) -> Operation:
        if a.op == b.op == c.op == "constant":
            return self.word(super().mac(c.parameter, a.parameter, b.parameter))
        if c is self.word(0) and b is self.const(1.0):
            return a
        return c if self.word(0) in (a, b) else self.record("mac", a, b, c)

    def msc(self, c: Operation, a: Operation, b: Operation) -> Operation:
        return c if self.word(0) in (a, b) else self.record("msc", a, b, c)

    def div(self, a: Operation, b: Operation) -> Operation:
        return self.record("collect", self.record("start", a, b))

    def sqrt(self, a: Operation) -> Operation:
        return self.record("collect", self.record("start", a))

    def log2(self, a: Operation) -> Operation:
        return self.record("log2", a)

    def exp2(self, a: Operation) -> Operation:
        return self.record("exp2", a)

    def if_negative(self, a: Operation, b: Operation, c: Operation) -> Operation:
        if a.op == "constant":
            return b if a.parameter < 0 else c
        return self.record("if_negative", a, b, c)

    def larger(self, a: Operation, b: Operation) -> Operation:
        return self.record("larger", a, b)

    def smaller(self, a: Operation, b: Operation) -> Operation:
        return self.record("smaller", a, b)


def trace(
    tracer: Tracer[Operation], steps: Sequence[Callable[[Alu, Any], Any]], config: Config
) -> dict[int, Operation]:
    """The cells that the `steps` change and that outlive them, each with its final value."""
    alu = _TracedAlu(config.formats.scalar.fraction, 0)
    alu.tracer = tracer
    constants = cells.constants(config)

    def initial(cell: int) -> Operation:
        if cell in constants:
            return alu.word(constants[cell])
        return alu.record("load" if cell < cells.INPUTS_END else "stored", parameter=cell)

    before = [initial(cell) for cell in range(cells.END)]
    after = list(before)
    for step in steps:
        step(alu, after)
    return {cell: after[cell] for cell in range(cells.SCRATCH) if after[cell] is not before[cell]}
