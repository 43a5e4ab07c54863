"""An ellipse as two sinusoids, for those who fit a sine against a cosine."""

import math
from dataclasses import dataclass

import numpy as np

from ..ellipse import Ellipse, Floats

NAMES = ("x_offset", "y_offset", "x_amplitude", "y_amplitude", "phase")


@dataclass(frozen=True, eq=False)
class Quadrature:
    """x = x_offset + x_amplitude · cos(t), and y = y_offset + y_amplitude · sin(t + phase)."""

    x_offset: float
    y_offset: float
    x_amplitude: float
    y_amplitude: float
    phase: float  # in radians, between −π/2 and π/2; 0 for signals in exact quadrature
    matrix: Floats  # takes (x − x_offset, y − y_offset) to (cos t, sin t)
    standard_errors: dict[str, float | None]  # of the first five, by name; None where there is none to give


def quadrature_of(ellipse: Ellipse, covariance: Floats) -> Quadrature:
    """`covariance` is that of cx, cy, a, b and (a − b) theta, in units of a."""
    cos, sin, ratio = math.cos(ellipse.theta), math.sin(ellipse.theta), ellipse.b / ellipse.a
    width, height = math.hypot(cos, ratio * sin), math.hypot(sin, ratio * cos)
    lean = cos * sin * (1 - ratio * ratio)  # width · height · sin(phase), and ratio is that with cos(phase)
    phase = math.atan2(lean, ratio)
    matrix = np.array([[1 / width, 0], [-lean / (width * ratio), width / ratio]]) / ellipse.a

    # How each of those moves with a, b and (a − b) theta.
    turn = cos * sin * (1 + ratio)
    of_lean = np.array([2 * cos * sin, -2 * cos * sin * ratio, (cos * cos - sin * sin) * (1 + ratio)])
    slopes = np.eye(5)
    slopes[2, 2:] = np.array([cos * cos, ratio * sin * sin, -turn]) / width
    slopes[3, 2:] = np.array([sin * sin, ratio * cos * cos, turn]) / height
    slopes[4, 2:] = (ratio * of_lean - lean * np.array([ratio, 1, 0])) / (width * height) ** 2
    errors: dict[str, float | None] = dict.fromkeys(NAMES)
    if np.isfinite(covariance).all():
        variances = np.maximum(np.diag(slopes @ covariance @ slopes.T), 0)
        errors = dict(zip(NAMES, (np.sqrt(variances) * [*[ellipse.a] * 4, 1]).tolist(), strict=True))
    return Quadrature(ellipse.cx, ellipse.cy, width * ellipse.a, height * ellipse.a, phase, matrix, errors)
