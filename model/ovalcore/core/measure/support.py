"""How well the points support a conic, judged part by part around it."""

from ...contract.sites import LEVEL_FRACTION
from ..arithmetic import Record, Words, kernel, magnitude, rough_log2, whole
from .counts import OCTANTS
from .distance import LEVEL, SECTOR, SECTORS, SLOPE

OCTAVE = 1 << LEVEL_FRACTION
MOST_GAIN, NEAR_MISS_LOSS = 7, 1
TRACE_FRACTION = 16
SIZE_OVER_REACH = 4  # levels; the reach stays below the conic's own size, so that a blob supports nothing
SCORE_FRACTION = 4
# What `outline` finds.
INSIDE, NEAR_MISSES, FAR_MISSES, SUPPORT, JOINED, LOPSIDED, ENOUGH = range(7)
SUPPORT_FRACTION, ENOUGH_SHIFT = 2, 5  # a sector is supported by a 32nd of the inliers


@kernel
def score(
    found: Words, count: int, conic: Words, reach: int, floor: int, base: int, sums: Words, plan: Record
) -> int:
    """A point gains one for each half octave that it is nearer than `reach`, down to the level `floor`.

    One in the octave beyond loses, so clutter gains little. The score adds the logarithms of the octants'
    gains, each above `base`, so that no crowded stretch outvotes the rest.
    """
    trace = magnitude(whole(conic[0] + conic[2], plan.coefficient_fraction - TRACE_FRACTION))
    size_offset = rough_log2(trace, LEVEL_FRACTION) + plan.slope_offset + SIZE_OVER_REACH
    for i in range(count):
        margin = min(reach, found[SLOPE, i] - size_offset) - max(found[LEVEL, i], floor) - 1
        loss = -NEAR_MISS_LOSS if margin >= -OCTAVE else 0
        found[SLOPE, i] = min((margin >> (LEVEL_FRACTION - 1)) + 1, MOST_GAIN) if margin >= 0 else loss
    total = 0
    for octant in range(OCTANTS):
        sums[octant] = 0
    for i in range(count):
        sums[found[SECTOR, i] >> 1 & (OCTANTS - 1)] += found[SLOPE, i]
    for octant in range(OCTANTS):
        total += rough_log2(max(sums[octant], 0) + base, SCORE_FRACTION)
    return total


@kernel
def outline(found: Words, count: int, r: Words, band: int, sums: Words, pattern: Words) -> None:
    """Counts the points in the band, and in each of the two octaves beyond it. Then it sums by sector:

    SUPPORT: the points in the band, up to ENOUGH.
    JOINED: the larger of that and of the sector before. It exceeds SUPPORT by ENOUGH for each gap.
    LOPSIDED: how many more are on one side of the curve than on the other.
    """
    for k in range(2 * SECTORS):
        sums[k] = 0
    for k in range(ENOUGH):
        pattern[k] = 0
    for i in range(count):
        beyond = (found[LEVEL, i] - band) >> LEVEL_FRACTION
        if beyond < 0:
            pattern[INSIDE] += 1
            sums[found[SECTOR, i]] += 1 << SUPPORT_FRACTION
            sums[SECTORS + found[SECTOR, i]] += -1 if r[i] < 0 else 1
        elif beyond < 2:
            pattern[NEAR_MISSES + beyond] += 1
    enough = pattern[ENOUGH] = max(
        1 << SUPPORT_FRACTION, pattern[INSIDE] >> (ENOUGH_SHIFT - SUPPORT_FRACTION)
    )
    for sector in range(SECTORS):
        pattern[SUPPORT] += min(sums[sector], enough)
        pattern[JOINED] += min(max(sums[sector], sums[(sector - 1) % SECTORS]), enough)
        pattern[LOPSIDED] += abs(sums[SECTORS + sector])
