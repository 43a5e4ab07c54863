"""Each doubt and each flag of a frame, beside a picture that does not earn it."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from ovalcore import Config, Ellipse, find
from ovalcore.camera.contract import Doubt, FrameFlag
from ovalcore.camera.core.picture import Camera, run_picture
from ovalcore.camera.core.program.steps import RECORD_WAIT
from ovalcore.camera.core.words import LENGTH
from ovalcore.camera.scenes.drawing import beyond, exposed, paint
from ovalcore.camera.scenes.drawn_eye import draw_lidded_eye
from ovalcore.contract.packet import Status

SHAPE = 140, 200
SIZE = {"width": 200, "height": 140}
Y, X = np.indices(SHAPE)
DISC = Ellipse(70.3, 70.6, 30, 28, 0)
NO_DOUBT, NO_FLAG = Doubt(0), FrameFlag(0)


def picture(*parts):
    canvas = np.full(SHAPE, 200.0)
    for shape, level in parts:
        paint(canvas, beyond(shape, SHAPE) if isinstance(shape, Ellipse) else shape, level, 2)
    return exposed(canvas, np.random.default_rng(0), 1)


def report(preset, pixels, **settings):
    return run_picture(pixels, Config.preset(preset), SIZE | settings)


def doubts(preset, *parts):
    answers = report(preset, picture(*parts)).found
    assert [found.header & 3 for found in answers] == [
        Status.WEAK if f.doubts else Status.OK for f in answers
    ]
    return [found.doubts for found in answers]


@pytest.mark.parametrize("preset", ["camera", "pupil"])
def test_less_than_half_an_outline_is_patchy(preset):
    assert doubts(preset, (DISC, 30)) == [NO_DOUBT]
    assert doubts(preset, (DISC, 30), (X - 78 + 0.3 * (Y - 70), 200)) == [Doubt.PATCHY]


def test_two_pupils_that_are_alike_are_rivals():
    one, other = (Ellipse(x, 60, 20, 19, 0) for x in (60, 140))
    lid = Y - 49.5, 200  # a whole outline would end the search
    assert doubts("pupil", (one, 30), (other, 30), lid) == [Doubt.RIVALLED]
    assert doubts("pupil", (one, 30), (other, 150), lid) == [NO_DOUBT]


@pytest.mark.parametrize("radius", [26, 30])
def test_of_two_ellipses_on_one_blob_the_poorer_is_rivalled(radius):
    found = doubts("camera", (DISC, 30), (Ellipse(DISC.cx + 16, DISC.cy, radius, radius, 0), 30))
    assert sorted(Doubt.RIVALLED in doubt for doubt in found) == [False, True]


def test_a_speck_is_too_faint_for_a_pupil():
    assert doubts("pupil", (DISC._replace(a=4.6, b=4.6), 30)) == [Doubt.FAINT]
    assert doubts("pupil", (DISC._replace(a=8, b=8), 30)) == [NO_DOUBT]


@pytest.mark.parametrize("sides", [7, 8])
def test_a_polygon_is_a_misfit(sides):
    normals = np.arange(sides) * 2 * np.pi / sides + 0.2
    polygon = np.max([(X - 70) * np.cos(t) + (Y - 70) * np.sin(t) for t in normals], 0) - 2.5 * sides
    assert doubts("camera", (polygon, 30)) == [Doubt.MISFIT]


def test_an_ellipse_that_touches_two_rings_is_not_trusted():
    y, x = np.indices((400, 400))
    reach, radii = np.hypot(x - 200, y - 203), np.array([114, 134, 162])
    light = 8 + 60 * np.exp(-reach / 60) + np.exp(-((reach[..., None] - radii) ** 2) / 8) @ (30, 36, 21)
    pictures = (np.random.default_rng(seed).poisson(light).astype(np.uint8) for seed in range(8))
    centres = [fit.ellipse[:2] for pixels in pictures for fit in find(pixels) if fit.status == "ok"]
    assert len(centres) >= 6
    assert np.abs(np.subtract(centres, (200, 203))).max() < 1


def test_a_crater_s_rim_is_not_closed_with_the_edge_of_its_shadow():
    trusted = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        reach = np.hypot(X - 100, Y - 70) / 32
        ground = 32 * np.where(reach < 1, 0.3 * reach**2 - 0.23, 0.07 / np.maximum(reach, 1) ** 3)
        down, across = np.gradient(gaussian_filter(ground + rng.normal(0, 0.6, SHAPE), 2) / 2 + ground / 2)
        slope = across * np.cos(seed) + down * np.sin(seed)
        trusted += [fit for fit in find(exposed(130 - 190 * slope, rng, 2)) if fit.status == "ok"]
    assert [fit.b for fit in trusted if fit.b < 29] == []


def test_a_full_store_is_crowded_and_too_little_time_is_hurried():
    calm = picture((DISC, 30))
    ripples = exposed(128 + 100 * np.sin(X / 2.2) * np.sin(Y / 2.2), np.random.default_rng(0), 1)
    assert report("pupil", calm).end.flags == NO_FLAG
    assert FrameFlag.CROWDED in report("tracker", ripples, tracking=0).end.flags
    assert report("pupil", calm, effort=3).end.flags == FrameFlag.HURRIED


def test_an_answer_costs_cycles():
    dots = picture(*((Ellipse(x, 70, 9, 9, 0), 30) for x in range(30, 180, 28)))
    # Plain Python counts no instructions, which leaves only the waits.
    cameras = {limit: Camera(Config.preset("camera"), plain=True) for limit in (6, 1)}
    every, one = (camera.take(dots, SIZE | {"limit": limit}) for limit, camera in cameras.items())
    assert (len(every.found), len(one.found), every.end.fits) == (6, 1, one.end.fits)
    assert every.end.spent - one.end.spent == 5 * RECORD_WAIT > 0


PUPIL = Ellipse(100.4, 72.7, 18, 16, 1.5)


def lidded(pupil, lid=20, seed=0):
    return draw_lidded_eye(np.random.default_rng(seed), SHAPE, pupil, lid, 45)


class Tracked:
    def __init__(self):
        self.camera = Camera(Config.preset("pupil"))

    def __call__(self, pixels, faults=0, **settings):
        taken = self.camera.take(pixels, SIZE | {"tracking": 1} | settings, faults)
        self.found = [np.array(found[1:5]) / 2**LENGTH.fraction for found in taken.found]
        self.doubts = [found.doubts for found in taken.found]
        self.glints = np.array([glint[1:3] for glint in taken.glints]) / 2**LENGTH.fraction
        self.fits = taken.end.fits
        return taken.end.flags


def test_a_pupil_is_lost_then_found_then_held_then_shut_then_held_again():
    take, eye, shut = Tracked(), lidded(PUPIL).pixels, lidded(PUPIL, lid=115).pixels
    assert [take(pixels) & ~FrameFlag.HURRIED for pixels in (shut, eye, eye, shut, shut, eye)] == [
        FrameFlag.LOST,
        NO_FLAG,
        FrameFlag.HELD,
        FrameFlag.SHUT,
        FrameFlag.SHUT,
        FrameFlag.HELD,
    ]


def test_a_broken_frame_keeps_the_pupil_and_a_reset_or_a_frame_without_tracking_forgets_it():
    take, eye = Tracked(), lidded(PUPIL).pixels
    take(eye)
    assert take(None, FrameFlag.SHORT_LINE.value) == FrameFlag.SHORT_LINE
    assert take(eye) == FrameFlag.HELD
    assert [take(eye, tracking=0), take(eye), take(eye)] == [NO_FLAG, NO_FLAG, FrameFlag.HELD]
    take.camera.reset()
    assert take(eye) == NO_FLAG


@pytest.mark.parametrize(
    "change", [{"width": 192}, {"height": 132}, {"binning": 1}, {"polarity": 0}], ids=str
)
def test_a_change_of_size_binning_or_polarity_forgets_the_pupil(change):
    """An eye is shut only if its pupil is remembered. Otherwise there is just no pupil."""
    take, eye, size = Tracked(), lidded(PUPIL).pixels, SIZE | change
    take(eye)
    shut = lidded(PUPIL, lid=115).pixels
    assert FrameFlag.SHUT in take(shut)
    assert FrameFlag.LOST in take(shut[: size["height"], : size["width"]], **change)


@pytest.mark.parametrize("step", [(3, 0), (0, -3)], ids=["across", "up"])
def test_a_steady_movement_is_predicted_and_so_takes_one_fit_a_frame(step):
    take, fits = Tracked(), []
    for frame in range(6):
        pupil = PUPIL._replace(cx=PUPIL.cx + frame * step[0], cy=PUPIL.cy + frame * step[1])
        take(picture((pupil, 30)))
        assert take.found[0] == pytest.approx(pupil[:4], abs=0.3)
        fits.append(take.fits)
    assert fits[1:] == [2, 1, 1, 1, 1]  # the first step is not yet known, so it needs a rough fit first


def test_a_cut_to_another_place_is_answered_in_that_frame():
    take, moved = Tracked(), PUPIL._replace(cx=140.2)
    for pupil in (PUPIL, PUPIL, moved):
        take(lidded(pupil).pixels)
        assert take.found[0] == pytest.approx(pupil[:4], abs=0.3)


def test_the_shape_does_not_creep_under_a_lid_that_stays_low():
    take = Tracked()
    for frame in range(60):
        take(lidded(PUPIL, lid=min(20 + 5 * frame, 68), seed=frame).pixels)
    assert take.found[0] == pytest.approx(PUPIL[:4], abs=0.3)


def test_a_glint_on_a_soft_outline_is_not_pulled_outward():
    take, glint = Tracked(), np.array([DISC.cx + 30, DISC.cy])
    canvas = np.full(SHAPE, 110.0)
    paint(canvas, beyond(DISC, SHAPE), 8)
    canvas += 900 * np.exp(-((X - glint[0]) ** 2 + (Y - glint[1]) ** 2) / 4)
    take(exposed(gaussian_filter(canvas, 2.4), np.random.default_rng(0), 1), glints=1)
    assert take.glints[0] == pytest.approx(glint, abs=0.4)


def lit(pupil, glints, seed, *parts):
    canvas = np.full(SHAPE, 85.0)
    spots = ((Ellipse(x, y, 2, 2, 0), 500) for x, y in glints)
    for shape, level in ((pupil, 20), *spots, *parts):
        paint(canvas, beyond(shape, SHAPE) if isinstance(shape, Ellipse) else shape, level)
    return exposed(gaussian_filter(canvas, 1.2), np.random.default_rng(seed), 2)


@pytest.mark.parametrize("wanted", [0, 4])
def test_a_glint_by_the_tip_of_a_small_pupil_does_not_stretch_it(wanted):
    take, pupil = Tracked(), Ellipse(100.3, 70.4, 13, 8, np.pi / 2)
    for frame in range(40):
        take(lit(pupil, [(101, 78)], frame), glints=wanted)
    assert take.found[0] == pytest.approx(pupil[:4], abs=0.25)
    assert len(take.glints) == min(wanted, 1)


def test_glints_on_the_outline_do_not_cost_a_half_hidden_pupil_its_trust():
    take, glints = Tracked(), [(PUPIL.cx + side, PUPIL.cy + 13) for side in (-10, 10)]
    for frame in range(20):
        take(lit(PUPIL, glints, frame, (Y - min(45 + 2 * frame, 67), 140)))
        assert take.doubts == [NO_DOUBT]
    assert take.found[0] == pytest.approx(PUPIL[:4], abs=0.5)


def test_many_faint_spots_above_a_pupil_do_not_hide_its_glint():
    take, specks = Tracked(), [(Ellipse(x, 35, 2, 2, 0), 230) for x in range(55, 150, 8)]
    take(lit(PUPIL, [(104, 78)], 0, *specks), glints=1)
    assert take.glints[0] == pytest.approx((104, 78), abs=0.2)


def test_a_search_that_runs_out_of_time_leaves_time_to_follow_what_it_found():
    pixels = picture((PUPIL, 30), *((Ellipse(x, 25, 12, 12, 0), 40) for x in range(25, 190, 30)))
    hurried = [
        take for effort in range(8, 20) if FrameFlag.HURRIED in (take := Tracked())(pixels, effort=effort)
    ]
    assert any(take.found for take in hurried)


CRESCENTS = [
    part
    for x in range(25, 190, 30)
    for part in ((Ellipse(x, 30, 12, 12, 0), 0), (Ellipse(x + 9, 30, 14, 14, 0), 200))
]


def test_a_search_that_runs_out_of_time_goes_on_in_the_next_frame():
    """The crescents' arcs rank above the faint pupil's, and each takes a fit to refuse."""
    pupil = Ellipse(100.2, 95.5, 16, 15, 0)
    take, pixels = Tracked(), picture(*CRESCENTS, (pupil, 120))
    assert take(pixels, effort=12) == FrameFlag.LOST | FrameFlag.HURRIED
    for _ in range(8):
        take(pixels, effort=12)
    assert take.found[0] == pytest.approx(pupil[:4], abs=0.3)


def test_a_search_that_goes_on_looks_only_at_the_arcs_of_its_own_frame():
    take = Tracked()
    assert take(picture(*CRESCENTS), effort=12) == FrameFlag.LOST | FrameFlag.HURRIED
    assert take(picture(), effort=12) == FrameFlag.LOST
