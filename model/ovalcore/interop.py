"""An ellipse in the forms that other libraries use."""

import math
from typing import Any

from .ellipse import Ellipse
from .errors import require

RotatedRectangle = tuple[tuple[float, float], tuple[float, float], float]


def to_opencv(ellipse: Ellipse) -> RotatedRectangle:
    """`((cx, cy), (width, height), degrees)` as `cv2.fitEllipse` gives it and `cv2.ellipse` takes it.

    The sizes are full axes, minor first, and the angle is that of the minor axis.
    """
    cx, cy, a, b, theta = map(float, ellipse)
    return (cx, cy), (2 * b, 2 * a), (math.degrees(theta) + 90) % 180


def to_skimage(ellipse: Ellipse) -> Any:
    """A `skimage.measure.EllipseModel`, for points given as (x, y)."""
    model = require("skimage.measure", "images").EllipseModel
    return model((ellipse.cx, ellipse.cy), (ellipse.a, ellipse.b), ellipse.theta)


def to_patch(ellipse: Ellipse, **style: Any) -> Any:
    """A `matplotlib.patches.Ellipse`. It is an outline, unless `style` gives it a fill or a face colour."""
    patch = require("matplotlib.patches", "plot").Ellipse
    style.setdefault("fill", "facecolor" in style or "fc" in style)
    cx, cy, a, b, theta = ellipse
    return patch((cx, cy), 2 * a, 2 * b, angle=math.degrees(theta), **style)
