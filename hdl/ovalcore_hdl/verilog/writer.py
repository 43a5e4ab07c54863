"""Lays out one module: ports, registers, wires, clocked statements, memories, then instances."""

import re
import textwrap
from collections.abc import Iterator
from itertools import groupby

from .attributes import KEPT_PROCESS, KEPT_REGISTER, LANE, written
from .comments import comment
from .naming import natural_order
from .netlist import OWN_NAME, TIME_ZERO, Definition, Instance, Net, mentions


def write_module(module: Definition) -> str:
    """Its name is left as OWN_NAME."""
    nets = dict(sorted(module.nets.items(), key=lambda item: natural_order(item[0])))
    ports = sorted((name for name in nets if nets[name].direction), key=lambda name: nets[name].direction)
    header = ",\n".join(f"  {_type(nets[name])}{_declared(name, nets[name])}" for name in ports)
    wires, declared_first = _wires(nets)
    parts = [
        "\n".join(_declarations({name: nets[name] for name in nets if name in declared_first})),
        "\n".join(wires),
        *_clocked(module),
        "\n".join(module.statements),
        *map(_instance, module.instances),
    ]
    body = "\n\n".join(filter(None, parts))
    return (
        comment(module.description)
        + f"module {OWN_NAME} (\n{header}\n);\n{textwrap.indent(body, '  ')}\nendmodule\n"
    )


def _is_kept(net: Net) -> bool:
    return net.kind == "reg" and "keep" in net.attributes


def _type(net: Net) -> str:
    # Amaranth copies a register's attributes to each wire that carries it.
    attributes = {} if net.kind == "wire" else net.attributes | (KEPT_REGISTER if _is_kept(net) else {})
    words = [net.direction, net.kind, "signed" * net.signed, f"[{net.width - 1}:0]" * (net.width > 1)]
    return written(attributes) + "".join(f"{word} " for word in words if word)


def _declared(name: str, net: Net) -> str:
    if net.depth:
        return f"{name} [0:{net.depth - 1}]"
    if net.kind == "wire" or not net.value:
        return name
    return f"{name} = {0 if net.value.endswith('h0') else net.value}"


def _declarations(nets: dict[str, Net]) -> Iterator[str]:
    """The stages of a delay line share a line."""
    if nets.pop(TIME_ZERO, None):
        # Under SystemVerilog's rules an initialiser is no event, so `always @*` blocks would start as X.
        yield f"reg {TIME_ZERO};\ninitial {TIME_ZERO} = 0;"

    def family(name: str) -> tuple[str, str]:
        return _type(nets[name]), name if nets[name].attributes else re.sub(r"(_d)?\d+", "", name)

    for (kind, _), names in groupby(nets, family):
        listed = [_declared(name, nets[name]) for name in names]
        rows = (", ".join(listed[i : i + 4]) for i in range(0, len(listed), 4))
        yield from (f"{kind}{row};".replace("*) ", "*)\n") for row in rows)


def _wires(nets: dict[str, Net]) -> tuple[list[str], set[str]]:
    """Each driven wire after those that it reads, and the other nets, which must be declared before them."""
    waiting = {name for name, net in nets.items() if net.kind == "wire" and net.value}
    declared_first = {name for name, net in nets.items() if name not in waiting and not net.direction}
    lines: list[str] = []

    def emit(name: str, readers: tuple[str, ...]) -> None:
        if name in readers and not nets[name].direction:  # some of its bits depend on others
            declared_first.add(name)
        if name in waiting:
            waiting.remove(name)
            net = nets[name]
            for source in mentions(net.value):
                emit(source, (*readers, name))
            start = "assign " if net.direction or name in declared_first else _type(net)
            lines.append(f"{start}{name} = {net.value};")

    for name in nets:
        emit(name, ())
    return lines, declared_first


def _clocked(module: Definition) -> Iterator[str]:
    groups: dict[tuple[str, bool], list[str]] = {}
    for update in module.updates:
        groups.setdefault((update.clock, _is_kept(module.nets[update.register])), []).append(update.text)
    for (clock, kept), texts in groups.items():
        body = textwrap.indent("\n".join(texts), "  ")
        yield f"{written(KEPT_PROCESS) * kept}always @(posedge {clock}) begin\n{body}\nend"


def _instance(instance: Instance) -> str:
    ports = sorted(instance.connections, key=natural_order)
    connections = ",\n  ".join(f".{port}({instance.connections[port]})" for port in ports)
    mark = written(LANE) if re.fullmatch(r"lane\d+", instance.name) else ""
    return f"{mark}{instance.module} {instance.parameters}{instance.name} (\n  {connections}\n);"
