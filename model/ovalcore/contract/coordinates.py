"""The range of the coordinates at the core's ports.

Inside the core they are always signed. So an `unsigned` build takes the middle of its range from each point
and from a start's centre, and adds it to the positions in each result.
"""

from typing import Any, TypeVar

from .keys import Keys
from .packet import WORD_FRACTION

POSITION_WORDS = ("cx", "cy", "origin_x", "origin_y")
MIDDLE_BIT = WORD_FRACTION  # half the range, in a position's word

Placed = TypeVar("Placed", bound=Any)  # a `Packet` or a `Start`


def middle(config: Keys) -> int:
    return config.unsigned << (config.coordinate_bits - 1)


def coordinate_range(config: Keys) -> tuple[int, int]:
    """The least and the greatest."""
    low = middle(config) - (1 << (config.coordinate_bits - 1))
    return low, low + (1 << config.coordinate_bits) - 1


def at_ports(config: Keys, words: Placed) -> Placed:
    return _moved(words, 1 << MIDDLE_BIT) if config.unsigned else words


def in_core(config: Keys, words: Placed) -> Placed:
    return _moved(words, -1 << MIDDLE_BIT) if config.unsigned else words


def _moved(words: Placed, by: int) -> Placed:
    names = (name for name in POSITION_WORDS if name in words._fields)
    return words._replace(**{name: (getattr(words, name) + by + 2**31) % 2**32 - 2**31 for name in names})
