#!/usr/bin/env python3
"""Fits the core to the ECP5's multipliers, carry cells and block RAMs. Run it between Yosys and nextpnr.

It moves the register of each product into its multiplier, and the LUTs before a sum into its carry cells,
which Yosys does not do. It also pins those blocks that nextpnr would scatter until the design could not be
routed: each lane's on an 85F, and all on a 25F. The core may be anywhere in the design, under any name, and
on an 85F more than once.

Then run nextpnr with `--placer static`, and with `--router router2`, or on a 25F `--router router1`.
"""

# Users run a copy of this file and the packing, so it imports nothing else but the standard library.
from __future__ import annotations

import argparse
import json
import os
import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from .packing import pack, top_module

# Each row of multipliers has a row of block RAM below it. Both come in fours.
_ROWS = {"MULT18X18D": (10, 34, 58), "DP16KD": (22, 46, 70, 82)}
_COLUMNS = (4, 13, 22, 31, 40, 49, 58, 69, 78, 87, 96, 105, 114)
_ROWS_25F, _COLUMNS_25F = {"MULT18X18D": (13,), "DP16KD": (25, 37)}, (4, 13, 22, 33, 42, 51, 60)
# On the 25F the points flow from left to right. A part of a name gives the row of RAM and the first column.
_UNITS_25F = {
    ".features.": (25, 4),
    ".lane0.": (25, 4),
    ".states.": (25, 4),
    ".update.": (25, 4),
    ".sweeps.": (37, 4),
    ".buffer.": (37, 4),
    ".picker.": (37, 33),
    ".drafts.": (37, 42),
    ".limits.": (37, 42),
    ".drafter.": (25, 4),
    ".scalar.registers": (25, 62),
    ".scalar.": (37, 57),
}
DEVICES = ("25k", "45k", "85k")
_SITES = {
    "MULT18X18D": ((0, "MULT18_0"), (1, "MULT18_1"), (4, "MULT18_4"), (5, "MULT18_5")),
    "DP16KD": ((0, "EBR0"), (2, "EBR1"), (4, "EBR2"), (6, "EBR3")),
}
# The Verilog marks each lane's instance. Yosys keeps the mark in a cell named after the instance.
_LANE_MARK = "cell_floorplan_lane"
# By default router2's fear of shared wires grows so fast that its detours cause more sharing than they cure.
_ROUTER_SETTINGS = {"router2/initCurrCongWeight": "3.0", "router2/currCongWeightMult": "0.3"}


class NoPlanError(Exception):
    pass


def router_for(device: str) -> str:
    """Only router1 finishes a nearly full 25F, and only router2 the long wires of an 85F in good time."""
    return "router1" if device == "25k" else "router2"


def tune_router(netlist: dict[str, Any]) -> None:
    """nextpnr has no flags for these settings, but reads them from the netlist."""
    module = top_module(netlist)
    module["settings"] = _ROUTER_SETTINGS | module.get("settings", {})


def pin_blocks(netlist: dict[str, Any], device: str) -> int:
    """Gives cells of a Yosys JSON netlist their BEL attributes, and counts them."""
    cells = top_module(netlist)["cells"]
    sites = lane_sites(cells) if device == "85k" else unit_sites(cells) if device == "25k" else {}
    for name, site in sites.items():
        cells[name]["attributes"]["BEL"] = site
    return len(sites)


