"""Every ellipse in a scene."""

from typing import Any

from ...contract import MOST_ANSWERS, Doubt, FrameFlag, Video
from ..controller.fixed import INTEGER, Number, unsigned
from ..polar import TURN
from ..words import SHARE, SLOT_BITS
from .answers import TRUSTED, Answers
from .estimates import VARIANCE, share
from .outline import ALL_ROUND, FINE, MEAN_GRADE, header_of, scanned
from .steps import CLOSE_BY, ROUGH, FitCharge

# Arcs of less merit are mostly noise and texture, and are tried only while they go on giving ellipses.
SURE_MERIT, PATIENCE = 230, 8
NEAR_ANGLE, CLOSE_ANGLE = 12, 6
FIT_GRADES = 3  # a fit heeds points this much weaker than its arc
MOST_ROUNDS = 3
SLACK_SHIFT = 7  # a large outline gets more tolerance
# Shares of an outline.
LEAST_SEED, PROMISING, LISTED, GOOD, COMPLETE = map(SHARE, (0.2, 0.27, 0.33, 0.6, 0.78))
# Among rings, a circle gathers several outlines. The first fit is then to the arc's own points.
CROWD, ARC_BAND, ARC_ANGLE, ARC_SECTOR = 1.375, scanned(1.5), 14, 50
# A dot has hardly more points than any conic meets, so it must be strong, whole and alone.
DOT_GRADE, DOT_SHARE, ALL_QUADRANTS = 9, SHARE(0.625), 15
# Shares of the gathered points that are close. An edge of even strength has had nothing to disturb it,
# unless it is the side of a thin line, which is sharper than a step can be. It may be uneven, like a worn
# coin's, if it never leaves the outline as a slot's does.
LEAST_CLOSE, LEAST_CLOSE_IF_EVEN, LEAST_CLOSE_IF_WHOLE, WHOLE = map(SHARE, (0.25, 0.83, 0.625, 0.85))
# An ellipse bridges curves in two ways. It touches several rings, whose edges then go on beside its gaps as
# strays. Or it is one strong arc, closed by scraps with a quarter of the slope, as a shadow's edge has.
MOSTLY_THERE, FEW_STRAYS = SHARE(0.75), 20
HALF_THERE, UNEVEN_GRADES = SHARE(0.56), 4


