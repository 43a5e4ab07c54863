"""How far to trust the `fast` profile's ellipse. ../README.md gives the reason for each rule."""

import math

from ..arithmetic import Word, Words, inlined, kernel
from . import arcs, certainty
from . import cells as at
from .alu import Alu
from .bands import LEAST_TOLERANCE, are_few, both, either, freedom, if_given
from .cells import POINT
from .geometry import locate, report

INSIDE, NEAR_MISSES, FAR_MISSES, SUPPORT, JOINED, LOPSIDED, ENOUGH = range(at.PATTERN, at.INPUTS_END)

NARROWEST_CHANCE_BAND, MOST_EXPECTED = 2.0**-6, 0.4
MOST_AREA_GAIN = 2.3  # in octaves; a close view holds no more of the box than this
LEAST_AREA_GAIN = -16.0  # a start may be far larger than the box
LEAST_BITS, BITS_PER_OCTAVE_OF_MISSES, LEAST_CONTRAST = 2.0, 4.6, 1.75
MOST_MISSES, MOST_BLUR = 1.0, 0.017
FREE_TOLERANCES, FREE_PATTERN, MOST_MISFIT = 0.42, 0.055, 0.0066
FREE_SPILL_PATTERN, MOST_COUNTED_SPILL, MOST_SPILL = 0.085, 0.1, 0.00012
LEAST_SHARE_WITHOUT_STRAYS = 0.75
MOST_GAPS, MOST_MISSES_WITH_GAPS, LEAST_PATCHY_POINTS = 2.3, 0.2, 24
# A start says where to look, so few ellipses are tried, and none is pieced together from patches. Points are
# then patchy only if they are too many for chance to leave three gaps.
MOST_BITS_FROM_START, LEAST_PATCHY_POINTS_FROM_START = 27, 64
LIMIT_SLACK = 2.0**-10


@kernel
def place(alu: Alu, cell: Words) -> None:
    """The ellipse alone, which is all that a build without a verdict gives."""
    cell[at.UNIT] = alu.div(cell[at.COORDINATE_STEP], alu.exp2(cell[at.ZOOM]))
    margin = alu.if_negative(cell[at.IS_FROM_START], cell[at.START_MARGIN], alu.const(1.0))
    locate(alu, cell, freedom(alu, cell), margin)


@kernel
def describe(alu: Alu, cell: Words) -> None:
    """All that does not wait for the last survey."""
    place(alu, cell)
    unit = cell[at.UNIT]
    given = alu.larger(alu.div(cell[at.GIVEN_TOLERANCE], unit), alu.const(LEAST_TOLERANCE))
    cell[at.TOLERANCE] = if_given(
        alu, cell, given, alu.exp2(alu.smaller(cell[at.OUTLINE_LEVEL], alu.const(0.0)))
    )
    cell[at.RMS] = alu.sqrt(cell[at.NOISE])
    report(alu, cell)

    a, b = cell[at.MAJOR], cell[at.MINOR]
    loose_a, loose_b = alu.times(a, 1 - LIMIT_SLACK), alu.times(b, 1 + LIMIT_SLACK)
    low = alu.sub(loose_b, alu.div(cell[at.MIN_RADIUS], unit))
    no_most = alu.if_negative(
        alu.minus(cell[at.MAX_RADIUS]), alu.div(cell[at.MAX_RADIUS], unit), alu.const(63.0)
    )
    cell[at.OUT_OF_LIMITS] = alu.smaller(
        alu.smaller(low, alu.sub(no_most, loose_a)), alu.msc(loose_b, a, cell[at.MIN_RATIO])
    )


@inlined
def evidence(alu: Alu, found: Word, expected: Word) -> Word:
    """The binomial tail's exponent in bits per point, for a share `found` where chance gives `expected`."""
    one = alu.const(1.0)
    missed, hits = alu.sub(one, found), alu.mul(found, alu.sub(alu.log2(found), alu.log2(expected)))
    return alu.mac(hits, missed, alu.log2(alu.div(missed, alu.sub(one, expected))))


@inlined
def _count(alu: Alu, cell: Words, from_start: float, by_search: float) -> Word:
    return alu.if_negative(
        cell[at.IS_FROM_START], alu.const(from_start * POINT), alu.const(by_search * POINT)
    )


@inlined
def _inliers(alu: Alu, cell: Words) -> Word:
    """Those of the whole frame, in about the band that was fitted."""
    inliers = if_given(alu, cell, cell[at.INLIERS + 1], cell[at.INLIERS])
    return alu.if_negative(are_few(alu, cell), alu.smaller(inliers, cell[at.FITTED]), inliers)


