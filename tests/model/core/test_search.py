"""Uneven and structured points, through `fit` and as raw frames with no help from the host."""

import math

import numpy as np
import pytest

from ovalcore import Config, Ellipse, FitError, fit, run_frame
from ovalcore.contract.packet import Flag, Status
from ovalcore_cli.ablation import BUILDS, SCENES
from ovalcore_tb import field_scenes as scenes
from ovalcore_tb.field_scenes import on, on_chip, posed

TRIALS = 40


def through_fit(points):
    try:
        result = fit(points)
    except FitError:
        return None, False
    return result.ellipse, result.status == "ok"


@pytest.mark.parametrize("solve", [through_fit, on_chip])
@pytest.mark.parametrize(
    "scene",
    [
        scenes.swept_resonator,
        scenes.sensor_at_rest,
        scenes.padded_frame,
        scenes.repeated_landmarks,
        scenes.several_ellipses,
        scenes.two_rings,
        scenes.pupil_under_a_lid,
        scenes.small_in_a_wide_frame,
        scenes.thin_in_clutter,
        scenes.glitches,
    ],
)
def test_the_ellipse_is_found_and_trusted(scene, solve):
    rng, right, misled = np.random.default_rng(0), 0, 0
    for _ in range(TRIALS):
        points, truths = scene(rng)
        found, trusted = solve(points)
        near = scenes.is_right(found, truths)
        right, misled = right + (near and trusted), misled + (trusted and not near)
    assert right >= 0.9 * TRIALS
    assert misled <= 2


def test_a_low_lid_is_seldom_taken_for_part_of_the_pupil():
    rng, wrong = np.random.default_rng(0), 0
    for _ in range(2000):  # about 1% are, so fewer scenes would pass or fail by chance
        truth = posed(rng, 35, (0.7, 0.95))
        outline = on(rng, truth, np.linspace(0, math.tau, 250), 0.3)
        outline[:, 1] = np.maximum(outline[:, 1], truth.cy - 0.4 * truth.b)
        wrong += fit(outline.round()).ellipse.gap(truth) > 0.06 * truth.a
    assert wrong <= 30


def test_two_stray_points_in_the_gap_of_an_arc_do_not_hold_the_fit():
    rng, truth = np.random.default_rng(0), Ellipse(0, 0, 100, 70, 0.4)
    for _ in range(10):
        clutter = truth._replace(a=140, b=120).at(rng.uniform(0, 7, 60)) * rng.uniform(1, 1.2, (60, 1))
        points = np.vstack([on(rng, truth, np.linspace(0, 0.55 * math.tau, 200)), clutter])
        alone = fit(points, tolerance=1.5).ellipse
        strays = alone._replace(b=alone.b + 2).at([4.8, 4.9])
        assert fit(np.vstack([points, strays]), tolerance=1.5).ellipse.gap(alone) < 0.2


def path(rng, corners, count=300):
    corners = np.asarray(corners, complex)
    lengths = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    turned = (
        100 * np.exp(1j * rng.uniform(0, 7)) * np.interp(np.linspace(0, lengths[-1], count), lengths, corners)
    )
    return rng.normal(np.column_stack([turned.real, turned.imag]), 0.5)


NO_ELLIPSE = {
    "rectangle": lambda rng: path(
        rng, np.array([1, -1, -1, 1, 1]) + np.array([1, 1, -1, -1, 1]) * rng.uniform(0.4, 1) * 1j
    ),
    "triangle": lambda rng: path(rng, np.exp(1j * math.tau / 3 * np.arange(4))),
    "pentagon": lambda rng: path(rng, np.exp(1j * math.tau / 5 * np.arange(6))),
    "corner": lambda rng: path(rng, [1j, 0, rng.uniform(0.6, 1)]),
    "two lines": lambda rng: np.vstack(
        [path(np.random.default_rng(1), [k - 1, k + 1]) for k in (0, rng.uniform(0.3, 1) * 1j)]
    ),
    "grid": lambda rng: rng.normal(20.0 * np.argwhere(np.ones(rng.integers(6, 14, 2))), 0.1),
    "repeated clutter": lambda rng: rng.permutation(np.repeat(rng.uniform(0, 300, (40, 2)), 6, axis=0)),
    "blob": lambda rng: rng.normal(0, 50, (300, 2)),
}


