"""A point's Sampson distance |r| / |∇r|, as a logarithm, so that it needs no divider."""

from ...contract.sites import LEVEL_FRACTION
from ..arithmetic import (
    Record,
    Words,
    clamped,
    kernel,
    magnitude,
    operand,
    overflows,
    raised,
    rough_hypot,
    rough_log2,
    rounded,
    shifted,
)

LEVEL, SLOPE, SECTOR = range(3)  # the rows of what `measure` finds
SECTORS = 16


@kernel
def measure(X: Words, count: int, conic: Words, r: Words, found: Words, plan: Record) -> None:
    """Each point's level: log2 of its Sampson distance, in which its row weight cancels.

    Also log2 |∇r|, and the sector that ∇r points to, which tells where on the ellipse the point is.
    The sectors follow each other around the circle, and two make an octant.
    """
    A, B, C = operand(conic[0]), operand(conic[1]), operand(conic[2])
    D, E = operand(conic[3]), operand(conic[4])
    site, peak, saturations = plan.gradient, plan.gradient.peak, 0
    for i in range(count):
        x, y, w = operand(X[3, i]), operand(X[4, i]), operand(X[5, i])
        gx, gy = rounded(2 * (A * x) + B * y + D * w, site), rounded(B * x + 2 * (C * y) + E * w, site)
        peak = raised(raised(peak, gx), gy)
        saturations += int(overflows(gx, site)) + int(overflows(gy, site))
        across, up = magnitude(clamped(gx, site)), magnitude(clamped(gy, site))
        long, short = max(across, up), min(across, up)
        slope = rough_log2(rough_hypot(across, up), LEVEL_FRACTION)
        found[LEVEL, i], found[SLOPE, i] = rough_log2(magnitude(r[i]), LEVEL_FRACTION) - slope, slope
        half = gy < 0
        quarter = half ^ (gx < 0)
        octant = quarter ^ (across < up)
        found[SECTOR, i] = (
            8 * half + 4 * quarter + 2 * octant + (octant ^ (2 * short + shifted(short, 1) > long))
        )
    site.peak, site.saturations = peak, site.saturations + saturations
