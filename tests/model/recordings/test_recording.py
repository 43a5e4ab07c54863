import numpy as np
import pytest

from ovalcore import LossWarning
from ovalcore.recordings import open_recording


def stretched(values):
    return (values - values.min()) * (255 / np.ptp(values))


@pytest.mark.parametrize("dtype", [np.uint16, ">i4", np.float32, np.float64])
def test_a_level_means_the_same_in_every_frame(dtype, frames, read):
    fading = frames * np.linspace(1, 4, 20)[:, None, None] + 1000
    assert np.abs(read(fading.astype(dtype))[1] - stretched(fading)).max() <= 1


def test_8_bit_grey_is_given_as_it_comes(frames):
    stream = iter(frames)
    _, first = next(open_recording(stream).grey())
    assert np.array_equal(first, frames[0])
    assert len(list(stream)) == 19
    assert next(open_recording([first // 255 + 255]).grey(12))[1].min() == 4095


def test_a_stream_that_starts_dark_is_scaled_by_its_pictures(frames, read):
    dark = np.random.default_rng(0).integers(60, 70, (40, 48, 64))
    stack = np.vstack([dark, 4 * frames.astype(int)]).astype(np.uint16)

    def camera():
        reused = np.empty_like(stack[0])
        for frame in stack:
            reused[:] = frame
            yield reused

    assert np.abs(read(camera())[1] - stack * (255 / 1024)).max() <= 1


def test_a_stream_that_outgrows_its_scaling_says_so(frames, read):
    stack = np.vstack([frames, 16 * frames.astype(np.uint16)])
    with pytest.warns(LossWarning, match="frame 20 is clipped"):
        read(iter(stack))
    assert np.abs(read(iter(stack), levels=(0, 4080))[1] - stack / 16).max() <= 0.5


def test_a_stamp_and_missing_values_do_not_flatten_the_picture(frames, read):
    stack = frames.astype(np.float32)
    stack[:, 0, :16], stack[3, 40, 40], stack[5] = 65535, np.nan, np.nan
    pixels = read(stack)[1]
    assert np.ptp(pixels[3, 1:]) > 150
    assert abs(pixels[3, 40, 40] - pixels[3, 40, 41]) < 10
    assert not pixels[5].any()


@pytest.mark.filterwarnings("ignore::ovalcore.LossWarning")
@pytest.mark.parametrize(
    "where",
    [np.s_[:, 5, 5], np.s_[:, 2:5, 2:5], np.s_[:, :, 60], np.s_[0], np.s_[-1], np.s_[-1, 12:]],
    ids=str,
)
def test_hot_pixels_and_a_white_frame_leave_the_glints_bright(where, frames, read):
    stack = np.pad(frames, ((0, 0), (0, 72), (0, 96)), "symmetric").astype(np.uint16) * 4 + 100
    stack[:, 40:44, 40:44] = 1700
    clean = read(stack)[1]
    stack[where] = 65535
    assert np.abs(read(stack)[1] - clean)[1:-1, 6:, :59].max() <= 2
    assert clean[:, 40, 40].min() > 250


def test_colour_that_is_grey_keeps_its_levels(frames, read):
    assert np.array_equal(read(np.stack([frames] * 3, -1))[1], frames)


def test_a_frame_of_another_size_ends_the_recording(frames, read):
    _, pixels, error = read([*frames[:2], frames[2, 1:]])
    assert len(pixels) == 2
    assert "frame 2: it has 64 x 47 pixels of uint8, and those before it have 64 x 48" in error
