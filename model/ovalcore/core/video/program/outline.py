"""The steps that every search takes: from an arc to a circle, to the solver, and to an ellipse's support."""

import math
from typing import Any, ClassVar

from ....contract.packet import Status
from ....contract.video import FLAGS_AT, LIGHT, POLARITIES, SUBPIXEL_BITS, Video
from .. import scanner, store
from ..controller.fixed import INTEGER, Number, Q, greatest, least, raw, unsigned
from ..controller.storage import Record, subroutine
from ..polar import GAIN, TURN
from ..words import ANGLE, LENGTH, SHARE
from .steps import RECORD_WAIT, FitCharge, Steps

POINT = Q(SUBPIXEL_BITS)  # of a stored point
FINE = Q(SUBPIXEL_BITS + scanner.FINE_BITS)  # of the scanner's lengths
RATIO, AXIS = scanner.QUERY["ratio"], scanner.QUERY["u_per_x"]
UNIT = Q(14)  # of a sine
LARGEST, LARGEST_SEED, SMALLEST_SEED = 1000, 500, 1.5  # semi-axes, in pixels
LAST_ROW = scanner.QUERY["last_row"].high
FREE_POINTS = 5
DARK_INSIDE, LIGHT_INSIDE = POLARITIES.index("dark"), POLARITIES.index("light")


def scanned(pixels: float) -> Number:
    """A length as the scanner measures it."""
    return FINE(pixels * GAIN)


# A point is near an outline within this and a 32nd of b, and close within about half as much.
NEAR_PIXELS, NEAR_SHIFT = 1.25, 5
CLOSE = scanned(0.55)
# Around a fit, points are gathered within this and an eighth of b.
BAND, BAND_SHIFT = scanned(2), 3
FIT_ANGLE, SEED_ANGLE, WIDE_ANGLE = 20, 28, 40  # how far their normals may be off
SLACK_SHIFT = 7


class Candidate(Record):
    FIELDS: ClassVar = {
        **dict.fromkeys(("cx", "cy", "a", "b"), LENGTH),
        "theta": ANGLE,
        "side": INTEGER,
        "support": SHARE,
        "score": SHARE,
        "doubts": INTEGER,
        "next": None,
    }


def times(x: Number, y: Number) -> Number:
    return UNIT(x * UNIT(y))


def sine_and_cosine(theta: Number) -> tuple[Number, Number]:
    """From 0 to pi, by Taylor's series about the middle, with the terms adjusted to end early."""
    turn = UNIT(theta) - math.pi / 2
    square = times(turn, turn)
    cosine_of_turn = 1 + times(square, times(square, 0.0415 - times(square, 0.00128)) - 0.49994)
    sine_of_turn = times(turn, 0.9997 + times(square, times(square, 0.0075) - 0.16565))
    return cosine_of_turn, -sine_of_turn


def share(part: Number, whole: Number) -> Number:
    """No more than 1."""
    return least(unsigned(SHARE.fraction + 1, SHARE.fraction).quotient(part, whole), 1)


