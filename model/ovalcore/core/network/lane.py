"""The work that a lane does for each point: its residual, and the rounding of its values."""

from ..arithmetic import Record, Words, inlined, operand, raised, rounded, saturate_all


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
