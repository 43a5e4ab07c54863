"""The edge points that `fit` takes from a picture."""

import math
import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..ellipse import Floats
from ..errors import require
from ..host.strokes import centre_strokes
from .colour import grey_of
from .loading import load_image, stretched
from .regions import clip_region

IMAGE_TOLERANCE = 1.0
BLUR = 2.0  # pixels
LOW_OVER_HIGH = 0.6
# The edge points wanted at least: about the outline of an ellipse that fills the region, up to a limit.
POINTS_PER_WIDTH_PLUS_HEIGHT, MOST_POINTS_WANTED = 1.5, 300
# White noise almost never gives a slope of this many of its standard deviations.
NOISE_MARGIN = 5
# Below this share of the steepest slope lie the ripples that compression leaves beside an edge.
FAINTEST = 0.025
ROUNDING_SLOPE = 1e-4
LEAST_PROMINENCE = 1.01


def edge_points(
    image_or_path: ArrayLike | str | os.PathLike[str], *, roi: Sequence[float] | None = None
) -> Floats:
    """The N x 2 (x, y) of an image's edges, in raster order, within the region `(x0, y0, x1, y1)`.

    A drawn outline or a ring of light gives points along its middle, instead of its two sides.
    """
    return edges_of(load_image(image_or_path), roi)


def edges_of(image: NDArray[np.float32], roi: Sequence[float] | None) -> Floats:
    """As `edge_points`, for what `load_image` gave."""
    x0, y0, x1, y1 = clip_region(roi, image.shape)
    # The blur sees past the region, so that its border neither makes nor moves an edge.
    margin = math.ceil(4 * BLUR)
    left, top = max(x0 - margin, 0), max(y0 - margin, 0)
    grey = stretched(grey_of(image[top : y1 + margin, left : x1 + margin]))
    smooth = require("scipy.ndimage", "images").gaussian_filter(grey, BLUR, mode="nearest")
    inside = np.s_[y0 - top : y1 - top, x0 - left : x1 - left]
    edges = np.zeros(grey.shape, bool)
    edges[inside] = _edges(grey, smooth, inside)
    points = centre_strokes(smooth, edges)[:, ::-1] + np.array([left, top])
    x, y = np.rint(points).T
    order = np.lexsort((x, y))
    return points[order[((x0 <= x) & (x < x1) & (y0 <= y) & (y < y1))[order]]]


def _edges(
    grey: NDArray[np.float32], smooth: NDArray[np.float32], inside: tuple[slice, slice]
) -> NDArray[np.bool_]:
    """Canny's edges, with thresholds taken from the part `inside`."""
    canny = require("skimage.feature", "images").canny
    ndimage = require("scipy.ndimage", "images")
    slope = np.hypot(ndimage.sobel(smooth, 0), ndimage.sobel(smooth, 1))
    # On even shading the slope is level, and rounding alone would make crests in it.
    raised = (slope > LEAST_PROMINENCE * ndimage.gaussian_filter(slope, BLUR, mode="nearest"))[inside]
    slope = slope[inside]

    def edges_above(high: float) -> NDArray[np.bool_]:
        return canny(smooth, 0, LOW_OVER_HIGH * high, high, mode="nearest")[inside] & raised

    floor = max(NOISE_MARGIN * _noise_slope(grey[inside]), FAINTEST * float(slope.max()), ROUNDING_SLOPE)
    candidates = edges_above(floor)
    slopes = np.sort(slope[candidates])[::-1].astype(np.float64)
    # Otsu's split alone would keep a glint and drop a faint outline, so enough points are always let in.
    wanted = min(int(POINTS_PER_WIDTH_PLUS_HEIGHT * sum(slope.shape)), MOST_POINTS_WANTED)
    if len(slopes) <= wanted:
        return candidates
    split = require("skimage.filters", "images").threshold_otsu(slopes)
    return edges_above(max(min(split, slopes[wanted]), floor))


def _noise_slope(grey: NDArray[np.float32]) -> float:
    """The standard deviation that pixel noise gives each Sobel slope of the blurred image."""
    # This difference of four pixels cancels shading, and doubles the noise.
    detail = np.abs(np.diff(np.diff(grey, axis=0), axis=1))
    noise = float(np.median(detail)) / (2 * 0.6745) if detail.size else 0.0
    return noise * math.sqrt(8 / math.pi) / BLUR**2
