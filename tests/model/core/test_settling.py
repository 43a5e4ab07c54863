"""Settling reaches the precision of orthogonal least squares, and the verdict knows when it cannot."""

import math
from functools import partial

import numpy as np
import pytest

from ovalcore import Config, Ellipse, Search, StartStage, fit, run_frame
from ovalcore_cli.bench.least_squares import KINDS, compare, orthogonal_fit, probed, sampled

SHORT_ARC = "A circle from 45 degrees"
ON_CHIP = {name: make for name, make in KINDS.items() if "whole numbers" not in name} | {
    "12 probes of a circle, two astray": partial(probed, count=12, ratio=1.0, strays=2),
    "24 probes, one astray": partial(probed, count=24, ratio=0.7),
}


@pytest.mark.parametrize("kind", ON_CHIP)
def test_the_error_is_near_that_of_least_squares(kind):
    row = compare(ON_CHIP[kind], 60)
    assert row["ratio"] < 1.35
    assert row["wrong_but_ok"] <= 2
    assert row["weak"] >= 57 if kind == SHORT_ARC else row["weak"] <= 4


@pytest.mark.parametrize("kind", ["b / a = 0.06", "8 probes of a circle, one astray"])
def test_short_words_keep_that_precision(kind):
    row = compare(KINDS[kind], 60, config="tiny")
    assert row["ratio"] < 1.5
    assert row["wrong_but_ok"] <= 2


def test_a_thick_ring_keeps_its_radius():
    rng = np.random.default_rng(0)
    radii = [fit(sampled(rng, 1000, 1.0, 0.1).points, min_ratio=1).a for _ in range(30)]
    assert np.mean(radii) == pytest.approx(100, abs=0.6)  # least squares itself gives 100.5


@pytest.mark.parametrize("tolerance", [None, 0.15])
def test_the_stray_among_few_points_is_no_inlier(tolerance):
    rng = np.random.default_rng(1)
    for _ in range(30):
        scene = probed(rng, 8, 1.0)
        result = fit(scene.points, min_ratio=1, tolerance=tolerance)
        assert result.inliers.tolist() == [True] * 7 + [False]
        assert result.ellipse.gap(orthogonal_fit(scene.outline, scene.truth, True)) < 0.03


def test_no_rounding_of_the_weights_hides_a_stray():
    """The chip alone scales each frame a little differently, so some circles lie where the weights halve."""
    rng, config, missed = np.random.default_rng(9), Config(min_ratio=1.0), 0
    for _ in range(600):
        points = probed(rng, 8, 1.0).points * rng.uniform(30, 90)
        missed += run_frame(np.rint(points).astype(int), config).packet.inliers == 8
    assert missed <= 1


def test_a_given_tolerance_decides_what_the_noise_cannot():
    """Eight points of a circle are too few to be sure of a stray of ten deviations."""
    circle, rng = Ellipse(0, 0, 100, 100, 0), np.random.default_rng(2)
    for _ in range(20):
        points = rng.normal(circle.at(rng.uniform(0, 7) + np.arange(8) * math.tau / 8), 0.05)
        points[0] *= 1.005
        assert fit(points, min_ratio=1, tolerance=0.2).inliers.tolist() == [False] + [True] * 7
        assert fit(points, min_ratio=1, tolerance=1).inliers.all()


@pytest.mark.parametrize("steps", [3, 4])
def test_eight_noisy_landmarks_all_count(steps):
    rng, gaps = np.random.default_rng(3), []
    for _ in range(100):
        truth = Ellipse(0, 0, 30, 24, rng.uniform(0, 3))
        points = rng.normal(truth.at(np.arange(8) * math.tau / 8), 0.8)
        result = fit(points, config=Config(settle_steps=steps))
        used_all = result.status == "ok" and result.inliers.all()
        gaps.append(result.ellipse.gap(orthogonal_fit(points, truth, False)) if used_all else math.inf)
    assert np.quantile(gaps, 0.95, method="lower") < 0.4


def test_an_arc_that_does_not_determine_its_ellipse_is_weak():
    rng, wrong = np.random.default_rng(4), 0
    for count in (40, 100, 400) * 50:
        scene = sampled(rng, count, rng.uniform(0.4, 0.9), 0.015, arc=rng.uniform(0.15, 0.35))
        try:
            result = fit(scene.points)
        except ValueError:
            continue
        wrong += result.status == "ok" and result.ellipse.gap(scene.truth) > 15
    assert wrong <= 2


def test_the_sides_of_a_thin_ellipse_do_not_give_its_length():
    rng, truth = np.random.default_rng(5), Ellipse(0, 0, 100, 10, 0.4)
    sides = rng.uniform(1.3, 1.84, 100) + math.pi * (np.arange(100) % 2)
    assert fit(rng.normal(truth.at(sides), 0.3)).status == "weak"


@pytest.mark.parametrize("tolerance", [None, 1.0])
@pytest.mark.parametrize("start_steps", [1, 2])
@pytest.mark.parametrize(("arc", "clutter", "leap"), [(0.64, 40, 30), (1.0, 0, 60)])
def test_a_start_that_is_off_makes_no_answer_worse(arc, clutter, leap, start_steps, tolerance):
    rng, config, worse = np.random.default_rng(6), Config(start=StartStage(settle_steps=start_steps)), 0
    for _ in range(150):
        scene = sampled(rng, 80, 0.75, 0.005, arc, clutter)
        step = rng.uniform(0, leap) * np.exp(1j * rng.uniform(0, 7))
        start = scene.truth._replace(cx=scene.truth.cx + step.real, cy=scene.truth.cy + step.imag)
        result = fit(scene.points, start=start, tolerance=tolerance, config=config)
        worse += result.from_start and result.ellipse.gap(scene.truth) > 5
    assert worse <= 1


def test_few_points_are_searched_even_from_a_start():
    scene = probed(np.random.default_rng(7), 12, 0.75)
    assert fit(scene.points, start=scene.truth).ellipse == fit(scene.points).ellipse
    without_search = fit(scene.outline, start=scene.truth, config=Config(search=Search(enabled=False)))
    assert (without_search.status, without_search.from_start) == ("ok", True)


@pytest.mark.parametrize("ratio", [1.0, 0.5, 0.1])
def test_a_whole_outline_has_a_coverage_of_one(ratio):
    points = Ellipse(0, 0, 100, 100 * ratio, 0.6).at(np.linspace(0, math.tau, 500, endpoint=False))
    assert fit(np.random.default_rng(8).normal(points, 0.03)).coverage == pytest.approx(1, abs=0.1)


def test_least_squares_on_a_few_points_of_an_arc_does_not_shrink_the_circle():
    rng, truth, shrunk = np.random.default_rng(0), Ellipse(0, 0, 20, 20, 0), []
    for _ in range(100):
        points = rng.normal(truth.at(np.linspace(0, 1.6, 5)), 0.15)
        shrunk.append(orthogonal_fit(points, truth, True).a - fit(points, min_ratio=1, norm="l2").a)
    assert abs(np.mean(shrunk)) < 0.01  # an algebraic fit's is 0.04
