import dataclasses
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ovalcore import Config, Sensor
from ovalcore.camera.contract import End, Found, FrameFlag, Glint, reset_video_settings
from ovalcore.camera.core.intake import take_in
from ovalcore_cli.main import main
from ovalcore_hdl.camera.packaging.edge_floors import faintest_steps
from ovalcore_hdl.ports.register_map import register_map
from ovalcore_tb.regression import standard_builds
from ovalcore_tb.tools import run_tool

DRIVER = """
#include <stdio.h>
#include "ovalcore.h"
int main(void) {
    ovalcore_record record = {0};
    record.found.cx = -12288;
    printf("%d %d %.1f ", (int)sizeof record.found, (int)sizeof record.end, ovalcore_length(record.found.cx));
    printf("%u %u\\n", OVALCORE_FRAME_CROWDED, OVALCORE_WIDTH_MAX);
    return ovalcore_status(3) != OVALCORE_STATUS_END;
}
"""
# The registers as RecordPort has them. A packet is one end record, and `at` words of it have left.
LISTENER = """
#include <stdio.h>
#include <stdlib.h>
static unsigned read_register(unsigned offset);
#define OVALCORE_READ(base, offset) ((void)(base), read_register(offset))
#define OVALCORE_WRITE(base, offset, word) ((void)(base))
#include "ovalcore.h"
static unsigned on_bus, at = 3, polls;
static unsigned read_register(unsigned offset) {
    if (++polls > 1000) exit(1);
    if (offset == OVALCORE_REG_BUILD) return OVALCORE_BUILD_RESET;
    if (offset == OVALCORE_REG_RECORD) return at++ % 8 ? at : OVALCORE_STATUS_END;
    return on_bus * OVALCORE_RECORD_STATE_WAITING | (at % 8 ? OVALCORE_RECORD_STATE_BEGUN : 0);
}
int main(void) {
    ovalcore_record record;
    printf("%d ", ovalcore_listen(0)); /* while m_axis is stalled */
    printf("%u ", ovalcore_read_packet(0, &record, 1));
    on_bus = 1; /* or the packet was on the bus, and its next word has only now come */
    printf("%u ", ovalcore_read_packet(0, &record, 1));
    printf("%u %u", record.words[0], record.words[7]);
}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pupil")
    assert main(["generate", "--config", "pupil", "-o", str(folder)]) == 0
    return folder


def test_the_datasheet_describes_video_and_not_points(folder):
    text = (folder / "datasheet.md").read_text()
    for name in (*Found._fields, *Glint._fields, *End._fields, "roi_left", "short_line_frames"):
        assert f"`{name}`" in text
    assert "result_" not in text
    assert "is less than that" not in text
    assert Config.load(folder / "ovalcore.toml") == Config.preset("pupil")


def test_the_datasheet_lists_every_register_once_and_the_users_first(folder):
    names = re.findall(r"^\| 0x\w+ \| `(\w+)`", (folder / "datasheet.md").read_text(), re.M)
    assert sorted(names) == sorted(register_map(Config.preset("pupil")))
    assert names[:2] == ["width", "height"]
    assert names.index("edge_floor") < names.index("short_line_frames") < names.index("lanes")


def test_the_header_lays_out_the_records(folder):
    (folder / "driver.c").write_text(DRIVER)
    subprocess.run(
        ["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-o", "driver", "driver.c"],
        cwd=folder,
        check=True,
    )
    assert (
        subprocess.check_output([folder / "driver"], text=True)
        == f"32 32 -1.5 {FrameFlag.CROWDED.value} 1280\n"
    )


def test_listening_never_waits_for_m_axis_and_no_packet_is_read_from_its_middle(with_sensor):
    (with_sensor / "listener.c").write_text(LISTENER)
    subprocess.run(["cc", "-std=c99", "-o", "listener", "listener.c"], cwd=with_sensor, check=True)
    assert subprocess.check_output([with_sensor / "listener"], text=True) == "1 0 1 3 16"


@pytest.mark.parametrize("preset", ["pupil", "camera"])
def test_the_table_of_edge_floors_tells_which_steps_are_edges(preset):
    video = dataclasses.replace(Config.preset(preset).video, pixel_bits=12)
    for floor, step in list(faintest_steps(video).items())[1:]:
        settings = reset_video_settings(video) | {"edge_floor": floor, "edge_margin": 0}
        for share in (0.8, 1.25):
            pixels = np.full((48, 48), 100, np.uint16)
            pixels[:, 24:] += round(16 * step * share)
            assert bool(len(take_in(pixels, video, settings).pages)) == (share > 1), floor


@pytest.fixture(scope="module")
def with_sensor(tmp_path_factory):
    folder, small = tmp_path_factory.mktemp("sensor"), standard_builds()["video"]
    sensor = Sensor(line_active="low", clock_edge="falling", byte="second", clock_mhz=125)
    video = dataclasses.replace(small.video, sensor=sensor, keep_latest=1, time_stamps=1, binning=1)
    small.replace(video=video).save(folder / "given.toml")
    assert main(["generate", "--config", str(folder / "given.toml"), "-o", str(folder)]) == 0
    return folder


def test_a_sensors_pins_replace_the_pixel_stream_and_come_with_constraints(with_sensor, folder):
    ports = re.findall(r"^\| `(\w+)` \| input \| (\d+)", (with_sensor / "datasheet.md").read_text(), re.M)
    assert ports[2:6] == [
        ("sensor_pclk", "1"),
        ("sensor_frame", "1"),
        ("sensor_line", "1"),
        ("sensor_data", "10"),
    ]
    assert (
        "s_axis" not in (with_sensor / "ovalcore.v").read_text().partition("\nmodule ")[2].partition(");")[0]
    )
    for kind in ("xdc", "sdc"):
        script = f"proc unknown args {{ puts $args; lindex $args end }}; source ovalcore.{kind}"
        said = subprocess.check_output(["tclsh"], input=script, cwd=with_sensor, text=True)
        assert "create_clock -name sensor_pclk -period 8.000 sensor_pclk" in said
        assert "-from sensor_pclk -to aclk 8.000" in said
        assert "-from aclk -to sensor_pclk 8.000" in said
    assert 'FREQUENCY PORT "sensor_pclk" 125 MHZ;' in (with_sensor / "ovalcore.lpf").read_text()
    assert not (folder / "ovalcore.sdc").exists()


def test_the_crossings_constraints_name_its_registers_and_its_synchronisers_are_marked(with_sensor):
    verilog = (with_sensor / "ovalcore.v").read_text()
    modules = dict(re.findall(r"^module (\w+) (.*?)^endmodule", verilog, re.M | re.S))
    script = (
        "proc unknown args { puts [join $args] }; source ovalcore_crossing.xdc; source ovalcore_crossing.sdc"
    )
    said = subprocess.check_output(["tclsh"], input=script, cwd=with_sensor, text=True)
    assert said.count("set_max_delay -datapath_only 8.000") == said.count("set_false_path -hold") == 3
    for path, register in re.findall(r"NAME =~ \*(\S+)/(\w+)\*", said):
        assert re.search(rf"reg \S+ {register}", modules[f"ovalcore_{path.replace('/', '_')}"])
    marked = {name for name, text in modules.items() if text.count('ASYNC_REG = "TRUE"') == 2}
    assert marked == {f"ovalcore_sensor_crossing_{name}_cdc" for name in ("produce", "consume", "rst")}


@pytest.mark.parametrize(("tool", "kind", "other"), [("vivado", "xdc", "sdc"), ("quartus", "sdc", "xdc")])
def test_the_packages_hold_the_crossings_constraints(with_sensor, tool, kind, other):
    (with_sensor / "fusesoc.conf").write_text("[main]\ncache_root = cache\n")
    fusesoc = [Path(sys.executable).with_name("fusesoc"), "--config", "fusesoc.conf", "--cores-root", "."]
    part = (
        ["--part", "xc7a35t"] if tool == "vivado" else ["--family", "Cyclone V", "--device", "5CSEMA5F31C6"]
    )
    command = [*fusesoc, "run", "--setup", "--tool", tool, "--work-root", tool, "ovalcore", *part]
    subprocess.run(command, cwd=with_sensor, check=True)
    project = "".join(file.read_text() for file in (with_sensor / tool).glob("*.tcl"))
    assert (f"ovalcore_crossing.{kind}" in project, f"ovalcore_crossing.{other}" in project) == (True, False)
    assert (
        "constrs_1 -norecurse [list [file join $here ovalcore_crossing.xdc]]"
        in (with_sensor / "package_ip.tcl").read_text()
    )


@pytest.mark.parametrize("build", [pytest.param("folder", marks=pytest.mark.slow), "with_sensor"])
def test_the_plain_bench_passes(build, request):
    folder = request.getfixturevalue(build)
    run_tool("icarus", ["iverilog", "-o", "bench", "ovalcore_tb.v", "ovalcore.v"], folder)
    assert "PASS: 2 frames" in run_tool("icarus", ["vvp", "bench"], folder)


@pytest.mark.parametrize("build", ["folder", pytest.param("with_sensor", marks=pytest.mark.slow)])
def test_lint_is_clean(build, request):
    folder = request.getfixturevalue(build)
    output = run_tool(
        "verilator", ["verilator", "--lint-only", "-Wall", "ovalcore.vlt", "ovalcore.v"], folder
    )
    assert "%Warning" not in output
