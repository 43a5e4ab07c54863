"""Gives each register its address."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from .axi_lite import ADDRESS_BITS


class Register(NamedTuple):
    """It holds its value times 2**`fraction`. A write outside `low` to `high` is refused."""

    address: int
    access: str
    reset: int
    meaning: str
    low: int = 0
    high: int = 0
    fraction: int = 0


def span(start: int, end: int) -> range:
    """The addresses of the words from `start` up to `end`."""
    if start % 4 or not 0 <= start < end <= 1 << ADDRESS_BITS:
        raise ValueError(f"{start:#x} to {end:#x} is not a span of words on the bus")
    return range(start, end, 4)


class Allocator:
    """Hands out each group's addresses in order. It refuses an overlap, a full group and a repeated name."""

    def __init__(self, spans: Mapping[str, Sequence[range]]) -> None:
        for address, claims in Counter(chain(*chain(*spans.values()))).items():
            if claims > 1:
                groups = [group for group, own in spans.items() if address in chain(*own)]
                raise ValueError(f"the spans of {' and '.join(groups)} overlap at {address:#x}")
        self._free = {group: chain(*own) for group, own in spans.items()}
        self.table: dict[str, Register] = {}

    def add(self, group: str, name: str, *fields: Any) -> None:
        """`fields` are those of a `Register` after its address."""
        if name in self.table:
            raise ValueError(f"there are two registers named {name}")
        address = next(self._free[group], None)
        if address is None:
            raise ValueError(f"the group {group} has no room for {name}: give it another span")
        self.table[name] = Register(address, *fields)
