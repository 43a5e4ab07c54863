"""The LiteX wrapper, in the example's SoC."""

import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from ovalcore import Config, InputError, ToolError
from ovalcore_hdl.camera.boards.serial_camera import for_board

EXAMPLE = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "litex_soc.py"))
CAMERA = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "litex_camera" / "soc.py"))


def test_a_frame_sent_through_the_bus_gives_the_models_packet(package, capsys):
    assert EXAMPLE["main"]([str(package / "ovalcore.v")]) == 0
    assert "of 16 points are inliers\nThe packet equals the model's." in capsys.readouterr().out


def test_refusals_reach_the_bus_and_lost_points_are_counted(package, tiny):
    with EXAMPLE["simulated_soc"](package / "ovalcore.v") as host:
        assert host.access(host.base).to_bytes(4) == b"OVAL"
        with pytest.raises(ToolError, match="refused"):
            host.access(host.base, 1)
        EXAMPLE["send"](host, tiny, np.zeros((3, 2), np.int64))
        assert host.access(host.csrs["lost"]) == 0
        # Frames come faster than the core solves them, until one has to wait.
        assert any(
            host.access(host.csrs["last_point"], 0) or host.access(host.csrs["waiting"]) for _ in range(9)
        )
        host.access(host.csrs["point"], 0)
        assert host.access(host.csrs["lost"]) == 1


@pytest.mark.slow
def test_the_firmware_prints_the_models_pupils_from_the_interrupt(capsys):
    assert CAMERA["main"]([]) == 0
    *lines, verdict = capsys.readouterr().out.splitlines()
    assert [line.split()[:2] for line in lines] == [[str(frame), "ok"] for frame in range(4)]
    assert verdict == "Each line equals the model's."


@pytest.mark.slow
def test_the_soc_builds_for_the_25f(tmp_path):
    assert CAMERA["main"](["--fpga", "25f", "-o", str(tmp_path)]) == 0
    assert b"LFE5U-25F" in (tmp_path / "top.bit").read_bytes()[:100]


def test_a_build_with_video_takes_a_stream_or_a_sensors_pads_as_it_was_made(tmp_path):
    (verilog := tmp_path / "ovalcore.v").touch()
    Config.preset("pupil").save(tmp_path / "ovalcore.toml")
    soc = EXAMPLE["build_soc"](verilog)
    assert len(soc.ovalcore.sink.data) == 8
    text = soc.platform.get_verilog(soc.get_fragment(), name="soc").main_source
    assert re.search(r"\.s_axis_tuser +\(\w*first\w*\)", text)
    with pytest.raises(InputError, match=r"has no \[video.sensor\] table"):
        CAMERA["build_soc"](verilog, 8)
    for_board(Config.preset("pupil")).save(tmp_path / "ovalcore.toml")
    with pytest.raises(InputError, match="give its pads as `sensor`"):
        EXAMPLE["build_soc"](verilog)


def test_a_missing_file_is_named(package, tmp_path):
    with pytest.raises(InputError, match=r"no file .*ovalcore\.v; write it with"):
        EXAMPLE["build_soc"](tmp_path / "ovalcore.v")
    shutil.copy(package / "ovalcore.v", tmp_path)
    with pytest.raises(InputError, match=r"ovalcore\.toml"):
        EXAMPLE["build_soc"](tmp_path / "ovalcore.v")
