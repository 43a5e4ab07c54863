"""What the Python knows of each module, and Yosys's Verilog has lost: its docstring, and some names."""

import ast
import linecache
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from amaranth import Signal, Value
from amaranth.lib.cdc import AsyncFFSynchronizer, FFSynchronizer
from amaranth.lib.wiring import Component

from .elaboration import Elaborated


class Origin(NamedTuple):
    description: str
    names: dict[str, str]  # for nets that Amaranth could only number
    synchronises: bool  # it takes a signal from another clock


class _Named(NamedTuple):
    name: str
    nets: Sequence[Any]
    declared: bool  # in the unit's signature


def origins(design: Elaborated) -> dict[str, Origin]:
    """By the module's dotted path."""
    netlist, units = design
    names = [_source_names(module.signal_names) for module in netlist.modules]
    signals: list[list[_Named]] = []
    for module, recovered in zip(netlist.modules, names, strict=True):
        declared = _declared(units[module.name])
        named = ((signal, recovered.get(name, signal.name)) for signal, name in module.signal_names.items())
        signals.append(
            [_Named(name, netlist.signals[s], id(s) in declared) for s, name in named if name[:1].isalpha()]
        )

    def within(index: int, prefix: str = "") -> Iterator[list[_Named]]:
        """A module's own signals, and then those further in. Copies of a module so get the same names."""
        yield [signal._replace(name=prefix + signal.name) for signal in signals[index]]
        for child in netlist.modules[index].submodules:
            yield from within(child, f"{prefix}{netlist.modules[child].name[-1]}_")

    for index, module in enumerate(netlist.modules):
        for port, (nets, _) in module.ports.items():
            if port.startswith("port$"):
                found = (_port_name(nets, group) for groups in (within(index), signals) for group in groups)
                names[index][port] = next(filter(None, found), "port")
    return {
        ".".join(module.name): Origin(
            _description(unit := units[module.name]),
            recovered,
            isinstance(unit, FFSynchronizer | AsyncFFSynchronizer),
        )
        for module, recovered in zip(netlist.modules, names, strict=True)
    }


def _description(unit: object) -> str:
    """A unit's docstring goes on from that of its file. Amaranth's own give their first paragraph."""
    kind = type(unit)
    own = vars(kind).get("__doc__") or ""
    if kind.__module__.startswith(("amaranth.", "builtins")):
        return own.strip().partition("\n\n")[0]
    return f"{getattr(sys.modules.get(kind.__module__), '__doc__', None) or ''}\n\n{own}".strip()


def _declared(unit: object) -> set[int]:
    if not isinstance(unit, Component):
        return set()
    return {id(Value.cast(value)) for _, _, value in unit.signature.flatten(unit)}


def _port_name(nets: Sequence[Any], signals: list[_Named]) -> str | None:
    """Amaranth makes a port of the bits that one cell drives: part of a signal, or several signals."""
    wanted = set(nets)
    sharing = [signal for signal in signals if not wanted.isdisjoint(signal.nets)]
    sharing.sort(key=lambda signal: (not signal.declared, len(signal.nets), signal.name))
    for name, held, _ in sharing:
        if wanted <= set(held):
            low, high = (list(held).index(nets[end]) for end in (0, -1))
            if len(held) == len(nets):
                return name
            return f"{name}_bit{low}" if low == high else f"{name}_bits{high}_{low}"
    ends = [next((signal.name for signal in sharing if net in signal.nets), None) for net in nets]
    if not (parts := list(dict.fromkeys(filter(None, ends)))):
        return None
    if len(parts) == 1:
        return f"{parts[0]}_source"
    return f"{parts[0]}_{'and' if len(parts) == 2 else 'to'}_{parts[-1].rpartition('__')[2]}"


def _source_names(signal_names: Any) -> dict[str, str]:
    """Amaranth cannot tell what `a, b = Signal(), Signal()` calls its signals, but that line can."""
    lines: dict[tuple[str, int], list[Signal]] = defaultdict(list)
    for signal in sorted(signal_names, key=lambda signal: signal.duid):
        lines[signal.src_loc].append(signal)
    names = {}
    for (file, line), signals in lines.items():
        if any(signal.name.startswith("$") for signal in signals):
            targets = _assigned(file).get(line, [])
            if targets and len(signals) % len(targets) == 0:  # a line may run more than once
                for signal, target in zip(signals, targets * len(signals), strict=False):
                    if signal.name.startswith("$"):
                        names[signal_names[signal]] = target
    return names


@cache
def _assigned(file: str) -> dict[int, list[str]]:
    """For each line, the variables to which it gives new signals in a tuple."""
    targets = defaultdict(list)
    for node in ast.walk(ast.parse("".join(linecache.getlines(file)))):
        match node:
            case ast.Assign(targets=[ast.Tuple(elts=variables)], value=ast.Tuple(elts=values)):
                for variable, value in zip(variables, values, strict=False):
                    if isinstance(value, ast.Call) and ast.unparse(value.func) in ("Signal", "Signal.like"):
                        targets[value.lineno].append(ast.unparse(variable).removeprefix("self."))
    return targets
