"""Exploring for a part, and on recordings."""

import csv

import numpy as np
import pytest
from PIL import Image

import ovalcore
from ovalcore import Config, InputError
from ovalcore.camera.scenes.drawn_eye import draw_recording
from ovalcore_cli.explore import estimate, explore
from ovalcore_cli.explore.sharing import Option, Room, best, sharings, shortfall
from ovalcore_cli.main import main
from ovalcore_cli.synth.targets import TARGETS, Resources

SLOW, FAST, HUGE = OPTIONS = [
    Option(Config(lanes=lanes), Resources(lut, 0, 0, 0), cycles)
    for lanes, lut, cycles in ((1, 10_000, 900), (2, 20_000, 500), (4, 30_000, 300))
]


@pytest.mark.parametrize(
    ("share", "deadline", "wanted"),
    [
        (1, None, FAST),
        (0.5, None, SLOW),
        (1, 1000, SLOW),
        (1, 600, FAST),
        (None, 400, HUGE),
        (None, None, SLOW),
    ],
)
def test_a_part_gets_the_fastest_and_a_deadline_the_cheapest(share, deadline, wanted):
    assert best(OPTIONS, "ecp5", share and Room("ecp5-25f", share), deadline) == wanted


@pytest.mark.parametrize(
    ("share", "deadline", "reason"),
    [(0.25, None, "needs 10000 lut of 6072"), (1, 400, "The fastest takes 500")],
)
def test_what_is_out_of_reach_is_named(share, deadline, reason):
    room = Room("ecp5-25f", share)
    assert best(OPTIONS, "ecp5", room, deadline) is None
    assert reason in shortfall(OPTIONS, room, deadline)


def test_sharing_changes_no_bit():
    rng = np.random.default_rng(0)
    points = rng.normal(ovalcore.Ellipse(3, 4, 50, 30, 1).at(rng.uniform(0, 7, 90)), 0.4)
    fits = [ovalcore.fit(points, config=config) for config in sharings(Config())]
    assert len({fit.ellipse for fit in fits}) == 1
    assert len({fit.cycles for fit in fits}) == len(fits) == 6


def test_a_recording_gives_a_build_that_fits_the_part_and_tracks_the_same(tmp_path, capsys):
    frames = [frame.pixels for frame in draw_recording(np.random.default_rng(0), 20, 160, 120)]
    (tmp_path / "eye").mkdir()
    for number, pixels in enumerate(frames):
        Image.fromarray(pixels).save(tmp_path / "eye" / f"{number:02}.png")
    folder = tmp_path / "out"
    assert main(["explore", str(tmp_path / "eye"), "--device", "ecp5-25f", "--quick", "-o", str(folder)]) == 0
    assert "estimated to fit an ecp5-25f" in capsys.readouterr().out

    build, given = Config.load(folder / "recommended.toml"), Config.preset("pupil")
    assert not TARGETS["ecp5-25f"].excess(estimate(build))
    assert (build.video.max_width, build.lanes) == (160, 1)
    assert build.video.max_edges < given.video.max_edges
    for ours, theirs in zip(*(ovalcore.track(frames, config=c) for c in (build, given)), strict=True):
        assert ours.pupil.ellipse.gap(theirs.pupil.ellipse) < 0.1
    with (folder / "cuts.csv").open() as file:
        assert {row["cut"] for row in csv.DictReader(file)} == {"max_points", "max_edges", "max_arcs"}
    page = (folder / "report.html").read_text()
    assert all(words in page for words in ("Logic against latency", "Blocks", "Block RAM"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"device": "xc7"}, "device must be one of"),
        ({"device": "ecp5-25f", "target": "xc7"}, "not of the target"),
        ({"share": 0.5}, "give a device"),
        ({"frames": []}, "no frames"),
        ({"frames": [np.zeros((2, 64, 64), np.uint8)]}, "finds no ellipse"),
        ({"frames": [np.zeros((2, 64, 64), np.uint8)], "tolerance": 1}, "for point sets"),
    ],
)
def test_a_bad_request_is_named_and_leaves_nothing(options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        explore(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
