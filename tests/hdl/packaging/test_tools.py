"""The generated files in the tools that they are for."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ovalcore import ToolError
from ovalcore_cli.main import main
from ovalcore_hdl.verilog.memories import READMEM_MACRO
from ovalcore_tb.tools import run_tool

LINT = ["verilator", "--lint-only", "-Wall", "ovalcore.vlt", "ovalcore.v"]


@pytest.fixture
def copy(package, tmp_path):
    return shutil.copytree(package, tmp_path / "ip")


def change(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), count=1)
    assert count
    path.write_text(text)


def fusesoc(folder, target, *options, before=()):
    (folder / "fusesoc.conf").write_text("[main]\ncache_root = cache\n")
    command = [Path(sys.executable).with_name("fusesoc"), "--config", "fusesoc.conf", "--cores-root", "."]
    simulator = "verilator" if target == "lint" else "icarus"
    return run_tool(simulator, [*command, "run", "--target", target, *before, "ovalcore", *options], folder)


def run_bench(folder):
    run_tool("icarus", ["iverilog", "-o", "bench", "ovalcore_tb.v", "ovalcore.v"], folder)
    return run_tool("icarus", ["vvp", "bench"], folder)


def test_fusesoc_runs_the_bench(copy):
    assert "PASS: 10 frames" in fusesoc(copy, "sim")


def test_fusesoc_gives_the_rams_their_files_when_asked(copy):
    """With the `initial` blocks gone, as in Synplify, only the files can pass the bench."""
    verilog = copy / "ovalcore.v"
    verilog.write_text(re.sub(r"(?ms)^  `else\n  initial begin.*?^  end\n", "", verilog.read_text()))
    assert "PASS: 10 frames" in fusesoc(copy, "sim", f"--{READMEM_MACRO}")


@pytest.mark.parametrize(("tool", "defined"), [("radiant", True), ("icarus", False)])
def test_fusesoc_defines_the_macro_for_the_tools_that_need_it(copy, tool, defined):
    part = ["--part", "LIFCL-40-9BG400C"] * defined
    fusesoc(copy, "default", *part, before=["--setup", "--tool", tool, "--work-root", "work"])
    scripts = [file for file in (copy / "work").iterdir() if file.suffix in (".tcl", ".scr")]
    assert any(READMEM_MACRO in file.read_text() for file in scripts) == defined
    assert len(list(copy.glob("work/*.hex"))) == len(list(copy.glob("*.hex"))) > 0


def test_the_datasheets_lint_command_needs_only_the_sim_extra(package):
    command = re.search(r"`(\S+ --lint-only .*?)`", (package / "datasheet.md").read_text())[1]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(command.split(), cwd=package, env=os.environ | {"PATH": path}, check=True)


@pytest.mark.slow
def test_the_datasheets_verilator_command_runs_a_bench(copy):
    commands = re.search(r"```sh\n(verilator-cli --binary.*?)```", (copy / "datasheet.md").read_text(), re.S)[
        1
    ]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    said = subprocess.check_output(
        ["sh", "-ec", commands], cwd=copy, env=os.environ | {"PATH": path}, text=True
    )
    assert "PASS: 10 frames" in said


def test_fusesoc_fails_on_a_corrupted_vector(copy):
    change(copy / "ovalcore_tb.v", r"(expected\[7\] = 32'h\w+);", r"\1 ^ 32'd1;")
    with pytest.raises(ToolError, match="FAIL: frame 0 word 7 is"):
        fusesoc(copy, "sim")


@pytest.mark.parametrize(
    ("port", "fault", "message"),
    [
        ("s_axis_tlast", "1'b0", "the core hung"),
        ("m_axis_tdata", "", "frame 0 word 0 is zzzzzzzz"),
        ("s_axi_araddr", "12'd0", "register 0x004 reads"),
    ],
)
def test_the_bench_fails_on_a_broken_core(copy, port, fault, message):
    change(copy / "ovalcore.v", rf"\.{port}\({port}\)", f".{port}({fault})")
    with pytest.raises(ToolError, match=message):
        run_bench(copy)


def test_lint_passes_with_the_waivers_and_still_sees_a_fault(copy):
    assert "%Warning" not in fusesoc(copy, "lint")
    change(copy / "ovalcore.v", r"  ovalcore_core core", r"  wire [3:0] cut = s_axi_wdata;\n\g<0>")
    with pytest.raises(ToolError, match="WIDTHTRUNC"):
        run_tool("verilator", LINT, copy)


def test_every_waiver_has_a_reason_and_is_needed(package):
    groups = (package / "ovalcore.vlt").read_text().split("\n\n")[1:]
    assert all(group.startswith("// ") for group in groups)
    log = run_tool("verilator", ["verilator", "--lint-only", "-Wall", "-Wno-fatal", "ovalcore.v"], package)
    raised = set(re.findall(r"%Warning-(\w+)", log)) | {"CASEINCOMPLETE"}  # of larger builds' state machines
    assert set(re.findall(r"-rule (\w+)", "".join(groups))) == raised


def test_the_vivado_files_are_valid_tcl_in_a_folder_of_any_name(package, tmp_path):
    """Only Tcl itself is checked: each of Vivado's commands just prints its arguments."""
    assert shutil.which("tclsh"), "install tclsh with: sudo apt-get install tcl"
    folder = shutil.copytree(package, tmp_path.resolve() / "my [ip] $core")
    script = """
        proc unknown args { puts [join $args |]; return [lindex $args 0] }
        set argv xc7a35tcpg236-1
        source package_ip.tcl
        source ovalcore.xdc
    """
    done = subprocess.run(["tclsh"], input=script, cwd=folder, capture_output=True, text=True, check=True)
    assert done.stderr == ""
    assert f"create_project|-force|-part|xc7a35tcpg236-1|ovalcore|{folder}/vivado_project\n" in done.stdout
    assert f"add_files|-norecurse|{{{folder}/ovalcore.v}}\n" in done.stdout
    assert "ipx::save_core|ipx::current_core\n" in done.stdout
    assert "create_clock|-name|aclk|-period|10.000|get_ports\n" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["default", "small", "paper"])
def test_each_preset_passes_lint_and_its_bench(preset, tmp_path):
    assert main(["generate", "-o", str(tmp_path), "--config", preset]) == 0
    assert "%Warning" not in run_tool("verilator", LINT, tmp_path)
    assert "PASS" in run_bench(tmp_path)
