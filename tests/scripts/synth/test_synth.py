import json
import re
from itertools import pairwise

import pytest

from ovalcore import Config, ToolError
from ovalcore_cli.main import main
from ovalcore_cli.synth import flow, yowasp
from ovalcore_cli.synth.blocks import count_cells
from ovalcore_cli.synth.targets import Resources
from ovalcore_cli.synth.yowasp import run_yowasp
from ovalcore_hdl.network.lane import WideLane
from ovalcore_hdl.verilog import convert


@pytest.mark.parametrize(
    ("line", "step"),
    [("iter={i} steplen=1", "place"), ("    iter={i} wires=9", "route"), ("{1000 * i:10} |  5", "route")],
    ids=["placer", "router2", "router1"],
)
def test_a_step_that_never_settles_is_stopped(line, step, tmp_path, monkeypatch):
    (tmp_path / "endless.py").write_text(
        f"import itertools\ndef run(_):\n    for i in itertools.count(): print(f'Info: {line}')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(yowasp._ENTRY_POINTS, "nextpnr", ("endless", "run"))
    with pytest.raises(ToolError, match=f"cannot {step} this build"):
        run_yowasp("nextpnr", [], tmp_path)


def test_a_placer_that_falls_silent_is_stopped(tmp_path, monkeypatch):
    last_line = "print('Info: Strict legalising 9 cells...', flush=True)"
    (tmp_path / "silent.py").write_text(f"import time\ndef run(_):\n    {last_line}; time.sleep(60)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(yowasp._ENTRY_POINTS, "nextpnr", ("silent", "run"))
    monkeypatch.setattr(yowasp, "LEGALISING_SECONDS", 0.1)
    with pytest.raises(ToolError, match="cannot place this build"):
        run_yowasp("nextpnr", [], tmp_path)


def test_synthesis_is_told_to_keep_each_lanes_copy_of_the_conic():
    kept = re.search(r"\(\* keep \*\) always .*?\n  end", convert(WideLane(Config()), "lane"), re.S)[0]
    assert {"measuring", "own_coefficient", "has_conic"} <= set(re.findall(r"(\w+) <=", kept))


def yosys_that_counts(used):
    def synthesise(config, family, folder, progress):
        top = {"attributes": {"top": 1}, "ports": {}, "cells": {}, "netnames": {}}
        (folder / "netlist.json").write_text(json.dumps({"modules": {"ovalcore": top}}))
        return used

    return synthesise


@pytest.fixture
def nextpnr_options(monkeypatch):
    """Stands in for both tools, and collects what nextpnr is given."""

    def nextpnr(tool, options, folder, progress):
        given.extend(options)
        achieved = 10 * int(options[options.index("--speed") + 1])
        (folder / "timing.json").write_text(json.dumps({"fmax": {"aclk": {"achieved": achieved}}}))

    given = []
    monkeypatch.setattr(flow, "synthesise", yosys_that_counts(Resources(1, 1, 1, 1)))
    monkeypatch.setattr(flow, "run_yowasp", nextpnr)
    return given


@pytest.mark.filterwarnings("ignore:.*no floorplan")
@pytest.mark.parametrize(
    ("arguments", "router", "goal"),
    [
        ("--target ecp5-85f --config camera", "router2", 115),
        ("--target ecp5-85f --config camera --speed 6", "router2", None),
        ("--target ecp5-85f", "router2", 127),
        ("--target ecp5-85f --config pupil", "router2", None),
        ("--target ecp5-25f --config small --goal-mhz 140", "router1", 140),
    ],
)
def test_the_router_suits_the_device_and_chases_only_a_given_or_proven_goal(
    arguments, router, goal, nextpnr_options
):
    assert main(["synth", *arguments.split()]) == 0
    values = dict(pairwise(nextpnr_options))
    assert values["--router"] == router
    assert (float(values["--freq"]) if "--tmg-ripup" in values else None) == goal


@pytest.mark.filterwarnings("ignore:.*no floorplan")
@pytest.mark.usefixtures("nextpnr_options")
@pytest.mark.parametrize(("arguments", "grade"), [([], 8), (["--speed", "6"], 6)])
def test_nextpnr_times_the_speed_grade_that_is_reported(arguments, grade, capsys):
    assert main(["synth", "--target", "ecp5-25f", "--json", *arguments]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["speed_grade"], report["fmax_mhz"]) == (grade, 10 * grade)


@pytest.mark.parametrize(
    ("target", "speed", "cause"), [("ecp5-25f", "5", "invalid choice"), ("xc7", "6", "is for the ECP5")]
)
def test_a_speed_grade_that_the_target_lacks_is_refused(target, speed, cause, capsys):
    assert main(["synth", "--target", target, "--speed", speed]) == 2
    assert cause in capsys.readouterr().err


def test_yosys_runs_once_for_each_design(monkeypatch, tmp_path):
    def yosys(tool, options, folder, progress):
        runs.append(folder)
        top = {"attributes": {"top": 1}, "cells": {f"lut{k}": {"type": "LUT4"} for k in range(len(runs))}}
        (folder / "netlist.json").write_text(json.dumps({"modules": {"ovalcore": top}}))
        (folder / "yosys.log").write_text("")

    runs, counts = [], []
    monkeypatch.setenv("OVALCORE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(flow, "run_yowasp", yosys)
    monkeypatch.setattr(flow, "cached_verilog", lambda _, config: f"// {config.lanes}")
    for number, lanes in enumerate((1, 2, 1)):
        (folder := tmp_path / str(number)).mkdir()
        counts.append(flow.synthesise(Config(lanes=lanes), "xc7", folder).lut)
        assert "lut0" in (folder / "netlist.json").read_text()
    assert counts == [1, 2, 1]


def test_cells_are_counted_by_what_they_occupy():
    ecp5 = {"LUT4": 10, "CCU2C": 3, "PFUMX": 9, "TRELLIS_DPR16X4": 1, "TRELLIS_FF": 4, "MULT18X18D": 2}
    assert count_cells(ecp5) == Resources(lut=22, ff=4, dsp=2, bram=0)
    xc7 = {"LUT6": 5, "CARRY4": 7, "FDRE": 3, "DSP48E1": 1, "RAMB36E1": 2, "RAMB18E1": 1}
    assert count_cells(xc7) == Resources(lut=5, ff=3, dsp=1, bram=5)


@pytest.mark.parametrize("family", ["ecp5", "xc7"])
def test_each_block_gets_its_own_cells(family, monkeypatch, tmp_path):
    verilog = """
        module unit #(parameter W = 1) (input clk, input [W-1:0] a, b, output [W-1:0] y);
          reg [W-1:0] first, second;
          always @(posedge clk) {first, second} <= {a ^ b, first & b};
          assign y = second ^ a;
        endmodule
        module ovalcore (input clk, input [7:0] a, b, output [7:0] y);
          unit #(3) narrow (clk, a[2:0], b[2:0], y[2:0]);
          unit #(5) wide (clk, a[7:3], b[7:3], y[7:3]);
        endmodule
    """
    monkeypatch.setattr(flow, "cached_verilog", lambda *_: verilog)
    flow.synthesise(Config(), family, tmp_path)
    assert flow.synthesised_blocks(tmp_path) == {
        "(top)": Resources(8, 0, 0, 0),  # logic that feeds no register
        "narrow": Resources(6, 6, 0, 0),
        "wide": Resources(10, 10, 0, 0),
    }


def test_the_luts_are_those_that_nextpnr_packs(monkeypatch, tmp_path):
    verilog = """
        module ovalcore (input clk, input [15:0] a, b, output reg [16:0] sum, output reg [11:0] rest,
                         output reg less, output [3:0] word);
          reg [3:0] words [0:15];
          always @(posedge clk) {sum, rest} <= {{1'b0, a} + b, a[11:0] - b[15:4]};
          always @(posedge clk) less <= a < {b[7:0], b[15:8]};
          always @(posedge clk) words[a[3:0]] <= b[3:0];
          assign word = words[a[7:4]];
        endmodule
    """
    monkeypatch.setattr(flow, "cached_verilog", lambda *_: verilog)
    used = flow.synthesise(Config(), "ecp5", tmp_path)
    run_yowasp("nextpnr", ["--25k", "--json", "netlist.json", "--out-of-context", "--pack-only"], tmp_path)
    assert used.lut == int(re.search(r"TRELLIS_COMB: +(\d+)/", (tmp_path / "nextpnr.log").read_text())[1])


def test_a_build_too_large_for_the_device_is_named_and_not_routed(monkeypatch, capsys):
    monkeypatch.setattr(flow, "synthesise", yosys_that_counts(Resources(9000, 9000, 110, 70)))
    assert main(["synth", "--target", "ecp5-25f", "--json"]) == 1
    output = capsys.readouterr()
    assert json.loads(output.out)["fits"] is False
    assert "110 dsp of 28 and 70 bram of 56" in output.err


def test_a_tool_that_fails_gives_its_reason(tmp_path):
    with pytest.raises(ToolError, match=r"yosys failed.*absent\.v"):
        run_yowasp("yosys", ["-p", "read_verilog absent.v"], tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "speed", "preset", "least_mhz"),
    [
        ("ecp5-25f", "6", "tracker", 75),
        ("ecp5-25f", "6", "tiny", 75),
        ("ecp5-25f", "6", "small", 75),
        ("ecp5-85f", "8", "default", 130),
        ("ecp5-85f", "8", "pupil", 110),
        ("ecp5-85f", "8", "camera", 110),
    ],
)
def test_the_presets_route_at_their_clock(target, speed, preset, least_mhz, capsys):
    assert main(["synth", "--target", target, "--speed", speed, "--config", preset, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    with capsys.disabled():
        print(report)
    assert report["fmax_mhz"] >= least_mhz
