"""The work that a lane does for each point: its residual, and its error in a band."""

from ..arithmetic import Record, Words, inlined, kernel, operand, raised, rounded, saturate_all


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
def convert(source: Words, count: int, target: Words, site: Record) -> None:
    peak = source[0] * 0
    for i in range(count):
        value = rounded(source[i], site)
        target[i], peak = value, raised(peak, value)
    saturate_all(target, count, peak, site)


@kernel
def band_errors(
    r: Words, count: int, levels: Words, sectors: Words, band: int, allowed: int, error: Words, plan: Record
) -> int:
    """The error is −r for the points below the level `band` in an `allowed` octant. Returns their number."""
    inside = 0
    for i in range(count):
        chosen = (levels[i] < band) & (allowed >> (sectors[i] >> 1))
        error[i] = -r[i] * chosen
        inside += chosen
    convert(error, count, error, plan.error)
    return inside
