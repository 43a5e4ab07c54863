"""Keeps a frame's edge points in pages, each of one grade of strength. When full, it reuses the weakest."""

import numpy as np

from ...core.arithmetic import Words, inlined
from .edges import LEVEL, NORMAL, ROW, SOFTNESS, STEP, STORED, STRENGTH, X, Y

PAGE = 32  # points
GRADES, GRADE_SHIFT, LEAST_GRADE = 16, 2, 10  # half an octave each, from a slope of 32
# A pupil's faint edge must outlast the lashes' strong ones, so each 32 levels of darkness count as an octave.
# A difference of levels does not depend on the black level, as a ratio would.
DARKNESS_SHIFT, LEAST_PUPIL_GRADE = 2, 18
# A scan looks at the rows and grades of a GROUP of pages in a cycle. For a scene the store also keeps which
# strip of columns each point is in, so that a scan can pass over an OCTET of points in a cycle.
GROUP, OCTET, STRIP_SHIFT, STRIPS = 4, 8, 5, 16
# The columns of a page, and of a point.
TOP, BOTTOM, FILL, GRADE = range(4)
POINT_X, POINT_Y, POINT_NORMAL, POINT_LEVEL, POINT_SOFTNESS, CLAIMED = range(6)


@inlined
def grade_of(strength: int, level: int, darkness: bool) -> int:
    if darkness:
        grade = ((strength + ((255 - level) >> DARKNESS_SHIFT)) >> GRADE_SHIFT) - LEAST_PUPIL_GRADE
    else:
        grade = (strength >> GRADE_SHIFT) - LEAST_GRADE
    return min(max(grade, 0), GRADES - 1)


def paginate(edges: Words, capacity: int, steps: int, darkness: bool) -> tuple[Words, Words, bool]:
    """The pages, the points in them, and whether the store ran full in a frame of `steps` pixels.

    A cursor hands out the pages in order. In lap k it stops only at those below grade k, looking at one
    in every two pixels, and points below that grade are turned away.
    """
    count = capacity // PAGE
    pages, points = np.zeros((count, 4), np.int64), np.zeros((count, PAGE, CLAIMED + 1), np.int64)
    filling = np.full(GRADES, -1)
    cursor, lap, spare, looked, next_edge = 0, 0, True, False, 0
    step = 0
    while step < steps:
        if spare:  # nothing happens until the next edge
            step = edges[next_edge, STEP] if next_edge < len(edges) else steps
        moves = False
        if next_edge < len(edges) and edges[next_edge, STEP] == step:
            edge = edges[next_edge]
            next_edge += 1
            grade = grade_of(edge[STRENGTH], edge[LEVEL], darkness)
            if edge[STORED] and grade >= lap:
                if filling[grade] < 0 and spare:
                    filling[grade], moves = cursor, True
                    pages[cursor, TOP], pages[cursor, FILL], pages[cursor, GRADE] = edge[ROW], 0, grade
                if filling[grade] >= 0:
                    page = pages[filling[grade]]
                    point = points[filling[grade], page[FILL]]
                    point[POINT_X], point[POINT_Y] = edge[X], edge[Y]
                    point[POINT_NORMAL], point[POINT_LEVEL] = edge[NORMAL], edge[LEVEL]
                    point[POINT_SOFTNESS], page[BOTTOM] = edge[SOFTNESS], edge[ROW]
                    page[FILL] += 1
                    if page[FILL] == PAGE:
                        filling[grade] = -1
        if not spare:
            spare = looked and pages[cursor, GRADE] < lap
            moves, looked = looked and not spare, not looked
        if moves:
            spare = lap == 0 and cursor < count - 1
            lap = min(lap + (cursor == count - 1), GRADES - 1)
            cursor = (cursor + 1) % count
        step += 1
    return pages[: count if lap else cursor], points, lap > 0
