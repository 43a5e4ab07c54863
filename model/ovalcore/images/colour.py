"""Makes grey of a colour picture, and loses as few of its edges as it can."""

import numpy as np
from numpy.typing import NDArray

from ..errors import require

LUMA = np.array([0.299, 0.587, 0.114])
LONGEST_SIDE = 512  # of the copy on which the mixes are compared
FAINTEST, NOISE_MARGIN = 0.05, 4  # an edge's slope, over the steepest and over the median
# A mix shows an edge fully if it keeps this share of its slope, and at all if it keeps half of that.
FULL_SHARE = 0.4
LOSS_OVER_GAIN = 3  # how much more an edge counts if plain grey shows it
LEAST_GAIN = 0.05  # of all edges

# Brightness, and brightness plus each hue at a few strengths. Every one of them leaves grey as it is.
_HUES = np.cos(np.arange(12)[:, None] * np.pi / 6 + np.arange(3) * 2 * np.pi / 3)
_MIXES = np.vstack([LUMA, *(LUMA + strength * _HUES for strength in (0.2, 0.4, 0.8))])


def grey_of(image: NDArray[np.float32]) -> NDArray[np.float32]:
    """Brightness, unless that hides edges, as of red on an equally bright green. Dark stays dark."""
    return image if image.ndim == 2 else image @ mix_for(image)


def mix_for(image: NDArray[np.float32]) -> NDArray[np.float32]:
    """The weights of red, green and blue that `grey_of` takes."""
    return _best_mix(_edges(image)).astype(np.float32)


def _edges(image: NDArray[np.float32]) -> NDArray[np.float32]:
    """The direction in which the colour changes, at each place that has an edge."""
    step = -(-max(image.shape) // LONGEST_SIDE)
    smooth = require("scipy.ndimage", "images").gaussian_filter(image[::step, ::step], (1.5, 1.5, 0))
    changes = np.vstack([np.diff(smooth, axis=axis).reshape(-1, 3) for axis in (0, 1)])
    slopes = np.linalg.norm(changes, axis=1)
    if not slopes.any():
        return changes[:0]
    steep = slopes > max(FAINTEST * slopes.max(), NOISE_MARGIN * np.median(slopes))
    return changes[steep] / slopes[steep, None]


def _best_mix(edges: NDArray[np.float32]) -> NDArray[np.float64]:
    if not len(edges):
        return LUMA
    kept = edges @ (_MIXES.T / np.linalg.norm(_MIXES, axis=1)) / FULL_SHARE
    # An edge that plain grey shows must keep its sign.
    seen = np.abs(kept[:, :1]) >= 0.5
    shown = np.where(seen, kept * np.sign(kept[:, :1]), np.abs(kept)).clip(-1, 1)
    change = shown - shown[:, :1]
    gains = np.where(seen & (change < 0), LOSS_OVER_GAIN * change, change).mean(axis=0)
    return _MIXES[gains.argmax()] if gains.max() > LEAST_GAIN else LUMA
