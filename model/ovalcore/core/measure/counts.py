"""Counts the points by their distance."""

from ...contract.sites import LEVEL_FRACTION
from ..arithmetic import Words, inlined, kernel
from ..scalar import cells
from ..scalar.bands import EVERY_POINT, FEW_POINTS

OCTANTS = 8
# An octant is sparse with under a sixteenth of the inliers, or if the count is lenient, under 3/128.
SPARSE_SHIFT, LENIENT_SHIFTS = 4, (6, 7)
ALL_OCTANTS = (1 << OCTANTS) - 1
MOST_SAVING = 255  # so that the product needs no multiplier
REACH_OVER_TOLERANCE = 3 << (LEVEL_FRACTION - 1)  # an octave and a half
COST_SPAN = 2 << LEVEL_FRACTION  # a point's cost rises over the two octaves below the reach
# What a point saves, in twentieths of a bit: for each halving of the band; a tuned offset, which leans to the
# narrower of two bands; and more among few points.
PER_HALVING, SAVING_OFFSET, AMONG_FEW = 20, -7, 60
NO_BAND = int(EVERY_POINT)


@kernel
def dense_octants(levels: Words, sectors: Words, count: int, tolerance: int, lenient: bool) -> int:
    """A bit for each octant that is not sparse."""
    dense, near = 0, count_below(levels, count, tolerance)
    least = (near >> LENIENT_SHIFTS[0]) + (near >> LENIENT_SHIFTS[1]) if lenient else near >> SPARSE_SHIFT
    for octant in range(OCTANTS):
        inliers = 0
        for i in range(count):
            inliers += (levels[i] < tolerance) & (sectors[i] >> 1 == octant)
        dense |= (inliers >= least) << octant
    return dense


@kernel
def truncated_cost(levels: Words, count: int, reach: int) -> int:
    cost = 0
    for i in range(count):
        cost += min(max(levels[i] - reach + COST_SPAN, 0), COST_SPAN)
    return cost


@kernel
def count_below(levels: Words, count: int, level: int) -> int:
    below = 0
    for i in range(count):
        below += levels[i] < level
    return below


@inlined
def band_level(band: int) -> int:
    return -(cells.WIDEST_BAND + band) << LEVEL_FRACTION


@inlined
def saving(band: int, few: bool) -> int:
    return min(PER_HALVING * (cells.WIDEST_BAND + band - 1) + SAVING_OFFSET + AMONG_FEW * few, MOST_SAVING)


@kernel
def best_band(histogram: Words, points: int, circles: bool) -> int:
    """Twice the band that saves the most bits, in octaves. The wider wins a tie.

    Each point in a band, past those that any conic can meet, saves a bit for each halving of the band.
    """
    most, octaves = 0, NO_BAND
    for band in range(cells.BANDS):
        saved = (histogram[band] - (3 if circles else 5)) * saving(band, points < FEW_POINTS)
        if saved > most:
            most, octaves = saved, 1 - cells.WIDEST_BAND - band
    return octaves
