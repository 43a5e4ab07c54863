"""The commands, installed outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from skimage.io import imsave

from ovalcore import Config, Ellipse
from ovalcore.camera.scenes.drawing import draw_scene
from ovalcore_tb.regression import standard_builds

ROOT = Path(__file__).parents[1]
TRUTH = Ellipse(3.0, -2.0, 5.0, 2.0, 0.5)


def run(folder, *command):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def new_environment(folder):
    run(folder, sys.executable, "-m", "venv", "env")
    return folder / "env" / "bin"


def check_commands(folder, scripts):
    packages = "ovalcore, ovalcore_hdl, ovalcore_tb, ovalcore_cli"
    homes = run(
        folder, scripts / "python", "-c", f"import {packages}; print(*(p.__file__ for p in ({packages})))"
    )
    assert homes.count(str(folder / "env")) == 4
    ovalcore = scripts / "ovalcore"

    np.savetxt(folder / "points.csv", TRUTH.at(np.linspace(0, 6, 40)), delimiter=",")
    fitted = json.loads(run(folder, ovalcore, "fit", "points.csv", "--json"))
    assert [fitted[name] for name in TRUTH._fields] == pytest.approx(TRUTH, abs=1e-2)

    pixels, (drawn,) = draw_scene(np.random.default_rng(0), 160, 120, 1)
    imsave(folder / "picture.png", pixels)
    (found,) = json.loads(run(folder, ovalcore, "find", "picture.png", "--json"))["ellipses"]
    assert [found[name] for name in TRUTH._fields[:4]] == pytest.approx(drawn[:4], abs=0.5)

    run(folder, ovalcore, "generate", "-o", "ip", "--config", "small")
    assert re.search(r"^module ovalcore\b", (folder / "ip" / "ovalcore.v").read_text(), re.M)

    standard_builds()["one-lane"].save(folder / "build.toml")
    output = run(
        folder, ovalcore, "regress", "--sim", "icarus", "--config", "build.toml", "--only", "threshold"
    )
    assert "2 passed, 0 failed" in output

    run(folder, ovalcore, "explore", "-o", "sweep", "--quick", "points.csv")
    assert Config.load(folder / "sweep" / "recommended.toml").profile == "fast"


def test_the_wheel(tmp_path):
    run(ROOT, sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path)
    scripts = new_environment(tmp_path)
    run(tmp_path, scripts / "pip", "install", "--no-deps", *tmp_path.glob("*.whl"))
    # Lends the dependencies. Python reads no .pth file there, so the checkout stays out of reach.
    (site,) = tmp_path.glob("env/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    check_commands(tmp_path, scripts)


@pytest.mark.slow
def test_a_git_url_with_every_extra(tmp_path):
    scripts = new_environment(tmp_path)
    url = ROOT.as_uri().replace("file://", "git+file://localhost")  # older pips want a host
    run(tmp_path, scripts / "pip", "install", f"ovalcore[all] @ {url}")
    check_commands(tmp_path, scripts)
    shutil.rmtree(tmp_path / "env")
