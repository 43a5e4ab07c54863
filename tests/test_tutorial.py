"""The commands and the Verilog of docs/tutorial.md, run in an empty folder."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from ovalcore import Ellipse
from ovalcore_cli.main import main
from ovalcore_tb.regression import standard_builds

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.M | re.S))


def numbers(output):
    """The ellipse, as the design or `fit --raw` prints it."""
    return [float(re.search(rf"\b{name} .*?(\S+)$", output, re.M)[1]) for name in Ellipse._fields]


def follow(capfd, more_options):
    """Returns the ellipse that the tutorial's design prints."""
    Path("top.v").write_text(blocks("verilog"))
    said = {}
    for program, *arguments in map(shlex.split, blocks("sh").splitlines()):
        if program == "ovalcore":
            job = arguments[0]
            code = main([*arguments, *more_options.get(job, "").split()])
        else:
            job, code = program, subprocess.run([program, *arguments]).returncode
        said[job], errors = capfd.readouterr()
        assert code == 0, said[job] + errors
    assert re.search(r"[1-9]\d* passed, 0 failed", said["regress"])
    assert "status 0" in said["vvp"]
    assert numbers(said["vvp"]) == pytest.approx(numbers(said["fit"]), abs=1e-6)
    return numbers(said["vvp"])


def test_the_tutorial_on_a_short_search_and_a_few_points(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    truth = Ellipse(-40, 25, 900, 500, 0.5)
    points = np.vstack([truth.at(np.arange(24) * np.pi / 12), [[0, 0], [300, 100]]])
    np.savetxt("points.csv", np.rint(points), "%d", ",", header="x,y", comments="")
    standard_builds()["one-lane"].save("short.toml")
    cheaper = {
        "explore": "--config short.toml --max-error 1 --scenes 8 --jobs 1",
        "regress": "--sim icarus --only given_frames",
    }
    assert Ellipse(*follow(capfd, cheaper)).gap(truth) < 2


@pytest.mark.slow
def test_the_tutorial_as_written(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples" / "rim.csv", "points.csv")
    stated = re.search(r"near \((\S+), (\S+)\) and the semi-axes are (\S+) and (\S+)\.", PAGE).groups()
    assert follow(capfd, {})[:4] == pytest.approx([float(value) for value in stated], abs=0.1)
