"""Whether the part of the outline that the points cover determines the rest of it.

Each function gives a margin, which is negative where the answer is no. `sectors` counts the supported
ones, of 16.
"""

from ..arithmetic import Word, Words, inlined
from . import cells as at
from .alu import Alu
from .bands import are_few, both, either
from .cells import POINT
from .geometry import LEAST_COVERAGE
from .settling import SHEAR, SLIDE_X, SLIDE_Y, STRETCH

SECTORS_WITH_A_GAP, SECTORS_OF_A_HALF, SECTORS_OF_AN_ARC, LEAST_SECTORS = 12.5, 8.5, 8.0, 6.5
MOST_SPARSE_POINTS = 13  # so few may leave sectors empty by chance
COVERAGE_OF_A_LOOP = 0.75  # a thin ellipse supports few sectors even so, as its sides are nearly straight
MOST_DOUBT, MOST_DOUBT_WITH_STRAYS = -3.25, -5.5  # in octaves: a tenth, and a fiftieth
MOST_NOISE = 0.17  # of b, for a whole outline
FREE_MOVE = 1 / 128  # of b: it stands for the noise of points that are more precise
MOST_ARC_MOVEMENT, MOST_ARC_TRAVEL = 1 / 6, 1 / 16  # of the noise's variance, and of a


@inlined
def determination(alu: Alu, cell: Words, sectors: Word, inside: Word, noise: Word, strays: Word) -> Word:
    """`inside` counts the outline's points, `noise` is a share of b, and `strays` is negative in clutter."""
    # Half as much of a circle determines it as well. Coverage goes with the cube of a short arc's angle.
    coverage = alu.mul(cell[at.COVERAGE], alu.if_negative(cell[at.IS_CIRCLE], alu.const(8.0), alu.const(1.0)))
    sectors = _as_of_an_ellipse(alu, cell, sectors)
    short = both(alu, alu.plus(sectors, -SECTORS_OF_A_HALF), alu.plus(coverage, -LEAST_COVERAGE))
    sparse = both(
        alu, alu.plus(sectors, -LEAST_SECTORS), alu.sub(alu.const(MOST_SPARSE_POINTS * POINT), inside)
    )
    sparse = both(alu, sparse, alu.plus(coverage, -COVERAGE_OF_A_LOOP))
    # A small ellipse can curl round the ends of a thick arc. It is a minimum of its own, and looks sure.
    thick = alu.msc(alu.mul(coverage, coverage), noise, alu.const(1 / MOST_NOISE))
    curled = both(alu, alu.plus(sectors, -SECTORS_OF_AN_ARC), thick)
    # A stray that happens to lie in the gap makes the fit look surer than it is.
    most = alu.if_negative(strays, alu.const(MOST_DOUBT_WITH_STRAYS), alu.const(MOST_DOUBT))
    doubtful = both(alu, alu.plus(sectors, -SECTORS_WITH_A_GAP), alu.sub(most, _doubt(alu, cell)))
    return either(alu, either(alu, short, curled), either(alu, sparse, doubtful))


@inlined
def rest(alu: Alu, cell: Words, sectors: Word) -> Word:
    """Whether the fit has come to rest where more steps, or a search, would leave it.

    The unseen part of an arc moves far more than its points, so they must be nearly still. From afar, an arc
    can hold a start by part of its length or by a stray in its gap, so its fit must also end near the start.
    Among few points, only the search's steps are enough to find a stray.
    """
    few, from_start = are_few(alu, cell), cell[at.IS_FROM_START]
    has_gap = alu.plus(_as_of_an_ellipse(alu, cell, sectors), -SECTORS_WITH_A_GAP)
    is_arc = both(alu, has_gap, either(alu, from_start, alu.plus(cell[at.COVERAGE], -COVERAGE_OF_A_LOOP)))
    free = alu.times(cell[at.MINOR], FREE_MOVE)
    allowed = alu.larger(cell[at.NOISE], alu.mul(free, free))
    creeps = both(alu, is_arc, alu.msc(allowed, cell[at.MOVEMENT], alu.const(1 / MOST_ARC_MOVEMENT)))
    moves = either(alu, creeps, both(alu, from_start, alu.sub(allowed, cell[at.MOVEMENT])))
    # The last step may take back one of few points, which moves the curve.
    moves = alu.if_negative(few, alu.const(0.0), both(alu, cell[at.IS_KEPT], moves))
    far = both(alu, has_gap, alu.msc(cell[at.MAJOR], cell[at.OFF_CENTRE], alu.const(1 / MOST_ARC_TRAVEL)))
    return either(alu, moves, both(alu, both(alu, from_start, cell[at.CAN_SEARCH]), either(alu, far, few)))


@inlined
def _as_of_an_ellipse(alu: Alu, cell: Words, sectors: Word) -> Word:
    return alu.mul(sectors, alu.if_negative(cell[at.IS_CIRCLE], alu.const(2.0), alu.const(1.0)))


@inlined
def _doubt(alu: Alu, cell: Words) -> Word:
    """log2 of the standard error of 4AC − B² over itself, or of a circle's centre over its radius.

    The last step's pivots give it: along each direction of the elimination, the variance of the conic is
    noise · mean |∇r|² / (spare points · pivot). The largest term stands for their sum.
    """
    A, B, C, half = cell[at.CONIC], cell[at.CONIC + 1], cell[at.CONIC + 2], alu.const(0.5)
    determinant = alu.log2(alu.msc(alu.mul(alu.times(A, 4.0), C), B, B))
    shear, stretch = alu.log2(cell[at.PIVOTS + SHEAR]), alu.log2(cell[at.PIVOTS + STRETCH])
    by_shear = alu.times(B, 2.0)
    by_stretch = alu.msc(alu.times(alu.sub(A, C), 4.0), by_shear, cell[at.SHEAR_RATIO])
    sloped = alu.larger(
        alu.msc(alu.log2(alu.size(by_shear)), shear, half),
        alu.msc(alu.log2(alu.size(by_stretch)), stretch, half),
    )
    # A round ellipse's determinant is at its peak, and falls in either direction.
    round = alu.times(alu.sub(determinant, alu.smaller(shear, stretch)), 0.5)
    slide = alu.log2(alu.smaller(cell[at.PIVOTS + SLIDE_X], cell[at.PIVOTS + SLIDE_Y]))
    centre = alu.sub(alu.times(alu.sub(determinant, slide), 0.5), alu.log2(cell[at.MINOR]))
    spread = alu.sub(alu.if_negative(cell[at.IS_CIRCLE], centre, alu.larger(sloped, round)), determinant)

    spare = alu.plus(alu.log2(alu.larger(cell[at.SPARE_POINTS], alu.const(POINT))), at.COUNT_FRACTION)
    slopes = alu.sub(alu.log2(alu.mul(cell[at.SLOPES], cell[at.UNBOOSTED])), spare)
    scaled = alu.add(cell[at.NOISE_LEVEL], alu.log2(alu.size(cell[at.SCALE])))
    return alu.add(alu.mac(scaled, slopes, half), spread)
