"""The work that the lanes do for each point. Sums are exact, so the lane count cannot change a bit."""

import math

from ..sites import DELTA_FRACTION, LEVEL_FRACTION
from ..tables import SIGMOID_ENTRIES, SIGMOID_FRACTION, SIGMOID_STEP_BITS
from . import cells
from .arithmetic import (
    Record,
    Word,
    Words,
    clamped,
    in_float,
    inlined,
    kernel,
    magnitude,
    operand,
    overflows,
    power_of_two,
    raised,
    rough_hypot,
    rough_log2,
    rounded,
    saturate_all,
    shifted,
    shifted_to_nearest,
)

HARD, SOFT, LINEAR, GENERAL = range(4)
OCTANTS, SPARSE_OCTANT_SHIFT = 8, 4  # an octant is sparse with under a sixteenth of the inliers
COST_SPAN = 2 << LEVEL_FRACTION  # a point's cost rises over the two octaves below the reach


@inlined
def residuals(X: Words, count: int, conic: Words, r: Words, plan: Record) -> None:
    """r = Xᵀα"""
    A, B, C = operand(conic[0]), operand(conic[1]), operand(conic[2])
    D, E, F = operand(conic[3]), operand(conic[4]), operand(conic[5])
    site, peak = plan.residual, A * 0
    for i in range(count):
        quadratic = A * operand(X[0, i]) + B * operand(X[1, i]) + C * operand(X[2, i])
        value = rounded(quadratic + D * operand(X[3, i]) + E * operand(X[4, i]) + F * operand(X[5, i]), site)
        r[i], peak = value, raised(peak, value)
    saturate_all(r, count, peak, site)


@inlined
def drive(X: Words, count: int, e: Words, sums: Words) -> None:
    """sums = X e"""
    A = B = C = D = E = F = sums[0] * 0
    for i in range(count):
        error = operand(e[i])
        A, B, C = A + error * operand(X[0, i]), B + error * operand(X[1, i]), C + error * operand(X[2, i])
        D, E, F = D + error * operand(X[3, i]), E + error * operand(X[4, i]), F + error * operand(X[5, i])
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = A, B, C, D, E, F


@in_float(
    lambda scaled, bits, table: (
        (1 + math.tanh(scaled * power_of_two(-bits - 1))) * (1 << (SIGMOID_FRACTION - 1))
    )
)
def _sigmoid(scaled: Word, bits: int, table: Words) -> Word:
    index = shifted(scaled, bits - SIGMOID_STEP_BITS) + SIGMOID_ENTRIES // 2
    return table[min(max(index, 0), SIGMOID_ENTRIES - 1)]


@inlined
def thresholds(u: Words, count: int, lam: Word, z: Words, sigmoid: Words, plan: Record) -> int:
    """z = T(u). Returns the number of points within λ, which for the linear unit is all of them."""
    inside, zero = 0, lam * 0
    if plan.threshold == HARD:
        for i in range(count):
            near = abs(u[i]) <= lam
            z[i] = zero if near else u[i]
            inside += near
    elif plan.threshold == SOFT:
        for i in range(count):
            z[i] = u[i] - min(max(u[i], -lam), lam)
            inside += abs(u[i]) <= lam
    elif plan.threshold == LINEAR:
        for i in range(count):
            z[i] = u[i]
        inside = count
    else:
        offset = shifted(lam * plan.delta, DELTA_FRACTION)
        for i in range(count):
            gate = _sigmoid((abs(u[i]) - lam) * plan.eta, plan.eta_shift, sigmoid)
            size = shifted_to_nearest((abs(u[i]) - offset) * gate, SIGMOID_FRACTION)
            z[i] = -size if u[i] < 0 else size
            inside += abs(u[i]) <= lam
    return inside


@inlined
def resting_errors(r: Words, count: int, z: Words, e: Words, plan: Record) -> None:
    """e = z − r, for neurons at rest: u = r, ζ = 0 and C0 = 1. The linear unit pulls on all of r."""
    site, peak, linear = plan.error, r[0] * 0, plan.threshold == LINEAR
    for i in range(count):
        value = rounded(-r[i] if linear else z[i] - r[i], site)
        e[i], peak = value, raised(peak, value)
    saturate_all(e, count, peak, site)


