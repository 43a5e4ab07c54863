"""Follows edges down the picture, one point a line, and keeps the sums of those that curve: the arcs."""

import math

import numpy as np

from ...core.arithmetic import Words, inlined, rough_log2
from .edges import COLUMN, LEVEL, LINK_REACH, LINKED, NORMAL, ROW, STRENGTH
from .polar import TURN, apart

# The columns of an arc, and those that only a growing chain needs.
ROWS, SINES, SINE_SUMS, COSINES, COLUMNS, ARC_STRENGTH, ARC_LEVEL, LAST_ROW, MERIT = range(9)
_LEAST, _MOST, _SLOT, _NORMAL = range(MERIT + 1, MERIT + 5)
MOST_ROWS = 511
MOST_BEND = 18  # between the normals of two lines; more is a corner
MOST_RETREAT = 8  # of the normal from its furthest; more is an inflection
LEAST_ROWS, LEAST_TURN = 5, 20
DOT_ROWS, DOT_TURN, DOT_STRENGTH = 3, 13, 80  # the side of a dot has few lines, but is strong and turns fast
MERIT_BITS = 10
AMPLITUDE = 127

_ANGLES = [math.tau * normal / TURN for normal in range(TURN)]
SINE = np.array([round(AMPLITUDE * math.sin(angle)) for angle in _ANGLES])
COSINE = np.array([round(AMPLITUDE * math.cos(angle)) for angle in _ANGLES])
# How far to the right an edge with this normal was in the line above.
DRIFT = np.array([max(1 - LINK_REACH, min(LINK_REACH - 1, round(math.tan(angle)))) for angle in _ANGLES])


@inlined
def _merit(chain: Words, darkness: bool) -> int:
    """Long, strong arcs that turn far come first, and for a pupil, dark ones."""
    shape = rough_log2(chain[ROWS], 3) + rough_log2(chain[_MOST] - chain[_LEAST], 3)
    return 2 * shape + chain[ARC_STRENGTH] + (255 - chain[ARC_LEVEL]) * darkness


def follow(edges: Words, width: int, capacity: int, darkness: bool) -> Words:
    """Chains take slots in turn. Once all are taken, a chain replaces only an arc of less merit."""
    lines = np.full((2, width + 2 * LINK_REACH, _NORMAL + 1), -2, np.int64)
    arcs, taken = np.zeros((capacity, MERIT + 1), np.int64), 0
    for edge in edges:
        if not edge[LINKED]:
            continue
        x, y, normal = edge[COLUMN] + LINK_REACH, edge[ROW], edge[NORMAL]
        heading = (normal + TURN // 4) % (TURN // 2)
        chain, continues = lines[y % 2, x], False
        for side in (0, -1, 1):
            above = lines[1 - y % 2, x + DRIFT[normal] + side]
            if above[LAST_ROW] == y - 1 and apart(above[_NORMAL], normal) <= MOST_BEND:
                retreat = min(above[_MOST] - heading, heading - above[_LEAST])
                continues = retreat <= MOST_RETREAT and above[ROWS] < MOST_ROWS
                for k in range(len(chain)):
                    chain[k] = above[k]
                break
        if not continues:
            chain[:ARC_STRENGTH] = 0
            chain[ARC_STRENGTH], chain[ARC_LEVEL] = edge[STRENGTH], edge[LEVEL]
            chain[_LEAST], chain[_MOST], chain[_SLOT] = heading, heading, -1
        # A chain takes its slot a line after it has earned one, which shortens the hardware's loop.
        turn = chain[_MOST] - chain[_LEAST]
        earned = chain[ROWS] >= LEAST_ROWS and turn >= LEAST_TURN
        earned |= chain[ROWS] <= DOT_ROWS and turn >= DOT_TURN and chain[ARC_STRENGTH] >= DOT_STRENGTH
        if earned and chain[_SLOT] < 0:
            chain[_SLOT] = taken % capacity
            taken += 1
        chain[ROWS] += 1
        chain[SINES] += SINE[normal]
        chain[SINE_SUMS] += chain[SINES]
        chain[COSINES] += COSINE[normal]
        chain[COLUMNS] += edge[COLUMN]
        chain[ARC_STRENGTH] = (3 * chain[ARC_STRENGTH] + edge[STRENGTH] + 2) >> 2
        chain[ARC_LEVEL] = (3 * chain[ARC_LEVEL] + edge[LEVEL] + 2) >> 2
        chain[_LEAST], chain[_MOST] = min(chain[_LEAST], heading), max(chain[_MOST], heading)
        chain[LAST_ROW], chain[_NORMAL] = y, normal
        if chain[_SLOT] >= 0:
            chain[MERIT] = _merit(chain, darkness)
            if chain[MERIT] >= arcs[chain[_SLOT], MERIT]:
                for k in range(MERIT + 1):
                    arcs[chain[_SLOT], k] = chain[k]
    return arcs[: min(taken, capacity)]
