"""`radius` and `min_ratio`, and axes in different units."""

import math

import numpy as np
import pytest

from ovalcore import Config, ConfigError, Ellipse, FitError, InputError, fit, fit_many, run_frame
from ovalcore.contract.packet import Status

LARGE, SMALL, FLAT = Ellipse(0, 0, 100, 80, 0.3), Ellipse(150, 120, 22, 19, 1), Ellipse(-20, 10, 70, 20, 2)


def outlines(seed, *parts):
    rng = np.random.default_rng(seed)
    return np.vstack(
        [rng.normal(ellipse.at(rng.uniform(0, math.tau, count)), 0.2) for ellipse, count in parts]
    )


@pytest.mark.parametrize(
    ("strong", "wanted", "limits"),
    [
        (LARGE, SMALL, {"radius": (10, 40)}),
        (LARGE, SMALL, {"radius": (None, 40)}),
        (SMALL, LARGE, {"radius": (60, math.inf)}),
        (FLAT, LARGE, {"min_ratio": 0.7}),
        (LARGE, Ellipse(0, 0, 75, 60, 0.3), {"radius": (50, 80)}),
    ],
)
def test_limits_steer_17_searches_of_20_away_from_a_stronger_ellipse(strong, wanted, limits):
    sets = [
        outlines(seed, (strong, 160), (wanted, 140 if wanted.cx == strong.cx else 90)) for seed in range(20)
    ]

    def finds(truth, **options):
        return sum(r.status == "ok" and r.ellipse.gap(truth) < 1 for r in fit_many(sets, **options))

    assert finds(wanted) <= 12
    assert finds(wanted, **limits) >= 17


def test_the_registers_take_their_reset_values_from_the_configuration():
    frame = np.rint(16 * outlines(0, (LARGE, 160), (SMALL, 90))).astype(int)
    packet = run_frame(frame, Config(min_radius=16 * 10, max_radius=16 * 40)).packet
    assert packet.status == Status.OK
    assert packet.a / 2**14 == pytest.approx(SMALL.a, abs=0.2)


@pytest.mark.parametrize(
    "limits", [{"radius": (10, 90)}, {"radius": (90, 5000)}, {"radius": (200, 5000)}, {"min_ratio": 0.9}]
)
def test_an_answer_outside_the_limits_is_never_ok(limits):
    for result in fit_many([outlines(seed, (LARGE, 120)) for seed in range(10)], **limits):
        assert isinstance(result, FitError) or result.status == "weak"
    assert "outside the limits" in fit(outlines(0, (LARGE, 120)), radius=(81, 200)).reason


def least_squares_circle(points, centre):
    for _ in range(20):
        offsets = points - centre
        radii = np.hypot(*offsets.T)
        centre = centre + np.linalg.lstsq(np.c_[offsets / radii[:, None], radii * 0 + 1], radii)[0][:2]
    return Ellipse(*centre, radii.mean(), radii.mean(), 0)


@pytest.mark.parametrize("engine", ["fixed", "float"])
@pytest.mark.parametrize(("count", "arc"), [(3, 4), (4, 4.7), (7, 6), (30, 1.6), (200, 3), (500, 6.28)])
def test_a_circle_under_l2_is_the_least_squares_circle(count, arc, engine):
    rng = np.random.default_rng(count)
    points = rng.normal(Ellipse(500, -300, 40, 40, 0).at(1 + np.linspace(0, arc, count)), 0.2)
    result = fit(points, min_ratio=1, norm="l2", engine=engine)
    assert result.a == result.b
    assert result.ellipse.gap(least_squares_circle(points, np.array([500, -300]))) < 0.03
    assert result.status == ("weak" if count == 3 else "ok") or count == 4
    assert result.standard_errors["theta"] is None


def test_a_circle_among_outliers():
    rng, truth = np.random.default_rng(0), Ellipse(30, 20, 25, 25, 0)
    result = fit(np.vstack([outlines(0, (truth, 80)), rng.uniform(-30, 90, (120, 2))]), min_ratio=1)
    assert (result.status, result.a) == ("ok", result.b)
    assert result.ellipse.gap(truth) < 0.15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": (5, 2)}, "least semi-axis first"),
        *(
            ({"radius": radius}, "radius must run from")
            for radius in ((-1, 2), (0, 0), (math.nan, 2), (math.inf, None))
        ),
        *(
            ({"radius": radius}, "radius must be two numbers")
            for radius in (3, (1, 2, 3), "12", (1, True), (1, 10**400))
        ),
        *(({"min_ratio": ratio}, "from 0 to 1") for ratio in (-0.1, 1.01, math.nan, "1", True)),
        ({"min_ratio": 1, "profile": "paper"}, "need the fast profile"),
    ],
)
def test_impossible_limits_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fit(outlines(0, (LARGE, 20)), **options)


def test_impossible_limits_in_a_configuration_and_for_the_points():
    with pytest.raises(ConfigError, match="min_radius must be from 0 to 5"):
        Config(min_radius=9, max_radius=5)
    with pytest.raises(FitError, match="at least three distinct"):
        fit([[0, 0], [1, 1]], min_ratio=1)
    with pytest.raises(FitError, match="semi-axes of 1e"):
        fit(outlines(0, (LARGE, 20)), radius=(1e9, None))


@pytest.mark.parametrize("units", [(1, 40), (1, 1e5), (1e5, 1), (1e-7, 1e-2)])
def test_axes_in_very_different_units(units):
    points = np.vstack([outlines(0, (LARGE, 150)), np.random.default_rng(0).uniform(-100, 100, (30, 2))])
    result = fit(points * units)
    assert result.status == "ok"
    assert LARGE.distances(result.ellipse.at(np.arange(40)) / units).max() < 0.3
    assert result.inliers[:150].mean() > 0.9
    assert result.inliers[150:].mean() < 0.15


@pytest.mark.parametrize("count", [1000, 100_000])
def test_a_long_rest_does_not_make_the_outline_wild(count):
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(LARGE.at(2), 0.3, (count, 2)), outlines(0, (LARGE, 60 + count // 200))])
    result = fit(points)
    assert result.status == "ok"
    assert result.ellipse.gap(LARGE) < 0.5
