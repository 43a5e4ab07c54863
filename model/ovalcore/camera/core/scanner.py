"""Holds the stored points against one ellipse: counts those that agree, and gathers some for the solver."""

from ...core.arithmetic import Words, kernel
from ..contract import SUBPIXEL_BITS
from .controller.fixed import signed, unsigned
from .polar import TURN, apart, polar
from .store import (
    BOTTOM,
    CLAIMED,
    FILL,
    GRADE,
    GROUP,
    OCTET,
    POINT_LEVEL,
    POINT_NORMAL,
    POINT_SOFTNESS,
    POINT_X,
    POINT_Y,
    STRIP_SHIFT,
    STRIPS,
    TOP,
)

AXIS_FRACTION = 16
FINE_BITS = 1  # lengths here have this many more fraction bits than a point
REACH_BITS = 15  # a point further than this along an axis is not looked at
SPOT_FRACTION = 1  # of a glint's place and reach
QUADRANT = TURN // 4
SCAN_LATENCY = 64  # the most that a scan takes, beyond its `work`
SEND_LATENCY = 3  # beyond a cycle for each point

_CENTRE, _AXIS = signed(17, SUBPIXEL_BITS), signed(18, AXIS_FRACTION)
_LENGTH = unsigned(17, SUBPIXEL_BITS + FINE_BITS)
_SPOT = unsigned(12, SPOT_FRACTION)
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
    "gather_angle": unsigned(7),  # how far a point's normal may be from the outline's
    "near_angle": unsigned(7),
    "close_angle": unsigned(7),
    "sector": unsigned(8),  # only points whose normals are within `sector_angle` of this are gathered
    "sector_angle": unsigned(8),
    "least_level": unsigned(8),  # a point on the outline is between these, and one inside at or below both
    "most_level": unsigned(8),
    "first_row": unsigned(12),
    "last_row": unsigned(12),
    "strips": unsigned(STRIPS),  # a bit for each that is to be looked at; all, for a pupil
    "least_grade": unsigned(4),
    "claims": unsigned(1),  # marks the near points, which no later scan gathers
    "first_glint_x": _SPOT,  # a point near one of these two places counts as claimed
    "first_glint_y": _SPOT,
    "second_glint_x": _SPOT,
    "second_glint_y": _SPOT,
    "glint_reach": unsigned(6, SPOT_FRACTION),  # along x and y together; 0 for a scene
}
TALLIES = (
    "gathered",
    "near",
    "close",
    "aside",  # close, and outside the sector
    "taken",  # near, and claimed before
    "inside",
    "levels",  # sums over the near points
    "grades",
    "softness",
    "grades_seen",  # a bit for each among the near points
    "quadrants",  # likewise, of their normals
    "work",  # cycles
)
(
    CENTRE_X, CENTRE_Y, U_PER_X, U_PER_Y, V_PER_X, V_PER_Y, RATIO, FACING, RADIUS, HOLLOW,
    GATHER_BAND, NEAR_BAND, CLOSE_BAND, GATHER_ANGLE, NEAR_ANGLE, CLOSE_ANGLE, SECTOR, SECTOR_ANGLE,
    LEAST_LEVEL, MOST_LEVEL, FIRST_ROW, LAST_ROW, WANTED_STRIPS, LEAST_GRADE, CLAIMS,
    FIRST_GLINT_X, FIRST_GLINT_Y, SECOND_GLINT_X, SECOND_GLINT_Y, GLINT_REACH,
    GATHERED, NEAR, CLOSE, ASIDE, TAKEN, INSIDE, LEVELS, GRADES, SOFTNESS, GRADES_SEEN, QUADRANTS, WORK,
) = range(len(QUERY) + len(TALLIES))  # fmt: skip


@kernel
def _is_by_a_glint(point: Words, io: Words) -> bool:
    x, y = point[POINT_X] >> SUBPIXEL_BITS - SPOT_FRACTION, point[POINT_Y] >> SUBPIXEL_BITS - SPOT_FRACTION
    for at in (FIRST_GLINT_X, SECOND_GLINT_X):
        dx, dy = x - io[at], y - io[at + 1]
        if max(dx, ~dx) + max(dy, ~dy) < io[GLINT_REACH]:
            return True
    return False


@kernel
def _visit(point: Words, grade: int, io: Words, gathered: Words) -> None:
    dx, dy = point[POINT_X] - io[CENTRE_X], point[POINT_Y] - io[CENTRE_Y]
    u = (dx * io[U_PER_X] + dy * io[U_PER_Y]) >> (AXIS_FRACTION - FINE_BITS)
    v = (dx * io[V_PER_X] + dy * io[V_PER_Y]) >> (AXIS_FRACTION - FINE_BITS)
    if min(u, v) < -(1 << REACH_BITS) or max(u, v) >= 1 << REACH_BITS:
        return
    length = polar(u, v)[0]
    if length < io[HOLLOW]:
        io[INSIDE] += point[POINT_LEVEL] <= io[LEAST_LEVEL]
        return
    if not io[LEAST_LEVEL] <= point[POINT_LEVEL] <= io[MOST_LEVEL]:
        return
    steepness, normal = polar(u * io[RATIO] >> AXIS_FRACTION, v)
    miss = abs(length - io[RADIUS]) * length  # the distance from the outline, times the steepness
    skew = apart(point[POINT_NORMAL], normal + io[FACING])
    in_sector = apart(point[POINT_NORMAL], io[SECTOR]) <= io[SECTOR_ANGLE]
    fits = in_sector and skew <= io[GATHER_ANGLE] and miss < io[GATHER_BAND] * steepness
    claimed = point[CLAIMED] or _is_by_a_glint(point, io)
    if fits and not claimed and io[GATHERED] < len(gathered):
        gathered[io[GATHERED], 0], gathered[io[GATHERED], 1] = point[POINT_X], point[POINT_Y]
        io[GATHERED] += 1
    if miss >= io[NEAR_BAND] * steepness or skew > io[NEAR_ANGLE]:
        return
    if claimed:
        io[TAKEN] += 1
        return
    point[CLAIMED] = io[CLAIMS]
    is_close = miss < io[CLOSE_BAND] * steepness and skew <= io[CLOSE_ANGLE]
    io[NEAR] += 1
    io[CLOSE] += is_close
    io[ASIDE] += is_close and not in_sector
    io[LEVELS] += point[POINT_LEVEL]
    io[GRADES] += grade
    io[SOFTNESS] += point[POINT_SOFTNESS]
    io[GRADES_SEEN] |= 1 << grade
    io[QUADRANTS] |= 1 << point[POINT_NORMAL] // QUADRANT


def scan(pages: Words, points: Words, io: Words, gathered: Words) -> None:
    """Reads the query from `io`, and writes the tallies after it.

    The work is a cycle for each group of pages, each point visited, and each octet with none to visit.
    """
    io[GATHERED:WORK] = 0
    io[WORK] = -(-len(pages) // GROUP)
    for index, page in enumerate(pages):
        if page[GRADE] < io[LEAST_GRADE] or page[BOTTOM] < io[FIRST_ROW] or page[TOP] > io[LAST_ROW]:
            continue
        for first in range(0, page[FILL], OCTET):
            visited = 0
            for point in points[index, first : min(first + OCTET, page[FILL])]:
                if io[WANTED_STRIPS] >> (point[POINT_X] >> (SUBPIXEL_BITS + STRIP_SHIFT)) % STRIPS & 1:
                    _visit(point, page[GRADE], io, gathered)
                    visited += 1
            io[WORK] += max(visited, 1)
