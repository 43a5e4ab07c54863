import csv
import json
import re
import signal
import threading
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

import ovalcore
from ovalcore.camera.scenes.drawn_eye import draw_recording
from ovalcore_cli.main import main
from ovalcore_cli.track.summary import Summary
from ovalcore_cli.track.traces import MOST_SPANS, Traces

EYE = list(draw_recording(np.random.default_rng(0), 36, 161, 121, first=36))


@pytest.fixture(autouse=True)
def _recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("eye.npy", [frame.pixels for frame in EYE])


def rows(name="eye.csv"):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def overlay():
    with av.open("check.mp4") as file:
        return [(frame.time, frame.to_ndarray(format="rgb24").astype(int)) for frame in file.decode()]


def sample(index, centre=None, blink=False):
    pupil = centre and ovalcore.Fit(*centre, 5, 4, 0, None, None, 0, "ok", None, 1, 1, None)
    return ovalcore.Sample(index, None, pupil, blink, ())


def test_every_output_shows_the_drawn_eye(capsys):
    outputs = ["-o", "out/eye.csv", "--plot", "traces.png", "--overlay", "check.mp4"]
    assert main(["track", "eye.npy", "--fps", "500", *outputs]) == 0
    table, video = rows("out/eye.csv"), overlay()
    assert [float(row["time"]) for row in table] == pytest.approx(np.arange(36) / 500)
    assert [time for time, _ in video] == pytest.approx(np.arange(36) / 500)
    truth = EYE[0].pupil
    assert [float(table[0][name]) for name in ("cx", "cy", "diameter")] == pytest.approx(
        [truth.cx, truth.cy, truth.a + truth.b], abs=0.5
    )
    assert (table[19]["status"], table[19]["blink"], table[19]["cx"]) == ("blink", "1", "")
    red = np.argwhere(video[0][1][..., 0] - video[0][1][..., 1] > 60)[:, ::-1]
    assert truth.distances((red - 1) / 3).max() < 1.5
    assert Image.open("traces.png").width > 500
    summary = capsys.readouterr().out
    assert f"frames  36: {np.mean([row['status'] == 'ok' for row in table]):.1%} ok" in summary
    assert "blinks  1\n" in summary


def test_standard_output_holds_only_the_rows(capsys):
    assert main(["track", "eye.npy", "--json"]) == 0
    lines = list(map(json.loads, capsys.readouterr().out.splitlines()))
    assert (len(lines), lines[0]["time"], len(lines[0]["glints"]), lines[19]["cx"]) == (36, None, 2, None)
    assert main(["track", "eye.npy"]) == 0
    out, err = capsys.readouterr()
    assert [row["status"] for row in csv.DictReader(out.splitlines())] == [line["status"] for line in lines]
    assert "jitter" in err


