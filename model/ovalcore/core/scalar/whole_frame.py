"""The `paper` profile's routines: normalising by the mean distance, choosing a band, and the verdict."""

import math

from ..arithmetic import Word, Words, kernel
from . import cells as at
from .alu import Alu
from .bands import CLEAN_NOISE, EVERY_POINT, FEW_INLIERS, LEAST_TOLERANCE, if_given
from .cells import POINT
from .geometry import LEAST_COVERAGE, locate, report
from .verdict import evidence

TRIM_DISTANCES = 4.0  # later estimates of the centre leave out points this many mean distances away
NOMINAL_TOLERANCE = 0.02  # guides the search when no tolerance is given
LAMBDA_PER_TOLERANCE = 0.4
FEW_POINTS = 12
SCENE_AREA = 6.8  # of a square whose points are at a mean distance of 1 from its centre
LEAST_CONTRAST = 2.0  # inliers found, over inliers expected by chance
MOST_MOVE = 1 / 40  # of b: how far a settling step may move a whole outline whose network is at rest


@kernel
def centre(alu: Alu, cell: Words) -> None:
    """Moves the origin to the centroid of a sweep, and finds the mean distance from the old origin."""
    half = alu.times(cell[at.COORDINATE_STEP], 0.5)
    for axis in range(2):
        move = alu.div(cell[at.SUM_X + axis], cell[at.COUNT])
        cell[at.NEXT_ORIGIN_X + axis] = alu.add(alu.add(cell[at.ORIGIN_X + axis], half), move)
    cell[at.SPREAD] = alu.div(cell[at.SUM_DISTANCE], cell[at.COUNT])
    cell[at.TRIM] = alu.times(cell[at.SPREAD], TRIM_DISTANCES)


@kernel
def prepare(alu: Alu, cell: Words) -> None:
    """Chooses the normalising scale, and brings the tolerance into normalised units."""
    zoom = alu.log2(alu.div(cell[at.TARGET], cell[at.SPREAD]))
    cell[at.NEXT_ZOOM] = alu.smaller(alu.larger(zoom, cell[at.LEAST_ZOOM]), cell[at.MOST_ZOOM])
    cell[at.UNIT] = alu.div(cell[at.COORDINATE_STEP], alu.exp2(cell[at.NEXT_ZOOM]))
    given = alu.larger(alu.div(cell[at.GIVEN_TOLERANCE], cell[at.UNIT]), alu.const(LEAST_TOLERANCE))
    cell[at.TOLERANCE] = if_given(alu, cell, given, alu.const(NOMINAL_TOLERANCE))
    cell[at.TOLERANCE_LEVEL] = alu.log2(cell[at.TOLERANCE])
    cell[at.LAMBDA_FLOOR] = alu.times(cell[at.TOLERANCE], LAMBDA_PER_TOLERANCE)
    cell[at.NOISE], cell[at.TRIAL_NOISE] = alu.const(0.0), alu.const(CLEAN_NOISE**2)
    # Among few points, the search can settle on a close cluster of them and take the rest for outliers.
    few = alu.larger(alu.plus(cell[at.POINTS], -FEW_POINTS * POINT), cell[at.APPLIES_STEPS])
    cell[at.TRIES_ALL] = alu.if_negative(cell[at.IS_LINEAR], alu.const(0.0), few)


@kernel
def choose(alu: Alu, cell: Words) -> None:
    """Picks the band of points that the next settling step fits, and the tolerance if none is given.

    The best band saves the most bits: each point in it, past the five that any conic can meet,
    saves one bit for each halving of the band.
    """
    most, level = alu.const(0.0), alu.const(EVERY_POINT)
    for band in range(at.BANDS):
        bits = at.WIDEST_BAND + band - 1.0
        saved = alu.mac(alu.const(-5 * POINT * bits / 8), cell[at.HISTOGRAM + band], alu.const(bits / 8))
        level = alu.if_negative(alu.sub(most, saved), alu.const(-bits), level)  # twice the band
        most = alu.larger(most, saved)

    around_given = alu.plus(cell[at.TOLERANCE_LEVEL], 1.0)
    few = alu.plus(cell[at.INLIERS], -FEW_INLIERS * POINT)
    around_given = alu.if_negative(few, alu.larger(around_given, level), around_given)
    band_level = if_given(alu, cell, around_given, level)
    takes_all = alu.smaller(cell[at.IS_LINEAR], cell[at.TRIES_ALL])
    cell[at.BAND_LEVEL] = alu.if_negative(takes_all, alu.const(EVERY_POINT), band_level)

    chosen = alu.exp2(alu.if_negative(level, level, alu.const(-6.0)))
    cell[at.TOLERANCE] = if_given(alu, cell, cell[at.TOLERANCE], chosen)
    cell[at.TOLERANCE_LEVEL] = alu.log2(cell[at.TOLERANCE])


@kernel
def conclude(alu: Alu, cell: Words) -> None:
    locate(alu, cell, alu.const(5 * POINT), cell[at.SPREAD])
    report(alu, cell)
    cell[at.UNSETTLED] = _margin_of_rest(alu, cell)
    cell[at.SHORT_ARC] = alu.plus(cell[at.COVERAGE], -LEAST_COVERAGE)
    cell[at.CHANCE] = _margin_over_chance(alu, cell, alu.add(cell[at.MAJOR], cell[at.MINOR]))


@kernel
def _margin_of_rest(alu: Alu, cell: Words) -> Word:
    """Negative if the last settling step moves the curve too far for the network to have come to rest.

    The tolerance is no yardstick here, as a network that is still on its way gets a wide one. The move is
    measured at the points, and grows steeply across the gap of an arc, so an arc is allowed far less.
    """
    coverage = alu.smaller(cell[at.COVERAGE], alu.const(1.0))
    cubed = alu.mul(alu.mul(coverage, coverage), coverage)
    allowed = alu.mul(alu.times(cell[at.MINOR], MOST_MOVE), cubed)
    return alu.sub(allowed, alu.sqrt(cell[at.MOVEMENT]))


@kernel
def _margin_over_chance(alu: Alu, cell: Words, axes: Word) -> Word:
    """Negative unless evenly scattered points would rarely give so many inliers.

    The evidence is the binomial tail's exponent in bits per point, leaving out five points. The bar
    rises with the logarithm of their number, as more points offer more ellipses to try.
    """
    spare = alu.plus(cell[at.POINTS], -5 * POINT)
    spare = alu.larger(spare, alu.const(POINT))
    found = alu.div(alu.plus(cell[at.INLIERS], -5 * POINT), spare)
    spread = alu.div(cell[at.SPREAD], cell[at.UNIT])
    band = alu.div(cell[at.TOLERANCE], alu.mul(spread, spread))
    expected = alu.smaller(alu.mul(alu.times(band, 2 * math.pi / SCENE_AREA), axes), alu.const(0.5))
    bits = alu.mac(alu.const(POINT * (5 + 3 * at.COUNT_FRACTION)), alu.log2(spare), alu.const(3 * POINT))
    contrast = alu.msc(found, expected, alu.const(LEAST_CONTRAST))
    return alu.smaller(alu.sub(evidence(alu, found, expected), alu.div(bits, spare)), contrast)
