"""A user's copy of the Verilog, under `regress --verilog` and the generated plain bench."""

import re
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest

from ovalcore import Ellipse, ToolError
from ovalcore_cli.main import main
from ovalcore_cli.synth.yowasp import run_yowasp
from ovalcore_tb.regression import standard_builds
from ovalcore_tb.tools import run_tool

NORMS_TEST = "each_norm_and_the_edge_of_lambda_show_in_the_packet"
# In the threshold unit: the text, its replacement, and the first of the directed frames that must show it.
FAULTS = {
    "l1": (r"in_mode1 <= \w+;", "in_mode1 <= 0;", "the norm l1"),
    "l2": (r"(= mode == 2'h2);", r"\1 && 0;", "the norm l2"),
    "under-lambda": (r"own_lam <= lam;", "own_lam <= lam - (lam != 0);", "at lambda"),
    "over-lambda": (r"own_lam <= lam;", "own_lam <= lam + !(&lam);", "just beyond lambda"),
}
SLOW_FAULTS = [pytest.param(fault, marks=pytest.mark.slow) for fault in FAULTS if fault != "under-lambda"]


@pytest.fixture(scope="module")
def ip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my ip")
    standard_builds()["one-lane"].save(folder / "given.toml")
    ring = np.rint(Ellipse(40, -20, 900, 500, 0.5).at(np.arange(12) * np.pi / 6))
    rows = [f"{frame},{x + frame:.0f},{y:.0f}" for frame in (3, 8) for x, y in ring]
    (folder / "my\npoints.csv").write_text("\n".join(["shot,x,y", *rows, ""]))
    assert main(["generate", "--config", str(folder / "given.toml"), "-o", str(folder)]) == 0
    return folder


def planted(ip, fault, folder):
    old, new, _ = FAULTS[fault]
    unit = re.search(
        r"^module \w+_threshold \(.*?^endmodule", text := (ip / "ovalcore.v").read_text(), re.M | re.S
    )[0]
    broken, count = re.subn(old, new, unit)
    assert count == 1
    (folder / "edited copy.v").write_text(text.replace(unit, broken))
    return str(folder / "edited copy.v")


def regress(*arguments):
    return main(["regress", "--jobs", "1", *map(str, arguments)])


def test_an_untouched_copy_passes_on_the_users_points(ip, tmp_path, capsys):
    points = ["--points", ip / "my\npoints.csv", "--group", "shot"]
    options = ["--sim", "icarus", "--only", "given_frames", "--junit", tmp_path / "new" / "results.xml"]
    assert regress("--verilog", ip / "ovalcore.v", *points, *options) == 0
    assert "1 passed, 0 failed" in capsys.readouterr().out
    (case,) = ElementTree.parse(tmp_path / "new" / "results.xml").iter("testcase")
    assert (case.get("name"), list(case)) == ("the_given_frames_equal_the_model", [])


@pytest.mark.parametrize("fault", ["under-lambda", *SLOW_FAULTS])
def test_a_planted_fault_fails_with_its_frame_its_word_a_log_and_a_command(ip, fault, tmp_path, capsys):
    copy = ["--verilog", planted(ip, fault, tmp_path), "--config", ip / "ovalcore.toml", "--sim", "icarus"]
    assert regress(*copy, "--only", "each_norm", "--logs", tmp_path, "--junit", tmp_path / "out.xml") == 1
    said = capsys.readouterr().out
    message = re.search(
        rf"FAIL custom {NORMS_TEST}: (.*{FAULTS[fault][2]}: frame \d+, word \d+ \(\w+\).*)", said
    )[1]
    assert ElementTree.parse(tmp_path / "out.xml").find(".//failure").get("message") == message
    assert FAULTS[fault][2] in (tmp_path / "custom-core.log").read_text()
    assert main([*shlex.split(re.search("repeat: ovalcore (.*)", said)[1]), "--list"]) == 0
    assert capsys.readouterr().out == f"custom benches.core.{NORMS_TEST}\n"


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_the_plain_bench_catches_it_too(ip, fault, tmp_path):
    bench = ip / "ovalcore_tb.v"
    frame = re.search(rf"// Frame (\d+): .*{FAULTS[fault][2]}", bench.read_text())[1]
    run_tool("icarus", ["iverilog", "-o", "bench", bench, planted(ip, fault, tmp_path)], tmp_path)
    with pytest.raises(ToolError, match=f"FAIL: frame {frame} word"):
        run_tool("icarus", ["vvp", "bench"], tmp_path)


def test_generate_puts_the_users_frames_first_in_the_plain_bench(ip, tmp_path):
    points = ["--points", str(ip / "my\npoints.csv"), "--group", "shot"]
    assert main(["generate", "--config", str(ip / "given.toml"), "-o", str(tmp_path), *points]) == 0
    bench = (tmp_path / "ovalcore_tb.v").read_text()
    assert "// Frame 1: 'my\\npoints.csv, frame 8'\n" in bench
    centres = re.findall(r"32'h(\w+);  // cx", bench)
    assert [round(int(word, 16) / 2**10) for word in centres[:2]] == [43, 48]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--verilog none.v", "cannot read none.v"),
        ("--verilog a.v --top other", "has a module other"),
        ("--verilog a.v", "give --config"),
        ("--verilog a.v --config tracker.toml", "no [video.sensor] table"),
        ("--verilog a.v --config tiny --junit a.v", "would overwrite the input a.v"),
        ("--verilog a.v --config tiny --sim icarus", "icarus cannot build the core: a.v:1"),
        ("--points half.csv", "half.csv: point 2 is (3, 4.5)"),
        ("--points far.csv", "from -32768 to 32767"),
        ("--points far.csv --config pupil", "takes video"),
        ("--build none", "must be one of default"),
        ("--build serial --logs a.v", "it is a file"),
    ],
)
def test_bad_input_is_named(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "a.v": "module ovalcore(;",
        "half.csv": "1,2\n3,4.5\n",
        "far.csv": "1,2\n3,32768\n",
    }.items():
        (tmp_path / name).write_text(text)
    standard_builds()["video"].save("tracker.toml")
    assert regress(*arguments.split()) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.slow
def test_yosyss_generic_netlist_of_tiny_passes(tmp_path):
    assert main(["generate", "--config", "tiny", "-o", str(tmp_path)]) == 0
    script = "read_verilog ovalcore.v; synth -top ovalcore -run :fine; techmap; opt -fast; "
    script += "write_verilog -noattr net.v"
    run_yowasp("yosys", ["-p", script], tmp_path)
    assert regress("--verilog", tmp_path / "net.v") == 0
