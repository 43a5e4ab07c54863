"""Amaranth's own way from a component to Verilog, in two steps, so that its netlist can be read between.

Only this file, `origins` and `variables` use Amaranth's internals.
"""

import os
from typing import Any, NamedTuple
from unittest.mock import patch

from amaranth import Fragment, Value
from amaranth.back import rtlil, verilog
from amaranth.hdl._ast import SignalDict
from amaranth.hdl._ir import PortDirection, build_netlist
from amaranth.lib.wiring import Component, In

from ovalcore.errors import ToolError, memory_advice

from .variables import steady_names


class Elaborated(NamedTuple):
    netlist: Any
    units: dict[tuple[str, ...], object]  # what made each module, by its path


def elaborated(component: Component, name: str) -> Elaborated:
    ports = {
        "__".join(map(str, path)): (
            Value.cast(value),
            PortDirection.Input if member.flow == In else PortDirection.Output,
        )
        for path, member, value in component.signature.flatten(component)
    }
    with steady_names():
        design = Fragment.get(component, None).prepare(ports=ports, hierarchy=(name,))
    units = {info.name: (fragment.origins or [None])[0] for fragment, info in design.fragments.items()}
    return Elaborated(build_netlist(design), units)


def yosys_verilog(netlist: Any) -> str:
    design, checker = rtlil.Design(emit_src=False), rtlil.EmptyModuleChecker(netlist)
    for index, module in enumerate(netlist.modules):
        if not checker.is_empty(index):
            builder = design.module(".".join(module.name))
            rtlil.ModuleEmitter(builder, netlist, module, SignalDict(), empty_checker=checker).emit()
    with patch.dict(os.environ, AMARANTH_USE_YOSYS="builtin"):
        try:
            return str(verilog._convert_rtlil_text(str(design)))
        except verilog.YosysError as error:
            last = str(error).strip().rpartition("\n")[2]
            cause = f"failed: {last}" if last else "was stopped, as a system does when it is out of memory"
            raise ToolError(f"Yosys {memory_advice(str(error)) or cause}") from error
