"""The u and ζ rules, whose neurons turn a residual into an error."""

from ..arithmetic import (
    Record,
    Word,
    Words,
    inlined,
    raised,
    rounded,
    saturate_all,
)
from .lane import convert
from .threshold import LINEAR, thresholds


@inlined
def resting_errors(r: Words, count: int, z: Words, error: Words, plan: Record) -> None:
    """The error of neurons at rest, where u = r, ζ = 0 and C0 = 1. It is z − r, or −r for `l2`."""
    site, peak, linear = plan.error, r[0] * 0, plan.threshold == LINEAR
    for i in range(count):
        value = rounded(-r[i] if linear else z[i] - r[i], site)
        error[i], peak = value, raised(peak, value)
    saturate_all(error, count, peak, site)


@inlined
def averaged_points(count: int, threshold: int) -> int:
    """What the drive of integrated neurons is averaged over, so that α's step stays stable.

    An outlier's u lags its r, so every point stiffens the α rule. Under `l2`, with its slope of 2z,
    each counts twice.
    """
    return 2 * count if threshold == LINEAR else count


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
    """error = ζ + C0 (z − r), and an Euler step of u and ζ. The rows of `work` start with r and the error."""
    r, error, z, u_rate, zeta_rate = work[0], work[1], work[2], work[3], work[4]
    u_copy, zeta_copy = u_rate, zeta_rate  # each word is read before its rate replaces it
    convert(u, count, u_copy, plan.neuron_copy)
    convert(zeta, count, zeta_copy, plan.neuron_copy)
    inside = thresholds(u_copy, count, lam, z, sigmoid, plan)
    c0, linear = plan.c0, plan.threshold == LINEAR
    for i in range(count):
        gap, cost_slope = z[i] - r[i], 2 * z[i] if linear else u_copy[i] - z[i]
        error[i] = zeta_copy[i] + c0 * gap
        u_rate[i] = -cost_slope - error[i]  # the u rule
        zeta_rate[i] = gap  # the ζ rule
    _integrate(u, count, u_rate, plan)
    _integrate(zeta, count, zeta_rate, plan)
    convert(error, count, error, plan.error)
    return inside
