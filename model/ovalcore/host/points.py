"""Checks the points that a user passes, and says why some sets can hold no ellipse."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import FitError, InputError

MOST_POINTS = 50_000_000


def as_points(points: Any) -> NDArray[np.float64]:
    """Any N x 2 or N x 1 x 2 array or list of real numbers, as float64. Masked entries become NaN."""
    if isinstance(points, list | tuple):  # before the slow conversion
        _check_count(len(points))
    try:
        array = np.asarray(points)
        if array.dtype.kind == "O":
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"points must be N rows of two numbers, x and y ({error})") from error
    if array.dtype.kind not in "iuf":
        raise InputError(f"points must be real numbers, not {array.dtype}")
    if array.size == 0:
        raise FitError("there are no points, and an ellipse needs at least five")
    if array.shape[-1:] != (2,) or not (array.ndim == 2 or (array.ndim == 3 and 1 in array.shape[:2])):
        hint = "; pass its transpose" if array.ndim == 2 and len(array) == 2 else ""
        raise InputError(f"points must have the shape (N, 2) or (N, 1, 2), not {array.shape}{hint}")
    _check_count(array.size // 2)
    if isinstance(points, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(points), np.nan, array.astype(float))
    # One memory layout, so that one compiled routine serves every caller.
    array = np.ascontiguousarray(array.reshape(-1, 2), np.float64)
    return array if array.flags.behaved else array.copy()


def _check_count(count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(f"{count:,} points are past the limit of {MOST_POINTS:,}; pass a sample of them")


def warn_of_skipped(count: int) -> None:
    if count:
        warnings.warn(f"skipped {count} row{'s' * (count > 1)} with NaN or infinity", stacklevel=6)


def fixing_points(circle: bool) -> int:
    return 3 if circle else 5


def refuse_too_few(distinct: int, finite: int, circle: bool) -> None:
    if distinct == 1 and finite > 1:
        raise FitError(f"all {finite} points are identical")
    if distinct < fixing_points(circle):
        needs = "a circle needs at least three" if circle else "an ellipse needs at least five"
        raise FitError(f"{needs} distinct points, and there are {distinct}")


def refuse_collinear(off_line: int, circle: bool) -> None:
    """`off_line` is the fewest points that any one line misses."""
    if off_line == 0:
        raise FitError("the points are collinear")
    if off_line == 1 and not circle:
        raise FitError("all but one of the points are collinear, so no ellipse passes through them")