class Outline(Steps):
    """Holds one ellipse. `side` is 1 if its inside is the lighter."""

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        self.cx = self.cy = self.a = self.b = LENGTH(0)
        self.theta, self.support = ANGLE(0), SHARE(0)
        self.ratio, self.radius = RATIO(0), FINE(0)
        self.side = self.grade = self.height = self.expected = 0
        self.scanner.claims = 0

    def circle_of_arc(self) -> bool:
        """Takes the circle that the arc's normals meet in, if it can be a wanted one.

        On a circle the normal's sine grows by 1 / radius from each line to the next.
        """
        arc = self.arc
        rows, sines = arc.rows, arc.sines
        growth = (rows + 1) * sines - 2 * arc.sine_sums  # the slope of a fitted line, times `spread` / 6
        spread = rows * (rows * rows - 1)
        self.side = growth < 0
        if self.settings.polarity == LIGHT_INSIDE + self.side * (DARK_INSIDE - LIGHT_INSIDE):
            return False
        radius = unsigned(12, POINT.fraction).quotient(spread, INTEGER(6 * abs(growth)) + 1)
        smallest = greatest(POINT(0.5) * self.settings.least_radius, SMALLEST_SEED)
        largest = POINT(min(2 * self.settings.most_radius, LARGEST_SEED))
        if not smallest <= radius <= largest:
            return False
        each = unsigned(16, 16).quotient(1, rows)
        mean_x = unsigned(14, POINT.fraction).quotient(arc.columns, rows)
        mean_y = arc.last_row - POINT(0.5) * (rows - 1)
        mean_cosine, mean_sine = Q(11)(arc.cosines * each), Q(11)(sines * each)
        outward = radius * (1 - 2 * self.side)  # normals point to the lighter side
        self.cx = mean_x - POINT(outward * mean_cosine)
        self.cy = mean_y - POINT(outward * mean_sine)
        self.a = self.b = radius
        self.theta = 0
        self.grade = (arc.strength >> store.GRADE_SHIFT) - store.LEAST_GRADE
        return True

    @subroutine
    def aim(self) -> None:
        """Describes the ellipse to the scanner."""
        query = self.scanner
        sine, cosine = sine_and_cosine(self.theta)
        query.ratio = self.ratio = RATIO.quotient(FINE(self.b), FINE(self.a))
        query.centre_x, query.centre_y = POINT.nearest(self.cx), POINT.nearest(self.cy)
        query.u_per_x, query.u_per_y = AXIS(cosine * self.ratio), AXIS(sine * self.ratio)
        query.v_per_x, query.v_per_y = -sine, cosine
        direction = INTEGER.nearest(Q(10)(self.theta) * Q(6)(TURN / math.tau))
        query.facing = (direction + self.side * (TURN // 2)) % TURN
        query.radius = self.radius = FINE(FINE(self.b) * UNIT(GAIN))
        query.hollow = FINE(self.radius * (9 / 16))
        query.near_band = scanned(NEAR_PIXELS) + (self.radius >> NEAR_SHIFT)
        query.close_band = CLOSE + (self.radius >> (NEAR_SHIFT + 1))
        self.height = INTEGER(self.b + LENGTH(POINT(self.a - self.b) * sine))
        # Every second line or column that the outline crosses has a stored point.
        self.expected = INTEGER((13 * self.a + 10 * self.b) * (1 / 8)) + 1

    def scan(self, band: Number, angle: int) -> None:
        """Counts the points on the outline, and gathers those within `band` whose normals are in `angle`."""
        self.scanner.gather_band, self.scanner.gather_angle = band, angle
        rows, middle = self.height + INTEGER(band * (5 / 8)) + 4, INTEGER(self.cy)  # 5 / 8 undoes GAIN
        self.scanner.first_row = max(middle - rows, 0)
        self.scanner.last_row = max(min(middle + rows, LAST_ROW), 0)
        self.run_scan()

    def gather_around_circle(self, widely: int, enough: Number) -> bool:
        """Gathers points that may belong with the arc, and says if they are that share of a whole outline.

        They are near the circle and up to two grades weaker, or else `widely` around it and about as strong.
        """
        self.aim()
        self.scanner.least_grade = max(self.grade - 2 + widely, 0)
        band, angle = FINE(self.radius * (7 / 16)), SEED_ANGLE
        if widely:
            self.scanner.hollow = FINE(self.radius * (3 / 16))
            band, angle = FINE(self.radius * (13 / 16)), WIDE_ANGLE
        needed = enough * self.expected
        self.scan(band, angle)
        return self.scanner.gathered >= needed

    def measure(self, grades: int) -> None:
        """Finds the ellipse's support, and gathers the points along it."""
        self.aim()
        self.scanner.least_grade = max(self.grade - grades, 0)
        self.scan(BAND + (self.radius >> BAND_SHIFT), FIT_ANGLE)
        self.support = share(self.scanner.near, self.expected)

    def evidence(self, expected: int) -> Number:
        """The support, less the points that any conic would fit. A point that is not close counts half."""
        halves = self.scanner.near + self.scanner.close - 2 * FREE_POINTS
        return share(max(halves, 0), 2 * expected)

    def send(self) -> bool:
        """Starts the solver on the gathered points, if it can."""
        self.solver.slack = self.b >> SLACK_SHIFT  # a large outline gets more tolerance
        self.solver.cx, self.solver.cy, self.solver.a, self.solver.b = self.cx, self.cy, self.a, self.b
        self.solver.theta = self.theta
        return self.start_fit()

    def receive(self, due: int) -> bool:
        """Takes the solver's next ellipse, and says if there is one that the scanner can hold."""
        self.await_fit(due)
        self.recall_ellipse(self.result)
        if self.result.header & Status.NONE.value or not 2 <= self.b <= self.a <= LARGEST:
            return False
        return min(self.cx, self.cy) >= -LARGEST and max(self.cx, self.cy) <= 3 * LARGEST

    def is_wanted(self) -> bool:
        thinnest = greatest(self.settings.least_radius, FINE(self.a) * self.settings.least_ratio)
        return self.a <= self.settings.most_radius and self.b >= thinnest

    def keep(self, place: Candidate) -> None:
        place.cx, place.cy, place.a, place.b = self.cx, self.cy, self.a, self.b
        place.theta, place.side = self.theta, self.side

    def recall_ellipse(self, place: Any) -> None:
        self.cx, self.cy, self.a, self.b, self.theta = place.cx, place.cy, place.a, place.b, place.theta

    def gap(self, place: Candidate) -> Number:
        """About how far the outline is from one in memory, where they are furthest apart."""
        across, down = abs(self.cx - place.cx), abs(self.cy - place.cy)
        between_centres = max(across, down) + (min(across, down) >> 1)
        return between_centres + max(abs(self.a - place.a), abs(self.b - place.b))

    def answer(self, place: Candidate) -> None:
        """Sends its record."""
        doubts = place.doubts
        self.emit(min(doubts, 1) | (place.side * LIGHT) | (doubts << FLAGS_AT))
        self.emit(raw(place.cx))
        self.emit(raw(place.cy))
        self.emit(raw(place.a))
        self.emit(raw(place.b))
        self.emit(raw(place.theta))
        self.emit(raw(place.support))
        self.emit(raw(NEAR_PIXELS + (place.b >> NEAR_SHIFT)))
        self.waited += RECORD_WAIT
        self.answers += 1
