"""Counts the cells of a flat netlist, and shares them out among the design's blocks."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from .targets import TOP_BLOCK, Resources

# What one cell counts as. Other cells, such as carry chains and wide multiplexers, use no LUT of their own.
_CELLS = {
    "LUT[1-6]|INV|SRL16E|SRLC32E|RAM(32|64)X1S": ("lut", 1),
    "CCU2C|RAM(32|64)X1D|RAM128X1S": ("lut", 2),
    "RAM(32|64)M|RAM128X1D|RAM256X1S": ("lut", 4),
    "TRELLIS_DPR16X4": ("lut", 6),
    "TRELLIS_FF|FD[RSCP]E": ("ff", 1),
    "MULT18X18D|DSP48E1": ("dsp", 1),
    "DP16KD|PDPW16KD|RAMB18E1": ("bram", 1),
    "RAMB36E1": ("bram", 2),
}
_LOGIC = re.compile("LUT[1-6]|INV|CCU2C|CARRY4|PFUMX|L6MUX21|MUXF[78]")


def count_cells(cells: Mapping[str, int]) -> Resources:
    totals = dict.fromkeys(Resources._fields, 0)
    for pattern, (resource, weight) in _CELLS.items():
        totals[resource] += weight * sum(n for cell, n in cells.items() if re.fullmatch(pattern, cell))
    return Resources(**totals)


def placed_cells(cells: Mapping[str, Any]) -> dict[str, Counter[str]]:
    """By each cell's name: the cell, and those that nextpnr adds for it.

    A carry has no way to or from the fabric but through one more CCU2C. nextpnr puts one before each chain,
    even for a constant, one after it, even if nothing reads it, and one wherever other logic reads a carry.
    """
    carries = {name: cell["connections"] for name, cell in cells.items() if cell["type"] == "CCU2C"}
    given = {pins["COUT"][0] for pins in carries.values()}
    takers = {pins["CIN"][0]: name for name, pins in carries.items() if pins["CIN"][0] in given}
    ends = Counter(
        net for cell in cells.values() for nets in cell.get("connections", {}).values() for net in nets
    )
    placed = {name: Counter([cell["type"]]) for name, cell in cells.items()}
    for name, pins in carries.items():
        (into,), (out,) = pins["CIN"], pins["COUT"]
        placed[name]["CCU2C"] += (takers.get(into) != name) + (out not in takers or ends[out] > 2)
    return placed


def count_module(module: dict[str, Any]) -> Resources:
    return Resources.total(map(count_cells, _totals(module["cells"], {}).values()))


def _totals(cells: Mapping[str, Any], owners: Mapping[str, str]) -> dict[str, Counter[str]]:
    counts = defaultdict[str, Counter[str]](Counter)
    for name, placed in placed_cells(cells).items():
        counts[owners.get(name, TOP_BLOCK)].update(placed)
    return counts


def by_block(module: dict[str, Any]) -> dict[str, Resources]:
    """By each instance's path, without those inside it. Logic goes with the nearest register it feeds."""
    cells = {name: cell for name, cell in module["cells"].items() if cell["type"] != "$scopeinfo"}
    drivers = {
        net: name
        for name, cell in cells.items()
        for pin, nets in cell["connections"].items()
        if cell["port_directions"][pin] == "output"
        for net in nets
    }
    instances = module["cells"].keys() - cells.keys()
    owners = {n: _instance(n, instances) for n, cell in cells.items() if not _LOGIC.fullmatch(cell["type"])}
    for name in (waiting := list(owners)):
        for nets in cells[name]["connections"].values():
            for source in (drivers[net] for net in nets if net in drivers):
                if source not in owners:
                    owners[source] = owners[name]
                    waiting.append(source)
    counts = _totals(cells, owners)
    return {block: count_cells(counts[block]) for block in sorted(counts)}


def _instance(name: str, instances: set[str]) -> str:
    while name and name not in instances:
        name = name.rpartition(".")[0]
    return name or TOP_BLOCK
