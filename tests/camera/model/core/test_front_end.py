import math

import numpy as np
import pytest
from numba import njit

from ovalcore import Video
from ovalcore.camera.contract import FrameFlag, reset_video_settings
from ovalcore.camera.core import edges, store
from ovalcore.camera.core.filters import slopes
from ovalcore.camera.core.framing import TLAST, beats_of, cut
from ovalcore.camera.core.intake import take_in
from ovalcore.camera.core.polar import GAIN, TURN, apart, polar
from ovalcore_tb.camera.stimulus import random_picture


def test_the_cordic_gives_length_and_direction():
    for x, y in np.random.default_rng(0).integers(-16000, 16000, (200, 2)).tolist():
        length, direction = polar(x, y)
        assert length == pytest.approx(GAIN * math.hypot(x, y), rel=1e-3, abs=4)
        assert apart(direction, round(math.atan2(y, x) / math.tau * TURN)) <= 2


def test_a_full_store_keeps_every_point_of_the_strongest_grades():
    video, pixels = Video(max_edges=2048), random_picture(np.random.default_rng(0), 400, 300, "ripples")
    settings = reset_video_settings(video) | {"edge_margin": 0}
    found = njit(edges.crests)(
        *slopes(pixels, video), video.border, np.array([0, 0, 400, 300]), settings["edge_floor"], 0
    )
    grades = (found[found[:, edges.STORED] == 1, edges.STRENGTH] >> store.GRADE_SHIFT) - store.LEAST_GRADE
    _, pages, _, crowded, *_ = take_in(pixels, video, settings)
    assert crowded
    assert len(grades) > 2 * video.max_edges
    kept = np.repeat(pages[:, store.GRADE], pages[:, store.FILL])
    assert np.mean(kept) > np.mean(np.sort(grades)[-video.max_edges :]) - 0.5 > np.mean(grades)


def test_each_fault_is_named_and_the_next_frame_is_whole():
    pixels = np.arange(32 * 32, dtype=np.uint8).reshape(32, 32)
    good = beats_of(pixels)
    early_and_short = good[:1] | TLAST
    stream = [
        good[40:],
        np.delete(good, 3),
        np.insert(good, 3, 0),
        good[:70],
        good[:5],
        early_and_short,
        good,
        good[1:9],
        np.insert(good, [31, 1023], [7, 7]),
        good,
    ]
    frames = list(cut(np.concatenate(stream), 32, 32))
    assert [frame.faults for frame in frames] == [
        FrameFlag.SHORT_LINE,
        FrameFlag.LONG_LINE,
        FrameFlag.EARLY_START,
        FrameFlag.EARLY_START | FrameFlag.SHORT_LINE,
        FrameFlag(0),
        FrameFlag.NO_START | FrameFlag.LONG_LINE,
        FrameFlag(0),
    ]
    assert [frame.pixels is None for frame in frames] == [True, False, True, True, False, False, False]
    assert np.array_equal(frames[4].pixels, pixels)
    assert np.argwhere(frames[5].pixels != pixels).tolist() == [[0, 31], [31, 31]]
