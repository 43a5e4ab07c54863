"""Frames in flight together: their order, their rate and the bound on their latency, in clock cycles."""

import numpy as np
import pytest

from ovalcore import Config, run_frame
from ovalcore.core.timing.latency import latency, latency_bound
from ovalcore.core.timing.rate import cycles_a_frame
from ovalcore.scenes import pixel_scene
from ovalcore_tb.regression import run_regression, standard_builds
from ovalcore_tb.rig.points import Frame, answers, send_frames
from ovalcore_tb.rig.script import Script
from ovalcore_tb.rig.simulation import Simulation
from ovalcore_tb.soak import run_batch
from ovalcore_tb.stimulus import clutter_points, easy_points, short_schedule

TWO_CORES = standard_builds()["one-lane"].replace(depth=2, cores=2)


def stream(config, frames, simulator="verilator"):
    """The mean cycles a frame, and each one's latency and course. Every packet must be the model's."""
    script = Script(config)
    send_frames(script, frames)
    (run,) = Simulation(config, simulator).run(script).runs
    wanted, got = [run_frame(frame.points, config, frame.settings) for frame in frames], answers(run)
    assert [a.packet for a in got] == [w.packet.labelled(0, k) for k, w in enumerate(wanted)]
    mean = (run.packets[-1].cycles[-1] - run.first_in[0]) / len(frames)
    return mean, [answer.cycles for answer in got], [each.course for each in wanted]


def pixel_frames(count, clutter, frames):
    rng = np.random.default_rng(count)
    return [Frame(16 * pixel_scene(rng, count, clutter).points.astype(int)) for _ in range(frames)]


@pytest.mark.parametrize(("count", "clutter", "most"), [(100, 0.1, 900), (100, 0.7, 3800), (1000, 0.1, 2600)])
def test_the_default_build_keeps_its_rate_and_the_estimate_is_near_it(count, clutter, most):
    mean, _, courses = stream(Config(), pixel_frames(count, clutter, 60))
    assert mean <= most
    assert cycles_a_frame(Config(), [(count, course) for course in courses]) == pytest.approx(mean, rel=0.12)


def test_no_frame_exceeds_the_bound_behind_the_slowest_or_among_those_that_overtake_it():
    rng, angles = np.random.default_rng(0), np.linspace(0, 3.5, 1024)
    arc = np.rint(rng.normal(4000 * np.c_[np.cos(angles), np.sin(angles)], 10)).astype(int)
    frames = [arc] * 6 + [arc if k % 7 == 0 else easy_points(rng, Config(), 30) for k in range(30)]
    _, cycles, courses = stream(Config(), [Frame(points) for points in frames])
    assert (bool(courses[0].exit), courses[0].stands) == (True, False)  # it stops early in vain
    assert latency(Config(), 1024).cycles < max(cycles) <= latency_bound(Config(), 1024)


def test_two_cores_keep_the_order_when_a_later_frame_ends_first():
    rng, brief = np.random.default_rng(0), short_schedule(TWO_CORES, 1, 1)
    frames = [Frame(clutter_points(rng, TWO_CORES, count), brief) for count in (32, 1, 2, 3, 4)]
    mean, _, _ = stream(TWO_CORES, frames, "icarus")
    assert mean < latency(TWO_CORES, 1, brief).interval / 2


@pytest.mark.slow
def test_two_cores_pass_the_regression_and_a_soak():
    results = list(run_regression({"cores": TWO_CORES}, "verilator", only="core", jobs=1))
    assert [f"{r.test}: {r.failure}" for r in results if r.failure] == []
    assert len(results) >= 20
    assert [failure for batch in range(10) for failure in run_batch(TWO_CORES, 0, batch, 100).failures] == []
