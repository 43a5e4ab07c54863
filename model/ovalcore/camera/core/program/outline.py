"""The steps that every search takes: from an arc to a circle, to the solver, and to an ellipse's support.

Lengths are in the pixels that binning leaves, until an answer is sent.
"""

import math
from typing import Any, ClassVar

from ....contract.packet import Status
from ...contract import FLAGS_AT, LIGHT, POLARITIES, SUBPIXEL_BITS, Video
from .. import scanner, store, words
from ..controller.fixed import INTEGER, Number, Q, greatest, least, raw, unsigned
from ..controller.storage import Device, Record, subroutine
from ..polar import GAIN, TURN
from ..words import ANGLE, LENGTH, SHARE
from .estimates import UNIT, blur_variance, shrinking, sine_and_cosine
from .steps import RECORD_WAIT, FitCharge, Steps

POINT = Q(SUBPIXEL_BITS)  # of a stored point
ROUGH_LENGTH, MEAN_GRADE = unsigned(14, 3), unsigned(7, 3)
FINE = Q(SUBPIXEL_BITS + scanner.FINE_BITS)  # of the scanner's lengths
RATIO, AXIS = scanner.QUERY["ratio"], scanner.QUERY["u_per_x"]
LARGEST, SMALLEST_SEED = 1000, 1.5  # semi-axes, in pixels
LAST_ROW, ALL_STRIPS = scanner.QUERY["last_row"].high, scanner.QUERY["strips"].high
ALL_ROUND, WHITE = TURN // 2, scanner.QUERY["most_level"].high
FREE_POINTS = 5  # any conic meets so many
LEAST_FOR_AN_ELLIPSE = 8  # points; fewer are fitted with a circle
DARK_INSIDE, LIGHT_INSIDE = POLARITIES.index("dark"), POLARITIES.index("light")


def scanned(pixels: float) -> Number:
    """A length as the scanner measures it."""
    return FINE(pixels * GAIN)


# A point is near an outline within this and a 32nd of b, and close within about half as much.
NEAR_PIXELS, NEAR_SHIFT = 1.125, 5
CLOSE = scanned(0.5)
# Around a fit, points are gathered within this and an eighth of b.
BAND, BAND_SHIFT = scanned(2), 3
FIT_ANGLE, SEED_ANGLE, WIDE_ANGLE = 20, 28, 40  # how far their normals may be off
NARROWEST_SEED_BAND = scanned(1.5)
SIZE_SLACK = 0.125  # of a pixel, so that a disc of just the least radius is not lost to noise


class Candidate(Record):
    """`header` is that of its record, but for the status."""

    FIELDS: ClassVar = {
        **dict.fromkeys(("cx", "cy", "a", "b"), LENGTH),
        "theta": ANGLE,
        "header": INTEGER,
        "support": SHARE,
        "score": SHARE,
        "grade": MEAN_GRADE,
        "next": None,
    }