@inlined
def convert(source: Words, count: int, target: Words, site: Record) -> None:
    peak = source[0] * 0
    for i in range(count):
        value = rounded(source[i], site)
        target[i], peak = value, raised(peak, value)
    saturate_all(target, count, peak, site)


@inlined
def _integrate(state: Words, count: int, rate: Words, plan: Record) -> None:
    site, step, peak = plan.neuron_step, plan.neuron_gain, state[0] * 0
    for i in range(count):
        value = state[i] + rounded(step * rate[i], site)
        state[i], peak = value, raised(peak, value)
    saturate_all(state, count, peak, site)


@inlined
def neuron_errors(
    work: Words, count: int, lam: Word, u: Words, zeta: Words, sigmoid: Words, plan: Record
) -> int:
    """e = ζ + C0 (z − r), and an Euler step of u and ζ. The rows of `work` start with r and e."""
    r, e, z, du, dzeta = work[0], work[1], work[2], work[3], work[4]
    convert(u, count, du, plan.neuron_copy)
    convert(zeta, count, e, plan.neuron_copy)
    inside = thresholds(du, count, lam, z, sigmoid, plan)
    c0, linear = plan.c0, plan.threshold == LINEAR
    for i in range(count):
        gap, cost_slope = z[i] - r[i], 2 * z[i] if linear else du[i] - z[i]
        error = e[i] + c0 * gap
        e[i], du[i], dzeta[i] = error, -cost_slope - error, gap
    _integrate(u, count, du, plan)
    _integrate(zeta, count, dzeta, plan)
    convert(e, count, e, plan.error)
    return inside


@kernel
def band_errors(
    r: Words, count: int, levels: Words, octants: Words, band: int, allowed: int, e: Words, plan: Record
) -> int:
    """e = −r for the points below the level `band` in an `allowed` octant. Returns their number."""
    inside = 0
    for i in range(count):
        chosen = (levels[i] < band) & (allowed >> octants[i])
        e[i] = -r[i] * chosen
        inside += chosen
    convert(e, count, e, plan.error)
    return inside


@kernel
def measure(
    X: Words, count: int, conic: Words, r: Words, levels: Words, octants: Words, plan: Record
) -> None:
    """Each point's level: log2 of its Sampson distance |r| / |∇r|, in which its row weight cancels.

    Also the octant that ∇r points to, which tells where on the ellipse the point is.
    """
    A, B, C, D, E = conic[0], conic[1], conic[2], conic[3], conic[4]
    site, peak, saturations = plan.gradient, plan.gradient.peak, 0
    for i in range(count):
        gx = rounded(2 * A * X[3, i] + B * X[4, i] + D * X[5, i], site)
        gy = rounded(B * X[3, i] + 2 * C * X[4, i] + E * X[5, i], site)
        peak = raised(raised(peak, gx), gy)
        saturations += overflows(gx, site) + overflows(gy, site)
        gx, gy = clamped(gx, site), clamped(gy, site)
        slope = rough_hypot(magnitude(gx), magnitude(gy))
        levels[i] = rough_log2(magnitude(r[i]), LEVEL_FRACTION) - rough_log2(slope, LEVEL_FRACTION)
        octants[i] = 4 * (gx < 0) + 2 * (gy < 0) + (magnitude(gx) < magnitude(gy))
    site.peak, site.saturations = peak, site.saturations + saturations


@kernel
def dense_octants(levels: Words, octants: Words, count: int, tolerance: int) -> int:
    """A bit for each octant that is not sparse."""
    dense, least = 0, count_below(levels, count, tolerance) >> SPARSE_OCTANT_SHIFT
    for octant in range(OCTANTS):
        inliers = 0
        for i in range(count):
            inliers += (levels[i] < tolerance) & (octants[i] == octant)
        dense |= (inliers >= least) << octant
    return dense


@kernel
def truncated_cost(levels: Words, count: int, reach: int) -> int:
    cost = 0
    for i in range(count):
        cost += min(max(levels[i] - reach + COST_SPAN, 0), COST_SPAN)
    return cost


@kernel
def count_below(levels: Words, count: int, level: int) -> int:
    below = 0
    for i in range(count):
        below += levels[i] < level
    return below


@inlined
def band_level(band: int) -> int:
    return -(cells.WIDEST_BAND + band) << LEVEL_FRACTION
