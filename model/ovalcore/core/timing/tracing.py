"""Runs a routine of the model on symbols, which leaves the graph of its operations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from ...config import Config
from ..scalar import cells
from ..scalar.alu import Alu
from .isa import Op


@dataclass(frozen=True)
class Constant:
    raw: int


@dataclass(frozen=True)
class Stored:
    """What a cell holds when the routine begins."""

    cell: int


@dataclass(eq=False)
class Operation:
    op: Op
    operands: tuple["Symbol", ...]
    cell: int | None = None  # the input that a LOAD reads


Symbol = Constant | Stored | Operation
_ZERO = Constant(0)


class _Recorder(Alu):
    """Each primitive makes a node, unless a constant decides it. The derived operations are inherited."""

    node: Callable[..., Operation]

    def const(self, value: float) -> Symbol:
        return Constant(super().const(value))

    def mac(self, c: Symbol, a: Symbol, b: Symbol) -> Symbol:
        if isinstance(a, Constant) and isinstance(b, Constant) and isinstance(c, Constant):
            return Constant(super().mac(c.raw, a.raw, b.raw))
        return c if _ZERO in (a, b) else self.node(Op.MAC, (a, b, c))

    def msc(self, c: Symbol, a: Symbol, b: Symbol) -> Symbol:
        return c if _ZERO in (a, b) else self.node(Op.MSC, (a, b, c))

    def div(self, a: Symbol, b: Symbol) -> Symbol:
        return self.node(Op.COLLECT, (self.node(Op.START, (a, b)),))

    def sqrt(self, a: Symbol) -> Symbol:
        return self.node(Op.COLLECT, (self.node(Op.START, (a,)),))

    def log2(self, a: Symbol) -> Symbol:
        return self.node(Op.LOG2, (a,))

    def exp2(self, a: Symbol) -> Symbol:
        return self.node(Op.EXP2, (a,))

    def if_negative(self, a: Symbol, b: Symbol, c: Symbol) -> Symbol:
        if isinstance(a, Constant):
            return b if a.raw < 0 else c
        return self.node(Op.IF_NEGATIVE, (a, b, c))

    def larger(self, a: Symbol, b: Symbol) -> Symbol:
        return self.node(Op.LARGER, (a, b))

    def smaller(self, a: Symbol, b: Symbol) -> Symbol:
        return self.node(Op.SMALLER, (a, b))


def trace(steps: Sequence[Callable[[Alu, Any], Any]], config: Config) -> dict[int, Symbol]:
    """The cells that the `steps` change and that outlive them, each with its final value."""
    alu = _Recorder(config.formats.scalar.fraction, 0)
    alu.node = cache(Operation)  # equal operations become one
    constants = cells.constants(config)

    def initial(cell: int) -> Symbol:
        if cell in constants:
            return Constant(constants[cell])
        return alu.node(Op.LOAD, (), cell) if cell < cells.INPUTS_END else Stored(cell)

    before = [initial(cell) for cell in range(cells.END)]
    after = list(before)
    for step in steps:
        step(alu, after)
    return {cell: after[cell] for cell in range(cells.SCRATCH) if after[cell] != before[cell]}
