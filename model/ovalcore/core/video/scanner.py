"""Holds the stored points against one ellipse: counts those that agree, and gathers some for the solver."""

from ...contract.video import SUBPIXEL_BITS
from ..arithmetic import Words, kernel
from .controller.fixed import signed, unsigned
from .polar import apart, polar
from .store import (
    BOTTOM,
    CLAIMED,
    FILL,
    GRADE,
    POINT_LEVEL,
    POINT_NORMAL,
    POINT_X,
    POINT_Y,
    TOP,
)

AXIS_FRACTION = 16
FINE_BITS = 2  # lengths here have this many more fraction bits than a point
REACH_BITS = 15  # a point further than this along an axis is not looked at
MOST_GATHERED = 1024
SCAN_LATENCY = 50  # the most that a scan takes, beyond a cycle for each page and each visited point
SEND_LATENCY = 3  # beyond a cycle for each point

_CENTRE, _AXIS = signed(16, SUBPIXEL_BITS), signed(18, AXIS_FRACTION)
_LENGTH = unsigned(17, SUBPIXEL_BITS + FINE_BITS)
# What a scan is asked, with the format of each.
QUERY = {
    "centre_x": _CENTRE,
    "centre_y": _CENTRE,
    "u_per_x": _AXIS,  # u and v are along the axes, with u squeezed so that the ellipse is a circle
    "u_per_y": _AXIS,
    "v_per_x": _AXIS,
    "v_per_y": _AXIS,
    "ratio": unsigned(17, AXIS_FRACTION),
    "facing": unsigned(8),  # the normal at the end of the major axis
    "radius": _LENGTH,  # of that circle, times the CORDIC's gain, like the next four
    "hollow": _LENGTH,  # points within this radius are inside
    "gather_band": _LENGTH,
    "near_band": _LENGTH,
    "close_band": _LENGTH,
    "gather_angle": unsigned(7),
    "near_angle": unsigned(7),
    "first_row": unsigned(12),
    "last_row": unsigned(12),
    "least_grade": unsigned(4),
    "claims": unsigned(1),  # marks the near points, which no later scan gathers
}
TALLIES = ("gathered", "near", "close", "taken", "inside", "levels", "grades", "visited")
(
    CENTRE_X,
    CENTRE_Y,
    U_PER_X,
    U_PER_Y,
    V_PER_X,
    V_PER_Y,
    RATIO,
    FACING,
    RADIUS,
    HOLLOW,
    GATHER_BAND,
    NEAR_BAND,
    CLOSE_BAND,
    GATHER_ANGLE,
    NEAR_ANGLE,
    FIRST_ROW,
    LAST_ROW,
    LEAST_GRADE,
    CLAIMS,
    GATHERED,
    NEAR,
    CLOSE,
    TAKEN,
    INSIDE,
    LEVELS,
    GRADES,
    VISITED,
) = range(len(QUERY) + len(TALLIES))


@kernel
def _visit(point: Words, grade: int, io: Words, gathered: Words) -> None:
    dx, dy = point[POINT_X] - io[CENTRE_X], point[POINT_Y] - io[CENTRE_Y]
    u = (dx * io[U_PER_X] + dy * io[U_PER_Y]) >> (AXIS_FRACTION - FINE_BITS)
    v = (dx * io[V_PER_X] + dy * io[V_PER_Y]) >> (AXIS_FRACTION - FINE_BITS)
    if min(u, v) < -(1 << REACH_BITS) or max(u, v) >= 1 << REACH_BITS:
        return
    length = polar(u, v)[0]
    if length < io[HOLLOW]:
        io[INSIDE] += 1
        return
    steepness, normal = polar(u * io[RATIO] >> AXIS_FRACTION, v)
    miss = abs(length - io[RADIUS]) * length  # the distance from the outline, times the steepness
    skew = apart(point[POINT_NORMAL], normal + io[FACING])
    fits = skew <= io[GATHER_ANGLE] and miss < io[GATHER_BAND] * steepness
    if fits and not point[CLAIMED] and io[GATHERED] < MOST_GATHERED:
        gathered[io[GATHERED], 0], gathered[io[GATHERED], 1] = point[POINT_X], point[POINT_Y]
        io[GATHERED] += 1
    if miss >= io[NEAR_BAND] * steepness or skew > io[NEAR_ANGLE]:
        return
    if point[CLAIMED]:
        io[TAKEN] += 1
        return
    point[CLAIMED] = io[CLAIMS]
    io[NEAR] += 1
    io[CLOSE] += miss < io[CLOSE_BAND] * steepness
    io[LEVELS] += point[POINT_LEVEL]
    io[GRADES] += grade


def scan(pages: Words, points: Words, io: Words, gathered: Words) -> None:
    """Reads the query from `io`, and writes the tallies after it."""
    io[GATHERED : VISITED + 1] = 0
    for index, page in enumerate(pages):
        if page[GRADE] >= io[LEAST_GRADE] and page[BOTTOM] >= io[FIRST_ROW] and page[TOP] <= io[LAST_ROW]:
            io[VISITED] += page[FILL]
            for point in points[index, : page[FILL]]:
                _visit(point, page[GRADE], io, gathered)