class Outline(Steps):
    """Holds one ellipse. `side` is 1 if its inside is the lighter."""

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        self.limits = Device(io, words.LIMITS)
        self.cx = self.cy = self.a = self.b = self.least_b = self.most_a = LENGTH(0)
        self.theta, self.least_ratio = ANGLE(0), SHARE(0)
        self.ratio, self.radius = RATIO(0), FINE(0)
        self.side = self.grade = self.height = self.width = self.expected = self.shunned_side = 0
        query = self.scanner
        query.claims = query.sector = query.least_level = query.glint_reach = 0
        query.first_glint_x = query.first_glint_y = query.second_glint_x = query.second_glint_y = 0
        query.sector_angle, query.most_level, query.strips = ALL_ROUND, WHITE, ALL_STRIPS

    def read_limits(self) -> None:
        """The stricter of the video's registers and the solver's."""
        settings, limits = self.settings, self.limits
        self.least_b = (greatest(limits.min_radius, settings.least_radius) >> settings.binning) - SIZE_SLACK
        most = LENGTH(settings.most_radius)
        if limits.max_radius:
            most = min(most, limits.max_radius)
        self.most_a = most >> settings.binning
        self.least_ratio = max(settings.least_ratio, SHARE(limits.min_ratio))
        self.shunned_side = -1
        if settings.polarity == DARK_INSIDE:
            self.shunned_side = 1
        if settings.polarity == LIGHT_INSIDE:
            self.shunned_side = self.video.seeks_pupil  # whose filters show the negative

    def circle_of_arc(self) -> bool:
        """Takes the circle that the arc's normals meet in, if it can be a wanted one.

        On a circle the normal's sine grows by 1 / radius from each line to the next.
        """
        arc = self.arc
        rows, sines = arc.rows, arc.sines
        growth = (rows + 1) * sines - 2 * arc.sine_sums  # the slope of a fitted line, times `spread` / 6
        spread = rows * (rows * rows - 1)
        self.side = growth < 0
        if self.side == self.shunned_side:
            return False
        radius = ROUGH_LENGTH.quotient(spread, Q(4)(6 * abs(growth)) + 1 / 16)
        if not greatest(self.least_b >> 1, SMALLEST_SEED) <= radius <= least(2 * self.most_a, LARGEST):
            return False
        each = unsigned(16, 16).quotient(1, rows)
        mean_x = ROUGH_LENGTH.quotient(arc.columns, rows)
        mean_y = arc.last_row - POINT(0.5) * (rows - 1)
        mean_cosine, mean_sine = Q(11)(arc.cosines * each), Q(11)(sines * each)
        outward = radius * (1 - 2 * self.side)  # normals point to the lighter side
        self.cx = mean_x - POINT(outward * mean_cosine)
        self.cy = mean_y - POINT(outward * mean_sine)
        self.a = self.b = radius
        self.theta = 0
        self.grade = store.grade_of(arc.strength, arc.level, self.video.seeks_pupil)
        return True

    @subroutine
    def aim(self) -> None:
        """Describes the ellipse to the scanner."""
        query = self.scanner
        sine, cosine = sine_and_cosine(self.theta)
        query.ratio = self.ratio = RATIO.quotient(self.b, self.a)
        query.centre_x, query.centre_y = POINT.nearest(self.cx), POINT.nearest(self.cy)
        query.u_per_x, query.u_per_y = AXIS(cosine * self.ratio), AXIS(sine * self.ratio)
        query.v_per_x, query.v_per_y = -sine, cosine
        direction = INTEGER.nearest(Q(10)(self.theta) * Q(6)(TURN / math.tau))
        query.facing = (direction + self.side * (TURN // 2)) % TURN
        query.radius = self.radius = FINE.nearest(Q(8)(self.b) * UNIT(GAIN))
        query.hollow = FINE(self.radius * (9 / 16))
        query.near_band = scanned(NEAR_PIXELS) + (self.radius >> NEAR_SHIFT)
        query.close_band = CLOSE + (self.radius >> (NEAR_SHIFT + 1))
        excess = POINT(self.a - self.b)
        self.height = INTEGER(self.b + LENGTH(excess * sine))
        self.width = INTEGER(self.b + LENGTH(excess * abs(cosine)))
        # Every second line or column that the outline crosses has a stored point.
        self.expected = INTEGER((13 * self.a + 10 * self.b) * (1 / 8)) + 1

    @subroutine
    def scan(self, band: Number, angle: int, weaker: int) -> None:
        """Counts the points on the outline, and gathers those within `band` whose normals are in `angle`.

        It leaves out those that are more than `weaker` grades below `grade`.
        """
        query = self.scanner
        query.gather_band, query.gather_angle, query.least_grade = band, angle, max(self.grade - weaker, 0)
        margin, x, y = INTEGER(band * (5 / 8)) + 4, INTEGER(self.cx), INTEGER(self.cy)  # 5 / 8 undoes GAIN
        query.first_row = min(max(y - self.height - margin, 0), LAST_ROW)
        query.last_row = max(min(y + self.height + margin, LAST_ROW), 0)
        if not self.video.seeks_pupil:
            first, last = (
                (x - self.width - margin) >> store.STRIP_SHIFT,
                (x + self.width + margin) >> store.STRIP_SHIFT,
            )
            strips = ((2 << min(last - first, store.STRIPS - 1)) - 1) << first % store.STRIPS
            query.strips = (strips | strips >> store.STRIPS) & ALL_STRIPS
        self.run_scan()

    def gather_around_circle(self, widely: int, enough: Number) -> bool:
        """Gathers points that may belong with the arc, and says if they are that share of a whole outline.

        They are near the circle and up to two grades weaker, or else `widely` around it and about as strong.
        """
        self.aim()
        band, angle = max(FINE(self.radius * (7 / 16)), NARROWEST_SEED_BAND), SEED_ANGLE
        if widely:
            self.scanner.hollow = FINE(self.radius * (3 / 16))
            band, angle = FINE(self.radius * (13 / 16)), WIDE_ANGLE
        needed = enough * self.expected
        self.scan(band, angle, 2 - widely)
        return self.scanner.gathered >= needed

    def measure(self, weaker: int) -> None:
        """Counts the points on the ellipse, and gathers those along it."""
        self.aim()
        self.scan(BAND + (self.radius >> BAND_SHIFT), FIT_ANGLE, weaker)

    def halves(self) -> int:
        """Twice the points on the outline, less those that any conic meets. One that is not close is half."""
        return max(self.scanner.near + self.scanner.close - 2 * FREE_POINTS, 0)

    def blur(self) -> Number:
        return blur_variance(self.scanner.softness, self.scanner.near)

    def undo_blur(self, variance: Number) -> None:
        more_a, more_b = shrinking(self.a, self.b, variance)
        self.a, self.b = self.a + more_a, self.b + more_b
        self.b = min(self.a, self.b)

    def send(self, nearness: int, slack: Number, hold: int = 0, *, sampled: bool = False) -> bool:
        """Starts the solver from this ellipse, on the gathered points or a sample, if it can."""
        solver = self.solver
        solver.cx, solver.cy, solver.a, solver.b, solver.theta = self.cx, self.cy, self.a, self.b, self.theta
        solver.nearness, solver.slack, solver.hold = nearness, slack, hold
        solver.circle = self.least_ratio == 1 or self.scanner.gathered < LEAST_FOR_AN_ELLIPSE
        return self.start_fit(nearness, sampled)

    @subroutine
    def receive(self, due: int) -> bool:
        """Takes the solver's next ellipse, and says if there is one that the scanner can hold."""
        self.await_fit(due)
        result = self.result
        self.cx, self.cy, self.theta = LENGTH(result.cx), LENGTH(result.cy), result.theta
        self.a, self.b = LENGTH(result.a), LENGTH(result.b)
        if result.header & Status.NONE.value or not 2 <= self.b <= self.a <= LARGEST:
            return False
        return min(self.cx, self.cy) >= -LARGEST and max(self.cx, self.cy) <= 3 * LARGEST

    def is_wanted(self) -> bool:
        return self.a <= self.most_a and self.b >= greatest(self.least_b, FINE(self.a) * self.least_ratio)

    def keep(self, place: Any) -> None:
        place.cx, place.cy, place.a, place.b, place.theta = self.cx, self.cy, self.a, self.b, self.theta

    def recall(self, place: Any) -> None:
        self.cx, self.cy, self.a, self.b, self.theta = place.cx, place.cy, place.a, place.b, place.theta

    def offset(self, place: Any) -> Number:
        """About how far the centre is from that of an ellipse in memory."""
        across, down = abs(self.cx - place.cx), abs(self.cy - place.cy)
        return max(across, down) + (min(across, down) >> 1)

    def gap(self, place: Any) -> Number:
        """About how far the two outlines are from each other, where they are furthest apart."""
        return self.offset(place) + max(abs(self.a - place.a), abs(self.b - place.b))

    def in_frame(self, position: Number) -> Number:
        """In the pixels that came in."""
        return ((position + 0.5) << self.settings.binning) - 0.5

    def answer(self, place: Candidate) -> None:
        """Sends its record."""
        header, binning = place.header, self.settings.binning
        self.emit(header | (header >> FLAGS_AT != 0))
        self.emit(raw(self.in_frame(place.cx)))
        self.emit(raw(self.in_frame(place.cy)))
        self.emit(raw(place.a << binning))
        self.emit(raw(place.b << binning))
        self.emit(raw(place.theta))
        self.emit(raw(place.support))
        self.emit(raw((NEAR_PIXELS + (place.b >> NEAR_SHIFT)) << binning))
        self.waited += RECORD_WAIT
        self.answers += 1


def header_of(side: int, doubts: int) -> int:
    return side * LIGHT | doubts << FLAGS_AT
