"""The part of a picture that is searched."""

import math
from collections.abc import Sequence

from ..errors import InputError

Region = tuple[int, int, int, int]


def clip_region(roi: Sequence[float] | None, shape: tuple[int, ...]) -> Region:
    """The pixels x0 <= x < x1 and y0 <= y < y1 that lie in an image of this shape."""
    height, width = shape[:2]
    if roi is None:
        return 0, 0, width, height
    try:
        x0, y0, x1, y1 = (math.ceil(value) for value in roi)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the region must be four numbers x0,y0,x1,y1, not {roi!r}") from None
    if x1 <= x0 or y1 <= y0:
        raise InputError(
            f"the region {x0},{y0},{x1},{y1} is empty: give two corners, x0,y0,x1,y1, not a size"
        )
    if x0 >= width or y0 >= height or x1 <= 0 or y1 <= 0:
        raise InputError(
            f"the region that starts at {x0},{y0} lies outside the image of {width} x {height} pixels"
        )
    return max(x0, 0), max(y0, 0), min(x1, width), min(y1, height)
