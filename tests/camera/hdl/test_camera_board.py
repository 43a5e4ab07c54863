"""`track --port` against lines that these tests write, and against the simulated board."""

import csv
import dataclasses
import os
import threading
import zlib

import numpy as np
import pytest
import serial

from ovalcore import Config, Sensor
from ovalcore.camera.contract import END, FLAGS_AT, GLINT, End, Found, FrameFlag, Glint, Report
from ovalcore.camera.core.picture import Camera
from ovalcore.camera.scenes.drawn_eye import draw_recording
from ovalcore_cli.main import main
from ovalcore_hdl.boards.protocol import CLOCK_HZ
from ovalcore_hdl.camera.boards.sensor_table import Wait, Write
from ovalcore_hdl.camera.boards.serial_camera import for_board
from ovalcore_tb.camera.simulated_camera import simulated_camera
from ovalcore_tb.simulated_board import pseudo_terminal

pytestmark = pytest.mark.filterwarnings("always")


@pytest.fixture
def track(monkeypatch, tmp_path, capsys):
    """Runs the command, and `speak` once the port is open. Gives the exit code, the rows and the messages."""

    def run(port, speak, *options, patience=60):
        speaker, real = threading.Thread(target=speak), serial.Serial
        with monkeypatch.context() as patch:
            patch.setenv("OVALCORE_TIMEOUT", str(patience))
            patch.setattr(serial, "Serial", lambda *args, **keys: (real(*args, **keys), speaker.start())[0])
            code = main(["track", "--port", port, "-o", str(output := tmp_path / "eye.csv"), *options])
        speaker.join()
        rows = list(csv.DictReader(output.read_text().splitlines())) if output.exists() else []
        return code, rows, capsys.readouterr().err

    return run


@pytest.fixture
def hear(track):
    def run(text, *options, **keys):
        with pseudo_terminal() as (port, far_end):
            return track(port, lambda: os.write(far_end, text), *options, **keys)

    return run


def line(sequence, time=0, flags=0):
    has_pupil = not flags & (FrameFlag.SHUT | FrameFlag.SHORT_LINE)
    pupil = Found(0, 100 << 13, 101 << 12, 20 << 13, 10 << 13, 1 << 24, 192, 1 << 13)
    end = End(END | flags << FLAGS_AT, sequence, has_pupil, 0, 0, 0, 0, time)
    report = Report((pupil,) * has_pupil, end, (Glint(GLINT, 3 << 13, 4 << 13, 9),) * has_pupil)
    text = b"".join(b"%x " % word for word in report.words)
    return text + b"%08x\r\n" % zlib.crc32(text)


def test_rows_have_the_boards_numbers_and_times_through_a_wrap_of_both(hear):
    text = line(0)[20:] + line(-1, -CLOCK_HZ // 100) + line(0, 0, FrameFlag.SHUT) + line(1, CLOCK_HZ // 50)
    code, rows, messages = hear(text, "--frames", "3")
    assert (code, messages) == (0, "")
    wanted = [("0", "0.0", "ok"), ("1", "0.01", "blink"), ("2", "0.03", "ok")]
    assert [(row["frame"], row["time"], row["status"]) for row in rows] == wanted
    names = ("cx", "cy", "a", "b", "theta", "coverage", "glint1_x", "glint1_y")
    assert [float(rows[0][name]) for name in names] == [100, 50.5, 20, 10, 0.5, 0.75, 3, 4]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (line(1).replace(b"c8000", b"c8001"), "is damaged, so its frame is left out"),
        (line(1)[:30] + line(1)[39:], "is damaged, so its frame is left out"),
        (b"", "does not carry every frame"),
        (line(1, 0, FrameFlag.SHORT_LINE), "lines are shorter than the build's video.width"),
    ],
    ids=["changed", "cut", "dropped", "broken"],
)
def test_a_frame_that_does_not_arrive_whole_has_no_row_and_a_warning(hear, second, message):
    code, rows, messages = hear(line(0) + second + line(2), "--frames", "2")
    assert (code, [row["frame"] for row in rows]) == (0, ["0", "2"])
    assert message in messages


@pytest.mark.parametrize(
    ("text", "count", "message"),
    [
        (b"", 0, "check the port's name, the bitstream"),
        (b"login: \r\n", 0, "do not come from a bitstream with video"),
        (line(0, 0, FrameFlag.SHORT_LINE), 0, "s: the sensor's lines are shorter"),
        (line(0) + line(1), 2, "no frame came"),
        (line(7) + line(0), 1, "was reset"),
        (line(0) + line(1, 0, FrameFlag.DAMAGED), 1, "blank or damaged"),
    ],
    ids=["silent", "stranger", "wrong size", "unplugged", "reset", "damaged"],
)
def test_a_board_that_fails_is_named_and_the_rows_so_far_are_kept(hear, text, count, message):
    code, rows, messages = hear(text, patience=1)
    assert (code, len(rows)) == (2, count)
    assert message in messages


@pytest.mark.parametrize("options", [["--roi", "0,0,9,9"], ["--glints", "0"], ["--overlay", "eye.mp4"]])
def test_options_that_a_board_cannot_obey_are_refused(options, tmp_path, capsys):
    assert main(["track", "--port", str(tmp_path / "none"), *options]) == 2
    assert options[0] in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "drops"), [(0.003, False), (0.0008, True)], ids=["every", "latest"])
def test_drawn_frames_at_the_pins_give_the_models_pupils(track, seconds, drops):
    tracker, sensor = Config.preset("tracker"), Sensor(frame_active="low", byte="second", clock_mhz=47)
    video = dataclasses.replace(tracker.video, width=128, height=96, sensor=sensor)
    config = for_board(tracker.replace(video=video))
    table = (Write(0x21, b"\x12\x80"), Wait(1), Write(0x21, b"\x3a\x0d"))
    pictures = [frame.pixels for frame in draw_recording(np.random.default_rng(0), 6 + 8 * drops, 128, 96)]
    # The first frame needs a search, and the last packets need time to leave.
    periods = [0.003, *[seconds] * (len(pictures) - 2), 0.008]
    camera, written = Camera(config), []
    reports = [camera.take(pixels, {}) for pixels in pictures]
    with simulated_camera(config, table) as board:

        def play():
            written.extend(board.play(zip(pictures, periods, strict=True)))
            os.write(board.line, line(0))  # ends the command, as a reset would

        code, rows, messages = track(board.port, play)
    assert written == [table[0], table[2]]
    assert (code, "was reset" in messages) == (2, True)
    assert (len(rows) < len(pictures), "does not carry every frame" in messages) == (drops, drops)
    assert len(rows) >= 5
    assert int(rows[-1]["frame"]) == len(pictures) - 1
    for row in rows:
        (pupil,), _, glints = reports[frame := int(row["frame"])]
        assert float(row["time"]) == pytest.approx(sum(periods[:frame]), abs=1e-6)
        wanted = {name: getattr(pupil, name) for name in ("cx", "cy", "a", "b")}
        wanted |= {f"glint{n}_{axis}": getattr(g, axis) for n, g in enumerate(glints, 1) for axis in "xy"}
        assert {name: round(float(row[name]) * 2**13) for name in wanted} == wanted
    assert any(report.glints for report in reports)
