"""No command destroys what it reads, or a picture that it did not draw."""

import argparse
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ovalcore import Config, Ellipse
from ovalcore.camera.scenes.drawn_eye import draw_recording
from ovalcore_cli.main import main
from ovalcore_cli.options import build_config
from ovalcore_cli.staging import staged_files

POINTS = Ellipse(3, -2, 5, 2, 0.5).at(np.linspace(0, 6, 40))


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("frames").mkdir()
    for k, frame in enumerate(draw_recording(np.random.default_rng(0), 4, 160, 120)):
        Image.fromarray(frame.pixels).save(f"frames/{k}.png")
    for name in ("photo.png", "photo.jpg", "photo-1.png", "settling.png"):
        Image.fromarray(frame.pixels).save(name)
    os.link("frames/2.png", "link.png")
    Path("mine.mp4").write_bytes(b"\0\0\0\x20ftypisom")
    Path("mine.svg").write_text("<svg/>")
    for name in ("recommended.toml", "ovalcore.toml"):
        Path(name).write_text('# mine\npreset = "pupil"\n')
    np.savetxt("results.csv", POINTS, delimiter=",")
    np.savetxt("photo.csv", np.c_[POINTS, np.ones(40)], "%g", ",", header="x,y,frame", comments="")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("explore -o . results.csv", "the input results.csv"),
        ("explore -o . --config recommended.toml", "the input recommended.toml"),
        ("reproduce -o . --image settling.png --force", "the input settling.png"),
        ("track frames --plot frames/3.png --force", "the input frames/3.png"),
        ("track frames --plot link.png --force", "the input frames/2.png"),
        ("track frames --config ovalcore.toml -o ovalcore.toml", "the input ovalcore.toml"),
        ("track frames --overlay mine.mp4", "--force"),
        ("track frames -o mine.mp4", "--force"),
        ("find frames/0.png --plot photo.jpg", "--force"),
        ("fit results.csv --plot mine.svg", "--force"),
        ("fit photo.csv --group frame --plot ./{}.png", "--force"),
        ("bench --plot photo.png", "--force"),
        ("reproduce -o .", "--force"),
        ("fit photo.csv --follow", "--group"),
    ],
)
def test_a_refusal_names_the_cause_and_changes_no_file(command, cause, capsys):
    Path("photo.png" if "{}" in command else "absent").unlink(missing_ok=True)
    before = contents()
    assert main(command.split()) == 2
    assert cause in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize(
    "name", ["frames/traces.png", "a.jpg", "a.svg", "a.pdf", "a.mp4", "a.mov", "a.mkv", "a.csv"]
)
def test_the_same_command_runs_again(name, capsys):
    flag = {"mp4": "--overlay", "mov": "--overlay", "mkv": "--overlay", "csv": "-o"}.get(name[-3:], "--plot")
    assert [main(["track", "frames", flag, name]) for _ in range(2)] == [0, 0]
    assert capsys.readouterr().err == ""


def test_force_replaces_a_picture():
    assert main(["fit", "results.csv", "--plot", "photo.png", "--force"]) == 0
    with Image.open("photo.png") as plot:
        assert plot.width > 500


def test_the_configuration_beside_a_core_stays_as_it_was_written():
    args = argparse.Namespace(output=".", config="./ovalcore.toml", lanes=None, max_points=None)
    with staged_files(args) as files:
        files |= {"ovalcore.toml": "generated", "ovalcore.v": "module"}
    assert Path("ovalcore.toml").read_text().startswith("# mine")
    assert Path("ovalcore.v").read_text() == "module"


def test_a_generated_core_has_the_effort_that_its_solver_needs():
    args = argparse.Namespace(config="pupil", lanes=None, depth=None, cores=None, max_points=None)
    assert build_config(args) == Config.preset("pupil")
    args.lanes = 1
    assert build_config(args).video.effort > 30
