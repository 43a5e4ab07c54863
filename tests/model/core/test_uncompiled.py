"""With NUMBA_DISABLE_JIT=1 the model is plain Python, for a debugger. Run as a script, this is that side."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from ovalcore import Config, Ellipse, Format, Formats, Search, Stage, run_frame
from ovalcore.contract.packet import Way
from ovalcore.contract.settings import CIRCLE

BRIEF = Config(
    stages=(Stage(2, 3, 0.25, 0.15, 2.45, 0.4, 0.14), Stage(1, 2, 0.058, 0.043, 1.8, 0.6, 0.09)),
    search=Search(draws=6, guided_draws=4, local_draws=2),
)
PAPER = Config.paper().replace(norm="general", stages=(Stage(1, 8, 1.0, 0.5, 1e-4, 0.0, 0.1),))
CRAMPED = BRIEF.replace(norm="l1", formats=Formats(coefficient=Format(1, 12), residual=Format(0, 14)))
START = {"start_a": 9000 << 10, "start_b": 5000 << 10}
CASES = {
    "search": (BRIEF, {}),
    "circle": (BRIEF, {"min_ratio": CIRCLE}),
    "start": (BRIEF, START),
    "saturating": (CRAMPED, {}),
    "paper": (PAPER, {}),
}


def frame():
    rng = np.random.default_rng(0)
    outline = Ellipse(0, 0, 9000, 5000, 0).at(rng.uniform(0, 2 * np.pi, 30)) + rng.normal(0, 30, (30, 2))
    return np.vstack([outline, rng.uniform(-12_000, 12_000, (10, 2))]).astype(np.int64)


def outcome(name):
    run = run_frame(frame(), *CASES[name], trace=1)
    return run.packet, run.course, [column.tolist() for column in run.trace], run.record.tolist()


def float_ellipse():
    return run_frame(frame(), BRIEF, START, exact=False).packet.ellipse_words


@pytest.fixture(scope="module")
def uncompiled():
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


@pytest.mark.parametrize("name", CASES)
def test_the_packet_every_pass_and_every_range_have_the_same_bits(uncompiled, name):
    assert uncompiled[name] == outcome(name)


def test_the_cases_reach_a_start_and_saturation(uncompiled):
    assert uncompiled["start"][1].way == Way.START
    assert any(seen.saturations for seen in run_frame(frame(), CRAMPED).ranges().values())


def test_the_float_engine_differs_only_in_the_order_of_its_sums(uncompiled):
    assert uncompiled["float"] == pytest.approx(float_ellipse(), abs=1e-2)


if __name__ == "__main__":
    pickle.dump({name: outcome(name) for name in CASES} | {"float": float_ellipse()}, sys.stdout.buffer)