def test_each_region_is_an_eye_with_its_own_rows(capsys):
    np.save("both.npy", [np.hstack([frame.pixels, EYE[0].pixels]) for frame in EYE])
    regions = ["--roi", "161,0,322,121", "--roi", "0,0,161,121"]
    outputs = ["-o", "eye.csv", "--plot", "traces.png", "--overlay", "check.mp4"]
    assert main(["track", "both.npy", "--frames", "20", *regions, *outputs]) == 0
    table, truth = rows(), EYE[0].pupil
    assert [(row["frame"], row["eye"]) for row in table] == [(str(k // 2), str(k % 2)) for k in range(40)]
    assert [float(row["cx"]) for row in table[:2]] == pytest.approx([161 + truth.cx, truth.cx], abs=0.5)
    assert [row["status"] for row in table[38:]] == ["ok", "blink"]
    picture = overlay()[0][1]
    red = np.argwhere(picture[..., 0] - picture[..., 1] > 60)[:, 1]
    assert set(red // (3 * 161)) == {0, 1}
    assert re.findall(r"(eye \d)\n.*\nblinks  (\d)", capsys.readouterr().out) == [
        ("eye 0", "0"),
        ("eye 1", "1"),
    ]
    assert main(["track", "both.npy", "-o", "eye.csv", *regions[:2]]) == 0
    assert "eye" not in rows()[0]


def test_several_recordings_get_their_own_files_and_a_bad_one_stops_no_other(capsys):
    np.save("short.npy", [frame.pixels for frame in EYE[:3]])
    assert main(["track", "short.npy", "missing.npy", "eye.npy", "-o", "out/{}.csv", "--json"]) == 2
    assert (len(rows("out/short.csv")), len(rows("out/eye.csv"))) == (3, 36)
    out, err = capsys.readouterr()
    assert [json.loads(line)["file"] for line in out.splitlines()] == ["short.npy"] * 3 + ["eye.npy"] * 36
    assert "missing.npy: No such file" in err


def test_a_cut_file_leaves_its_first_rows(capsys):
    Path("eye.npy").write_bytes(Path("eye.npy").read_bytes()[: 161 * 121 * 5 + 999])
    assert main(["track", "eye.npy", "-o", "eye.csv", "--overlay", "check.mp4"]) == 2
    assert len(rows()) == len(overlay()) == 5
    assert "eye.npy: cannot go on at frame 5: the file is cut short" in capsys.readouterr().err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_and_sigterm_leave_whole_files(number, monkeypatch):
    monkeypatch.delattr(signal, "SIGALRM", raising=False)  # as on Windows

    def interrupted(*arguments, track=ovalcore.track, **options):
        for sample in track(*arguments, **options):
            if sample.index == 6:
                signal.raise_signal(number)
            yield sample

    monkeypatch.setattr(ovalcore, "track", interrupted)
    before = signal.getsignal(number)
    assert main(["track", "eye.npy", "-o", "eye.csv", "--overlay", "check.mp4"]) == 130
    assert len(rows()) == len(overlay()) == 7
    assert signal.getsignal(number) == before


def test_sigterm_also_ends_a_source_that_hangs(monkeypatch):
    def hanging(*arguments, track=ovalcore.track, **options):
        yield next(track(*arguments, **options))
        signal.raise_signal(signal.SIGTERM)
        threading.Event().wait(60)
        pytest.fail("the wait was not interrupted")

    monkeypatch.setattr(ovalcore, "track", hanging)
    assert main(["track", "eye.npy", "-o", "eye.csv"]) == 130
    assert len(rows()) == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "./eye.npy"], "would overwrite the input eye.npy"),
        (["-o", "a.png", "--plot", "a.png"], "--plot would overwrite --output"),
        (["other.npy", "-o", "a.csv"], "put {} in --output"),
        (["other/eye.npy", "--plot", "{}.png"], "recordings with different names"),
        (["other.npy"], "each recording needs its own table"),
        (["other.npy", "-o", "{}.npy"], "would overwrite the input eye.npy"),
        (["-o", "."], "needs the name of a file"),
        (["-o", "eye.npy/a.csv"], "cannot write"),
        (["-o", "old.csv", "--plot", "a.txt"], "must end in"),
        (["-o", "old.csv", "--overlay", "a.gif"], "must end in"),
        (["-o", "old.csv", "--overlay", "a.mp4", "--roi", "500,500,600,600"], "outside the image"),
    ],
)
def test_a_refusal_changes_no_file(flags, cause, capsys):
    Path("old.csv").write_text("kept")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["track", "eye.npy", *flags]) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_recording_with_no_pupil_exits_with_1():
    np.save("blank.npy", np.zeros((3, 40, 40), np.uint8))
    assert main(["track", "blank.npy", "-o", "eye.csv"]) == 1
    assert [row["status"] for row in rows()] == ["lost"] * 3


def test_jitter_ignores_steady_movement_and_gaps():
    summary = Summary()
    for index in (0, 1, 2, 3, 10, 11, 20, 21, 30):
        summary.add(sample(index, (7 * index, 0.1 * (index % 2))))
    for index, blink in enumerate([True, False, True], 31):
        summary.add(sample(index, blink=blink))
    assert (summary.jitter, summary.blinks) == (0.2, 1)


def test_a_long_plot_keeps_a_spike_and_a_blink_of_one_frame():
    traces = Traces()
    for index in range(2 * MOST_SPANS + 9):
        traces.add(sample(index, (90 if index == 77 else 10, 10), blink=index == 1001))
    kept = traces.rows()
    assert len(kept) <= 2 * MOST_SPANS
    assert kept[kept[:, 1] == 90, 0] == pytest.approx([77], abs=4)
    assert kept[kept[:, 4] == 1, 0] == pytest.approx([1001], abs=4)
