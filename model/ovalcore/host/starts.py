"""A caller's start, from the points' units to the core's words."""

import math

from ..config import Config
from ..contract.packet import WORD_FRACTION, length_fraction
from ..core.frame import Start
from ..ellipse import Ellipse, stretched
from ..errors import InputError
from .expectations import is_real
from .mapping import Mapping

_LARGEST_WORD = 2**31 - 1


def checked_start(start: object) -> Ellipse:
    """With its axes in order and its angle in range."""
    if not isinstance(start, Ellipse):
        kind = type(start).__name__
        raise InputError(
            f"start must be an Ellipse or a Fit, not {kind}; Ellipse(cx, cy, a, b, theta) makes one"
        )
    for name, value in start._asdict().items():
        if not _is_finite(value):
            raise InputError(f"start is no ellipse: its {name} must be a finite number, not {value!r}")
    cx, cy, a, b, theta = map(float, start)
    if min(a, b) <= 0:
        raise InputError(f"start is no ellipse: its semi-axes must be positive, not {a:g} and {b:g}")
    return Ellipse(cx, cy, max(a, b), min(a, b), (theta + (a < b) * math.pi / 2) % math.pi)


def _is_finite(value: float) -> bool:
    try:
        return is_real(value) and math.isfinite(value)
    except OverflowError:
        return False


def start_words(start: Ellipse, mapping: Mapping, config: Config) -> Start:
    """One that the words cannot hold is clipped. It is far from the points, so it fails all the same."""
    cx, cy, a, b, theta = start
    if mapping.x_step != mapping.y_step:
        _, _, a, b, theta = stretched(start, mapping.step / mapping.x_step, mapping.step / mapping.y_step)
    x, y = (cx - mapping.middle_x) / mapping.x_step, (cy - mapping.middle_y) / mapping.y_step
    scale = 1 << length_fraction(config)
    x, y, a, b = (
        round(min(max(length * scale, -_LARGEST_WORD), _LARGEST_WORD))
        for length in (x, y, a / mapping.step, b / mapping.step)
    )
    return Start(x, y, max(a, 1), min(b, a), round(math.ldexp(theta, WORD_FRACTION)))
