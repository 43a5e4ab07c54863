"""Pins each lane's multipliers and block RAMs side by side on the ECP5-85F.

Left alone, nextpnr scatters a lane along the multiplier rows, and a wide build cannot be routed.
"""

import re
from collections import defaultdict
from typing import Any

# The device has three rows of multipliers, each with a row of block RAM below it. They come in fours.
_ROWS = ((10, 22), (34, 46), (58, 70))
_COLUMNS = (4, 13, 22, 31, 40, 49, 58, 69, 78, 87, 96, 105, 114)
_SITES = {
    "MULT18X18D": ((0, "MULT18_0"), (1, "MULT18_1"), (4, "MULT18_4"), (5, "MULT18_5")),
    "DP16KD": ((0, "EBR0"), (2, "EBR1"), (4, "EBR2"), (6, "EBR3")),
}


def lane_sites(cells: dict[str, Any]) -> dict[str, str]:
    """A site for each such cell of a Yosys netlist, or for none if the lanes are too large for the plan."""
    blocks: dict[tuple[int, str], list[str]] = defaultdict(list)
    for name in sorted(cells, key=_source_order):
        if cells[name]["type"] in _SITES and (lane := re.search(r"\.lane(\d+)\.", name)):
            blocks[int(lane[1]), cells[name]["type"]].append(name)
    lanes = len({lane for lane, _ in blocks})
    span = -(-len(blocks.get((0, "MULT18X18D"), ())) // 4)
    # Lanes that are summed first lie one above the other, and the third row is left to the rest if it can be.
    rows = next((n for n in (2, 3) if -(-lanes // n) * span <= len(_COLUMNS)), None)
    if rows is None:
        return {}
    margin = (len(_COLUMNS) - -(-lanes // rows) * span) // 2
    sites: dict[str, str] = {}
    for (number, kind), names in blocks.items():
        first, y = margin + number // rows * span, _ROWS[number % rows][kind == "DP16KD"]
        own = [f"X{x + dx}/Y{y}/{bel}" for x in _COLUMNS[first : first + span] for dx, bel in _SITES[kind]]
        if len(names) <= len(own):  # the RAMs of a large capacity are left to the placer
            sites |= {name: own[(2 * i + 1) * len(own) // (2 * len(names))] for i, name in enumerate(names)}
    return sites


def _source_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(6), name)
