"""Writes a design with one copy of each distinct module."""

import re

from .naming import name_nets
from .netlist import OWN_NAME, Definition, unused_name
from .writer import write_module


def write_design(modules: list[Definition]) -> str:
    """`modules` starts with the top one."""
    by_name = {module.name: module for module in modules}
    copies: dict[str, list[str]] = {}  # the modules that each text stands for
    first_copy: dict[str, str] = {}
    new_names: dict[str, dict[str, str]] = {}

    def visit(module: Definition) -> None:
        for instance in module.instances:
            if (child := instance.module) in by_name:
                if child not in first_copy:
                    visit(by_name[child])
                instance.connections = {
                    new_names[child].get(port, port): text for port, text in instance.connections.items()
                }
                instance.module = first_copy[child]
        new_names[module.name] = name_nets(module, is_top=module is modules[0])
        same = copies.setdefault(write_module(module), [])
        same.append(module.name)
        first_copy[module.name] = same[0]

    visit(modules[0])
    texts = {same[0]: text for text, same in copies.items()}
    names: dict[str, str] = {}
    for same in sorted(copies.values(), key=lambda same: list(by_name).index(same[0])):
        names[same[0]] = unused_name(_shared_name(same), names.values())
    design = "\n".join(texts[old].replace(OWN_NAME, name) for old, name in names.items())
    return re.sub(r"\\\S+ ", lambda found: names.get(found[0], found[0]), design)


def _shared_name(copies: list[str]) -> str:
    """`top.lane0` and `top.lane1` give `top_lane`. Some tools would take the dots for a hierarchy."""
    paths = [name.strip("\\ ").split(".") for name in copies]
    steps = [
        step if all(path[i : i + 1] == [step] for path in paths) else step.rstrip("0123456789")
        for i, step in enumerate(paths[0])
    ]
    return re.sub(r"\W", "_", "_".join(steps))
