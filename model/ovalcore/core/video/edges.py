"""Crests of the slope that stand out from the picture's noise, placed to an eighth of a pixel."""

import numpy as np

from ...contract.video import SUBPIXEL_BITS
from ..arithmetic import Words, inlined, rough_log2
from .polar import TURN, apart, polar

# The columns of an edge. STEP counts the frame's pixels up to the one that reveals it.
STEP, COLUMN, ROW, X, Y, NORMAL, STRENGTH, LEVEL, SOFTNESS, STORED, LINKED = range(11)
SLOPE_SHIFT, SLOPE_BITS = 2, 13
STRENGTH_FRACTION, STRENGTH_BITS = 3, 7
SOFTNESS_FRACTION, SOFTNESS_BITS = 1, 4
PATIENCE_BITS = 8  # the threshold moves by one step of strength in no fewer than 2**this pixels
MOST_TILT = 54  # of a normal from the horizontal, for its edge to be followed from line to line
LINK_REACH = 5  # columns


@inlined
def _offset(rise: int, fall: int) -> int:
    """Where the parabola through three slopes peaks."""
    share = min((rise << (SUBPIXEL_BITS + 1)) // (rise + fall), (2 << SUBPIXEL_BITS) - 1)
    return ((share + 1) >> 1) - (1 << (SUBPIXEL_BITS - 1))


@inlined
def _softness(strength: int, bend: int) -> int:
    """log2 of the slope over its second difference. For a Gaussian blur, that ratio is its variance."""
    ratio = strength - rough_log2(bend, STRENGTH_FRACTION)
    return min(max(ratio >> (STRENGTH_FRACTION - SOFTNESS_FRACTION), 0), (1 << SOFTNESS_BITS) - 1)


def crests(gx: Words, gy: Words, level: Words, border: int, region: Words, floor: int, margin: int) -> Words:
    """The edges in raster order. Normals point from dark to light.

    Along an outline every second edge is STORED. Those that are crests along their line are LINKED.
    """
    rows, columns = gx.shape
    slope, normals = np.empty((rows, columns), np.int16), np.empty((rows, columns), np.uint8)
    for j in range(rows):
        for i in range(columns):
            length, normals[j, i] = polar(np.int64(gx[j, i]), np.int64(gy[j, i]))
            slope[j, i] = min(length >> SLOPE_SHIFT, (1 << SLOPE_BITS) - 1)

    width, lag = columns + 2 * border - 2, border - 1
    edges, count = np.empty((rows * columns, LINKED + 1), np.int32), 0
    threshold, peaks = floor << PATIENCE_BITS, np.zeros(columns, np.bool_)
    for j in range(max(1, region[1] - lag), min(rows - 1, region[3] - lag)):
        # Most pixels top their neighbours neither way. This loop has no branch, so it tells that quickly.
        above, line, below = slope[j - 1], slope[j], slope[j + 1]
        for k in range(columns - 2):
            along = (line[k + 1] > line[k]) & (line[k + 1] >= line[k + 2])
            peaks[k + 1] = along | (line[k + 1] > above[k + 1]) & (line[k + 1] >= below[k + 1])
        for i in range(max(1, region[0] - lag), min(columns - 1, region[2] - lag)):
            here, x, y = np.int64(slope[j, i]), i + lag, j + lag
            strength = rough_log2(here, STRENGTH_FRACTION)
            strong = strength >= threshold >> PATIENCE_BITS
            # Equal steps up and down settle where half of the slopes are above: at the median.
            rises = threshold < (strength + margin) << PATIENCE_BITS
            threshold = max(threshold + 2 * rises - 1, floor << PATIENCE_BITS)
            if not strong & peaks[i]:
                continue
            normal = np.int64(normals[j, i])
            tilt = min(apart(normal, 0), apart(normal, TURN // 2))
            upright = tilt <= TURN // 8
            rise, fall = here - slope[j, i - 1], here - slope[j, i + 1]
            linked = rise > 0 and fall >= 0 and tilt <= MOST_TILT and x + border + LINK_REACH < width
            if not upright:
                rise, fall = here - slope[j - 1, i], here - slope[j + 1, i]
            stored = rise > 0 and fall >= 0 and (y if upright else x) % 2 == 0
            if stored or linked:
                edge, offset = edges[count], _offset(rise, fall) if stored else 0
                edge[STEP], edge[COLUMN], edge[ROW] = (y + border) * width + x + border, x, y
                edge[X] = (x << SUBPIXEL_BITS) + offset * upright
                edge[Y] = (y << SUBPIXEL_BITS) + offset * (not upright)
                edge[NORMAL], edge[STRENGTH] = normal, strength
                edge[LEVEL], edge[SOFTNESS] = level[j, i], _softness(strength, rise + fall) * stored
                edge[STORED], edge[LINKED] = stored, linked
                count += 1
    return edges[:count]
