"""The logic of a scheduled graph."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import reduce
from operator import or_

from amaranth import Const, Module, Mux, Shape, Signal, Value

from ovalcore.core.scheduling.pipeline import SELECT_TIME, SHARED, WIRES, Graph, Node
from ovalcore.core.tracer.formulas import TABLES

from ..arithmetic import either, magnitude, resized, saturated
from ..integrity import checked_rom
from ..logarithms import fine_log2, leading_one
from ..pipeline import Pipeline, Tap
from .binding import Binding, Place, Read


class Circuit:
    """`start` marks the cycle before an item's cycle 0, from which `inputs` stand for `steady` cycles.

    `result` gives each of `outputs` in the cycle after its own, and 0 in others. `faults` are the tables'.
    """

    def __init__(
        self,
        m: Module,
        graph: Graph,
        start: Signal,
        inputs: Sequence[Value],
        steady: int,
        outputs: Sequence[Read],
    ) -> None:
        self._m, self._p, self._graph = m, Pipeline(m), graph
        self._start = Tap(start, -1, "item", resets=True)
        self._binding = binding = Binding(graph, steady, outputs)
        self.faults: list[Value] = []
        groups = [*binding.computed.values(), *binding.copied.values(), list(binding.units.values())]
        self._values: dict[Place, Value] = {
            place: Signal(_widest(place.nodes), name=place.name, reset_less=True)
            for group in groups
            for place in group
        }
        self._values |= {binding.home(node, 0): port for node, port in zip(graph.inputs, inputs, strict=True)}

        for registers in binding.computed.values():
            loads = _loads(registers)
            self._load(registers, _logic(loads[0][0], *self._operands(loads)))
        for registers in binding.copied.values():
            self._load(registers, self._value(_loads(registers)))
        for unit in binding.units.values():
            m.d.comb += self._values[unit].eq(self._unit(unit))
        self.result = self._selected("result", outputs)

    def strobe(self, time: int) -> Value:
        return self._p.at(self._start, time)

    def during(self, name: str, times: Sequence[int]) -> Value:
        """A strobe for several of an item's cycles."""
        if len(times) == 1:
            return self.strobe(*times)
        return self._p.register(name, self._before(times), resets=True)

    def _before(self, times: Iterable[int]) -> Value:
        return either(*(self.strobe(time - 1) for time in times))

    def _value(self, reads: Sequence[Read]) -> Value:
        """Of reads that have the same wiring."""
        node, time = reads[0]
        if node.op == "constant":
            return Const(node.low)
        if node.op in WIRES:
            value = _wire(node, *self._operands(reads))
        else:
            value = self._values[self._binding.home(node, time)]
        return resized(value, _widest(node for node, _ in reads))

    def _operands(self, reads: Sequence[Read]) -> list[Value]:
        sides = range(len(reads[0][0].operands))
        return [self._value([(node.operands[side], time) for node, time in reads]) for side in sides]

    def _load(self, registers: Sequence[Place], value: Value) -> None:
        for register in registers:
            with self._m.If(self.during(f"loads_{register.name}", register.loads)):
                self._m.d.sync += self._values[register].eq(value)

    def _selected(self, name: str, choices: Sequence[Read], stages: int = 1) -> Value:
        """Each node, `stages` cycles after its time. At other times it is 0."""
        shape, alike = _widest(node for node, _ in choices), defaultdict[Hashable, list[Read]](list)
        for read in choices:
            alike[self._binding.wiring(*read)].append(read)
        terms = []
        for i, reads in enumerate(alike.values()):
            chosen = self._p.local_copy(f"{name}_takes{i}", self._before(time for _, time in reads))
            terms.append(Mux(chosen, resized(self._value(reads), shape), 0)[: shape.width])
        if stages == 2:
            # The many units of a short period crowd their wires, which must then have time for detours.
            size = 2 if self._graph.period <= 8 else 8
            groups = range(0, len(terms), size)
            terms = [self._p.register(f"{name}_group{i}", reduce(or_, terms[i : i + size])) for i in groups]
        return self._p.register(name, resized(reduce(or_, terms), shape))

    def _unit(self, unit: Place) -> Value:
        name, first = unit.name, unit.nodes[0]
        if first.op not in SHARED:
            index = Tap(self._operands([(first, first.issue)])[0], first.issue, f"{name}_index")
            word, fault = checked_rom(
                self._m, self._p, first.op, _widest([first]).width, TABLES[first.op](), index, self._start
            )
            self.faults.append(fault)
            return word.value
        a, *others = (
            self._selected(f"{name}_{side}", [(n.operands[i], n.issue) for n in unit.nodes], SELECT_TIME)
            for i, side in enumerate("ab"[: len(first.operands)])
        )
        if first.op == "fine_log2":
            return fine_log2(self._p, f"{name}_level", Tap(a, 0, name)).value
        (b,) = others
        if first.op == "multiply":
            return self._p.register(f"{name}_product", a * b)
        coarse = self._p.register(f"{name}_coarse", (a >> b[3:].shift_left(3))[: _widest([first]).width + 7])
        return self._p.register(f"{name}_fine", coarse >> self._p.register(f"{name}_rest", b[:3]))


def _loads(registers: Sequence[Place]) -> list[Read]:
    return [read for register in registers for read in zip(register.nodes, register.loads, strict=True)]


def _widest(nodes: Iterable[Node]) -> Shape:
    shapes = [Shape.cast(range(min(node.low, 0), max(node.high, 1) + 1)) for node in nodes]
    is_signed = any(shape.signed for shape in shapes)
    return Shape(max(shape.width + (is_signed and not shape.signed) for shape in shapes), is_signed)


def _wire(node: Node, a: Value, b: Value | None = None) -> Value:
    if node.op == "shift":
        return a.shift_left(node.parameter)
    if node.op == "magnitude":
        return magnitude(a) if a.shape().signed else a
    return a | b if node.op == "or" else a


def _logic(node: Node, a: Value, *others: Value) -> Value:
    match node.op:
        case "add":
            return a + others[0]
        case "subtract":
            return a - others[0]
        case "pick":
            return Mux(a[-1], *others)
        case "octave":
            return leading_one(a)
        case "within":
            bits = node.high.bit_length()
            return (
                saturated(a, bits + 1)
                if node.low
                else Mux(a[-1], 0, Mux(a[bits:].any(), node.high, a[:bits]))
            )
    assert node.op == "keep"
    return a
