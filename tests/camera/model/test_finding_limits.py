"""Both sides of each limit that docs/camera.md states."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import ovalcore
from ovalcore import Config, Ellipse, LossWarning
from ovalcore.camera.scenes.drawing import beyond, exposed, paint


def picture(*filled, shape=(160, 160), ground=200.0, blur=0.7):
    canvas = np.full(shape, ground)
    for ellipse, level in filled:
        paint(canvas, beyond(ellipse, shape), level)
    return exposed(gaussian_filter(canvas, blur), np.random.default_rng(0), 1)


def disc(radius, cx=80.3, cy=79.6):
    return Ellipse(cx, cy, radius, radius, 0)


def radii(pixels, **options):
    """The major semi-axes of the answers that are ok."""
    return sorted(fit.a for fit in ovalcore.find(pixels, **options) if fit.status == "ok")


def near(*values, within=0.15):
    return pytest.approx(list(values), abs=within)


@pytest.mark.parametrize(("config", "found", "missed"), [("camera", 3.1, 2.5), ("pupil", 7, 4)])
def test_the_least_radius(config, found, missed):
    assert radii(picture((disc(found), 30)), config=config) == near(found)
    assert radii(picture((disc(missed), 30)), config=config) == []


def test_the_greatest_radius():
    video = ovalcore.Video(max_width=2048, max_height=2048)
    config = Config.preset("camera").replace(video=video)
    found, missed = (picture((disc(r, 1023, 1023), 30), shape=(2048, 2048)) for r in (995, 1010))
    assert radii(found, config=config, binning=1) == near(995)
    assert radii(missed, config=config, binning=1) == []


@pytest.mark.parametrize(("config", "found", "missed"), [("camera", 0.25, 0.2), ("pupil", 0.4, 0.3)])
def test_the_least_ratio(config, found, missed):
    for ratio, wanted in ((found, near(50, within=0.3)), (missed, [])):
        assert radii(picture((Ellipse(80.3, 79.6, 50, 50 * ratio, 0.6), 30)), config=config) == wanted


def test_a_ring_under_five_pixels_wide_is_a_drawn_line():
    assert radii(picture((disc(40), 30), (disc(35), 200))) == near(35, 40)
    assert radii(picture((disc(40), 30), (disc(36), 200))) == near(38)


@pytest.mark.parametrize(("config", "found", "missed"), [("camera", 0, -10), ("pupil", 20, 6)])
def test_the_share_of_an_outline_that_must_be_in_view(config, found, missed):
    assert radii(picture((disc(25, cx=found), 30)), config=config) == near(25)
    assert radii(picture((disc(25, cx=missed), 30)), config=config) == []


@pytest.mark.parametrize(("config", "border"), [("camera", 4), ("pupil", 11)])
def test_the_border_without_edges(config, border):
    def coverage(gap):
        return ovalcore.find(picture((disc(15, cx=15 + gap), 30)), config=config)[0].coverage

    assert coverage(border + 1) == pytest.approx(coverage(40), abs=0.03)
    assert coverage(border - 2) < coverage(40) - 0.08


def test_the_least_contrast():
    assert radii(picture((disc(25), 120), ground=128.0)) == near(25)
    assert radii(picture((disc(25), 124), ground=128.0)) == []


@pytest.mark.parametrize("config", ["camera", "pupil"])
@pytest.mark.parametrize(("level", "ground", "blur"), [(10, 240, 0.5), (10, 240, 2), (120, 160, 1.2)])
def test_a_length_depends_on_neither_focus_nor_levels(config, level, ground, blur):
    pixels = picture((disc(12), level), ground=float(ground), blur=blur)
    assert radii(pixels, config=config) == near(12, within=0.1)


def test_a_flat_ramp_of_six_pixels_makes_a_small_disc_up_to_half_a_pixel_too_large():
    for ramp, excess in ((3, 0), (6, 0.45)):
        canvas = np.full((160, 160), 240.0)
        paint(canvas, beyond(disc(12), canvas.shape), 10, ramp)
        assert radii(exposed(canvas, np.random.default_rng(0), 1)) == near(12 + excess)


def test_three_hundred_dots_fit_and_a_loss_is_told():
    def dots(pitch):
        y, x = np.indices((600, 800))
        canvas = np.full(x.shape, 200.0)
        paint(canvas, np.hypot(x % pitch - pitch / 2, y % pitch - pitch / 2) - pitch / 4, 30, 2)
        return exposed(canvas, np.random.default_rng(0), 1)

    assert radii(dots(40)) == near(*[10] * 300)
    with pytest.warns(LossWarning, match="more edges than the core holds"):
        assert len(radii(dots(20))) < 1200
    with pytest.warns(LossWarning, match="cut short"):
        assert len(radii(dots(40), effort=100)) < 300


def test_a_picture_beyond_the_core_is_averaged_with_a_warning():
    assert radii(picture((disc(30), 30), shape=(160, 1280))) == near(30)
    with pytest.warns(LossWarning, match="averaged 2 x 2"):
        assert radii(picture((disc(30), 30), shape=(160, 1282))) == near(30)


@pytest.mark.parametrize("binning", [1, 2, 4])
def test_binning_leaves_the_answer_in_the_pictures_pixels(binning):
    (fit,) = ovalcore.find(picture((disc(32), 30)), config="pupil", binning=binning)
    assert fit.ellipse[:4] == pytest.approx(disc(32)[:4], abs=0.3)
