"""Pins each lane's multipliers and block RAMs side by side on the ECP5-85F.

Left alone, nextpnr scatters a lane along the multiplier rows, and a wide build cannot be routed.
"""

import re
from collections import defaultdict
from typing import Any

# Each row of multipliers has a row of block RAM below it. Both come in fours.
_ROWS = {"MULT18X18D": (10, 34, 58), "DP16KD": (22, 46, 70, 82)}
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
    if rows is None or not span:
        return {}
    margin = (len(_COLUMNS) - -(-lanes // rows) * span) // 2
    free = {
        kind: {(x + dx, y, bel) for x in _COLUMNS for y in _ROWS[kind] for dx, bel in _SITES[kind]}
        for kind in _SITES
    }
    sites = {}
    # Each block takes the free site nearest to its share of the lane's width. Lanes take turns.
    for turn in range(max(map(len, blocks.values()))):
        for (number, kind), names in blocks.items():
            if turn < len(names):
                first, y = margin + number // rows * span, _ROWS[kind][number % rows]
                own = [x + dx for x in _COLUMNS[first : first + span] for dx, _ in _SITES[kind]]
                x = own[(2 * turn + 1) * len(own) // (2 * len(names))]
                _, site = min((abs(site[0] - x) + abs(site[1] - y), site) for site in free[kind])
                free[kind].remove(site)
                sites[names[turn]] = "X{}/Y{}/{}".format(*site)
    return sites


def _source_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(6), name)
