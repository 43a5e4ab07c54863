"""Gives plain names to the nets that Amaranth numbered. A name that the RTL chose stays, for benches.

The new names depend on nothing outside the module, so that copies of a module come out the same.
"""

import re

from .netlist import TIME_ZERO, Definition, is_temporary, mentions, unused_name

# A number from Amaranth or Yosys, or the port of a memory.
_MADE_UP = re.compile(r".*\$.*|_\d+_|port__(addr|data|en)")


def name_nets(module: Definition, *, is_top: bool) -> dict[str, str]:
    """Gives the new name of each net that has one."""
    nets = module.nets

    def is_made_up(name: str) -> bool:
        return name in nets and bool(_MADE_UP.fullmatch(name)) and not (is_top and nets[name].direction)

    counts = module.mention_counts()
    unread = [name for name, net in nets.items() if not (counts[name] or net.direction)]
    names: dict[str, str] = {}
    for alias in unread:
        source = nets[alias].value
        if is_made_up(alias) or alias == TIME_ZERO:
            del nets[alias]
        elif is_made_up(source) and source not in names and source not in unread:
            names[source] = alias
            del nets[alias]

    hints, taken = _hints(module), {*nets, *names.values(), *(each.name for each in module.instances)}
    numbered = 0
    for name in filter(is_made_up, _in_order_of_use(module)):
        if name in names:
            continue
        stem = re.sub(r"\$\d+|\W", "", name).strip("_").removeprefix("signature__")
        if name in module.wanted_names:
            stem = re.sub(r"\W", "", module.wanted_names[name]).removeprefix("signature__")
        elif is_temporary(name) or stem == "port" or stem.isdecimal():
            stem = hints.get(name, "")
        if not stem:
            numbered += 1
        # The underscore keeps a stem from being a keyword.
        stem = stem if "_" in stem else f"{stem}_" if stem else f"t{numbered}"
        taken.add(names.setdefault(name, unused_name(stem, taken)))
    # A port of the RTL that the Verilog reaches by another name.
    for alias in unread:
        if "__" in alias and alias in nets and nets[alias].kind == "wire":
            del nets[alias]
    module.rename(names)
    return names


def _in_order_of_use(module: Definition) -> list[str]:
    """The order of the declarations is no guide, as it follows numbers that count through the design."""
    inner = sorted((name for name in module.nets if "port$" not in name), key=natural_order)
    found = [name for update in module.updates for name in mentions(update.text)]
    found += [name for text in module.statements for name in mentions(text)]
    found += [other for name in inner for other in (*mentions(module.nets[name].value), name)]
    found += [
        name
        for each in module.instances
        for _, text in sorted(each.connections.items())
        for name in mentions(text)
    ]
    return list(dict.fromkeys([*found, *sorted(module.nets, key=natural_order)]))


def _hints(module: Definition) -> dict[str, str]:
    """Names a net after the port of an instance that it meets."""
    hints: dict[str, str] = {}
    for instance in module.instances:
        for port, text in sorted(instance.connections.items()):
            hints.setdefault(text, re.sub(r"\W", "", f"{instance.name}_{port}"))
    return hints


def natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(8), name.lstrip("\\"))
