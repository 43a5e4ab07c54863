import numpy as np
import pytest

import ovalcore
from ovalcore.camera.scenes.drawn_eye import draw_recording


@pytest.fixture(scope="module")
def eye():
    """With a blink in the middle."""
    return list(draw_recording(np.random.default_rng(0), 36, 160, 120, first=36))


def test_the_pupil_the_glints_and_the_blink_are_those_that_were_drawn(eye):
    samples = list(ovalcore.track((frame.pixels for frame in eye), fps=100))
    assert [(sample.index, sample.time) for sample in samples] == [(k, k / 100) for k in range(36)]
    assert {0, 1} <= {frame.shown for frame in eye}
    assert [sample.held for sample in samples[:3]] == [False, True, True]
    for sample, frame in zip(samples, eye, strict=True):
        if frame.shown == 1:
            assert (sample.status, sample.blink, sample.pupil.cycles) == ("ok", False, None)
            assert sample.pupil.ellipse[:4] == pytest.approx(frame.pupil[:4], abs=0.5)
            assert np.array(sorted(sample.glints)) == pytest.approx(frame.glints, abs=0.4)
        elif frame.shown == 0:
            assert (sample.status, sample.blink, sample.pupil, sample.glints) == ("blink", True, None, ())


def test_options_reach_the_core(eye):
    def first(frames, **options):
        return next(ovalcore.track(frames, **options))

    pixels = eye[0].pixels
    light = first([~pixels], polarity="light", glints=0)
    assert light.pupil.ellipse[:4] == pytest.approx(eye[0].pupil[:4], abs=0.5)
    assert len(first([pixels], glints=1).glints) == 1
    assert first([pixels], glint_level=255).glints == ()
    assert first([pixels], roi=(0, 0, 30, 30)).status == "lost"


def test_a_frame_beyond_the_cores_size_is_answered_in_its_own_pixels(eye):
    large = np.pad(eye[0].pixels, ((1500, 0), (2000, 0)), "edge")
    (sample,) = ovalcore.track([large], roi=(2000, 1500, 2160, 1620))
    assert sample.pupil.ellipse[:2] == pytest.approx(np.add(eye[0].pupil[:2], (2000, 1500)), abs=0.5)
    assert np.array(sorted(sample.glints)) == pytest.approx(np.add(eye[0].glints, (2000, 1500)), abs=0.4)


def test_a_small_pupil_in_a_large_frame_is_not_averaged_away(eye):
    large = [np.pad(frame.pixels, ((0, 640), (0, 600)), "edge") for frame in eye[:3]]
    for sample, frame in zip(ovalcore.track(large), eye, strict=False):
        assert sample.pupil.ellipse[:4] == pytest.approx(frame.pupil[:4], abs=0.1)


def placed(pixels, x, y, shape=(1080, 1920)):
    large = np.full(shape, 130, np.uint8)
    large[y : y + len(pixels), x : x + len(pixels.T)] = pixels
    return large


@pytest.mark.parametrize(("config", "shape"), [("tracker", (1080, 1920)), ("pupil", (2160, 3840))])
def test_a_small_eye_is_found_and_followed_at_full_resolution(eye, config, shape):
    places = [*((300 + 60 * k, 500) for k in range(6)), (1700, 20), (1700, 20)]  # a drift, and a jump
    large = (placed(frame.pixels, *place, shape) for frame, place in zip(eye, places, strict=False))
    for sample, frame, place in zip(ovalcore.track(large, config=config), eye, places, strict=False):
        assert sample.status == "ok"
        assert sample.pupil.ellipse[:4] == pytest.approx(np.add(frame.pupil[:4], (*place, 0, 0)), abs=0.5)
        assert len(sample.glints) == 2


def test_a_blink_does_not_hand_a_large_frame_to_another_dark_spot(eye):
    large = [placed(frame.pixels, 300, 500) for frame in (eye[0], eye[1], eye[19], eye[2], eye[3])]
    for pixels in large:
        pixels[200:320, 1500:1660] = eye[0].pixels.clip(45)
    samples = list(ovalcore.track(large))
    assert samples[2].status == "blink"
    assert [sample.pupil.cx for sample in samples if sample.pupil] == pytest.approx(
        [300 + frame.pupil.cx for frame in eye[:4]], abs=0.5
    )


@pytest.mark.parametrize(
    "keys",
    [
        'preset = "pupil"\nlanes = 1\npoint_cycles = 6',
        'preset = "tracker"\n[start]\npasses = 64\nsettle_steps = 4',
        'preset = "pupil"\n[video]\nfit_cycles = 20000',
    ],
)
def test_effort_follows_a_slower_solver_and_an_impossible_one_is_refused(eye, keys, tmp_path):
    (build := tmp_path / "slow.toml").write_text(keys)
    frames = [frame.pixels for frame in eye[:3]]
    assert [sample.status for sample in ovalcore.track(frames, config=build)] == ["ok"] * 3
    with pytest.raises(ovalcore.InputError, match="an effort of 10 thousand cycles is too little"):
        ovalcore.track(frames, config=build, effort=10)


def test_the_files_region_and_glints_hold_unless_they_are_given(eye, tmp_path):
    (build := tmp_path / "my.toml").write_text('preset = "pupil"\n[video]\nroi_left = 160\nglints = 1')
    both, x = [np.hstack([eye[0].pixels, eye[0].pixels.clip(45)])], eye[0].pupil.cx
    (own,) = ovalcore.track(both, config=build)
    assert (own.pupil.cx, len(own.glints)) == (pytest.approx(160 + x, abs=0.5), 1)
    (given,) = ovalcore.track(both, config=build, roi=(0, 0, 160, 120), glints=2)
    assert (given.pupil.cx, len(given.glints)) == (pytest.approx(x, abs=0.5), 2)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (np.zeros((40, 40)), {}, "`find` takes one picture"),
        (np.zeros((40, 40, 3)), {}, "`find` takes one picture"),
        (7, {}, "not int"),
        ("missing.mp4", {}, "missing.mp4: No such file"),
        ("", {}, "No such file"),
        ([], {"config": "camera"}, "a build for pupils"),
        ([], {"glints": 5}, "glints must be"),
        ([], {"fps": 0}, "fps must be"),
        ([], {"levels": (9, 1)}, "levels must be"),
        ([], {"engine": "float"}, "engine must be"),
    ],
)
def test_a_bad_argument_is_refused_at_the_call(source, options, cause):
    with pytest.raises(ovalcore.InputError, match=cause):
        ovalcore.track(source, **options)


def test_the_verilog_gives_the_models_samples_up_to_a_bad_frame():
    frames = [frame.pixels for frame in draw_recording(np.random.default_rng(0), 12, 96, 80, first=44)]
    samples = []
    with pytest.raises(ovalcore.InputError, match="frame 12"):
        samples.extend(ovalcore.track([*frames, np.zeros((9, 9))], engine="verilator"))

    def seen(sample):
        return (
            sample.status,
            sample.held,
            sample.glints,
            sample.pupil and (sample.pupil.ellipse, sample.pupil.rms),
        )

    assert list(map(seen, samples)) == list(map(seen, ovalcore.track(frames)))
    assert (samples[1].held, samples[-1].blink) == (True, True)
    assert 0 < samples[1].pupil.cycles < samples[0].pupil.cycles <= 30_000
