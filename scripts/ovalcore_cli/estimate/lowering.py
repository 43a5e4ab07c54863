"""Takes Amaranth's netlist apart into gates, flip-flops, carry chains, products and memories.

Like synthesis it starts from the outputs, so it leaves out what they do not need, and it folds constants.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .gates import HIGH, KEPT, LOW, Gates

_BIT = 16  # a net is its cell's number, above this many bits for its place in the cell
_DEEPEST = 1_000_000  # calls; a walk from an output goes through the whole design


@dataclass
class Store:
    """A memory's read port."""

    owner: int
    name: str
    depth: int
    style: str | None
    written: bool
    registered: bool
    columns: set[int] = field(default_factory=set)


class Lowered:
    """The counters and lists go by the number of the netlist's module."""

    def __init__(self, netlist: Any) -> None:
        self.gates, self.sinks = Gates(), list[int]()
        self.flip_flops, self.carries, self.chains = Counter[int](), Counter[int](), Counter[int]()
        self.products: list[tuple[int, int, int]] = []  # the owner, and the signed operands' widths
        self.stores: dict[int, Store] = {}
        self.paths = [".".join(module.name[1:]) for module in netlist.modules]
        self._cells = netlist.cells
        self._literals: dict[int, int] = {0: LOW, 1: HIGH}
        self._open: dict[int, bool] = {}  # flip-flops whose logic is being walked: whether it reads them
        self._memos: dict[Any, int] = {}
        self._writers = defaultdict(list)
        for cell in netlist.cells:
            if type(cell).__name__ == "SyncWritePort":
                self._writers[cell.memory].append(cell)
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(_DEEPEST)
        try:
            for port in netlist.cells[0].ports_o.values():
                self._need(port)
        finally:
            sys.setrecursionlimit(limit)

    def _need(self, nets: Sequence[int]) -> None:
        self.sinks += self._word(nets)

    def _word(self, nets: Sequence[int]) -> list[int]:
        return [self._bit(net) for net in nets]

    def _bit(self, net: int) -> int:
        if net in self._open:
            self._open[net] = True
        if net not in self._literals:
            cell, outer = self._cells[net >> _BIT], self.gates.owner
            self.gates.owner = cell.module_idx
            lower = _LOWERINGS.get(type(cell).__name__, Lowered._port)
            self._literals[net] = lower(self, cell, net >> _BIT, net & ((1 << _BIT) - 1))
            self.gates.owner = outer
        return self._literals[net]

    def _port(self, cell: Any, number: int, bit: int) -> int:
        return self.gates.source((number, bit))[0]

    def _flip_flop(self, cell: Any, number: int, bit: int) -> int:
        net, gates = number << _BIT | bit, self.gates
        own = self._literals[net] = gates.source()[0]
        self._open[net] = False
        driver = self._cells[cell.data[bit] >> _BIT]
        if type(driver).__name__ == "AssignmentList" and driver.default[cell.data[bit].bit] == net:
            data = self._assigned(driver, KEPT, cell.data[bit].bit)
        else:
            data = self._bit(cell.data[bit])
        pins, init = gates.pins(data), cell.init >> bit & 1
        if not self._open.pop(net):
            if pins[0] == KEPT or (pins[0] == init and len(pins) == 2):
                return init
            if "keep" not in cell.attributes and (twin := gates.alias(("ff", data, init), own)) != own:
                return twin
        self.flip_flops[cell.module_idx] += 1
        self.sinks += pins
        return own

    def _assignments(self, cell: Any, number: int, bit: int) -> int:
        return self._assigned(cell, self._bit(cell.default[bit]), bit)

    def _assigned(self, cell: Any, value: int, bit: int) -> int:
        for each in cell.assignments:
            if 0 <= bit - each.start < len(each.value):
                value = self._mux(each.cond, each.value[bit - each.start], value)
        return value

    def _mux(self, select: int, net: int, otherwise: int) -> int:
        chosen = self._bit(select)
        return self.gates.mux(chosen, self._bit(net), otherwise) if chosen else otherwise

    def _matches(self, cell: Any, number: int, bit: int) -> int:
        word, every = self._word(cell.value)[::-1], self.gates.every
        hits = [
            every([b ^ (wanted == "0") for b, wanted in zip(word, pattern, strict=True) if wanted != "-"])
            for pattern in cell.patterns
        ]
        return every([hit ^ 1 for hit in hits]) ^ 1

    def _priority(self, cell: Any, number: int, bit: int) -> int:
        *before, own = self._word(cell.inputs[: bit + 1])
        return self.gates.every([self._bit(cell.en), own, *[literal ^ 1 for literal in before]])

    def _part(self, cell: Any, number: int, bit: int) -> int:
        fill = cell.value[-1] if cell.value_signed else 0
        return self._shifted(number, cell.value, fill, cell.offset, cell.stride, bit)

    def _shifted(self, number: int, nets: Any, fill: int, amount: Any, stride: int, place: int) -> int:
        """The bit `place` + `stride` × `amount`, through a row of multiplexers for each bit of the amount."""
        if not amount or (place < 0 if stride < 0 else place >= len(nets)):
            return self._bit(nets[place] if 0 <= place < len(nets) else fill)
        key = number, len(amount), place
        if key not in self._memos:
            select, far = self._bit(amount[0]), place + stride
            high = self._shifted(number, nets, fill, amount[1:], 2 * stride, far) if select else LOW
            low = self._shifted(number, nets, fill, amount[1:], 2 * stride, place)
            self._memos[key] = self.gates.mux(select, high, low)
        return self._memos[key]

    def _operator(self, cell: Any, number: int, bit: int) -> int:
        gates, op, (a, *others) = self.gates, cell.operator, cell.inputs
        if op == "m":
            select = self._bit(a[0])
            return self._mux(a[0], others[0][bit], self._bit(others[1][bit]) if select != HIGH else LOW)
        if op == "~":
            return self._bit(a[bit]) ^ 1
        if op in ("&", "|", "^"):
            first, gate = self._bit(a[bit]), {"&": gates.both, "|": gates.either, "^": gates.differ}[op]
            return (
                first if (op, first) in (("&", LOW), ("|", HIGH)) else gate(first, self._bit(others[0][bit]))
            )
        if op in ("r&", "r^"):
            return gates.every(self._word(a), parity=op == "r^")
        if op in ("b", "r|"):
            return gates.every([literal ^ 1 for literal in self._word(a)]) ^ 1
        if op in ("==", "!="):
            pairs = zip(self._word(a), self._word(others[0]), strict=True)
            return gates.every([gates.differ(x, y) ^ 1 for x, y in pairs]) ^ (op == "!=")
        if op in ("<<", "u>>", "s>>"):
            fill = a[-1] if op == "s>>" else 0
            return self._shifted(number, a, fill, others[0], -1 if op == "<<" else 1, bit)
        if op == "*":
            return self._product(a, others[0], bit)
        if op in ("+", "-"):
            left, right = (a, others[0]) if others else ((0,) * len(a), a)
            return self._sum(number, left, right, op == "-", bit)
        assert op[1] in "<>", f"the estimate knows no operator {op}"
        return self._comparison(op, self._word(a), self._word(others[0]))

    def _sum(self, number: int, a: Any, b: Any, subtracts: bool, bit: int) -> int:
        """A carry chain is as long as the highest bit that is read, or the operands if they are shorter."""
        if bit > 1 and a[bit] == a[bit - 1] == a[bit - 2] and b[bit] == b[bit - 1] == b[bit - 2]:
            return LOW if a[bit] == b[bit] == 0 and not subtracts else self._bit(number << _BIT | bit - 1)
        below = self._bit(number << _BIT | bit - 1) if bit else LOW
        x, y = self._bit(a[bit]), self._bit(b[bit])
        carry = self._memos.get((number, bit), below) if bit else LOW
        if carry == LOW and (y == LOW or (x == LOW and not subtracts)):
            self._memos[number, bit + 1] = LOW
            return x | y
        link = self._memos[number, bit + 1] = self._link(("sum", subtracts, carry), x, y)
        return link

    def _comparison(self, op: str, a: list[int], b: list[int]) -> int:
        pairs = list(dict.fromkeys(zip(a, b, strict=True) if "<" in op else zip(b, a, strict=True)))
        if max(*a, *b) <= HIGH:
            x, y = (sum(v << k for k, v in enumerate(w)) - (w[-1] << len(w)) * (op[0] == "s") for w in (a, b))
            return int((x == y and "=" in op) or (x < y if "<" in op else x > y))
        link = LOW
        for x, y in pairs:
            link = self._link((op[0], "=" in op, link), x, y)
        return link

    def _link(self, chain: Any, x: int, y: int) -> int:
        literal, is_new = self.gates.source((chain, x, y))
        if is_new:
            self.carries[self.gates.owner] += 1
            self.chains[self.gates.owner] += chain[-1] == LOW  # no carry comes into it
            self.sinks += (x, y)
        return literal

    def _product(self, *operands: Any) -> int:
        *nets, bit = operands
        a, b = sorted((_significant(self._word(each)) for each in nets), key=lambda word: max(word))
        if max(a) <= HIGH and sum(a) <= 1:  # by 0 or a power of two
            place = bit - a.index(HIGH) if HIGH in a else -1
            return b[min(place, len(b) - 1)] if place >= 0 else LOW
        if self.gates.source(("product", a, b))[1]:
            self.sinks += a + b
            zeros = next(k for k, literal in enumerate(a) if literal) if max(a) <= HIGH else 0
            self.products.append((self.gates.owner, len(a) - zeros, len(b)))
        return self.gates.source(("product", a, b, min(bit, len(a) + len(b) - 1)))[0]

    def _read(self, cell: Any, number: int, bit: int) -> int:
        memory, writers = self._cells[cell.memory], self._writers[cell.memory]
        column = {word >> bit & 1 for word in memory.init} | {port.data[bit] for port in writers}
        if len(column) == 1:
            # Yosys does not narrow what lies behind a registered port for a constant column.
            if not hasattr(cell, "en"):
                return int(column.pop())
            return self.gates.source(("column", cell.memory, number, bit))[0]
        literal = self._literals[number << _BIT | bit] = self.gates.source()[0]
        if number not in self.stores:
            registered, style = hasattr(cell, "en"), memory.attributes.get("ram_style")
            self.stores[number] = Store(
                cell.module_idx, memory.name, memory.depth, style, bool(writers), registered
            )
            self._need([*cell.addr, *([cell.en] if registered else [])])
        self.stores[number].columns.add(bit)
        for port in writers:
            self._need([*port.addr, port.en[bit], port.data[bit]])
        return literal


def _significant(word: list[int]) -> tuple[int, ...]:
    """Without the copies of its sign."""
    while len(word) > 1 and word[-1] == word[-2]:
        word.pop()
    return tuple(word)


_LOWERINGS = {
    "FlipFlop": Lowered._flip_flop,
    "AssignmentList": Lowered._assignments,
    "Matches": Lowered._matches,
    "PriorityMatch": Lowered._priority,
    "Part": Lowered._part,
    "Operator": Lowered._operator,
    "SyncReadPort": Lowered._read,
    "AsyncReadPort": Lowered._read,
}