class Scene(Answers):
    """Tries the arcs in turn. A trusted ellipse claims its points, so its other arcs cost no fit."""

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        self.variance = VARIANCE(0)
        self.doubts = self.is_good = 0
        self.sharpest_step = VARIANCE((video.blur - 1) / 4 + 0.5)
        self.scanner.near_angle, self.scanner.close_angle = NEAR_ANGLE, CLOSE_ANGLE

    def search(self) -> None:
        self.read_limits()
        self.clear_lists()
        self.listed = fruitless = 0
        if self.arc_count == self.video.max_arcs:
            self.flags |= FrameFlag.CROWDED.value
        while self.next_arc():
            fruitless += self.rank < SURE_MERIT << SLOT_BITS
            if fruitless > PATIENCE:
                break
            if not self.circle_of_arc() or not self.gather_around_circle(False, LEAST_SEED):
                continue
            if self.scanner.taken > self.scanner.near:
                fruitless = max(fruitless - 1, 0)
                continue
            self.grow()
            if self.trial.score < LISTED:
                continue
            if self.listed == MOST_ANSWERS:
                self.flags |= FrameFlag.HURRIED.value
                break
            if self.conclude() and self.is_good:
                fruitless = 0
        self.send_answers()

    def grow(self) -> None:
        """Fits again and again, while that brings more points to the outline. The best is the trial."""
        self.trial.score = most = 0
        nearness = ROUGH
        if self.scanner.gathered > CROWD * SHARE(self.expected) and self.arc.rows > self.b:
            self.gather_along_arc()
            nearness = CLOSE_BY
        for refits in range(MOST_ROUNDS):
            if not self.send(nearness, self.b >> SLACK_SHIFT, sampled=not refits):
                return
            if not self.receive(self.due):
                return
            self.measure(FIT_GRADES)
            near, gathered, close = self.scanner.near, self.scanner.gathered, self.scanner.close
            score = self.judge()
            if near < PROMISING * self.expected or near <= most:
                return
            # Another fit can gain only from points that this one did not have, or did not come close to.
            is_settled = score >= COMPLETE or refits or close == gathered
            if is_settled and gathered - close <= near // 8 and near <= self.sent + self.sent // 16:
                return
            most, nearness = near + near // 16, CLOSE_BY

    def gather_along_arc(self) -> None:
        """A long arc's normals are about level, on the one side or the other."""
        query = self.scanner
        query.sector, query.sector_angle = (self.arc.cosines < 0) * (TURN // 2), ARC_SECTOR
        self.scan(ARC_BAND + (self.radius >> 4), ARC_ANGLE, 2)
        query.sector_angle = ALL_ROUND

    def judge(self) -> Number:
        """Gives the score of the ellipse that has just been measured, and keeps it if it is the best yet."""
        tallies, visible = self.scanner, self.visible()
        near, gathered, close = tallies.near, tallies.gathered, tallies.close
        score = share(self.halves(), 2 * visible)
        is_alone = close == gathered and not tallies.inside and tallies.quadrants == ALL_QUADRANTS
        if is_alone and close >= DOT_SHARE * visible and self.grade >= DOT_GRADE:
            score = max(score, TRUSTED)
        if score < LISTED or score + 0.02 < self.trial.score:
            return score
        self.keep(self.trial)
        self.trial.score, self.trial.support, self.variance = score, share(near, self.expected), self.blur()
        self.trial.grade = MEAN_GRADE.quotient(tallies.grades, near)
        grades = tallies.grades_seen
        is_even = grades < 4 * (grades & -grades) and self.variance > self.sharpest_step
        self.doubts = Doubt.PATCHY.value if score < TRUSTED else 0
        least_close = LEAST_CLOSE
        if is_even:
            least_close = LEAST_CLOSE_IF_WHOLE if self.trial.support >= WHOLE else LEAST_CLOSE_IF_EVEN
        if close < least_close * gathered or self.bridges(score):
            self.doubts |= Doubt.MISFIT.value
        self.is_good = not self.doubts and close > GOOD * visible
        return score

    def bridges(self, score: Number) -> bool:
        """Whether the ellipse seems to be pieced together from different curves."""
        tallies, grades = self.scanner, self.scanner.grades_seen
        if score < MOSTLY_THERE and tallies.gathered - tallies.near > FEW_STRAYS + tallies.near // 4:
            return True
        is_uneven = grades >= (grades & -grades) << UNEVEN_GRADES
        return score < HALF_THERE and is_uneven and tallies.quadrants == ALL_QUADRANTS

    def visible(self) -> int:
        """The points to expect. Most of what the picture's sides cut off is forgiven."""
        x, y, binning = INTEGER(self.cx), INTEGER(self.cy), self.settings.binning
        across, down = self.width + self.video.border, self.height + self.video.border
        cut = max(across - x, 0) + max(x + across - (self.settings.width >> binning), 0)
        cut += max(down - y, 0) + max(y + down - (self.settings.height >> binning), 0)
        if not cut:
            return self.expected
        radius = INTEGER((self.a + self.b) * 0.5)
        return self.expected - unsigned(11).quotient(5 * self.expected * min(cut, radius), 16 * radius)

    def conclude(self) -> bool:
        """Enters the trial, if it is wanted. True if it is a new answer."""
        self.recall(self.trial)
        if not self.doubts:
            self.aim()
            self.scanner.claims = 1
            self.scan(FINE(0), 0, FIT_GRADES)
            self.scanner.claims = 0
        self.undo_blur(self.variance)
        self.trial.header = header_of(self.side, self.doubts)
        return self.is_wanted() and self.enter()
