# amaranth: UnusedElaboratable=no
import subprocess
import sys
from pathlib import Path

import pytest
from amaranth import ClockDomain, Fragment, Module
from amaranth.hdl._ir import build_netlist
from amaranth.lib.wiring import connect

from ovalcore import ConfigError
from ovalcore_hdl import Fitter
from ovalcore_hdl.ports.axi_lite import bus_members

EXAMPLE = Path(__file__).parents[2] / "examples" / "amaranth_design.py"


def test_the_example_gets_the_models_packet():
    assert subprocess.check_output([sys.executable, EXAMPLE], text=True) == "ok: centre (300, -200)\n"


@pytest.mark.slow
def test_it_joins_a_design_on_its_clock_and_its_bus_reaches_the_core(tiny):
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.fitter = fitter = Fitter(tiny, with_bus=True)
    master = fitter.bus.signature.flip().create()
    connect(m, master, fitter.bus)
    ports = [getattr(master, name) for name in bus_members()]
    netlist = build_netlist(Fragment.get(m, None), [*ports, domain.clk, domain.rst])
    assert {cell.clk for cell in netlist.cells if hasattr(cell, "clk")} == set(netlist.signals[domain.clk])
    (core,) = (module for module in netlist.modules if module.name[-1] == "core")
    inner = {name: netlist.signals[signal] for signal, name in core.signal_names.items()}
    assert all(netlist.signals[getattr(master, name)] == inner[f"s_axi_{name}"] for name in bus_members())
    assert set(netlist.top.ports_o) >= {"master__rdata", "master__awready"}


def test_a_build_with_video_is_refused():
    with pytest.raises(ConfigError, match="takes points"):
        Fitter("tracker")