@pytest.mark.parametrize("solve", [through_fit, on_chip])
@pytest.mark.parametrize("name", NO_ELLIPSE)
def test_other_shapes_are_trusted_at_most_once_in_twenty(name, solve):
    rng = np.random.default_rng(0)
    assert sum(solve(NO_ELLIPSE[name](rng))[1] for _ in range(TRIALS)) <= 2


def test_a_polygon_is_named_a_misfit():
    rng = np.random.default_rng(0)
    reasons = [fit(NO_ELLIPSE["pentagon"](rng)).reason for _ in range(9)]
    assert sum("another shape" in reason for reason in reasons) >= 5


def test_a_slightly_lumpy_outline_and_a_few_landmarks_are_trusted():
    rng = np.random.default_rng(0)
    for count in (8, 9, 10, 12, 300):
        truth, angles = posed(rng), np.arange(count) * math.tau / count
        lumps = 1 + 0.012 * np.cos(3 * angles + 1)[:, None]
        found, trusted = through_fit(
            truth[:2] + (on(rng, truth, angles, 1 if count < 20 else 0.2) - truth[:2]) * lumps
        )
        assert trusted
        assert found.gap(truth) < 4


def orthogonal_fit(points, start):
    """Gauss-Newton on the signed distances."""

    def misses(values):
        ellipse = Ellipse(*values)
        x, y = points.T
        return ellipse.distances(points) * np.sign(ellipse.conic() @ [x * x, x * y, y * y, x, y, x * 0 + 1])

    values = np.array(start)
    for _ in range(8):
        slopes = [(misses(values + 1e-6 * unit) - misses(values)) / 1e-6 for unit in np.eye(5)]
        values -= np.linalg.lstsq(np.transpose(slopes), misses(values))[0]
    return Ellipse(*values)


def test_a_short_clean_arc_is_nearly_as_good_as_an_orthogonal_fit_and_weak():
    rng, ours, best = np.random.default_rng(0), [], []
    for _ in range(20):
        truth = posed(rng, ratios=(0.5, 0.7))
        points = on(rng, truth, np.linspace(-0.4, 1.2, 300), 0.1)
        result = fit(points)
        assert "cover too little" in result.reason
        ours.append(result.ellipse.gap(truth))
        best.append(orthogonal_fit(points, truth).gap(truth))
    assert np.mean(ours) < 1.3 * np.mean(best)


def test_a_frame_of_one_beat_stands_for_one_with_no_points():
    for point in ([0, 0], [-32768, 32767]):
        packet = run_frame([point], Config()).packet
        assert packet.status == Status.NONE
        assert Flag.TOO_FEW in packet.flags


@pytest.mark.parametrize(
    ("scene", "build"),
    [
        ("Resonator sweep", "No limit on a cell"),
        ("Small in a wide frame", "No second view"),
        ("70% clutter", "No guided draws"),
        ("70% clutter", "No network"),
        ("Two rings", "No drawn starts"),
    ],
)
def test_each_part_of_the_search_earns_its_cycles(scene, build):
    whole, without = (scenes.found_share(SCENES[scene], config, 100) for config in (Config(), BUILDS[build]))
    assert whole >= without + 0.05


def test_evening_leaves_an_outline_denser_than_widespread_clutter():
    assert scenes.found_share(scenes.dense_clutter, Config(), 1000) >= 0.92


def test_a_tiny_outline_of_whole_pixels_is_found_among_strays():
    rng, found = np.random.default_rng(0), 0
    for _ in range(200):
        truth = Ellipse(*rng.uniform(40, 440, 2), 13, 11, rng.uniform(0, 3))
        outline = on(rng, truth, rng.uniform(0, math.tau, 100), 0.25)
        ellipse, _ = through_fit(np.r_[outline, rng.uniform(0, (640, 480), (100, 2))].round())
        found += ellipse is not None and ellipse.gap(truth) < 1.5
    assert found >= 180


def test_a_second_lap_of_a_few_points_is_not_taken_for_outliers():
    rng, truth = np.random.default_rng(0), Ellipse(0, 0, 100, 80, 0.3)
    angles = np.arange(19) * math.tau / 15
    points = on(rng, truth, angles, 0.6)
    points[15:] *= 1.025  # four deviations; at six, the first lap shows them to be strays
    assert fit(points).inliers.all()
