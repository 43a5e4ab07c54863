"""Which outline the tracker takes for the pupil, and when it says that the eye is shut."""

import numpy as np
import pytest

import ovalcore
from ovalcore import Ellipse
from ovalcore.camera.core.program.tracker import CHECK_PERIOD, PATIENCE
from ovalcore.camera.scenes.drawing import beyond, exposed, paint
from ovalcore.camera.scenes.drawn_eye import draw_lidded_eye

SHAPE = 160, 200
Y, X = np.indices(SHAPE)
PUPIL = Ellipse(100.4, 82.7, 18, 16, 1.5)
pytestmark = pytest.mark.parametrize("config", ["pupil", "tracker"])


def eye(pupil=PUPIL, lid=30):
    return draw_lidded_eye(np.random.default_rng(0), SHAPE, pupil, lid, 45).pixels


def drawn(*parts, ground=90):
    canvas = np.full(SHAPE, float(ground))
    for shape, level in parts:
        paint(canvas, beyond(shape, SHAPE) if isinstance(shape, Ellipse) else shape, level, 2)
    return exposed(canvas, np.random.default_rng(0), 1)


def with_mole(pixels, radius):
    return (pixels * (1 - 0.3 * np.clip(radius - np.hypot(X - 40, Y - 32), 0, 1))).astype(np.uint8)


def statuses(samples):
    return [sample.status for sample in samples]


OPEN, SHUT = eye(), eye(lid=125)


@pytest.mark.parametrize("radius", [10, 17])
def test_a_mole_does_not_take_the_pupils_place_in_a_blink(config, radius):
    frames = [with_mole(pixels, radius) for pixels in (OPEN, *[SHUT] * 6, OPEN, OPEN)]
    assert ovalcore.find(frames[1], config=config)[0].cx == pytest.approx(40, abs=1)
    samples = list(ovalcore.track(frames, config=config))
    assert statuses(samples) == ["ok", *["blink"] * 6, "ok", "ok"]
    assert samples[-1].pupil.ellipse[:4] == pytest.approx(PUPIL[:4], abs=0.4)


def test_a_mole_that_was_found_first_gives_way_to_the_pupil(config):
    frames = [with_mole(pixels, 10) for pixels in (SHUT, SHUT, *[OPEN] * CHECK_PERIOD)]
    first, *_, last = ovalcore.track(frames, config=config)
    assert (first.pupil.cx, last.pupil.cx) == pytest.approx((40, PUPIL.cx), abs=1)


@pytest.mark.parametrize(("gain", "glare"), [(0.45, 0), (0.8, 80)])
def test_a_step_in_the_light_costs_no_frame(config, gain, glare):
    drooping = eye(lid=69)
    lit = (drooping * gain + glare).clip(0, 255).astype(np.uint8)
    for sample in ovalcore.track([OPEN, drooping, lit, lit, drooping], config=config):
        assert sample.status == "ok"
        assert sample.pupil.ellipse[:4] == pytest.approx(PUPIL[:4], abs=1)


def test_a_pupil_that_turns_into_the_border_is_given_at_once_and_soon_trusted(config):
    turned = Ellipse(100, 141, 20, 16, 0.6)
    frames = [drawn((pupil, 20)) for pupil in (Ellipse(100, 80, 20, 20, 0), *[turned] * 5)]
    _, *samples = ovalcore.track(frames, config=config)
    assert statuses(samples) == [*["weak"] * 4, "ok"]
    for sample in samples:
        assert sample.pupil.ellipse[:4] == pytest.approx(turned[:4], abs=0.5)


@pytest.mark.parametrize(
    "pixels",
    [np.zeros(SHAPE, np.uint8), drawn((np.maximum(abs(X - 100) - 5, abs(Y - 80) - 50), 20))],
    ids=["the lamp is off", "a dark shape is in view"],
)
def test_with_no_sign_of_a_lid_a_pupil_is_lost(config, pixels):
    assert statuses(ovalcore.track([OPEN, pixels, OPEN], config=config)) == ["ok", "lost", "ok"]


def test_the_other_eye_takes_over_only_after_a_long_wait(config):
    both, wink = np.hstack([OPEN, OPEN.clip(40)]), np.hstack([SHUT, OPEN.clip(40)])
    moved = np.hstack([eye(PUPIL._replace(cx=125)).clip(45), OPEN])
    samples = list(ovalcore.track([both, moved, wink, both, *[wink] * (PATIENCE + 1)], config=config))
    assert statuses(samples) == ["ok", "ok", "lost", "ok", *["lost"] * PATIENCE, "ok"]
    places = [sample.pupil.cx for sample in samples if sample.pupil]
    assert places == pytest.approx([PUPIL.cx, 125, PUPIL.cx, 200 + PUPIL.cx], abs=0.5)


def test_half_an_outline_is_not_trusted_to_show_sudden_growth(config):
    def under_a_lid(a):
        return drawn((Ellipse(100, 80, a, a - 1, 0), 20), (Y - 76, 140))

    frames = [drawn((Ellipse(100, 80, 24, 23, 0), 20)), *map(under_a_lid, (24, 24, 26.5, 26.5, 24))]
    assert statuses(ovalcore.track(frames, config=config)) == ["ok", "ok", "ok", "weak", "weak", "ok"]


def test_bright_fur_does_not_crowd_out_the_glint(config):
    fur = np.where(X % 8 < 3, 250, 130)
    dark_of_the_eye = drawn((PUPIL, 10), (Ellipse(118, 100, 2.5, 2.5, 0), 255), ground=50)
    pixels = np.where(np.hypot(X - 100, Y - 90) < 48, dark_of_the_eye, fur).astype(np.uint8)
    (sample,) = ovalcore.track([pixels], config=config)
    assert sample.glints[0] == pytest.approx((118, 100), abs=0.2)


def test_a_glint_at_the_edge_of_the_iris_is_whole(config):
    glint = Ellipse(70, 95, 2, 2, 0)
    pixels = drawn((Ellipse(100, 83, 36, 50, 0), 80), (PUPIL, 20), (glint, 400), ground=145)
    (sample,) = ovalcore.track([pixels], config=config)
    assert np.array(sample.glints) == pytest.approx(np.array([glint[:2]]), abs=0.2)


def test_a_speck_beside_the_lamps_is_no_glint(config):
    lamps = [(Ellipse(x, 110, 2.5, 2.5, 0), 400) for x in (90, 110)]
    speck = Ellipse(130, 70, 1.5, 1.5, 0), 200
    (alone,) = ovalcore.track([drawn((PUPIL, 20), speck)], config=config)
    assert np.array(alone.glints) == pytest.approx(np.array([(130, 70)]), abs=0.4)
    (sample,) = ovalcore.track([drawn((PUPIL, 20), speck, *lamps)], config=config)
    assert np.array(sorted(sample.glints)) == pytest.approx(np.array([(90, 110), (110, 110)]), abs=0.2)


def test_a_bright_streak_is_no_glint(config):
    streak = np.maximum(abs(X - 130) - 2, abs(Y - 80) - 13)
    pixels = drawn((PUPIL, 20), (streak, 255), (Ellipse(90, 110, 2, 2, 0), 255))
    (sample,) = ovalcore.track([pixels], config=config)
    assert np.array(sample.glints) == pytest.approx(np.array([(90, 110)]), abs=0.2)
