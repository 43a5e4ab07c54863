import json
import re
import subprocess
import sys

import pytest
from amaranth import Cat, Module, signed
from amaranth.lib.wiring import Component, In, Out

from ovalcore_cli.synth.yowasp import run_yowasp
from ovalcore_hdl.packaging.floorplan import NoPlanError, lane_sites, unit_sites
from ovalcore_hdl.pipeline import Pipeline, memory, read, write
from ovalcore_hdl.verilog import convert


def cell(kind, **attributes):
    return {"type": kind, "attributes": attributes}


def netlist(lanes, multipliers=12, rams=7):
    cells = {"scalar.t1": cell("MULT18X18D"), "matvec.lane0.x0": cell("TRELLIS_FF")}
    for lane in range(lanes):
        cells[f"matvec.lane{lane}"] = cell("$scopeinfo", cell_floorplan_lane="1")
        cells |= {f"matvec.lane{lane}.t{k}": cell("MULT18X18D") for k in range(multipliers)}
        cells |= {f"matvec.lane{lane}.rows.{k}": cell("DP16KD") for k in range(rams)}
    return cells


@pytest.mark.parametrize("lanes", [1, 3, 8, 11])
def test_the_floorplan_gives_each_lane_a_place_of_its_own(lanes):
    sites = lane_sites(netlist(lanes))
    assert len(sites) == len(set(sites.values())) == 19 * lanes
    for lane in range(lanes):
        own = [re.match(r"X(\d+)/Y(\d+)", site) for name, site in sites.items() if f".lane{lane}." in name]
        xs, ys = ([int(place[axis]) for place in own] for axis in (1, 2))
        assert max(xs) - min(xs) < 30
        assert max(ys) - min(ys) == 12


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (netlist(7, multipliers=20), "no room for 7 lanes of 20"),
        (netlist(8, rams=27), "too few DP16KD"),
        (netlist(0), "no lanes"),
    ],
)
def test_a_design_with_no_plan_is_named(cells, cause):
    with pytest.raises(NoPlanError, match=cause):
        lane_sites(cells)


def test_the_rams_of_a_large_capacity_spill_to_other_sites():
    assert len(set(lane_sites(netlist(8, rams=25)).values())) == 8 * (12 + 25)


def test_sites_that_the_user_has_chosen_are_left_alone():
    cells = netlist(2)
    wanted = lane_sites(cells)["matvec.lane0.t0"]
    cells |= {
        "mine": cell("MULT18X18D", BEL=wanted),
        "matvec.lane1.t3": cell("MULT18X18D", BEL="X4/Y58/MULT18_0"),
    }
    sites = lane_sites(cells)
    assert wanted not in sites.values()
    assert set(cells) - set(sites) >= {"mine", "matvec.lane1.t3"}
    assert len(sites) == 2 * 19 - 1


def test_on_the_25f_each_units_blocks_lie_together_and_the_users_are_left_free():
    units = {
        "sweeps.features": 5,
        "batches.network.matvec.lane0": 12,
        "batches.network.update": 5,
        "scalar": 4,
    }
    cells = {
        f"eye.solver.{unit}.t{k}": cell("MULT18X18D") for unit, count in units.items() for k in range(count)
    }
    cells |= {f"eye.solver.{unit}.rows.{k}": cell("DP16KD") for unit in units for k in range(10)}
    cells["eye.solver.batches.network.matvec.lane0"] = cell("$scopeinfo", cell_floorplan_lane="1")
    sites = unit_sites(cells | {"mine.scalar.t1": cell("MULT18X18D")})
    assert len(sites) == len(set(sites.values())) == 26 + 40
    columns = {name: int(re.match(r"X(\d+)", site)[1]) for name, site in sites.items() if "MULT" in site}
    assert sorted(columns, key=columns.get) == list(cells)[:26]
    with pytest.raises(NoPlanError, match="for one lane, and it has 2"):
        unit_sites(netlist(2))


class StandIn(Component):
    """Has two lanes, and a multiplier outside them. A real core would take minutes to place."""

    def __init__(self, is_lane=False):
        self._is_lane = is_lane
        super().__init__({"given": In(signed(9)), "result": Out(signed(9))})

    def elaborate(self, platform):
        m = Module()
        value = self.given
        if self._is_lane:
            rows = memory(m, "rows", 9, 128)
            write(m, rows, value[0], value[1:], value)
            value = read(m, rows, Cat(value[2:]), "row")
        else:
            for number in range(2):
                m.submodules[f"lane{number}"] = lane = StandIn(is_lane=True)
                m.d.comb += lane.given.eq(value)
                value = lane.result
        m.d.comb += self.result.eq(Pipeline(m).register("product", value * self.given)[5:])
        return m


def plan(package, folder, *arguments):
    command = [sys.executable, "-I", "-S", package / "ovalcore_floorplan.py", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_the_shipped_script_pins_cores_anywhere_in_a_design_where_nextpnr_can_place_them(package, tmp_path):
    (tmp_path / "design.v").write_text(f"""{convert(StandIn(), "fitter")}
        module own (input clk, input [8:0] a, output reg [17:0] b);
          always @(posedge clk) b <= a * a;
        endmodule
        module top (input clk, rst, input [8:0] a, output [17:0] b);
          wire [8:0] first, second;
          fitter lane1 (.clk(clk), .rst(rst), .given(a), .result(first));
          generate if (1) begin : eye
            fitter \\odd.name[0] (.clk(clk), .rst(rst), .given(first), .result(second));
          end endgenerate
          own lane0 (clk, second, b);
        endmodule
    """)
    run_yowasp("yosys", ["-p", "read_verilog design.v; synth_ecp5 -top top -json netlist.json"], tmp_path)
    assert plan(package, tmp_path, "netlist.json", "pinned.json").stdout.startswith("pinned 8 ")
    cells = json.loads((tmp_path / "pinned.json").read_text())["modules"]["top"]["cells"]
    pinned = {name: cell["attributes"]["BEL"] for name, cell in cells.items() if "BEL" in cell["attributes"]}
    lanes = {re.match(r".*\.lane\d", name)[0] for name in pinned}
    assert lanes == {f"{core}.lane{n}" for core in ("lane1", "eye.odd.name[0]") for n in (0, 1)}

    options = ["--85k", "--out-of-context", "--no-route", "--json", "pinned.json", "--write", "placed.json"]
    run_yowasp("nextpnr", options, tmp_path)
    (placed,) = json.loads((tmp_path / "placed.json").read_text())["modules"].values()
    assert {name: placed["cells"][name]["attributes"]["NEXTPNR_BEL"] for name in pinned} == pinned
    assert placed["settings"]["router2/currCongWeightMult"] == "0.3"


@pytest.mark.parametrize(
    ("text", "output", "cause"),
    [
        (None, "out.json", "No such file"),
        ("module top;", "out.json", "not a JSON netlist"),
        ("[]", "out.json", "not a JSON netlist"),
        ('{"modules": {}}', "out.json", "no lanes"),
        (
            json.dumps({"modules": {"a": {"attributes": {"top": 1}, "cells": netlist(1)}}}),
            ".",
            "cannot write",
        ),
    ],
    ids=range(5),
)
def test_the_shipped_script_names_bad_input_and_writes_nothing(package, tmp_path, text, output, cause):
    if text:
        (tmp_path / "in.json").write_text(text)
    done = plan(package, tmp_path, "in.json", output)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert cause in done.stderr
    assert {path.name for path in tmp_path.iterdir()} <= {"in.json"}