@kernel
def judge(alu: Alu, cell: Words) -> None:
    """Shares of the points in the band are compared times `inside`, which spares the divisions."""
    inside, b, rms = cell[INSIDE], cell[at.MINOR], cell[at.RMS]
    near = alu.plus(cell[NEAR_MISSES], -POINT)  # one miss in each octave is forgiven
    misses = alu.div(alu.add(near, alu.plus(cell[FAR_MISSES], -POINT)), inside)
    noise = alu.div(rms, b)
    blurred = either(
        alu, alu.sub(alu.const(MOST_MISSES), misses), alu.msc(alu.times(inside, MOST_BLUR), noise, near)
    )
    blurred = either(alu, blurred, alu.sub(alu.const(arcs.MOST_NOISE), noise))
    cell[at.CHANCE] = either(alu, blurred, _margin_over_chance(alu, cell))

    # By chance, the n points of a sector are lopsided by 0.8 √n.
    sectors = alu.div(cell[SUPPORT], cell[ENOUGH])
    by_chance = alu.sqrt(alu.mul(sectors, alu.div(alu.const(POINT), inside)))
    pattern = alu.msc(alu.div(cell[LOPSIDED], inside), by_chance, alu.const(0.8))
    size = alu.sqrt(alu.mul(cell[at.MAJOR], b))
    # What is well within a given tolerance is no misfit.
    rms = alu.msc(rms, if_given(alu, cell, cell[at.TOLERANCE], alu.const(0.0)), alu.const(FREE_TOLERANCES))
    rms = alu.larger(rms, alu.const(0.0))
    misfit = alu.msc(alu.times(size, MOST_MISFIT), alu.plus(pattern, -FREE_PATTERN), rms)
    spilled = alu.mul(alu.larger(alu.smaller(misses, alu.const(MOST_COUNTED_SPILL)), alu.const(0.0)), rms)
    cell[at.MISFIT] = either(
        alu, misfit, alu.msc(alu.times(size, MOST_SPILL), alu.plus(pattern, -FREE_SPILL_PATTERN), spilled)
    )

    strays = alu.msc(_inliers(alu, cell), cell[at.POINTS], alu.const(LEAST_SHARE_WITHOUT_STRAYS))
    cell[at.SHORT_ARC] = arcs.determination(alu, cell, sectors, inside, noise, strays)
    cell[at.UNSETTLED] = either(alu, cell[at.UNSETTLED], arcs.rest(alu, cell, sectors))
    cell[at.IS_SURE] = certainty.sureness(alu, cell, sectors, _inliers(alu, cell), misses, noise)

    gaps = alu.mac(alu.sub(cell[SUPPORT], cell[JOINED]), cell[ENOUGH], alu.const(MOST_GAPS))
    leading_away = both(
        alu,
        alu.sub(alu.const(MOST_MISSES_WITH_GAPS), misses),
        alu.sub(_count(alu, cell, LEAST_PATCHY_POINTS_FROM_START, LEAST_PATCHY_POINTS), inside),
    )
    cell[at.PATCHY] = both(alu, gaps, leading_away)


@inlined
def _margin_over_chance(alu: Alu, cell: Words) -> Word:
    """Negative unless evenly scattered points would rarely put so many so near.

    The points that any conic can meet are no evidence. The bar rises with the points that the ellipse misses,
    as they offer more ellipses to try, but only so many are within reach of a start.
    """
    inliers, free = _inliers(alu, cell), freedom(alu, cell)
    spare = alu.larger(alu.sub(cell[at.POINTS], free), alu.const(POINT))
    found = alu.div(alu.sub(inliers, free), spare)
    band = alu.smaller(alu.times(cell[at.RMS], 2.0), alu.times(cell[at.TOLERANCE], 2.0))
    band = alu.times(alu.larger(band, alu.const(NARROWEST_CHANCE_BAND)), 2 * math.pi)
    gain = alu.smaller(alu.times(alu.sub(cell[at.ZOOM], cell[at.BOX_ZOOM]), 2.0), alu.const(MOST_AREA_GAIN))
    area = alu.mul(cell[at.BOX_AREA], alu.exp2(alu.larger(gain, alu.const(LEAST_AREA_GAIN))))
    expected = alu.smaller(
        alu.div(alu.mul(band, alu.add(cell[at.MAJOR], cell[at.MINOR])), area), alu.const(MOST_EXPECTED)
    )
    octaves = alu.log2(alu.plus(alu.sub(cell[at.POINTS], inliers), POINT))
    least = alu.const(POINT * (LEAST_BITS + BITS_PER_OCTAVE_OF_MISSES * at.COUNT_FRACTION))
    bits = alu.mac(least, octaves, alu.const(BITS_PER_OCTAVE_OF_MISSES * POINT))
    bits = alu.smaller(bits, _count(alu, cell, MOST_BITS_FROM_START, 1 / POINT))
    contrast = alu.msc(found, expected, alu.const(LEAST_CONTRAST))
    return either(alu, alu.sub(evidence(alu, found, expected), alu.div(bits, spare)), contrast)
