"""From pixels to slopes. Each filter keeps only the pixels whose whole window is in the picture."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...contract.video import Video

SMOOTH_BITS = 12
LEAST_GLINT = 12  # in 256ths of full scale; above a usable sensor's noise
Plane = NDArray[Any]


def level_bits(video: Video) -> int:
    """Only the search for a pupil asks how dark an edge is. Verilog has no port of 0 bits."""
    return 8 if video.seeks_pupil else 1


def least_glint(video: Video) -> int:
    return LEAST_GLINT << (video.pixel_bits - 8)


def blur_shifts(video: Video) -> tuple[int, int]:
    """The bits that are dropped after the blur down the columns, and after that along the lines."""
    return video.pixel_bits + video.blur - 1 - SMOOTH_BITS, video.blur - 1


def _down(plane: Plane, taps: int, pair: np.ufunc) -> Plane:
    """Combines neighbouring lines again and again, until each value stands for `taps` of them."""
    return reduce(lambda p, _: pair(p[1:], p[:-1]), range(taps - 1), plane)


def _without_glints(pixels: Plane, video: Video) -> Plane:
    """Only what stands out is levelled. An opening of the noise as well would shrink a faint pupil."""
    opened, lag = pixels, video.opening - 1
    for extreme in (np.minimum, np.maximum):
        opened = _down(_down(opened, video.opening, extreme).T, video.opening, extreme).T
    pixels = pixels[lag:-lag, lag:-lag]
    return np.where(pixels - opened > least_glint(video), opened, pixels)


def slopes(pixels: Plane, video: Video, inverts: bool = False) -> tuple[Plane, Plane, Plane]:
    """Sobel's slopes along x and y, and the blurred level. Element [0, 0] is at pixel `border` - 1.

    A light pupil is sought as a dark one in the negative. In a scene the level is 0.
    """
    if inverts:
        pixels = pixels ^ ((1 << video.pixel_bits) - 1)
    smooth = (_without_glints(pixels, video) if video.seeks_pupil else pixels).astype(np.int32)
    for shift in blur_shifts(video):
        smooth = (_down(smooth, video.blur, np.add) >> shift).T
    smooth = np.ascontiguousarray(smooth, np.int16)
    down, change = smooth[:-2] + 2 * smooth[1:-1] + smooth[2:], smooth[2:] - smooth[:-2]
    along_y = change[:, :-2] + 2 * change[:, 1:-1] + change[:, 2:]
    return down[:, 2:] - down[:, :-2], along_y, smooth[1:-1, 1:-1] >> (SMOOTH_BITS - 8 * video.seeks_pupil)