def lane_sites(cells: dict[str, Any]) -> dict[str, str]:
    """A site for each of the lanes' blocks. A cell that has one already keeps it."""
    lanes, pinned = _lanes(cells), _pinned(cells)
    blocks: dict[tuple[int, str], list[str]] = defaultdict(list)
    for name in sorted((name for name in cells if cells[name]["type"] in _SITES), key=_source_order):
        for number, lane in enumerate(lanes):
            if name.startswith(f"{lane}."):
                blocks[number, cells[name]["type"]].append(name)
    multipliers = max((len(names) for (_, kind), names in blocks.items() if kind == "MULT18X18D"), default=0)
    if not multipliers:
        raise NoPlanError(
            "it has no lanes with ECP5 multipliers; make it with synth_ecp5, without -noflatten"
        )
    span = -(-multipliers // 4)
    # Lanes that are summed first lie one above the other, and the third row is left to the rest if it can be.
    rows = next((n for n in (2, 3) if -(-len(lanes) // n) * span <= len(_COLUMNS)), None)
    if rows is None:
        raise NoPlanError(
            f"the 85F has no room for {len(lanes)} lanes of {multipliers} multipliers side by side"
        )
    margin = (len(_COLUMNS) - -(-len(lanes) // rows) * span) // 2
    free = {kind: _free_sites(kind, _ROWS, _COLUMNS, pinned) for kind in _SITES}
    sites = {}
    # Each block takes the free site nearest to its share of the lane's width. Lanes take turns.
    for turn in range(max(map(len, blocks.values()))):
        for (number, kind), names in blocks.items():
            if turn < len(names) and names[turn] not in pinned:
                if not free[kind]:
                    raise NoPlanError(f"the 85F has too few {kind} for it")
                first, y = margin + number // rows * span, _ROWS[kind][number % rows]
                own = [x + dx for x in _COLUMNS[first : first + span] for dx, _ in _SITES[kind]]
                x = own[(2 * turn + 1) * len(own) // (2 * len(names))]
                _, site = min((abs(site[0] - x) + abs(site[1] - y), site) for site in free[kind])
                sites[names[turn]] = free[kind].pop(site)
    return sites


def unit_sites(cells: dict[str, Any]) -> dict[str, str]:
    """A site on the 25F for each block of a core of one lane, unit by unit."""
    lanes, pinned = _lanes(cells), _pinned(cells)
    if len(lanes) != 1:
        raise NoPlanError(f"the 25F's plan is for one lane, and it has {len(lanes)}")
    solver = lanes[0].rpartition("batches.")[0]
    blocks = (name for name, cell in cells.items() if cell["type"] in _SITES and name.startswith(solver))
    waiting = sorted((name for name in blocks if name not in pinned), key=_source_order)
    free, sites = {kind: _free_sites(kind, _ROWS_25F, _COLUMNS_25F, pinned) for kind in _SITES}, {}
    for unit, (row, column) in _UNITS_25F.items():
        for name in (name for name in waiting if name not in sites and unit in name[len(solver) - 1 :]):
            if not (places := free[kind := cells[name]["type"]]):
                raise NoPlanError(f"the 25F has too few {kind} for it")
            # The first free site from that column on. The multipliers fill their only row from the left.
            first = column * (kind == "DP16KD")
            sites[name] = places.pop(
                min(places, key=lambda at: (at[1] != row, at[0] < first, abs(at[0] - first)))
            )
    return sites


def _lanes(cells: dict[str, Any]) -> list[str]:
    return sorted(
        (name for name, cell in cells.items() if _LANE_MARK in cell["attributes"]), key=_source_order
    )


def _pinned(cells: dict[str, Any]) -> dict[str, str]:
    return {name: cell["attributes"]["BEL"] for name, cell in cells.items() if "BEL" in cell["attributes"]}


def _free_sites(
    kind: str, rows: dict[str, Any], columns: tuple[int, ...], pinned: dict[str, str]
) -> dict[tuple[int, int], str]:
    every = {
        (x + dx, y): f"X{x + dx}/Y{y}/{bel}" for x in columns for y in rows[kind] for dx, bel in _SITES[kind]
    }
    return {place: site for place, site in every.items() if site not in pinned.values()}


def _source_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(6), name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("netlist", type=Path, help="from Yosys's synth_ecp5 -json")
    parser.add_argument("output", type=Path, help="for nextpnr-ecp5 --json; it may be the same file")
    parser.add_argument("--device", choices=DEVICES, default="85k", help="as nextpnr names it (default: 85k)")
    args = parser.parse_args()
    try:
        netlist = json.loads(args.netlist.read_bytes())
        pinned, (folded, merged) = pin_blocks(netlist, args.device), pack(netlist)
        tune_router(netlist)
    except (OSError, NoPlanError) as error:
        sys.exit(f"error: cannot plan {args.netlist}: {getattr(error, 'strerror', error)}")
    except (ValueError, LookupError, TypeError, AttributeError):
        sys.exit(f"error: {args.netlist} is not a JSON netlist from Yosys")
    part = Path(f"{args.output}.{os.getpid()}.part")
    try:
        part.write_text(json.dumps(netlist), encoding="utf-8")
        part.replace(args.output)
    except OSError as error:
        sys.exit(f"error: cannot write {args.output}: {error.strerror}")
    finally:
        if os.path.exists(part):
            part.unlink()
    print(f"pinned {pinned} multipliers and block RAMs, and moved the registers of {folded} products")
    print(f"merged {merged} LUTs into carry cells")


if __name__ == "__main__":
    main()
