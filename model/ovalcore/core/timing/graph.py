"""Runs a formula on nodes, which gives each operation its range, and in a circuit its cycle and unit."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from ...contract import tables
from ..dataflow import OPERAND_BITS

WIRES = ("constant", "shift", "low_bits", "magnitude", "or")  # these take no cycle
TABLES = {"roots": tables.roots, "inverse_roots": tables.inverse_roots, "log_mantissas": tables.log_mantissas}
LATENCIES = {"multiply": 1, "align": 2, "fine_log2": 3, "inverse_roots": 2, "roots": 2}  # any other takes 1
SHARED = ("multiply", "align", "fine_log2")
SELECT_TIME = 2  # for a shared unit to select its operands


@dataclass(eq=False)
class Node:
    graph: "Formula"
    op: str
    operands: tuple["Node", ...]
    low: int
    high: int
    parameter: int = 0
    issue: int = 0  # the cycle in which it reads its operands
    ready: int = 0  # the first in which it can be read
    unit: int = 0

    def _is(self, value: int) -> bool:
        return self.op == "constant" and self.low == value

    def __add__(self, other: Any) -> "Node":
        other = self.graph.node_of(other)
        if self._is(0) or other._is(0):
            return other if self._is(0) else self
        return self.graph.add("add", (self, other), self.low + other.low, self.high + other.high)

    def __sub__(self, other: Any) -> "Node":
        other = self.graph.node_of(other)
        return self.graph.add("subtract", (self, other), self.low - other.high, self.high - other.low)

    def __neg__(self) -> "Node":
        return self * -1

    def __mul__(self, other: Any) -> "Node":
        """A small whole factor stays outside the product, and so takes no bits of an operand."""
        if isinstance(other, int):
            ends = self.low * other, self.high * other
            if not other:
                return self.graph.node_of(0)
            return self.graph.add("scale", (self,), min(ends), max(ends), other)
        for a, b in ((self, other), (other, self)):
            if a._is(0) or a.op == "scale":
                return a.operands[0] * b * a.parameter if a.operands else a
        corners = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        return self.graph.add("multiply", (self, other), 0 if other is self else min(corners), max(corners))

    __rmul__ = __mul__

    def __abs__(self) -> "Node":
        return self.graph.add("size", (self,), 0, max(self.high, -self.low))

    def __and__(self, mask: int) -> "Node":
        return self.graph.low_bits(self, mask.bit_length()) if mask else self.graph.node_of(0)

    def __or__(self, other: "Node") -> "Node":
        top = 1 << max(self.high, other.high, ~self.low, ~other.low).bit_length()
        return self.graph.add("or", (self, other), -top if min(self.low, other.low) < 0 else 0, top - 1)

    def __lshift__(self, bits: int) -> "Node":
        return self.graph.shifted(self, bits)

    def __rshift__(self, bits: int) -> "Node":
        return self.graph.shifted(self, -bits)

    @property
    def width(self) -> int:
        """With a sign."""
        return max(self.high, ~self.low).bit_length() + 1


class Formula:
    """Stands in for the model's `Logic`. Equal operations are one node."""

    def __init__(self) -> None:
        self._known: dict[object, Node] = {}

    def add(self, op: str, operands: tuple[Node, ...], low: int, high: int, parameter: int = 0) -> Node:
        key = op, operands, low, high, parameter
        return self._known.setdefault(key, Node(self, *key))

    def input(self, width: int, number: int = 0) -> Node:
        return self.add("input", (), -(1 << (width - 1)), (1 << (width - 1)) - 1, number)

    def node_of(self, value: Node | int) -> Node:
        return value if isinstance(value, Node) else self.add("constant", (), value, value)

    def shifted(self, a: Node, bits: int) -> Node:
        """To the left, or for negative `bits` to the right."""
        if a.op == "add" and a.operands[0].op == "shift" and a.operands[1].op == "constant":
            padded, bias = a.operands
            if 0 < -bits <= padded.parameter and 0 <= bias.low < 1 << -bits:  # it rounds off only zeros
                a = padded
        if a.op == "shift" and a.parameter > 0:
            a, bits = a.operands[0], a.parameter + bits
        low, high = (end << bits if bits > 0 else end >> -bits for end in (a.low, a.high))
        return self.add("shift", (a,), low, high, bits) if bits else a

    def pick(self, sign: Node, negative: Node | int, otherwise: Node | int) -> Node:
        a, b = self.node_of(negative), self.node_of(otherwise)
        return self.add("pick", (sign, a, b), min(a.low, b.low), max(a.high, b.high))

    def within(self, a: Node, low: int, high: int, reports: bool = False) -> Node:
        assert low in (0, -high - 1), "only the range of a word can be kept cheaply"
        return a if low <= a.low and a.high <= high else self.add("within", (a,), low, high, reports)

    def low_bits(self, a: Node, bits: int) -> Node:
        return self.add("low_bits", (a,), 0, (1 << bits) - 1)

    def magnitude(self, a: Node) -> Node:
        return self.add("magnitude", (a,), 0, max(a.high, ~a.low))

    def octave(self, a: Node) -> Node:
        return self.add("octave", (a,), 0, a.high.bit_length() - 1)

    def aligned(self, a: Node, octave: Node, bits: int) -> Node:
        return self.add("align", (a << (bits - 1), octave), -(1 << bits), (1 << bits) - 1)

    def inverse_root(self, index: Node) -> Node:
        return self.add("inverse_roots", (index,), 0, max(tables.inverse_roots()))

    def root(self, index: Node) -> Node:
        return self.add("roots", (index,), 0, max(tables.roots()))

    def fine_log2(self, a: Node) -> Node:
        return self.add("fine_log2", (a,), 0, (a.high.bit_length() << tables.FINE_LOG_FRACTION) - 1)


class Graph(Formula):
    """A formula as a circuit. An item enters every `period` cycles, or every multiple of that.

    Each operation is issued as early as it can be, in the formula's order.
    """

    def __init__(
        self, formula: Callable[..., Sequence[Node]], widths: Sequence[int], period: int, multipliers: int
    ) -> None:
        """`widths` are those of the formula's signed arguments."""
        self.period = period
        self.units = {"multiply": multipliers, "align": 1, "fine_log2": 1}
        self.nodes: list[Node] = []
        self._taken: dict[str, set[tuple[int, int]]] = defaultdict(set)
        self.inputs = [self.input(width) for width in widths]
        self.outputs = list(formula(self, *self.inputs))

    def add(self, op: str, operands: tuple[Node, ...], low: int, high: int, parameter: int = 0) -> Node:
        assert op != "multiply" or all(n.width <= OPERAND_BITS for n in operands), "an operand is too wide"
        if op not in (*WIRES, "keep"):  # a tree of ORs has a cycle to itself
            operands = tuple(self.add("keep", (n,), n.low, n.high) if n.op == "or" else n for n in operands)
        node = Node(self, op, operands, low, high, parameter)
        node.issue = node.ready = max((operand.ready for operand in operands), default=0)
        if op in SHARED:
            assert len(self._taken[op]) < self.units[op] * self.period, f"too few units to {op}"
            slots = ((time, unit) for time in count(node.issue) for unit in range(self.units[op]))
            node.issue, node.unit = next(
                s for s in slots if (s[0] % self.period, s[1]) not in self._taken[op]
            )
            self._taken[op].add((node.issue % self.period, node.unit))
        if op not in (*WIRES, "input"):
            node.ready = node.issue + LATENCIES.get(op, 1) + SELECT_TIME * (op in SHARED)
        self.nodes.append(node)
        return node
