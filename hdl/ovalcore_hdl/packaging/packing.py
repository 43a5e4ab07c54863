"""Moves logic of a Yosys JSON netlist into the ECP5's multipliers and carry cells, which have room for it."""

# The floorplan that users run holds a copy of this file, so it imports nothing but the standard library.
from collections import defaultdict
from functools import cache
from itertools import permutations
from typing import Any

Cell = dict[str, Any]
Table = tuple[list[Any], int]  # the nets on A to D, and the truth table. A constant net is a string.


def top_module(netlist: dict[str, Any]) -> dict[str, Any]:
    tops = (module for module in netlist["modules"].values() if "top" in module["attributes"])
    return next(tops, {"cells": {}})


def pack(netlist: dict[str, Any]) -> tuple[int, int]:
    """Gives the number of products whose registers it moved, and of the LUTs that it saved."""
    return fold_registers(netlist), merge_into_carries(netlist)


def _readers(module: dict[str, Any]) -> dict[int, list[tuple[str, str]]]:
    """The cells and pins that read each net. A port is a reader with no name."""
    readers = defaultdict(list)
    for port in module.get("ports", {}).values():
        for net in port["bits"]:
            readers[net].append(("", ""))
    for name, cell in module["cells"].items():
        for pin, nets in cell.get("connections", {}).items():
            for net in nets if cell.get("port_directions", {}).get(pin) != "output" else ():
                readers[net].append((name, pin))
    return readers


def fold_registers(netlist: dict[str, Any]) -> int:
    """Turns on the output register of each multiplier that only feeds plain flip-flops, and counts them.

    The input registers stay in the fabric, as nextpnr would not time the multiplication between the two.
    """
    module = top_module(netlist)
    cells, readers, count = module["cells"], _readers(module), 0
    for cell in [cell for cell in cells.values() if _is_plain_multiplier(cell)]:
        pins = cell["connections"]
        fed = {pin: readers[nets[0]] for pin, nets in pins.items() if pin[0] == "P" and readers[nets[0]]}
        if not all(len(ends) == 1 and ends[0][1] == "DI" for ends in fed.values()):
            continue
        registers = {pin: ends[0][0] for pin, ends in fed.items()}
        if not all(_is_plain_register(cells[name]) for name in registers.values()):
            continue
        if len(clocks := {cells[name]["connections"]["CLK"][0] for name in registers.values()}) == 1:
            pins |= {pin: cells.pop(name)["connections"]["Q"] for pin, name in registers.items()}
            controls = {"CLK0": list(clocks), "CE0": ["1"], "RST0": ["0"]}
            pins |= controls
            cell["port_directions"] |= dict.fromkeys(controls, "input")
            cell["parameters"]["REG_OUTPUT_CLK"] = "CLK0"
            count += 1
    return count


def _is_plain_register(cell: Cell) -> bool:
    """It starts at 0, and takes its input at every rising edge."""
    if cell["type"] != "TRELLIS_FF" or "keep" in cell["attributes"]:
        return False
    modes = [cell["parameters"].get(name, "").strip() for name in ("CEMUX", "CLKMUX", "LSRMUX", "REGSET")]
    return modes == ["1", "CLK", "LSR", "RESET"] and cell["connections"]["LSR"] == ["0"]


def _is_plain_multiplier(cell: Cell) -> bool:
    """As Yosys infers it."""
    return cell["type"] == "MULT18X18D" and "A0" in cell.get("connections", {}) and not cell["parameters"]


def merge_into_carries(netlist: dict[str, Any]) -> int:
    """Removes each LUT that only feeds carry cells which can do its work too, and counts them.

    Each half of a CCU2C is a LUT of four inputs, of which Yosys uses two.
    """
    module = top_module(netlist)
    cells, before = module["cells"], len(module["cells"])
    while True:  # a LUT may feed one that has just gone
        readers, count = _readers(module), len(cells)
        for name, lut in list(cells.items()):
            if lut["type"] != "LUT4" or "keep" in lut["attributes"]:
                continue
            ends = readers[lut["connections"]["Z"][0]]
            if not all(end in cells and cells[end]["type"] == "CCU2C" and pin != "CIN" for end, pin in ends):
                continue
            halves = {(end, pin[1]): _merged(cells[end], pin[1], lut) for end, pin in ends}
            if halves and all(halves.values()):
                for (end, half), table in halves.items():
                    _set_table(cells[end], half, table)
                del cells[name]
        if len(cells) == count:
            return before - count


def _table(cell: Cell, half: str = "") -> Table:
    return [cell["connections"][pin + half][0] for pin in "ABCD"], int(cell["parameters"]["INIT" + half], 2)


def _set_table(cell: Cell, half: str, table: Any) -> None:
    cell["connections"] |= {pin + half: [table[0][k]] for k, pin in enumerate("ABCD")}
    cell["parameters"]["INIT" + half] = f"{table[1]:016b}"


def _address(nets: Any, values: Any) -> int:
    return sum((net == "1" if isinstance(net, str) else values[net]) << k for k, net in enumerate(nets))


def _merged(carry: Cell, half: str, lut: Cell) -> Table | None:
    """That half of the carry cell with the LUT in it, if it has room."""
    (pins, truth), (inputs, logic), output = _table(carry, half), _table(lut), lut["connections"]["Z"][0]
    nets = sorted({net for net in pins + inputs if not isinstance(net, str)} - {output})
    if len(nets) > len(pins):
        return None
    rows = []
    for row in range(1 << len(nets)):
        values = {net: row >> k & 1 for k, net in enumerate(nets)}
        values[output] = logic >> _address(inputs, values) & 1
        rows.append((truth >> _address(pins, values) & 1, truth >> _address(pins[:2], values) & 1))
    found = _arranged(tuple(rows))
    return found and ([pin if isinstance(pin, str) else nets[pin] for pin in found[0]], found[1])


@cache
def _arranged(rows: tuple[tuple[int, int], ...]) -> Table | None:
    """The inputs' order and the table that, in each row, propagate the carry or else generate this one.

    The cell takes what it generates from the same table, as if C and D were 0.
    """
    count = len(rows).bit_length() - 1
    for pins in permutations([*range(count), *"1111"][:4]):
        wanted = set()
        for row, (propagates, generates) in enumerate(rows):
            address = _address(pins, [row >> k & 1 for k in range(count)])
            wanted |= {(address, 1)} if propagates else {(address, 0), (address & 3, generates)}
        if len(dict(wanted)) == len(wanted):
            return list(pins), sum(bit << address for address, bit in wanted)
    return None
