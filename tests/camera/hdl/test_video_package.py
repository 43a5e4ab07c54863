import dataclasses
import re
import subprocess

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


@pytest.mark.slow
@pytest.mark.parametrize("build", ["folder", "with_sensor"])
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
