"""Schedules a formula as a pipeline that shares its multipliers."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

from ..dataflow import OPERAND_BITS
from ..tracer.formulas import FormulaTracer, Integer

WIRES = ("constant", "shift", "low_bits", "magnitude", "or")  # these take no cycle
LATENCIES = {"multiply": 1, "align": 2, "fine_log2": 3, "inverse_roots": 2, "roots": 2}  # any other takes 1
SHARED = ("multiply", "align", "fine_log2")
SELECT_TIME = 2  # for a shared unit to select its operands


@dataclass(eq=False)
class Node:
    """A traced `Integer`, with its place in the pipeline."""

    op: str
    operands: tuple["Node", ...]
    low: int
    high: int
    parameter: int = 0
    issue: int = 0  # the cycle in which it reads its operands
    ready: int = 0  # the first in which it can be read
    unit: int = 0


class Graph:
    """A formula as a circuit. An item enters every `period` cycles, or every multiple of that.

    Each operation is issued as early as it can be, in the formula's order.
    """

    def __init__(
        self, formula: Callable[..., Sequence[Integer]], widths: Sequence[int], period: int, multipliers: int
    ) -> None:
        """`widths` are those of the formula's signed arguments."""
        self.period = period
        self.units = {"multiply": multipliers, "align": 1, "fine_log2": 1}
        self.nodes: list[Node] = []
        self._taken: dict[str, set[tuple[int, int]]] = defaultdict(set)
        tracer = FormulaTracer()
        inputs = [tracer.input(width, number) for number, width in enumerate(widths)]
        outputs = formula(tracer, *inputs)
        placed: dict[Integer, Node] = {}
        for each in tracer.operations:
            if each.op == "multiply":
                assert all(n.width <= OPERAND_BITS for n in each.operands), "an operand is too wide"
            operands = tuple(placed[operand] for operand in each.operands)
            placed[each] = self._place(each.op, operands, each.low, each.high, each.parameter)
        self.inputs, self.outputs = [placed[each] for each in inputs], [placed[each] for each in outputs]

    def _place(self, op: str, operands: tuple[Node, ...], low: int, high: int, parameter: int = 0) -> Node:
        if op not in (*WIRES, "keep"):  # a tree of ORs has a cycle to itself
            operands = tuple(
                self._place("keep", (n,), n.low, n.high) if n.op == "or" else n for n in operands
            )
        node = Node(op, operands, low, high, parameter)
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
