"""Translation, scale, rotation and order move the answer only as they should."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ovalcore import Config, Ellipse, fit
from ovalcore.scenes import paper_scene, pixel_scene

examples = settings(derandomize=True, database=None, deadline=None, max_examples=100)
generators = st.integers(0, 10_000).map(np.random.default_rng)
scenes = generators.map(pixel_scene) | generators.map(paper_scene)
offsets = st.floats(-1e7, 1e7)


def assert_moves(scene, scale=1.0, angle=0.0, shift=0j, within=1e-3, config=None):
    """`within` is a share of the semi-major axis."""
    turn = scale * complex(math.cos(angle), math.sin(angle))
    moved = scene.points @ [1, 1j] * turn + shift
    before = fit(scene.points, tolerance=scene.tolerance, config=config)
    after = fit(
        np.column_stack([moved.real, moved.imag]),
        tolerance=scene.tolerance and scale * scene.tolerance,
        config=config,
    )
    centre = complex(before.cx, before.cy) * turn + shift
    expected = Ellipse(centre.real, centre.imag, scale * before.a, scale * before.b, before.theta + angle)
    assert after.ellipse.gap(expected) <= within * expected.a
    assert after.status == before.status == "ok"
    assert 0 <= after.theta < math.pi
    assert np.mean(after.inliers == before.inliers) > 0.93


@examples
@given(scenes, offsets, offsets)
def test_translation(scene, x, y):
    assert_moves(scene, shift=complex(x, y))


@examples
@given(scenes, st.floats(-12, 12))
def test_scale(scene, exponent):
    assert_moves(scene, scale=10**exponent)


@examples
@given(scenes, st.integers(-200, 200))
def test_scale_by_a_power_of_two_is_exact(scene, exponent):
    assert_moves(scene, scale=2.0**exponent, within=1e-12)


@examples
@given(scenes, st.floats(0, math.tau))
def test_rotation(scene, angle):
    # Points at the edge of the tolerance come and go, which is worth a part of the noise.
    assert_moves(scene, angle=angle, within=5e-3, config=Config(early_stop=0.0))
    # An early stop ends once a step moves the curve by about the noise, which is up to a sixtieth of a here.
    assert_moves(scene, angle=angle, within=1 / 60)


@examples
@given(generators, st.sampled_from([20, 256, 3000]))
def test_order_changes_no_bit(rng, count):
    points, order = pixel_scene(rng, count).points, rng.permutation(count)
    before, after = fit(points), fit(points[order])
    assert (after.ellipse, after.reason, after.tolerance) == (before.ellipse, before.reason, before.tolerance)
    assert np.array_equal(after.inliers, before.inliers[order])
    assert after.rms == pytest.approx(before.rms)
