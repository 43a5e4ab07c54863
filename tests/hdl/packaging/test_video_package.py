import re
import subprocess

import pytest

from ovalcore import Config
from ovalcore.contract.video import End, Found, FrameFlag
from ovalcore_cli.main import main
from ovalcore_hdl.ports.register_map import register_map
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
    for name in (*Found._fields, *End._fields, "roi_left", "short_line_frames"):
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
        ["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-o", "driver", "driver.c"], cwd=folder, check=True
    )
    assert (
        subprocess.check_output([folder / "driver"], text=True)
        == f"32 32 -1.5 {FrameFlag.CROWDED.value} 1280\n"
    )


@pytest.mark.slow
def test_the_plain_bench_passes(folder):
    run_tool("icarus", ["iverilog", "-o", "bench", "ovalcore_tb.v", "ovalcore.v"], folder)
    assert "PASS: 2 frames" in run_tool("icarus", ["vvp", "bench"], folder)


def test_lint_is_clean(folder):
    output = run_tool(
        "verilator", ["verilator", "--lint-only", "-Wall", "ovalcore.vlt", "ovalcore.v"], folder
    )
    assert "%Warning" not in output
