"""One more settling step, over all the points of a set that is beyond the core's capacity."""

import math

import numpy as np
from numba import njit

from ..core.scalar.bands import BAND_OVER_TOLERANCE, CLEAN_SHARE, THICK
from ..core.scalar.noise import SURE_OVER_NOISE
from ..ellipse import Ellipse, Floats
from ..errors import FitError
from ..orthogonal import foot, orthogonal_distances

SECTORS, SPARSE_SHARE = 16, 1 / 64
_FOR_CIRCLES = np.array([[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 0, 1]], float)


def band_of(distances: Floats, tolerance: float, is_given: bool) -> float:
    """The distance within which the core's own last step takes points."""
    if is_given:
        twice, four_times = (np.count_nonzero(distances < k * tolerance) for k in (2, 4))
        return tolerance * (4 if four_times > THICK * twice else 2**BAND_OVER_TOLERANCE)
    near = distances[distances < tolerance]
    return min(tolerance, 2**SURE_OVER_NOISE * math.sqrt(np.mean(near**2))) if len(near) else 0.0


def settled(points: Floats, ellipse: Ellipse, tolerance: float, *, is_given: bool, circle: bool) -> Ellipse:
    """A Gauss-Newton step on the orthogonal distances. An infinite tolerance takes every point.

    The ellipse stays as it is if the points in the band do not determine another.
    """
    band = tolerance
    if tolerance < math.inf:
        band = band_of(orthogonal_distances(points, *ellipse), tolerance, is_given)
    sums, counts = _sums_by_sector(points, *ellipse, band)
    # Among clutter, strays in the gap of an arc would hold it where it is.
    is_clean = counts.sum() > CLEAN_SHARE * len(points)
    total = sums[is_clean | (counts >= SPARSE_SHARE * counts.sum())].sum(axis=0)
    basis = _FOR_CIRCLES if circle else np.eye(5)
    try:
        d, e, uu, uv, vv = np.linalg.solve(basis @ total[:, :5] @ basis.T, -basis @ total[:, 5]) @ basis
        ratio = ellipse.b / ellipse.a
        x, y, a, b, theta = Ellipse.from_conic([1 + uu, uv / ratio, (1 + vv) / ratio**2, d, e / ratio, -1])
    except (np.linalg.LinAlgError, FitError):
        return ellipse
    cos, sin, unit = math.cos(ellipse.theta), math.sin(ellipse.theta), ellipse.a
    cx, cy = ellipse.cx + unit * (x * cos - y * sin), ellipse.cy + unit * (x * sin + y * cos)
    if circle:
        return Ellipse(cx, cy, unit * a, unit * a, ellipse.theta)
    return Ellipse(cx, cy, unit * a, unit * b, (ellipse.theta + theta) % math.pi)


@njit(cache=True, nogil=True, error_model="numpy")
def _sums_by_sector(
    points: Floats, cx: float, cy: float, a: float, b: float, theta: float, band: float
) -> tuple[Floats, Floats]:
    """The normal equations for a conic's terms u, v, u², uv and v², where the ellipse is u² + v² = 1."""
    cos, sin, minor = math.cos(theta), math.sin(theta), max(b / a, 1e-12)
    sums, counts = np.zeros((SECTORS, 5, 6)), np.zeros(SECTORS)
    for i in range(len(points)):
        dx, dy = (points[i, 0] - cx) / a, (points[i, 1] - cy) / a
        x, y = dx * cos + dy * sin, dy * cos - dx * sin
        u, v = foot(abs(x), abs(y), minor)
        u, v = math.copysign(u, x), math.copysign(v, y)
        slope = math.hypot(u, v / minor)
        distance = ((x - u) * u + (y - minor * v) * v / minor) / slope
        if abs(distance) * a < band:
            sector = int((math.atan2(v, u) / math.tau + 1) * SECTORS) % SECTORS
            counts[sector] += 1
            row = (u, v, u * u, u * v, v * v, 2 * slope * distance)
            for j in range(5):
                for k in range(6):
                    sums[sector, j, k] += row[j] * row[k] / (slope * slope)
    return sums, counts
