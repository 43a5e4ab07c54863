"""The centre, axes and angle of the settled conic, and the flags that need no more than those."""

import math

from ..arithmetic import Word, Words, kernel
from . import cells as at
from .alu import Alu
from .settling import appraise

LARGEST = 30.0  # the result words hold no more
LEAST_COVERAGE = 0.3
LEAST_WIDTH = 1.5  # b, in tolerances
# The odd polynomial nearest to atan on [0, 1], highest power first. It is within 3e-7.
ARCTANGENT = (0.00681179, -0.03360422, 0.07962367, -0.13233342, 0.19807816, -0.33317368, 0.99999611)


@kernel
def locate(alu: Alu, cell: Words, freedom: Word, spread: Word) -> None:
    """The ellipse's five words.

    `freedom` is the number of points that fix a conic. There is no ellipse unless `spread` is positive.
    """
    A, B, C = cell[at.CONIC], cell[at.CONIC + 1], cell[at.CONIC + 2]
    D, E, F = cell[at.CONIC + 3], cell[at.CONIC + 4], cell[at.CONIC + 5]
    # Scaled by 4, which keeps two more bits of a thin ellipse's small determinant.
    B4, A8, C8 = alu.times(B, 4.0), alu.times(A, 8.0), alu.times(C, 8.0)
    determinant = alu.msc(alu.mul(alu.times(A, 2.0), C8), B, B4)
    x = alu.div(alu.msc(alu.mul(B4, E), C8, D), determinant)
    y = alu.div(alu.msc(alu.mul(B4, D), A8, E), determinant)
    depth = alu.msc(alu.msc(alu.times(F, -1.0), alu.times(D, 0.5), x), alu.times(E, 0.5), y)
    angle, difference = _polar(alu, alu.sub(C, A), alu.times(B, -1.0))
    half_trace = alu.times(alu.add(A, C), 0.5)
    flat, steep = (
        alu.msc(half_trace, difference, alu.const(0.5)),
        alu.mac(half_trace, difference, alu.const(0.5)),
    )
    root_depth = alu.sqrt(depth)
    a, b = alu.div(root_depth, alu.sqrt(flat)), alu.div(root_depth, alu.sqrt(steep))

    cell[at.OFF_CENTRE] = alu.larger(alu.size(x), alu.size(y))
    room = alu.sub(alu.const(LARGEST), alu.larger(a, cell[at.OFF_CENTRE]))
    positive = alu.smaller(alu.smaller(determinant, flat), alu.smaller(depth, spread))
    cell[at.NO_ELLIPSE] = alu.smaller(room, alu.sub(positive, cell[at.DAMPING]))
    cell[at.TOO_FEW] = alu.sub(cell[at.POINTS], freedom)
    cell[at.MAJOR], cell[at.MINOR] = a, b

    unit, none, zero = cell[at.UNIT], alu.smaller(cell[at.NO_ELLIPSE], cell[at.TOO_FEW]), alu.const(0.0)
    cell[at.RESULT] = alu.if_negative(none, zero, alu.mac(cell[at.ORIGIN_X], x, unit))
    cell[at.RESULT + 1] = alu.if_negative(none, zero, alu.mac(cell[at.ORIGIN_Y], y, unit))
    cell[at.RESULT + 2] = alu.if_negative(none, zero, alu.mul(a, unit))
    cell[at.RESULT + 3] = alu.if_negative(none, zero, alu.mul(b, unit))
    cell[at.RESULT + 4] = alu.if_negative(none, zero, alu.times(angle, 0.5))


@kernel
def report(alu: Alu, cell: Words) -> None:
    """The words after the ellipse, and the flags that need no survey."""
    a, b = cell[at.MAJOR], cell[at.MINOR]
    area, cell[at.MOVEMENT], least_pivot = appraise(alu, cell)
    cell[at.DEGENERATE] = alu.msc(least_pivot, cell[at.DAMPING], alu.const(16.0))
    # Points all round span ab / 2. Geometric weights crowd them to the tips, and leave ab √(ab) / (a + b).
    evenly = alu.div(alu.times(area, 2.0), alu.mul(a, b))
    weighted = alu.div(alu.div(alu.mul(area, alu.add(a, b)), alu.mul(a, b)), alu.sqrt(alu.mul(a, b)))
    coverage = cell[at.COVERAGE] = alu.if_negative(cell[at.IS_GEOMETRIC], weighted, evenly)
    cell[at.NARROW] = alu.msc(b, cell[at.TOLERANCE], alu.const(LEAST_WIDTH))
    # The last settling step may move the curve by half the tolerance, or by a 64th of b.
    allowed = alu.larger(alu.times(cell[at.TOLERANCE], 0.5), alu.times(b, 1 / 64))
    cell[at.UNSETTLED] = alu.sub(alu.mul(allowed, allowed), cell[at.MOVEMENT])

    unit, none, zero = cell[at.UNIT], alu.smaller(cell[at.NO_ELLIPSE], cell[at.TOO_FEW]), alu.const(0.0)
    cell[at.RESULT + 5] = alu.mul(cell[at.TOLERANCE], unit)
    cell[at.RESULT + 6] = alu.if_negative(none, zero, coverage)
    cell[at.RESULT + 7] = cell[at.ORIGIN_X]
    cell[at.RESULT + 8] = cell[at.ORIGIN_Y]
    cell[at.RESULT + 9] = unit
    for k in range(6):
        cell[at.RESULT + 10 + k] = cell[at.CONIC + k]


@kernel
def _polar(alu: Alu, x: Word, y: Word) -> tuple[Word, Word]:
    """The angle of a vector, in [0, 2 pi), and its length."""
    across, up = alu.size(x), alu.size(y)
    long = alu.larger(across, up)
    ratio = alu.div(alu.smaller(across, up), alu.larger(long, alu.const(2.0**-20)))
    square, series = alu.mul(ratio, ratio), alu.const(0.0)
    for coefficient in ARCTANGENT:
        series = alu.mac(alu.const(coefficient), series, square)
    angle = alu.mul(series, ratio)
    angle = alu.if_negative(alu.sub(across, up), alu.sub(alu.const(math.pi / 2), angle), angle)
    angle = alu.if_negative(x, alu.sub(alu.const(math.pi), angle), angle)
    full_turn = alu.const(2 * math.pi - 2.0**-18)  # just short, so that half of it stays below pi
    angle = alu.if_negative(y, alu.sub(full_turn, angle), angle)
    return angle, alu.mul(long, alu.sqrt(alu.plus(square, 1.0)))
