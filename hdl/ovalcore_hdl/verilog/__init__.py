"""Turns Amaranth components into plain Verilog that people can read and any vendor's tool can build.

Amaranth and Yosys decide what the logic is. The modules here only change how it is written.
"""

import re
from functools import lru_cache

from amaranth.lib.wiring import Component

from ovalcore.config import Config

from ..camera.top import Camera
from ..core import Core
from .attributes import mark_synchroniser, with_macros
from .elaboration import elaborated, yosys_verilog
from .folding import fold
from .hierarchy import write_design
from .memories import rewrite_memories
from .origins import origins
from .parser import parse
from .variables import steady_names

TOP = "ovalcore"


def convert(component: Component, name: str) -> str:
    """Verilog-2005 that is the same on every machine, and holds no path. The top module comes first."""
    design = elaborated(component, name)
    modules, known = parse(yosys_verilog(design.netlist)), origins(design)
    for module in modules:
        module.description, names, synchronises = known[module.name.strip("\\ ")]
        module.wanted_names = {f"\\{old} ": new for old, new in names.items()}
        rewrite_memories(module)
        fold(module)
        if synchronises:
            mark_synchroniser(module)
    return with_macros(write_design(modules))


@lru_cache(maxsize=8)
def core_verilog(config: Config) -> str:
    with steady_names():
        top = Camera(config) if config.video else Core(config)
    return convert(top, TOP)


def renamed(core: str, top: str, prefix: str) -> str:
    """The text of `core_verilog`, with a new name for its top module and a new prefix for the others."""
    return re.sub(rf"\b{TOP}(_?)", lambda found: f"{prefix}_" if found[1] else top, core)
