import json

import numpy as np
import pytest
from PIL import Image

from ovalcore.camera.scenes.drawing import draw_scene
from ovalcore_cli.main import main


@pytest.fixture
def truths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pixels, truths = draw_scene(np.random.default_rng(0), 320, 240, 3)
    Image.fromarray(pixels).save("scene.png")
    Image.new("L", (64, 64)).save("blank.png")
    (tmp_path / "broken.png").write_bytes(b"\x89PNG and no more")
    return truths


def test_one_picture_prints_a_table_and_plots(truths, capsys):
    assert main(["find", "scene.png", "--plot", "found.png"]) == 0
    head, *rows = capsys.readouterr().out.splitlines()
    assert head.split() == ["cx", "cy", "a", "b", "degrees", "support", "inside", "status"]
    assert sorted(float(row.split()[0]) for row in rows) == pytest.approx(
        sorted(e.cx for e in truths), abs=0.5
    )
    assert Image.open("found.png").width > 320


@pytest.mark.usefixtures("truths")
def test_several_pictures_give_a_json_line_each_and_the_worst_exit_code(capsys):
    assert main(["find", "scene.png", "blank.png", "--limit", "2", "--radius", "5,"]) == 1
    scene, blank = map(json.loads, capsys.readouterr().out.splitlines())
    assert [found["status"] for found in scene["ellipses"]] == ["ok", "ok"]
    assert blank["ellipses"] == []
    assert main(["find", "broken.png", "scene.png"]) == 2
    broken, scene = map(json.loads, capsys.readouterr().out.splitlines())
    assert "error" in broken
    assert len(scene["ellipses"]) == 3


@pytest.mark.usefixtures("truths")
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--radius", "9,3"], "radius must"),
        (["--radius", "9"], "two numbers"),
        (["--min-ratio", "nan"], "min_ratio is"),
        (["--config", "small"], "needs a build with video"),
        (["--plot", "scene.png"], "overwrite"),
    ],
)
def test_a_bad_flag_is_named(flags, cause, capsys):
    assert main(["find", "scene.png", *flags]) == 2
    assert cause in capsys.readouterr().err
