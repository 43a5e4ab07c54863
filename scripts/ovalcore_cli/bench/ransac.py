"""A compiled RANSAC and a compiled refit, tuned to be the toughest rivals on a CPU."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ovalcore.ellipse import Ellipse, Floats

Singles = NDArray[np.float32]
Conic = tuple[float, float, float, float, float, float]

SCORED = 256  # samples are drawn from and scored on this many points at most; the last refit uses all
MOST_DRAWS = 100_000
REFIT_BAND = 2.0  # in tolerances, so that a rough sample can gather the rest of its ellipse

_compiled = njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "arcp"})


def compiled_ransac(points: Floats, tolerance: float, confidence: float) -> Ellipse:
    """Draws five-point samples until a clean one has come up with probability `confidence`."""
    conic, x, y, unit = _search(points, tolerance, confidence)
    cx, cy, a, b, theta = Ellipse.from_conic(conic)
    return Ellipse(x + cx * unit, y + cy * unit, a * unit, b * unit, theta)


def compiled_refit(points: Floats, start: Ellipse, tolerance: float, rounds: int) -> Ellipse:
    """Least-squares refits from `start`, in a band that halves to twice the tolerance."""
    cx, cy, a, b, theta = Ellipse.from_conic(_refits(points, *start, tolerance, rounds))
    return Ellipse(start.cx + cx * start.a, start.cy + cy * start.a, a * start.a, b * start.a, theta)


@_compiled
def ransac_loop(frames: Floats, tolerance: float, confidence: float) -> Floats:
    """The conic of each frame, with no Python between them."""
    conics = np.empty((len(frames), 6))
    for i in range(len(frames)):
        conics[i] = _search(frames[i], tolerance, confidence)[0]
    return conics


@_compiled
def refit_loop(frames: Floats, starts: Floats, tolerance: float, rounds: int) -> Floats:
    """Likewise, from a start for each frame."""
    conics = np.empty((len(frames), 6))
    for i in range(len(frames)):
        cx, cy, a, b, theta = starts[i]
        conics[i] = _refits(frames[i], cx, cy, a, b, theta, tolerance, rounds)
    return conics


@_compiled
def _refits(
    points: Floats, cx: float, cy: float, a: float, b: float, theta: float, tolerance: float, rounds: int
) -> Conic:
    x, y = ((points[:, 0] - cx) / a).astype(np.float32), ((points[:, 1] - cy) / a).astype(np.float32)
    cosine, sine, steep, system = math.cos(theta), math.sin(theta), (a / b) ** 2, np.empty((5, 6))
    A, C = cosine**2 + steep * sine**2, sine**2 + steep * cosine**2
    conic = (A, 2 * (1 - steep) * cosine * sine, C, 0.0, 0.0, -1.0)
    for left in range(rounds - 1, -1, -1):
        conic = _refit(conic, x, y, REFIT_BAND * 2 ** min(left, 2) * tolerance / a, system)
    return conic


@_compiled
def _search(points: Floats, tolerance: float, confidence: float) -> tuple[Conic, float, float, float]:
    count, scored = len(points), min(len(points), SCORED)
    x, y = np.empty(scored, np.float32), np.empty(scored, np.float32)
    share = count / scored
    chosen = [int((i + i * 0.618034 % 1) * share) for i in range(scored)]
    middle_x = middle_y = unit = 0.0
    for i in chosen:
        middle_x, middle_y = middle_x + points[i, 0] / scored, middle_y + points[i, 1] / scored
    for i in chosen:
        unit = max(unit, abs(points[i, 0] - middle_x), abs(points[i, 1] - middle_y))
    all_x, all_y = np.empty(count, np.float32), np.empty(count, np.float32)
    for i in range(count):
        all_x[i], all_y[i] = (points[i, 0] - middle_x) / unit, (points[i, 1] - middle_y) / unit
    for k, i in enumerate(chosen):
        x[k], y[k] = all_x[i], all_y[i]

    band, system = tolerance / unit, np.empty((5, 6))
    best: Conic = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    most, most_unrefined, draws, needed = 0, 4, 0, float(MOST_DRAWS)
    state, sample = np.uint64(1), np.empty((5, 2))
    while draws < needed:
        draws += 1
        for k in range(5):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            pick = (state >> np.uint64(32)) * np.uint64(scored) >> np.uint64(32)
            sample[k, 0], sample[k, 1] = x[pick], y[pick]
        conic = _through(sample)
        inliers = _count_inliers(conic, x, y, band) if _is_ellipse(conic) else 0
        if inliers <= most_unrefined:
            continue
        most_unrefined = inliers
        for _ in range(2):
            conic = _refit(conic, x, y, REFIT_BAND * band, system)
        inliers = _count_inliers(conic, x, y, band)
        if inliers > most:
            best, most = conic, inliers
            needed = min(needed, math.log(1 - confidence) / math.log(max(1 - (most / scored) ** 5, 1e-12)))
    return _refit(best, all_x, all_y, REFIT_BAND * band, system), middle_x, middle_y, unit


@_compiled
def _is_ellipse(conic: Conic) -> bool:
    return conic[1] ** 2 < 4 * conic[0] * conic[2]


@_compiled
def _through(p: Floats) -> Conic:
    """Two pairs of lines pass through the first four points. The fifth says how to mix them."""
    (a, b, c, d, e, f), first = _line_pair(p, 0, 1, 2, 3)
    (A, B, C, D, E, F), second = _line_pair(p, 0, 2, 1, 3)
    s, t = second / (abs(first) + abs(second)), first / (abs(first) + abs(second))
    return s * a - t * A, s * b - t * B, s * c - t * C, s * d - t * D, s * e - t * E, s * f - t * F


@_compiled
def _line_pair(p: Floats, i: int, j: int, k: int, m: int) -> tuple[Conic, float]:
    """The conic made of the lines ij and km, and its value at the fifth point."""
    a, b, c = p[i, 1] - p[j, 1], p[j, 0] - p[i, 0], p[i, 0] * p[j, 1] - p[j, 0] * p[i, 1]
    d, e, f = p[k, 1] - p[m, 1], p[m, 0] - p[k, 0], p[k, 0] * p[m, 1] - p[m, 0] * p[k, 1]
    value = (a * p[4, 0] + b * p[4, 1] + c) * (d * p[4, 0] + e * p[4, 1] + f)
    return (a * d, a * e + b * d, b * e, a * f + c * d, b * f + c * e, c * f), value


@njit(inline="always")
def _is_near(conic: Conic, x: np.float32, y: np.float32, band: float) -> np.bool_:
    """Whether the Sampson distance is within `band`, in single precision and with no division."""
    A, B, C = np.float32(conic[0]), np.float32(conic[1]), np.float32(conic[2])
    D, E, F = np.float32(conic[3]), np.float32(conic[4]), np.float32(conic[5])
    along_x, along_y = A * x + B * y + D, C * y + E
    r, gx, gy = along_x * x + along_y * y + F, along_x + A * x, along_y + C * y + B * x
    return r * r < np.float32(band * band) * (gx * gx + gy * gy)


@_compiled
def _count_inliers(conic: Conic, x: Singles, y: Singles, band: float) -> int:
    count = np.float32(0)  # as wide as the points, which doubles the SIMD lanes
    for i in range(len(x)):
        count += np.float32(_is_near(conic, x[i], y[i], band))
    return int(count)


@_compiled
def _refit(conic: Conic, xs: Singles, ys: Singles, band: float, system: Floats) -> Conic:
    """Least squares over the points within `band`, with A + C = 2, unless that is no ellipse."""
    # With u = x² − y², v = xy and w = x² + y², it solves p u + B v + D x + E y + F = −w.
    n = sx = sy = su = sv = sw = uu = uv = ux = uy = uw = vv = vx = vy = vw = xw = yw = np.float32(0)
    for i in range(len(xs)):
        near = np.float32(_is_near(conic, xs[i], ys[i], band))
        x, y = xs[i] * near, ys[i] * near
        u, v, w = x * x - y * y, x * y, x * x + y * y
        n, sx, sy, su, sv, sw = n + near, sx + x, sy + y, su + u, sv + v, sw + w
        uu, uv, ux, uy, uw = uu + u * u, uv + u * v, ux + u * x, uy + u * y, uw + u * w
        vv, vx, vy, vw, xw, yw = vv + v * v, vx + v * x, vy + v * y, vw + v * w, xw + x * w, yw + y * w
    half = np.float32(0.5)
    rows = (
        (uu, uv, ux, uy, su, -uw),
        (uv, vv, vx, vy, sv, -vw),
        (ux, vx, (sw + su) * half, sv, sx, -xw),
        (uy, vy, sv, (sw - su) * half, sy, -yw),
        (su, sv, sx, sy, n, -sw),
    )
    for row in range(5):
        for column in range(6):
            system[row, column] = rows[row][column]
    for pivot in range(5):
        for column in range(pivot + 1, 6):
            system[pivot, column] /= system[pivot, pivot]
            for row in range(5):
                if row != pivot:
                    system[row, column] -= system[row, pivot] * system[pivot, column]
    refined = (1 + system[0, 5], system[1, 5], 1 - system[0, 5], system[2, 5], system[3, 5], system[4, 5])
    return refined if _is_ellipse(refined) else conic
