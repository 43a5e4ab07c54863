"""`fit(..., trace=True)`, and the raw trace behind it."""

import numpy as np
import pytest

from ovalcore import Config, Ellipse, InputError, fit, run_frame
from ovalcore.dynamics import MOST_ROWS
from ovalcore.scenes import paper_scene, pixel_scene

SCENE = paper_scene(np.random.default_rng(0), "uniform", 1.5, 30)
FIXED = Config(early_stop=0.0)


@pytest.mark.parametrize("engine", ["fixed", "float"])
def test_lpnn_goes_from_a_circle_to_the_answer(engine):
    points = SCENE.points * 50 + [300, -200]
    plain, result = (fit(points, config="lpnn", engine=engine, trace=trace) for trace in (False, True))
    trace, (stage,) = result.trace, Config.preset("lpnn").stages
    assert (plain.trace, plain.ellipse) == (None, result.ellipse)
    assert trace.passes.tolist() == list(range(1, stage.passes + 1))
    assert trace.lam[[0, -1]] == pytest.approx([stage.first_lambda, stage.last_lambda], rel=0.05)
    assert trace.ellipses[0, 3] > 0.9 * trace.ellipses[0, 2]
    assert trace.ellipses[-1] == pytest.approx(result.ellipse, abs=0.05)
    assert np.linalg.norm(trace.alpha[-1, :6]) == pytest.approx(1, abs=0.01)
    # A pass thresholds the u that the one before it left.
    assert trace.active[1:] == pytest.approx((np.abs(trace.u[:-1]) > trace.lam[1:, None]).sum(1), abs=1)
    assert trace.active[-1] == pytest.approx(30, abs=4)
    assert trace.u.shape == trace.zeta.shape == (stage.passes, 100)


def test_beta_and_gamma_integrate_the_constraints_with_the_documented_time_constants():
    trace = fit(SCENE.points, config="lpnn", engine="float", trace=True).trace
    A, B, C, *_, G = trace.alpha[:-1].T
    h1, h2 = np.square(trace.alpha[:-1, :6]).sum(1) - 1, B * B - 4 * A * C + G * G
    assert np.diff(trace.beta) == pytest.approx(h1 / 28.4, rel=0.02)
    assert np.diff(trace.gamma) == pytest.approx(h2 / 188, rel=0.02)


def test_a_long_schedule_is_sampled():
    trace = fit(
        SCENE.points[::5], config=Config.paper(steps=3 * MOST_ROWS).replace(start_radius=1), trace=True
    ).trace
    assert trace.passes.tolist() == list(range(1, 3 * MOST_ROWS, 3))


def test_the_fast_profile_follows_the_winner():
    unsettled, lengths = Config(settle=False), set()
    for seed in range(40):
        result = fit(
            pixel_scene(np.random.default_rng(seed), clutter=0.3).points, config=unsettled, trace=True
        )
        trace = result.trace
        assert Ellipse(*trace.ellipses[-1]).gap(result.ellipse) < 0.05
        assert trace.passes.tolist() == list(range(14 - len(trace.passes), 14))
        assert trace.u.size == 0
        assert np.all((trace.active >= 0) & (trace.active <= 64))
        lengths.add(len(trace.passes))
    assert lengths == {5, 13}  # a drawn start joins for the last stage


def test_a_start_that_holds_has_its_own_passes_and_one_that_fails_has_the_searchs():
    scene = pixel_scene(np.random.default_rng(1))
    held, failed = (
        fit(scene.points, start=scene.truth._replace(cx=scene.truth.cx + dx), config=FIXED, trace=True)
        for dx in (1, 400)
    )
    assert (held.from_start, failed.from_start) == (True, False)
    assert held.trace.passes.tolist() == list(range(1, Config().start.passes + 1))
    assert failed.trace.passes[-1] == 13
    for result in (held, failed):
        assert Ellipse(*result.trace.ellipses[-1]).gap(scene.truth) < 2


def test_axes_in_different_units_come_back_in_those_units():
    truth = Ellipse(0, 0, 1000, 2, 0)
    trace = fit(truth.at(np.arange(60)), trace=True).trace
    assert trace.ellipses[-1, 2:4] == pytest.approx([1000, 2], rel=0.05)


def test_trace_is_true_or_false():
    with pytest.raises(InputError, match="trace must be True or False"):
        fit(SCENE.points, trace="states.csv")


def test_a_run_counts_its_rounds():
    frame = np.rint(SCENE.points * 4000).astype(int)
    assert run_frame(frame, FIXED).rounds == (8, 5)
    assert run_frame(frame, FIXED, {"stage0_passes": 3}).rounds == (3, 5)
