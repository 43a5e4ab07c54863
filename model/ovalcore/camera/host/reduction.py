"""Brings a picture within the sizes that a build takes, and its answers back to the picture's pixels."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ...ellipse import Floats
from ..contract import LEAST_SIDE, Video
from ..core.framing import Pixels

Region = tuple[int, int, int, int]


class Reduction(NamedTuple):
    pixels: Pixels
    region: Region  # in those pixels
    left: int
    top: int
    factor: int  # each pixel is the mean of a square of this side

    def restored(self, points: Floats) -> Floats:
        return self.factor * points + (self.factor - 1) / 2 + np.array([self.left, self.top])


def reduce(pixels: Pixels, region: Region, video: Video) -> Reduction:
    """A picture that is too large is cropped around the region, and then averaged over the least squares."""

    def least_factor(width: int, height: int) -> int:
        return max(-(-width // video.max_width), -(-height // video.max_height))

    x0, y0, x1, y1 = region
    left, top, factor = 0, 0, least_factor(*pixels.shape[::-1])
    if factor > 1:
        margin = video.border * least_factor(x1 - x0, y1 - y0)
        left, top = max(x0 - margin, 0), max(y0 - margin, 0)
        pixels = pixels[top : y1 + margin, left : x1 + margin]
        factor = least_factor(*pixels.shape[::-1])
    if factor > 1:
        rows, columns = (side // factor for side in pixels.shape)
        squares = pixels[: rows * factor, : columns * factor].reshape(rows, factor, columns, factor)
        pixels = np.rint(squares.mean((1, 3))).astype(pixels.dtype) if squares.size else pixels[:1, :1]
    rows, columns = pixels.shape
    x0, x1 = (min((x - left + factor // 2) // factor, columns) for x in (x0, x1))
    y0, y1 = (min((y - top + factor // 2) // factor, rows) for y in (y0, y1))
    if min(pixels.shape) < LEAST_SIDE:
        pixels = np.pad(pixels, [(0, max(LEAST_SIDE - side, 0)) for side in pixels.shape], mode="edge")
    return Reduction(pixels, (x0, y0, x1, y1), left, top, factor)


def tile_reach(video: Video, factor: int) -> int:
    """The greatest semi-axis that overlapping tiles can be sure to hold whole."""
    return factor * (min(video.max_width, video.max_height) - 2 * video.border) // 4


def tiles(region: Region, reach: int, video: Video, factor: int) -> Iterator[tuple[Region, Region]]:
    """Parts that need no more averaging than `factor`, each with the region of centres it answers for."""

    def spans(low: int, high: int, most: int) -> Iterator[tuple[int, int]]:
        count = -(-(high - low) // (factor * (most - 2 * video.border) - 2 * reach))
        return pairwise(low + (high - low) * k // count for k in range(count + 1))

    x0, y0, x1, y1 = region
    for (top, bottom), (left, right) in product(
        spans(y0, y1, video.max_height), spans(x0, x1, video.max_width)
    ):
        whole = max(left - reach, x0), max(top - reach, y0), min(right + reach, x1), min(bottom + reach, y1)
        yield whole, (left, top, right, bottom)
