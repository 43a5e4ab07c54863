"""A graph of single-bit gates in which equal gates are one, and the look-up tables that cover it.

A literal is twice a node's number, plus one if it is inverted.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

LOW, HIGH = 0, 1
KEPT = 2  # in the logic before a flip-flop, its own value


class Gates:
    """Each new node belongs to the block that is its `owner` at the time."""

    def __init__(self) -> None:
        self.owner = 0
        self._owners: list[int] = [0, 0]
        self._inputs: list[tuple[int, ...]] = [(), ()]  # none for a node that is no gate
        self._known: dict[Hashable, int] = {}

    def source(self, key: Hashable = None) -> tuple[int, bool]:
        """The output of a flip-flop or a hard block, and whether it is the first with this key."""
        if key in self._known:
            return self._known[key], False
        return self._add(key, ()), True

    def alias(self, key: Hashable, literal: int) -> int:
        """The first literal that was given this key."""
        return self._known.setdefault(key, literal)

    def _add(self, key: Hashable, inputs: tuple[int, ...]) -> int:
        literal = 2 * len(self._inputs)
        self._inputs.append(inputs)
        self._owners.append(self.owner)
        if key is not None:
            self._known[key] = literal
        return literal

    def _gate(self, kind: str, *inputs: int) -> int:
        return self._known.get((kind, inputs)) or self._add((kind, inputs), inputs)

    def both(self, a: int, b: int) -> int:
        a, b = sorted((a, b))
        if a == LOW or a == b ^ 1:
            return LOW
        return b if a in (HIGH, b) else self._gate("and", a, b)

    def either(self, a: int, b: int) -> int:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def differ(self, a: int, b: int) -> int:
        inverted, (a, b) = (a ^ b) & 1, sorted((a & ~1, b & ~1))
        return inverted ^ (LOW if a == b else b if a == LOW else self._gate("xor", a, b))

    def mux(self, select: int, high: int, low: int) -> int:
        if select <= HIGH or high == low:
            return high if select else low
        return select ^ low if max(high, low) == HIGH else self._gate("mux", select, high, low)

    def every(self, literals: Iterable[int], parity: bool = False) -> int:
        """A balanced tree of ANDs, or of XORs."""
        level = list(literals if parity else dict.fromkeys(literals)) or [HIGH ^ parity]
        gate = self.differ if parity else self.both
        while len(level) > 1:
            level = [*map(gate, level[::2], level[1::2]), *level[len(level) & ~1 :]]
        return level[0]

    def pins(self, data: int) -> tuple[int, ...]:
        """What a flip-flop's data, enable and synchronous reset take, as it has the last two built in."""
        controls: list[int] = []
        while len(inputs := self._inputs[data >> 1]) == 3 and min(inputs[1:]) <= HIGH and not controls:
            controls.append(inputs[0])
            data = max(inputs[1:])
        return (*self._enabled(data), *controls)

    def _enabled(self, data: int) -> tuple[int, int]:
        inputs = self._inputs[data >> 1]
        if data == KEPT or len(inputs) < 3 or data & 1:
            return data, LOW if data == KEPT else HIGH
        (high, takes_high), (low, takes_low) = self._enabled(inputs[1]), self._enabled(inputs[2])
        data = low if not takes_high else high if not takes_low else self.mux(inputs[0], high, low)
        return data, self.mux(inputs[0], takes_high, takes_low)

    def tables(self, sinks: Sequence[int], size: int) -> Counter[int]:
        """For each owner, the look-up tables of `size` inputs that drive the `sinks`."""
        inputs = [[literal >> 1 for literal in gate if literal > HIGH] for gate in self._inputs]
        wanted = {literal >> 1 for literal in sinks}
        readers = Counter(wanted)
        for node in reversed(range(len(inputs))):
            if readers[node]:
                readers.update(inputs[node])
        # A gate takes in those before it that nothing else reads, and any that it can copy for free.
        leaves: dict[int, set[int]] = {}
        for node in sorted(readers):
            own = set(inputs[node])
            for before in sorted(own & leaves.keys(), key=lambda n: (readers[n] > 1, len(leaves[n]))):
                if len(wider := own - {before} | leaves[before]) <= size:
                    own = wider if readers[before] == 1 or len(leaves[before]) <= 2 else own
            if own:
                leaves[node] = own
        for node in reversed(leaves):
            if node in wanted:
                wanted |= leaves[node]
        return Counter(self._owners[node] for node in wanted & leaves.keys())
