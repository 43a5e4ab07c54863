import dataclasses
import math

import numpy as np
import pytest

import ovalcore
from ovalcore.ellipse import Ellipse
from ovalcore.host.covariance import in_user_units, regular_covariance
from ovalcore.scenes import pixel_scene

ANGLES = np.linspace(0, math.tau, 2000, endpoint=False)


def covariance(points, inliers, ellipse, circle=False):
    return in_user_units(regular_covariance(points, inliers, ellipse, circle), ellipse)


def errors_of(points, ellipse, tolerance=math.inf, **options):
    return np.sqrt(np.diag(covariance(points, ellipse.distances(points) <= tolerance, ellipse, **options)))


@pytest.mark.parametrize("arc", [1, 0.5])
def test_two_standard_errors_hold_the_truth_among_clutter(arc):
    rng, held = np.random.default_rng(0), []
    for _ in range(400):
        scene = pixel_scene(rng, count=150, clutter=0.2, arc=arc)
        result = ovalcore.fit(scene.points)
        held.append(
            np.abs(np.subtract(result.ellipse, scene.truth)) < 2 * np.sqrt(np.diag(result.covariance))
        )
    assert np.mean(held, axis=0)[:4] == pytest.approx([0.94] * 4, abs=0.04)


def test_the_whole_matrix_predicts_the_scatter_of_repeated_fits():
    rng, truth = np.random.default_rng(0), Ellipse(10, -20, 60, 30, 1)
    fits = [ovalcore.fit(rng.normal(truth.at(0.7 * ANGLES[::20]), 0.2)) for _ in range(300)]
    seen, predicted = (
        np.cov([fit.ellipse for fit in fits], rowvar=False),
        np.mean([f.covariance for f in fits], 0),
    )
    sizes = np.sqrt(np.outer(np.diag(seen), np.diag(seen)))
    np.testing.assert_allclose(predicted / sizes, seen / sizes, atol=0.25)


@pytest.mark.parametrize("tolerance", [0.4, 1, 5])
def test_a_circle_has_the_textbook_errors_whatever_the_band(tolerance):
    circle = Ellipse(3, 4, 100, 100, 0)
    points = np.random.default_rng(0).normal(circle.at(ANGLES), 0.5)
    # Mirrored, the points' best circle is centred on the true one.
    points = np.vstack([points, 2 * np.array(circle[:2]) - points])
    errors = errors_of(points, circle, tolerance, circle=True)
    assert errors[:2] == pytest.approx([0.5 * math.sqrt(2 / 4000)] * 2, rel=0.1)
    assert errors[2] == errors[3]
    assert errors[4] == pytest.approx(math.pi / math.sqrt(12))


@pytest.mark.parametrize("stretch", [1e5, 1e-5])
def test_units_that_differ_scale_the_errors(stretch):
    circle = Ellipse(0, 0, 1, 1, 0)
    points = np.random.default_rng(0).normal(circle.at(ANGLES), 0.01)
    cx, cy, width, height, _ = errors_of(points, circle)
    if stretch > 1:
        ellipse, expected = Ellipse(0, 0, stretch, 1, 0), [cx * stretch, cy, width * stretch, height]
    else:
        ellipse, expected = (
            Ellipse(0, 0, 1, stretch, math.pi / 2),
            [cx * stretch, cy, height, width * stretch],
        )
    assert errors_of(points * [stretch, 1], ellipse)[:4] == pytest.approx(expected, rel=1e-3)


def test_a_fit_that_is_off_its_points_says_by_how_much():
    truth = Ellipse(0, 0, 50, 30, 1)
    assert errors_of(truth.at(ANGLES), truth._replace(cx=0.01))[0] == pytest.approx(0.01, rel=0.01)


@pytest.mark.filterwarnings("ignore:skipped", "error")
def test_wild_repeated_and_later_changed_points_change_nothing():
    points = pixel_scene(np.random.default_rng(0)).points + 0.25
    result = ovalcore.fit(points)
    more = np.vstack([points, points, [[np.nan, 1], [np.inf, 1], [1e300, -1e300]]])
    marks = np.r_[result.inliers, result.inliers, [False] * 3]
    points[:] = 0
    np.testing.assert_allclose(covariance(more, marks, result.ellipse), result.covariance)


def test_there_are_no_errors_without_spare_points():
    result = ovalcore.fit(Ellipse(0, 0, 50, 30, 1).at(np.arange(5)))
    assert result.standard_errors == dict.fromkeys(Ellipse._fields)
    assert not np.isnan(result.covariance).any()
    assert dataclasses.replace(result, _sample=None).standard_errors == result.standard_errors
