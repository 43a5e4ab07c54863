"""Where each node of a scheduled graph is kept. Nodes share logic and registers if that needs no mux."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from ovalcore.core.scheduling.pipeline import LATENCIES, SHARED, WIRES, Graph, Node

Read = tuple[Node, int]  # a node, in a cycle


@dataclass(eq=False)
class Place:
    """An input, a unit's output, or a register that takes each of its `nodes` in the cycle in `loads`."""

    name: str
    nodes: list[Node] = field(default_factory=list)
    loads: list[int] = field(default_factory=list)
    phases: set[int] = field(default_factory=set)  # of the period, in which its value may be read


class Binding:
    """The inputs stand for `steady` cycles. Each list in `computed` and `copied` has one source in common."""

    def __init__(self, graph: Graph, steady: int, outputs: Iterable[Read]) -> None:
        self._period = graph.period
        self.units: dict[tuple[str, int], Place] = {}
        self.computed: dict[Hashable, list[Place]] = defaultdict(list)
        self.copied: dict[Hashable, list[Place]] = defaultdict(list)
        self._homes: dict[Node, list[tuple[Place, int]]] = {}  # with the last cycle in each
        last_reads = _last_reads(graph, outputs)
        for number, node in enumerate(graph.nodes):
            if node.op not in WIRES:
                self._settle(node, f"{node.op}{number}", steady, last_reads.get(node, node.ready))

    def home(self, node: Node, time: int) -> Place:
        assert time >= node.ready
        return next(place for place, last in self._homes[node] if last >= time)

    def wiring(self, node: Node, time: int) -> Hashable:
        """The same for two reads that see the same wires."""
        return self._logic(node, time) if node.op in WIRES else self.home(node, time)

    def _logic(self, node: Node, time: int) -> Hashable:
        bounds = (node.low, node.high) if node.op in ("constant", "low_bits", "within") else ()
        return node.op, node.parameter, bounds, *(self.wiring(operand, time) for operand in node.operands)

    def _settle(self, node: Node, name: str, steady: int, last_read: int) -> None:
        if node.op == "input":
            place, last = Place(name, [node]), steady - 1
        elif node.op in LATENCIES:
            own = Place(f"{node.op}_unit{node.unit}" if node.op in SHARED else name)
            place, last = self.units.setdefault((node.op, node.unit), own), node.ready
            place.nodes.append(node)
        else:
            peers = self.computed[self._logic(node, node.issue)]
            place, last = self._register(peers, name, node, node.issue, last_read), node.issue + self._period
        homes = self._homes[node] = [(place, last)]
        while last < last_read:
            place = self._register(self.copied[place], f"{name}_held{len(homes)}", node, last, last_read)
            last += self._period
            homes.append((place, last))

    def _register(self, peers: list[Place], name: str, node: Node, load: int, last_read: int) -> Place:
        phases = {time % self._period for time in range(load + 1, min(last_read, load + self._period) + 1)}
        place = next((peer for peer in peers if peer.phases.isdisjoint(phases)), None)
        if place is None:
            peers.append(place := Place(name))
        place.nodes.append(node)
        place.loads.append(load)
        place.phases |= phases
        return place


def _last_reads(graph: Graph, outputs: Iterable[Read]) -> dict[Node, int]:
    last = dict(sorted(outputs, key=lambda read: read[1]))
    for node in reversed(graph.nodes):
        for operand in node.operands:
            time = last.get(node, 0) if node.op in WIRES else node.issue
            last[operand] = max(last.get(operand, operand.ready), time)
    return last
