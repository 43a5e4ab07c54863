"""Lets the band of the settling steps follow the noise that each of them measures.

Levels are in octaves. A step is `kept` if it was applied, so that its noise is that of the present conic.
"""

from ..arithmetic import Word, Words, inlined, kernel
from . import cells as at
from .alu import Alu
from .bands import BAND_OVER_TOLERANCE, are_few, both, either, freedom, if_given
from .cells import POINT

SURE_OVER_NOISE = 1.8  # 3.5 deviations hold all but 1 in 2,000 points of an outline
CLUTTERED_OVER_NOISE = 1.5  # beyond 2.8 deviations, a point among clutter is more likely clutter
# A fit with ν spare points of its own understates the noise, and predicts a point that it left out less well.
# Student's t and that point's leverage widen the band by about (6 + 0.8 × the conic's freedom) / ν octaves.
STUDENT_WIDENING, LEVERAGE_WIDENING = 6.0, 0.8
WIDEST_AMONG_FEW = -1.5
# In mean squares. One stray among points all round leaves its own residual above this, and no other.
SUSPECT_SQUARES, SUSPECT_SHARE = 2.5, 1 / 8
LEAST_SPARE, MORE_SPARE = 1.5, 4.0  # points, to try leaving suspects out; and more for each further try
# The second octave beyond the tolerance, and this share of the points beyond that, must hold fewer than these
# shares of the first octave and of the inliers.
FAR_SHARE, THIN_TAIL, FREE_STRAYS = 1 / 8, 0.75, 1 / 64


@kernel
def follow(alu: Alu, cell: Words) -> None:
    """Once a step is kept, it replaces the band that `bands.choose` took."""
    few, zero, level = are_few(alu, cell), alu.const(0.0), cell[at.BEST_LEVEL]
    kept_steps = cell[at.KEPT_STEPS] = alu.if_negative(cell[at.IS_FIRST_STEP], zero, cell[at.KEPT_STEPS])
    # Among few points it may be all the misfit of one stray, unless the threshold takes none for a stray.
    cell[at.NOISE] = alu.if_negative(alu.if_negative(cell[at.IS_LINEAR], zero, few), zero, cell[at.NOISE])

    # Clutter doubles with each octave of distance, and the tail of the noise thins out. Only a tail may
    # widen the band past the histogram's. Far points count a little, as a curve may lead away to them.
    beyond = alu.times(cell[at.POINTS], FAR_SHARE)
    for octaves, share in enumerate((THIN_TAIL - FREE_STRAYS, -1 - THIN_TAIL, 1 - FAR_SHARE)):
        beyond = alu.mac(beyond, cell[at.INLIERS + octaves], alu.const(share))
    is_alone = either(alu, few, both(alu, beyond, alu.minus(kept_steps)))
    most = alu.if_negative(few, alu.const(WIDEST_AMONG_FEW), alu.plus(level, 1.0))
    cell[at.WIDEST_LEVEL] = alu.if_negative(is_alone, most, level)
    wanted = alu.if_negative(
        is_alone, cell[at.SURE_LEVEL], alu.plus(cell[at.NOISE_LEVEL], CLUTTERED_OVER_NOISE)
    )
    least = alu.if_negative(few, alu.const(-31.0), alu.plus(level, -1.0))
    band = alu.larger(alu.smaller(wanted, cell[at.WIDEST_LEVEL]), least)

    # Few points keep to a given tolerance if those that were fitted are well within it.
    spare = alu.sub(alu.const(LEAST_SPARE * POINT), cell[at.SPARE_POINTS])
    is_met = both(alu, alu.sub(alu.plus(cell[at.NOISE_LEVEL], 1.0), cell[at.GIVEN_LEVEL]), spare)
    given = alu.plus(cell[at.GIVEN_LEVEL], BAND_OVER_TOLERANCE)
    band = alu.if_negative(both(alu, is_met, alu.minus(cell[at.GIVEN_TOLERANCE])), given, band)
    narrows = both(alu, is_alone, _tries_without(alu, cell, few, spare))
    band = alu.if_negative(narrows, alu.smaller(band, cell[at.NARROW_LEVEL]), band)
    given = alu.if_negative(few, alu.larger(band, cell[at.GIVEN_LEVEL]), cell[at.BAND_LEVEL])
    band = if_given(alu, cell, given, band)
    is_known = alu.if_negative(cell[at.IS_LINEAR], zero, alu.minus(kept_steps))
    cell[at.BAND_LEVEL] = alu.if_negative(is_known, band, cell[at.BAND_LEVEL])


@inlined
def _tries_without(alu: Alu, cell: Words, few: Word, spare: Word) -> Word:
    """Negative for a step that leaves out the farthest points.

    A stray that was fitted inflates the noise, and so hides in any band that follows it. The rest show what
    it is, and the step after takes back each point that their noise explains.
    """
    more = alu.if_negative(few, alu.const(MORE_SPARE * POINT), alu.const(1.0))
    has_spare = alu.mac(spare, alu.plus(cell[at.KEPT_STEPS], -1.0), more)
    return alu.if_negative(cell[at.IS_LAST_STEP], alu.const(0.0), has_spare)


@kernel
def review(alu: Alu, cell: Words) -> None:
    """After a step: the bands that its noise calls for, and a chosen tolerance that holds that noise."""
    zero, free, noise = alu.const(0.0), freedom(alu, cell), cell[at.NOISE_LEVEL]
    cell[at.KEPT_STEPS] = alu.if_negative(cell[at.IS_KEPT], alu.plus(cell[at.KEPT_STEPS], 1.0), zero)
    spare = cell[at.SPARE_POINTS] = alu.larger(alu.sub(cell[at.FITTED], free), zero)
    widening = alu.div(
        alu.mac(alu.const(STUDENT_WIDENING * POINT), free, alu.const(LEVERAGE_WIDENING)), spare
    )
    sure = alu.plus(noise, SURE_OVER_NOISE)
    cell[at.SURE_LEVEL] = alu.add(sure, widening)
    squares = alu.larger(alu.const(SUSPECT_SQUARES * POINT), alu.times(cell[at.FITTED], SUSPECT_SHARE))
    cell[at.NARROW_LEVEL] = alu.add(
        noise, alu.mac(alu.const(at.COUNT_FRACTION / 2), alu.log2(squares), alu.const(0.5))
    )

    widest = if_given(alu, cell, alu.const(-31.0), alu.smaller(cell[at.WIDEST_LEVEL], zero))
    tolerance = alu.smaller(sure, widest)
    cell[at.TOLERANCE_LEVEL] = alu.larger(cell[at.TOLERANCE_LEVEL], tolerance)
    cell[at.OUTLINE_LEVEL] = alu.larger(cell[at.OUTLINE_LEVEL], tolerance)
