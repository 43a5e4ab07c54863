"""The orthogonal distance from points to an ellipse."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(cache=True, nogil=True, error_model="numpy")
def foot(x: float, y: float, minor: float) -> tuple[float, float]:
    """cos t and sin t of the point of (cos t, minor · sin t) that is nearest to x, y ≥ 0.

    It takes Newton's steps on the Lagrange multiplier s. As 1 / |(p, q)| is concave in s, they rise to the
    root from this lower bound.
    """
    focal, y = 1 - minor * minor, y + 1e-30
    s = max(minor * y, x - focal)
    p = q = 0.0
    for _ in range(100):
        p, q = x / (s + focal), minor * y / s
        square = p * p + q * q
        if square < 1 + 1e-14:
            break
        s += square * (math.sqrt(square) - 1) / (p * p / (s + focal) + q * q / s)
    return p, q


@njit(cache=True, nogil=True, error_model="numpy")
def orthogonal_distances(
    points: NDArray[np.float64], cx: float, cy: float, a: float, b: float, theta: float
) -> NDArray[np.float64]:
    cos, sin, minor = math.cos(theta), math.sin(theta), max(b / a, 1e-12)
    distances = np.empty(len(points))
    for i in range(len(points)):
        dx, dy = (points[i, 0] - cx) / a, (points[i, 1] - cy) / a
        x, y = abs(dx * cos + dy * sin), abs(dy * cos - dx * sin)
        if x + y < 1e100:
            p, q = foot(x, y, minor)
            distances[i] = a * math.sqrt((x - p) ** 2 + (y - minor * q) ** 2)
        else:
            distances[i] = math.hypot(points[i, 0] - cx, points[i, 1] - cy)
    return distances


@njit(cache=True, nogil=True, error_model="numpy")
def inliers_and_rms(
    points: NDArray[np.float64], cx: float, cy: float, a: float, b: float, theta: float, tolerance: float
) -> tuple[NDArray[np.bool_], float]:
    """The points within `tolerance` and their root mean square distance, or else the nearest point's."""
    distances = orthogonal_distances(points, cx, cy, a, b, theta)
    inliers = np.empty(len(points), np.bool_)
    count, squares, nearest = 0, 0.0, math.inf
    for i, distance in enumerate(distances):
        inliers[i] = distance <= tolerance
        if inliers[i]:
            count, squares = count + 1, squares + (distance / a) ** 2
        elif distance < nearest:
            nearest = distance
    return inliers, a * math.sqrt(squares / count) if count else nearest
