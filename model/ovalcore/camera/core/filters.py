"""From pixels to slopes. Each filter keeps only the pixels whose whole window is in the picture.

A plane is kept flat, as numpy is several times faster then: the pixel below another is `width` further on.
What runs over from one line into the next is cut off at the end.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..contract import Video

SMOOTH_BITS = 12
LEAST_GLINT = 12  # in 256ths of full scale; above a usable sensor's noise
_STRIP = 2048
Plane = NDArray[Any]


def level_bits(video: Video) -> int:
    """Only the search for a pupil asks how dark an edge is. Verilog has no port of 0 bits."""
    return 8 if video.seeks_pupil else 1


def least_glint(video: Video) -> int:
    return LEAST_GLINT << (video.pixel_bits - 8)


def blur_shifts(video: Video) -> tuple[int, int]:
    """The bits that are dropped after the blur down the columns, and after that along the lines."""
    return video.pixel_bits + video.blur - 1 - SMOOTH_BITS, video.blur - 1


def _without_glints(pixels: Plane, width: int, video: Video) -> Plane:
    """Only what stands out is levelled. An opening of the noise as well would shrink a faint pupil."""
    opened, lag = pixels, video.opening - 1
    for extreme in (np.minimum, np.maximum):
        for step in (width, 1) * lag:
            opened = extreme(opened[step:], opened[:-step])
    pixels = pixels[lag * (width + 1) :][: len(opened)]
    excess = pixels - opened
    return pixels - excess * (excess > least_glint(video))


@njit(cache=True, nogil=True)
def _blurred(plane: Plane, step: int, taps: int, shift: int) -> Plane:
    """Binomial sums, a strip at a time so that they stay in the nearest cache."""
    blurred, sums = np.empty(len(plane) - (taps - 1) * step, np.uint16), np.empty(_STRIP, np.uint32)
    for start in range(0, len(blurred), _STRIP):
        strip, weight = blurred[start : start + _STRIP], 1
        sums[:] = 0
        for tap in range(taps):
            values, factor = plane[start + tap * step :], np.uint32(weight)
            for k in range(len(strip)):
                sums[k] += factor * values[k]
            weight = weight * (taps - 1 - tap) // (tap + 1)
        for k in range(len(strip)):
            strip[k] = sums[k] >> np.uint32(shift & 31)
    return blurred


def slopes(pixels: Plane, video: Video, inverts: bool = False) -> tuple[Plane, Plane, Plane]:
    """Sobel's slopes along x and y, and the blurred level. Element [0, 0] is at pixel `border` - 1.

    A light pupil is sought as a dark one in the negative. In a scene the level is 0.
    """
    (height, width), lost = pixels.shape, 2 * video.border - 2
    smooth = np.concatenate([pixels.ravel(), np.zeros(lost, pixels.dtype)])
    if inverts:
        smooth ^= (1 << video.pixel_bits) - 1
    if video.seeks_pupil:
        smooth = _without_glints(smooth, width, video)
    for step, shift in zip((width, 1), blur_shifts(video), strict=True):
        smooth = _blurred(smooth.astype(np.uint16, copy=False), step, video.blur, shift)
    smooth = smooth.view(np.int16)
    above, here, below = smooth[: -2 * width], smooth[width:-width], smooth[2 * width :]
    down, change = above + 2 * here + below, below - above
    along_x, along_y, level = (
        np.ascontiguousarray(plane.reshape(height - lost, width)[:, : width - lost])
        for plane in (
            down[2:] - down[:-2],
            change[:-2] + 2 * change[1:-1] + change[2:],
            here[1:-1] >> (SMOOTH_BITS - 8 * video.seeks_pupil),
        )
    )
    return along_x, along_y, level
