"""Fits an outline from a start that is near it, and tells whether a lid has taken its place."""

from ..controller.fixed import Number
from ..polar import TURN
from ..words import LENGTH, SHARE
from .estimates import share
from .glints import Glints
from .outline import ALL_ROUND, FINE, WHITE, Candidate, scanned
from .pupil import CLOSE_ANGLE, FIT_GRADES, Look
from .steps import CLOSE_BY, ON_IT

# All of a lid's edge faces up, so a first fit leaves out the normals within an eighth of a turn of that.
DOWN, BELOW_LID = TURN // 4, 3 * TURN // 8
WIDE_BAND, WIDE_ANGLE, TIGHT_BAND = scanned(3), 18, scanned(0.75)
SLACK_SHIFT = 6
KEPT, WHOLE = SHARE(0.25), SHARE(0.8)  # shares of the outline that are close
MOST_DARKER = SHARE(0.2)  # darker points inside the outline, as a share of those on it; twice if whole
# An outline's top has about 1.4 w² / (w + h) points, for its half width and height. This is 0.6 of them.
LEAST_OF_TOP = SHARE(0.85)
ON_OUTLINE = SHARE(0.875)  # of the points around an ellipse
MOST_GROWTH = 0.25  # of the major axis, from the start to the fit
SIDEWAYS, ANY_ANGLE = TURN // 8, TURN // 2 - 1
# Half of an outline's points are on its sides. Lashes leave fewer than this share of a circle twice its size.
MOST_DARK_SIDES = SHARE(0.21)


class Follower(Glints):
    def follow(self, hold: int, had_top: int) -> Number:
        """Fits the outline near the ellipse in hand, and gives the share of it that is there.

        The top counts only if the rest predicts it. `hold` is the weight of its shape, in points.
        """
        query, before = self.scanner, self.a
        query.sector, query.sector_angle = DOWN + self.side * (TURN // 2), BELOW_LID
        self.aim()
        band = WIDE_BAND + FINE(self.radius * 0.2)
        self.scan(band, WIDE_ANGLE, FIT_GRADES)
        if query.taken > query.close:  # bent edges say more of a tiny pupil than none
            query.glint_reach = 0
            self.scan(band, WIDE_ANGLE, FIT_GRADES)
        query.sector_angle, sector = ALL_ROUND, BELOW_LID
        # An eye is still for most of the time, and then the ellipse in hand needs no first fit.
        if query.close - query.aside < ON_OUTLINE * query.gathered:
            is_sent = self.send(CLOSE_BY, self.b >> SLACK_SHIFT, hold, sampled=True)
            if not is_sent or not self.receive(self.due):
                return SHARE(0)
            self.aim()
            # After a first fit there is no time for a third scan, so a top that was clear is taken to be so.
            if had_top:
                sector = ALL_ROUND
        band = TIGHT_BAND + (self.radius >> 5)
        query.sector_angle = sector
        self.scan(band, CLOSE_ANGLE + 3, FIT_GRADES)
        query.sector_angle = ALL_ROUND
        # Points beside a glint are `taken`: they show that the outline is there, but not its shape.
        support = share(query.close + query.taken, self.expected - min(self.hidden, self.expected >> 2))
        is_whole = query.close >= WHOLE * self.expected
        if support < KEPT or query.inside > MOST_DARKER * (self.expected << is_whole):
            return SHARE(0)
        if query.aside * (self.width + self.height) > LEAST_OF_TOP * self.width * self.width:
            self.scan(band, CLOSE_ANGLE + 3, FIT_GRADES)
        if not self.send(ON_IT, self.b >> SLACK_SHIFT, 0 if is_whole else hold):
            return SHARE(0)
        if (
            not self.receive(self.due)
            or abs(self.a - before) > LENGTH(before * MOST_GROWTH)
            or not self.is_wanted()
        ):
            return SHARE(0)
        return support

    def has_dark_sides(self, pupil: Candidate, look: Look) -> bool:
        """Whether upright edges as dark as that pupil's are within four radii of where it was.

        An open eye has them even when no ellipse fits. The lashes of a shut one lie level, or are lighter.
        """
        query = self.scanner
        self.cx, self.cy = pupil.cx, pupil.cy
        self.a = self.b = 2 * pupil.a
        self.theta = self.grade = count = 0
        self.aim()
        query.hollow = query.least_level = query.glint_reach = 0
        query.most_level, query.sector_angle = min(look.level + look.spread // 4, WHITE), SIDEWAYS
        for side in range(2):
            query.sector = side * (TURN // 2)
            self.scan(self.radius, ANY_ANGLE, 0)
            count += query.gathered
        query.sector_angle = ALL_ROUND
        return count > MOST_DARK_SIDES * self.expected
