"""Takes out the values that are no part of a picture, so that they neither set its range nor make edges.

Optics spread all that they show over some pixels. So a picture's levels are those that fill a small square
somewhere. A stamp, a hot column or a value for "no data" lies far beyond them, and starts with no slope.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, require

Mask = NDArray[np.bool_]

SQUARE = 5  # pixels
LEAST_LINE = 32  # pixels; fewer draw no outline
NOISE_MARGIN = 8  # standard deviations
MOST_SLOPING_SHARE = 0.1  # of the pixels around an area with no data
LEAST_OUTLINE = 16  # pixels across
# What maps and instruments write for "no data", in an area of any shape.
NO_DATA, LEAST_HUGE = (-999, -9999, -99999, -999999, -32767), 1e20


def without_defects(colour: NDArray[Any], hidden: Mask) -> NDArray[np.floating[Any]]:
    """H x W x channels. A defect, a NaN or a `hidden` pixel takes the value of the nearest good one."""
    values = colour.astype(np.result_type(colour.dtype, np.float32))
    bad = hidden | ~np.isfinite(values).all(axis=2)
    if bad.all():
        raise InputError("every pixel of the image is NaN, infinite or transparent")
    values = _filled(values, bad)
    top, bottom = values.max(axis=2), values.min(axis=2)
    if (limits := _limits(top, bottom)) is None:
        return values
    far = _beyond(top, bottom, limits)
    if not far.any():
        return values
    marked = np.isin(bottom, NO_DATA) | (bottom <= -LEAST_HUGE) | (top >= LEAST_HUGE)
    # A patch is judged with its foot, or the peaks of a faint line would pass for specks.
    artificial, has_outline = _patches(_beyond(top, bottom, limits, 1 / 6))
    # What is left may be writing, or a true shape. It stays, but may not take the whole range.
    room = limits[1] - limits[0] if has_outline else 0
    return _filled(values, far & (marked | artificial)).clip(limits[0] - room, limits[1] + room)


def _beyond(top: NDArray[Any], bottom: NDArray[Any], limits: tuple[float, float], inset: float = 0) -> Mask:
    """`inset` moves each limit inward, by that share of their span."""
    step = inset * limits[1] - inset * limits[0]
    return (bottom < limits[0] + step) | (top > limits[1] - step)


def _filled(values: NDArray[Any], bad: Mask) -> NDArray[Any]:
    if bad.all() or not bad.any():
        return values
    return values[tuple(_ndimage().distance_transform_edt(bad, return_distances=False, return_indices=True))]


def _limits(top: NDArray[Any], bottom: NDArray[Any]) -> tuple[float, float] | None:
    """Values beyond these are far from the picture. None if there is no picture but such values."""
    nothing = np.zeros(top.shape, bool)
    if min(top.shape) < 2 * SQUARE:
        return None
    low, high = _levels(top, bottom, nothing)
    # An area with no data has one value, which is the lowest or the highest of the levels.
    ends = [(bottom == low), (top == high)]
    areas = [area for area in ends if np.count_nonzero(area) >= SQUARE**2]
    for area in [ends[0] | ends[1]] * (len(areas) == 2) + areas:
        if limits := _widened(top, bottom, area):
            far, sloping = _beyond(top, bottom, limits), _beyond(top, bottom, limits, 1 / 4)
            around = _ndimage().maximum_filter(area, 3) & ~area
            if far[area].all() and sloping[around].mean() < MOST_SLOPING_SHARE:
                return limits
    if low >= high:  # noise, or thin lines on a plain ground
        low = float(np.partition(bottom, LEAST_LINE, axis=None)[LEAST_LINE])
        high = float(np.partition(top, -1 - LEAST_LINE, axis=None)[-1 - LEAST_LINE])
    return _widened(top, bottom, nothing, (low, high))


def _levels(top: NDArray[Any], bottom: NDArray[Any], ignored: Mask) -> tuple[float, float]:
    """The least that a whole square stays under, and the most that one stays over."""
    ndimage = _ndimage()
    low = ndimage.maximum_filter(np.where(ignored, np.inf, bottom), SQUARE, mode="constant", cval=np.inf)
    high = ndimage.minimum_filter(np.where(ignored, -np.inf, top), SQUARE, mode="constant", cval=-np.inf)
    return float(low.min()), float(high.max())


def _widened(
    top: NDArray[Any], bottom: NDArray[Any], ignored: Mask, levels: tuple[float, float] | None = None
) -> tuple[float, float] | None:
    """The levels, with their own span and the noise to spare. Plain noise has no span."""
    low, high = levels or _levels(top, bottom, ignored)
    if low >= high:
        return None
    step = len(top) // 200 + 1
    with np.errstate(over="ignore"):
        differences = np.abs(np.diff(top[::step], axis=1))[~ignored[::step, 1:]]
    noise = float(np.median(differences)) if differences.size else 0.0  # about one standard deviation
    spare, most = high - low + NOISE_MARGIN * noise, float(np.finfo(top.dtype).max)
    return max(low - spare, -most), min(high + spare, most)


def _patches(mask: Mask) -> tuple[Mask, bool]:
    """The specks, rectangles, whole lines and cut corners, and whether another patch may be an outline."""
    lines = mask.all(axis=1, keepdims=True) | mask.all(axis=0)
    labels, count = _ndimage().label(mask, np.ones((3, 3)))

    def tally(some: NDArray[Any]) -> NDArray[np.intp]:
        return np.bincount(some.ravel(), minlength=count + 1)[1:]

    sides = np.array([[side.stop - side.start for side in box] for box in _ndimage().find_objects(labels)])
    sizes, corners = tally(labels[mask]), tally(labels[[0, -1]][:, [0, -1]])
    artificial = (sides.max(axis=1) < SQUARE) | (sizes == sides.prod(axis=1))
    artificial |= (tally(labels[mask & ~lines]) < SQUARE) | (corners == 1) | (corners == 2)
    outlines = ~artificial & (corners == 0) & (sides.min(axis=1) >= LEAST_OUTLINE)
    return np.append(False, artificial)[labels], bool(outlines.any())


def _ndimage() -> Any:
    return require("scipy.ndimage", "images")
