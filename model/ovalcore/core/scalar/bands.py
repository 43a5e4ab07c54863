"""Picks the band of points that the next settling step fits, and the tolerance if none is given."""

from ..arithmetic import Word, Words, inlined, kernel
from . import cells as at
from .alu import Alu
from .cells import POINT

EVERY_POINT = 31.0  # a level that no distance reaches
LEAST_TOLERANCE = 2.0**-13
FALLBACK_LEVEL = -5.0  # the tolerance if no band holds more points than any conic can meet
FEW_POINTS = 20
FEW_INLIERS = 10
BAND_OVER_TOLERANCE = 0.8  # in octaves
THICK, WIDEST_THICK_BAND = 1.125, -2.0
CLEAN_SHARE, NOISY_SHARE, NOISY_LEVEL = 0.9, 0.45, -3.5
FIRST_CLEAN_SHARE = 0.97  # before any step, the winner may already lean on a stray point
CLEAN_BAND = 6  # of the histogram
CLEAN_NOISE, LOOSE_NOISE = 2.0**-8, 0.1


@inlined
def both(alu: Alu, a: Word, b: Word) -> Word:
    """Negative if both are."""
    return alu.larger(a, b)


@inlined
def either(alu: Alu, a: Word, b: Word) -> Word:
    """Negative if either is."""
    return alu.smaller(a, b)


@inlined
def if_given(alu: Alu, cell: Words, given: Word, automatic: Word) -> Word:
    return alu.if_negative(alu.minus(cell[at.GIVEN_TOLERANCE]), given, automatic)


@inlined
def freedom(alu: Alu, cell: Words) -> Word:
    """The number of points that any circle, or any conic, can meet."""
    return alu.if_negative(cell[at.IS_CIRCLE], alu.const(3 * POINT), alu.const(5 * POINT))


@inlined
def are_few(alu: Alu, cell: Words) -> Word:
    """Negative if the points are too few for their histogram to tell the noise from strays."""
    return alu.plus(cell[at.POINTS], -FEW_POINTS * POINT)


@kernel
def choose(alu: Alu, cell: Words) -> None:
    """By the histogram or the given tolerance alone. `noise.follow` may then know better."""
    few, zero, level = are_few(alu, cell), alu.const(0.0), cell[at.BEST_LEVEL]
    # Few points stray if most are near the curve, or if it is noisy and many are.
    share = alu.if_negative(cell[at.IS_FIRST_STEP], alu.const(FIRST_CLEAN_SHARE), alu.const(CLEAN_SHARE))
    share = alu.if_negative(cell[at.IS_LAST_STEP], alu.const(CLEAN_SHARE), share)
    clean = alu.msc(alu.mul(cell[at.POINTS], share), cell[at.HISTOGRAM + 1], alu.const(1.0))
    many = alu.msc(alu.times(cell[at.POINTS], NOISY_SHARE), cell[at.HISTOGRAM], alu.const(1.0))
    noisy = alu.larger(if_given(alu, cell, zero, many), alu.sub(alu.const(NOISY_LEVEL), level))
    cell[at.IS_CLEAN] = alu.smaller(clean, noisy)

    # Where twice the band holds many more points, the outline is thick, and is fitted along its middle.
    given = alu.plus(cell[at.GIVEN_LEVEL], BAND_OVER_TOLERANCE)
    thick = alu.msc(alu.times(cell[at.INLIERS + 1], THICK), cell[at.INLIERS + 2], alu.const(1.0))
    wide = alu.smaller(alu.plus(cell[at.GIVEN_LEVEL], 2.0), alu.const(WIDEST_THICK_BAND))
    given = alu.if_negative(thick, alu.larger(given, wide), given)
    chosen = alu.if_negative(level, level, alu.const(FALLBACK_LEVEL))
    cell[at.TOLERANCE_LEVEL] = if_given(alu, cell, cell[at.GIVEN_LEVEL], chosen)
    cell[at.OUTLINE_LEVEL] = if_given(alu, cell, given, chosen)

    # Among few points, the search can settle on some of them and take the rest for outliers. So the first
    # step tries them all. It must meet them closely if the winner meets its own closely.
    trial = alu.larger(alu.larger(few, cell[at.IS_FIRST_STEP]), cell[at.APPLIES_STEPS])
    cell[at.TRIES_ALL] = alu.if_negative(cell[at.IS_LINEAR], zero, trial)
    loose = alu.sub(alu.plus(cell[at.HISTOGRAM + CLEAN_BAND], -2 * POINT), freedom(alu, cell))
    cell[at.TRIAL_NOISE] = alu.if_negative(loose, alu.const(LOOSE_NOISE**2), alu.const(CLEAN_NOISE**2))
    # No step has measured the noise yet. Where none may follow, the misfit may stand for it.
    may_end = alu.smaller(cell[at.IS_FROM_START], cell[at.IS_LAST_STEP])
    unmeasured = alu.if_negative(may_end, cell[at.START_NOISE], zero)
    cell[at.NOISE] = alu.if_negative(cell[at.IS_FIRST_STEP], unmeasured, cell[at.NOISE])
    cell[at.HOLD_SHARE] = alu.mul(cell[at.HOLD], alu.div(alu.const(POINT), cell[at.POINTS]))

    takes_all, no_band = alu.smaller(cell[at.IS_LINEAR], trial), alu.const(-EVERY_POINT)
    least = alu.if_negative(takes_all, alu.const(EVERY_POINT), if_given(alu, cell, given, no_band))
    needs_level = if_given(alu, cell, alu.plus(cell[at.INLIERS], -FEW_INLIERS * POINT), alu.const(-1.0))
    # A few passes may leave a start farther from its points than the tolerance.
    needs_level = alu.smaller(needs_level, alu.larger(cell[at.IS_FROM_START], cell[at.IS_FIRST_STEP]))
    cell[at.BAND_LEVEL] = alu.larger(least, alu.if_negative(needs_level, level, no_band))
