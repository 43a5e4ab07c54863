"""Ellipse geometry in floating point, for the host side."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import FitError

Floats = NDArray[np.float64]


class Ellipse(NamedTuple):
    """Centre, semi-axes with a >= b, and the major axis's angle in [0, pi) from +x toward +y."""

    cx: float
    cy: float
    a: float
    b: float
    theta: float

    @classmethod
    def from_conic(cls, conic: ArrayLike) -> "Ellipse":
        """The ellipse A x² + B xy + C y² + D x + E y + F = 0."""
        coefficients = np.asarray(conic, dtype=float)[:6]
        A, B, C, D, E, F = (coefficients * math.copysign(1, coefficients[0] + coefficients[2])).tolist()
        determinant = 4 * A * C - B * B
        if not determinant > 0:
            raise FitError("the conic is not an ellipse")
        cx, cy = (B * E - 2 * C * D) / determinant, (B * D - 2 * A * E) / determinant
        depth = -(F + (D * cx + E * cy) / 2)
        if not 0 < depth < math.inf:
            raise FitError("the conic has no real points")
        steep = (A + C + math.hypot(A - C, B)) / 2
        b = math.sqrt(depth / steep)
        a = max(b, math.sqrt(depth * 4 * steep / determinant))
        return cls(cx, cy, a, b, math.atan2(-B, C - A) / 2 % math.pi % math.pi)

    def conic(self) -> Floats:
        """A to F with unit norm and A + C > 0."""
        # Lengths are divided by the largest first, so that no square leaves the range of a float.
        unit = max(self.a, abs(self.cx), abs(self.cy), 1.0)
        cx, cy, b, ratio = self.cx / unit, self.cy / unit, self.b / unit, (self.b / self.a) ** 2
        cos, sin = math.cos(self.theta), math.sin(self.theta)
        A, B, C = ratio * cos * cos + sin * sin, 2 * cos * sin * (ratio - 1), ratio * sin * sin + cos * cos
        D, E = -2 * A * cx - B * cy, -2 * C * cy - B * cx
        F = -(D * cx + E * cy) / 2 - b * b
        conic = [A / unit, B / unit, C / unit, D, E, F * unit]
        return np.array(conic) / math.hypot(*conic)

    def at(self, angles: ArrayLike) -> Floats:
        """The points at these values of the parameter t in (a cos t, b sin t)."""
        t = np.asarray(angles, dtype=float)
        turned = (self.a * np.cos(t) + 1j * self.b * np.sin(t)) * np.exp(1j * self.theta)
        return np.stack([turned.real + self.cx, turned.imag + self.cy], axis=-1)

    def distances(self, points: ArrayLike) -> Floats:
        """The orthogonal distance of each point from the curve."""
        from .orthogonal import orthogonal_distances

        rows = np.ascontiguousarray(points, dtype=float).reshape(-1, 2)
        return orthogonal_distances(rows, *map(float, self))

    def gap(self, other: "Ellipse") -> float:
        """The Hausdorff distance between two curves, sampled at 64 points of each."""
        t = np.arange(64) * (math.pi / 32)
        return float(max(other.distances(self.at(t)).max(), self.distances(other.at(t)).max()))


def stretched(ellipse: Ellipse, x: float, y: float) -> Ellipse:
    """With every x and every y times these factors."""
    cx, cy, a, b, theta = ellipse
    cos, sin, ratio = math.cos(theta), math.sin(theta), b / a
    directions, (major, _), _ = np.linalg.svd([[x * cos, -x * ratio * sin], [y * sin, y * ratio * cos]])
    angle = math.atan2(directions[1, 0], directions[0, 0]) % math.pi % math.pi
    # The area gives the minor axis, which may be too small beside the major for the decomposition.
    return Ellipse(cx * x, cy * y, a * float(major), b * x * y / float(major), angle)
