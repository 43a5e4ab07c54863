"""Crests of the slope that stand out from the picture's noise, placed to a 16th of a pixel."""

import numpy as np

from ...core.arithmetic import Word, Words, inlined, rough_log2
from ..contract import SUBPIXEL_BITS
from .polar import TURN, polar

# The columns of an edge. STEP counts the frame's pixels up to the one that reveals it.
STEP, COLUMN, ROW, X, Y, NORMAL, STRENGTH, LEVEL, SOFTNESS, STORED, LINKED = range(11)
SLOPE_SHIFT, SLOPE_BITS = 2, 13
STRENGTH_FRACTION, STRENGTH_BITS = 3, 7
SOFTNESS_FRACTION, SOFTNESS_BITS = 1, 4
PATIENCE_BITS = 8  # the threshold moves by one step of strength in no fewer than 2**this pixels
MOST_TILT = 54  # of a normal from the horizontal, for its edge to be followed from line to line
LINK_REACH = 5  # columns
_IS_STORED, _IS_LINKED = 1, 2


@inlined
def _offset(rise: int, fall: int) -> int:
    """Where the parabola through three slopes peaks."""
    share = min((rise << (SUBPIXEL_BITS + 1)) // (rise + fall), (2 << SUBPIXEL_BITS) - 1)
    return ((share + 1) >> 1) - (1 << (SUBPIXEL_BITS - 1))


@inlined
def _softness(strength: Word, bend: int) -> int:
    """log2 of the slope over its second difference. For a Gaussian blur, that ratio is its variance."""
    ratio = strength - rough_log2(bend, STRENGTH_FRACTION)
    return min(max(ratio >> (STRENGTH_FRACTION - SOFTNESS_FRACTION), 0), (1 << SOFTNESS_BITS) - 1)


@inlined
def _tilt(normal: Word) -> Word:
    """From the horizontal, either way."""
    past = np.uint8(normal & TURN // 2 - 1)
    return min(past, np.uint8(TURN // 2 - past))


@inlined
def _strength(slope: Word) -> Word:
    """`rough_log2` in single precision, which vectorises."""
    bits = np.float32(max(slope, np.int16(1))).view(np.int32)
    return (bits >> 23 - STRENGTH_FRACTION) - (127 << STRENGTH_FRACTION)


@inlined
def _mark_crests(slope: Words, normals: Words, j: int, first: int, x: int, y: int, kinds: Words) -> None:
    """Along line j from the column `first`, which is the pixel x, y."""
    line, facing, left, right = (
        slope[j, first:],
        normals[j, first:],
        slope[j, first - 1 :],
        slope[j, first + 1 :],
    )
    above, below = slope[j - 1, first:], slope[j + 1, first:]
    for k in range(len(kinds)):
        here, tilt, even_x = line[k], _tilt(facing[k]), np.uint8(x + k & 1) == 0
        along, down = (here > left[k]) & (here >= right[k]), (here > above[k]) & (here >= below[k])
        stored = (tilt <= TURN // 8) & along & (y & 1 == 0) | (tilt > TURN // 8) & down & even_x
        kinds[k] = _IS_STORED * stored + _IS_LINKED * (along & (tilt <= MOST_TILT))


@inlined
def _keep_strong(
    strengths: Words, kinds: Words, threshold: Word, least: int, margin: int, kept: Words
) -> tuple[Word, Word]:
    """Lists a line's crests that reach the threshold. It gives their number, and the threshold after them."""
    found = np.uint64(0)
    for k in range(len(kinds)):
        strength, kept[found] = np.int64(strengths[k]), k
        found += np.uint64((kinds[k] > 0) & (strength >= threshold >> PATIENCE_BITS))
        # Equal steps up and down settle where half of the slopes are above: at the median.
        rises = threshold < (strength + margin) << PATIENCE_BITS
        threshold += 2 * rises - 1 + ((threshold == least) & ~rises)
    return found, threshold


def crests(gx: Words, gy: Words, level: Words, border: int, region: Words, floor: int, margin: int) -> Words:
    """The edges in raster order. Normals point from dark to light.

    Along an outline every second edge is STORED. Those that are crests along their line are LINKED. No loop
    over pixels has a branch, as noise would make a processor guess wrong.
    """
    rows, columns = gx.shape
    slope, normals = np.empty((rows, columns), np.int16), np.empty((rows, columns), np.uint8)
    for j in range(rows):
        for i in range(columns):
            length, normals[j, i] = polar(gx[j, i], gy[j, i])
            slope[j, i] = min(np.int32(length >> SLOPE_SHIFT), np.int32((1 << SLOPE_BITS) - 1))

    width, lag = columns + 2 * border - 2, border - 1
    first = max(1, region[0] - lag)
    span = max(min(columns - 1, region[2] - lag) - first, 0)
    edges, count = np.empty((rows * columns, LINKED + 1), np.int32), 0
    strengths, kinds, kept = np.empty(span, np.uint8), np.empty(span, np.uint8), np.empty(span, np.int64)
    threshold = least = floor << PATIENCE_BITS
    for j in range(max(1, region[1] - lag), min(rows - 1, region[3] - lag)):
        y, line = j + lag, slope[j, first:]
        for k in range(span):
            strengths[k] = _strength(line[k])
        _mark_crests(slope, normals, j, first, first + lag, y, kinds)
        for k in range(max(width - border - LINK_REACH - lag - first, 0), span):
            kinds[k] &= _IS_STORED
        found, threshold = _keep_strong(strengths, kinds, threshold, least, margin, kept)
        for k in kept[:found]:
            i, x, edge, strength = first + k, first + k + lag, edges[count], np.int64(strengths[k])
            stored, upright = kinds[k] & _IS_STORED > 0, np.int64(_tilt(normals[j, i]) <= TURN // 8)
            here, down = np.int64(slope[j, i]), 1 - upright
            rise = max(here - slope[j - down, i - upright], 1)  # the limits matter only if it is not stored
            fall = max(here - slope[j + down, i + upright], 0)
            offset = _offset(rise, fall) * stored
            edge[STEP], edge[COLUMN], edge[ROW] = (y + border) * width + x + border, x, y
            edge[X], edge[Y] = (x << SUBPIXEL_BITS) + offset * upright, (y << SUBPIXEL_BITS) + offset * down
            edge[NORMAL], edge[STRENGTH] = normals[j, i], strength
            edge[LEVEL], edge[SOFTNESS] = level[j, i], _softness(strength, rise + fall) * stored
            edge[STORED], edge[LINKED] = stored, kinds[k] >= _IS_LINKED
            count += 1
    return edges[:count]
