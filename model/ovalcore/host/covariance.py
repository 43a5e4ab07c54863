"""How far the true ellipse may lie from a fitted one, judged from the points around it.

The points near the curve are modelled as Gaussian noise plus even clutter, so neither the cut at the
tolerance nor the clutter inside it biases the noise. Whatever separates the fit from that model's best
ellipse (rounding, thinning, a tight band) is added, so nothing here depends on the engine.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..ellipse import Ellipse, Floats
from .repeats import independent_counts

# That of an angle spread evenly over half a turn.
UNKNOWN_ANGLE_VARIANCE = math.pi**2 / 12
# Noise alone parts a circle's axes by this many standard errors once in a hundred fits.
LEAST_ELONGATION = 3
# An ellipse this much wider than high, or higher than wide, is taken to have two units.
MOST_ASPECT_IN_ONE_UNIT = 30
WINDOW_IN_DEVIATIONS = 8
MEDIAN_OF_UNIT_NOISE = 0.6745
MOST_STEPS, SETTLED = 50, 1e-3
LEAST_SINGULAR_VALUE = 1e-10
LEAST_INFORMATION = 0.25
FOOT_STEPS = 5
# A point's neighbourhood holds this many evenly spread inliers, and at least this share of the curve.
NEIGHBOURS, LEAST_NEIGHBOURHOOD = 10, 0.03
CHANCE_NEIGHBOURS = 0.2  # the share of those that clutter may supply


class _Linearised(NamedTuple):
    residuals: Floats  # each point's distance outside the curve
    slopes: Floats  # how far each parameter moves the curve there
    phases: Floats  # t of the nearest (a cos t, b sin t)


def regular_covariance(
    points: Floats, inliers: NDArray[np.bool_], ellipse: Ellipse, circle: bool, share: float = 1.0
) -> Floats:
    """The covariance of cx, cy, a, b and (a − b) theta, in units of a. It stays finite on a circle.

    The points are a `share` of those that were fitted. The diagonal is infinite if they give no covariance.
    """
    rows = _independent_rows(points)
    with np.errstate(all="ignore"):  # wild values overflow, and are then left out
        found = _second_moments(_linearise(points[rows], ellipse, circle), inliers[rows])
    if found is None:
        return np.diag(np.full(5, math.inf))
    noise, offset = found
    # A sample's own best ellipse is farther from the truth than the fit of all the points is.
    moments = noise * share if share < 1 else noise + np.outer(offset, offset)
    basis = np.eye(3)[[0, 1, 2, 2, 2]] * [[1], [1], [1], [1], [0]] if circle else np.eye(5)
    return basis @ moments @ basis.T


def in_user_units(regular: Floats, ellipse: Ellipse) -> Floats:
    """The covariance of cx, cy, a, b and theta."""
    if not np.isfinite(regular).all():
        return regular.copy()
    elongation = 1 - ellipse.b / ellipse.a
    variance = regular[2, 2] + regular[3, 3] - 2 * regular[2, 3]
    has_angle = regular[4, 4] > 0 and elongation**2 > LEAST_ELONGATION**2 * abs(variance)
    units = np.array([*[ellipse.a] * 4, 1 / elongation if has_angle else 0])
    with np.errstate(all="ignore"):  # the square of a length may be beyond a float
        result = regular * np.outer(units, units)
    if not has_angle:
        result[4, 4] = UNKNOWN_ANGLE_VARIANCE
    return result


def _independent_rows(points: Floats) -> NDArray[np.intp]:
    pairs = np.ascontiguousarray(points).view(np.complex128)
    _, rows, counts = np.unique(pairs, return_index=True, return_counts=True)
    return np.repeat(rows, independent_counts(points[rows], counts))


def _linearise(points: Floats, ellipse: Ellipse, circle: bool) -> _Linearised:
    """Lengths are in units of `a`. The angle enters as (a - b) theta, which stays regular on a circle."""
    cos, sin, ratio = math.cos(ellipse.theta), math.sin(ellipse.theta), ellipse.b / ellipse.a
    axes = np.array([[cos, -ratio * sin], [sin, ratio * cos]])  # takes the unit circle to the ellipse
    units = np.linalg.norm(axes, axis=1)
    if units.max() < MOST_ASPECT_IN_ONE_UNIT * units.min():
        units = np.ones(2)
    axes /= units[:, None]
    x, y = ((points - ellipse[:2]) / ellipse.a / units).T
    along, across = np.linalg.solve(axes, [x, y])
    phases = np.arctan2(across, along)
    for _ in range(FOOT_STEPS):
        u, v = np.cos(phases), np.sin(phases)
        (foot_x, foot_y), (tangent_x, tangent_y) = axes @ [u, v], axes @ [-v, u]
        dx, dy, speed = x - foot_x, y - foot_y, np.hypot(tangent_x, tangent_y)
        bend = np.maximum(speed**2 + dx * foot_x + dy * foot_y, speed**2 / 2)
        phases = phases + (dx * tangent_x + dy * tangent_y) / bend
    normal_x, normal_y = tangent_y / speed, -tangent_x / speed
    residuals = np.copysign(np.hypot(dx, dy), dx * normal_x + dy * normal_y)
    normal_x, normal_y = normal_x / units[0], normal_y / units[1]
    major, minor = normal_x * cos + normal_y * sin, normal_y * cos - normal_x * sin
    turn = u * v * (1 + ratio) / (speed * units.prod())
    shape = [major * u + minor * v] if circle else [major * u, minor * v, turn]
    return _Linearised(residuals, np.column_stack([normal_x, normal_y, *shape]), phases % math.tau)


def _second_moments(points: _Linearised, inliers: NDArray[np.bool_]) -> tuple[Floats, Floats] | None:
    """The covariance of the best parameters, and their offset from the fit's.

    They come from expectation-maximisation on the points near the curve.
    """
    unknowns, usable = points.slopes.shape[1], np.isfinite(points.residuals)
    sizes = np.abs(points.residuals[inliers & usable])
    if len(sizes) <= unknowns:
        return None
    least_noise = np.finfo(float).eps
    window = max(WINDOW_IN_DEVIATIONS * np.median(sizes) / MEDIAN_OF_UNIT_NOISE, sizes.max(), least_noise)
    near = np.abs(points.residuals) <= window
    residuals, slopes, phases = (values[near] for values in points)
    weights, noise = inliers[near].astype(float), 0.0
    # A lone stray on the empty side of an arc would seem to pin the whole ellipse down.
    company = np.ones(len(weights)) if inliers[usable].all() else _company(phases, weights)
    weights *= company > 0
    for _ in range(MOST_STEPS):
        count = weights.sum()
        found = _inverse_normal_matrix(slopes * np.sqrt(weights)[:, None]) if count > unknowns else None
        if found is None:
            return None
        inverse = found
        offset = inverse @ (slopes.T @ (weights * residuals))
        left = residuals - slopes @ offset
        previous, noise = noise, max(math.sqrt(weights @ left**2 / (count - unknowns)), least_noise)
        squares = (left / noise) ** 2
        if abs(noise - previous) < SETTLED * noise:
            break
        # Half a stray point is always allowed for, or clutter that starts inside the band could never leave.
        clutter = max(len(weights) - count, 0.5) / (2 * window)
        curve = count * company * np.exp(-squares / 2) / (noise * math.sqrt(math.tau))
        weights = curve / (curve + clutter)
    # A point that may as well be clutter says less than its weight.
    information = max(1 - (weights * (1 - weights)) @ squares / count, LEAST_INFORMATION)
    return inverse * noise**2 / information, offset


def _company(phases: Floats, weights: Floats) -> Floats:
    """The density of other inliers around each point along the curve, where 1 is an even spread."""
    share = min(max(NEIGHBOURS / weights.sum(), LEAST_NEIGHBOURHOOD), 1)
    turns = (np.sort(phases[weights > 0]) + math.tau * np.array([[-1], [0], [1]])).ravel()
    before, after = np.searchsorted(turns, [phases - math.pi * share, phases + math.pi * share])
    even = share * weights.sum()
    return np.maximum(after - before - weights - CHANCE_NEIGHBOURS * even, 0) / even


def _inverse_normal_matrix(design: Floats) -> Floats | None:
    """From the singular values of unit columns, as the product itself would square the condition number."""
    lengths = np.linalg.norm(design, axis=0)
    if not (np.isfinite(lengths).all() and lengths.all()):
        return None
    _, singular, directions = np.linalg.svd(design / lengths, full_matrices=False)
    if singular[-1] < LEAST_SINGULAR_VALUE:
        return None
    root = directions / singular[:, None] / lengths
    return root.T @ root
