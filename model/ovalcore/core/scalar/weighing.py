"""Scales a settling step's weights and residuals to the lanes' words. `measure/weights.py` applies them."""

from ..arithmetic import Words, kernel
from . import cells as at
from .alu import Alu
from .bands import are_few

MOST_HALVINGS = 10  # of a weight: enough for b / a = 1 / 16, with the rows' own weights
BOOST = 5  # in octaves; the scalar word holds no larger power of two
ROW_WEIGHT_LEVEL = -1.25  # in octaves: about the least weight of a row within the box
# While a stray is sought among few points, those of a round outline all keep the full weight. A stray whose
# weight was rounded up to twice its neighbours' would pull the curve so far that they seemed the strays.
EVEN_WEIGHT_LEVEL = -0.5
LEAST_FULL_WEIGHT_LEVEL = -7.0  # with sharper tips, the sum of |∇r|² would drown in the rounding of the rest
LARGEST_ERROR_LEVEL = -1.5


@kernel
def weigh(alu: Alu, cell: Words) -> None:
    """The tips of the ellipse, where |∇r| is least, get the full weight.

    Residuals in a narrow band are small, and their weights would shift them out of the word. So where
    there is room, the drive is summed 2**BOOST times too large, and the step is scaled back.
    """
    A, B, C = cell[at.LANE_CONIC], cell[at.LANE_CONIC + 1], cell[at.LANE_CONIC + 2]
    D, E, F = cell[at.LANE_CONIC + 3], cell[at.LANE_CONIC + 4], cell[at.LANE_CONIC + 5]
    # Four times the conic's determinant. Over A + C, it is |∇r|² at the tips within a factor of two.
    quadratic = alu.msc(alu.mul(alu.times(A, 4.0), C), B, B)
    linear = alu.msc(alu.mul(alu.msc(alu.mul(B, D), A, E), E), alu.mul(C, D), D)
    determinant, trace = alu.size(alu.mac(linear, quadratic, F)), alu.add(A, C)
    usual = alu.const(ROW_WEIGHT_LEVEL)
    offset = alu.if_negative(are_few(alu, cell), alu.const(EVEN_WEIGHT_LEVEL), usual)
    offset = alu.if_negative(cell[at.IS_LAST_STEP], usual, offset)
    slope = alu.msc(offset, alu.log2(alu.mul(trace, trace)), alu.const(0.25))
    slope = alu.mac(slope, alu.log2(determinant), alu.const(0.5))
    slope = cell[at.FULL_WEIGHT_LEVEL] = alu.larger(slope, alu.const(LEAST_FULL_WEIGHT_LEVEL))

    boosts = cell[at.IS_BOOSTED] = alu.add(alu.plus(slope, BOOST - LARGEST_ERROR_LEVEL), cell[at.BAND_LEVEL])
    cell[at.BOOSTED] = alu.if_negative(boosts, alu.const(2.0**BOOST), alu.const(1.0))
    cell[at.UNBOOSTED] = alu.if_negative(boosts, alu.const(2.0**-BOOST), alu.const(1.0))
