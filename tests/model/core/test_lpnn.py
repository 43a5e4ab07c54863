"""The `lpnn` preset: the paper's claims, other ellipses with the same constants, and the verdict of rest."""

from dataclasses import replace

import numpy as np
import pytest

from ovalcore import Config, Ellipse, FitError, fit, fit_many
from ovalcore.scenes import PAPER_ELLIPSE, paper_scene, pixel_scene

LPNN = Config.preset("lpnn")


def judged(scenes, within, **options):
    """The shares that are right, right and ok, and wrong but ok."""
    fits = fit_many([scene.points for scene in scenes], workers=1, **{"config": LPNN} | options)
    right, ok = np.array(
        [
            (False, False)
            if isinstance(f, FitError)
            else (f.ellipse.gap(s.truth) < within * s.truth.a, f.status == "ok")
            for f, s in zip(fits, scenes, strict=True)
        ]
    ).T
    return right.mean(), (right & ok).mean(), (~right & ok).mean()


@pytest.mark.parametrize(
    ("norm", "noise", "level", "outliers"),
    [
        ("l0", "laplace", 1.41, 20),
        ("l0", "uniform", 2.4, 20),
        ("l0", "uniform", 1.5, 40),
        ("l1", "laplace", 1.13, 20),
        ("l1", "uniform", 0.9, 20),
        ("l1", "uniform", 1.5, 10),
        ("general", "uniform", 1.5, 40),
    ],
)
def test_it_holds_at_the_levels_that_the_paper_claims(norm, noise, level, outliers):
    rng = np.random.default_rng(0)
    _, trusted, wrong = judged(
        [paper_scene(rng, noise, level, outliers) for _ in range(100)], 0.05, norm=norm
    )
    assert trusted >= 0.98
    assert wrong == 0


@pytest.mark.parametrize(
    ("clutter", "arc", "least_right", "least_trusted", "most_wrong"),
    [(0.5, 1, 0.93, 0.93, 0.04), (0.4, 0.6, 0.75, 0.55, 0.08)],
)
def test_the_same_constants_serve_pixels(clutter, arc, least_right, least_trusted, most_wrong):
    rng = np.random.default_rng(0)
    right, trusted, wrong = judged([pixel_scene(rng, 256, clutter, arc) for _ in range(300)], 0.05)
    assert right >= least_right
    assert trusted >= least_trusted
    assert wrong <= most_wrong


@pytest.mark.parametrize("norm", ["l0", "l1", "l2"])
# The drive's divisor doubles from 166 points to 167, so those have the greatest gain and the least.
@pytest.mark.parametrize("count", [12, 38, 166, 167, LPNN.max_points])
@pytest.mark.parametrize(
    "truth", [Ellipse(5, -3, 1, 1, 0), Ellipse(0, 9e3, 400, 100, 2)], ids=["round", "slim"]
)
def test_the_same_constants_serve_any_number_of_points(norm, count, truth):
    result = fit(truth.at(0.3 + np.arange(count) * 2 * np.pi / count), config=LPNN, norm=norm)
    assert result.status == "ok"
    # The l0 network trembles, which moves the tips of one slim ellipse in 300 by over 3% of a.
    assert result.ellipse.gap(truth) < (0.04 if norm == "l0" else 0.02) * truth.a


def test_100_points_are_in_time_and_eight_lanes_change_no_bit():
    points = paper_scene(np.random.default_rng(0)).points
    one, eight = (fit(points, config=LPNN.replace(lanes=lanes)) for lanes in (1, 8))
    assert one.ellipse == eight.ellipse
    assert one.cycles <= 40_000
    assert eight.cycles <= 16_000


@pytest.mark.parametrize("passes", [12, 24, 48])
def test_a_network_that_is_stopped_early_is_not_trusted(passes):
    hurried = LPNN.replace(stages=(replace(LPNN.stages[0], passes=passes),))
    rng = np.random.default_rng(0)
    right, _, wrong = judged([paper_scene(rng, "uniform", 1.5, 40) for _ in range(100)], 0.05, config=hurried)
    assert right < 0.9
    assert wrong <= 0.03


@pytest.mark.parametrize("seed", [7, 23])
def test_the_published_constants_say_when_they_have_not_come_to_rest(seed):
    result = fit(paper_scene(np.random.default_rng(seed), "uniform", 1.5, 40).points, profile="paper")
    assert result.ellipse.gap(PAPER_ELLIPSE) > 0.1
    assert (result.status, result.reason) == ("weak", "the fit has not converged")
