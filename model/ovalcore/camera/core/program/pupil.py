"""The one ellipse that is most like a pupil, within a bounded number of cycles."""

from typing import Any, ClassVar

from ...contract import Doubt, Video
from ..controller.fixed import INTEGER, Number, Q, unsigned
from ..controller.storage import Array, Record, subroutine
from ..edges import STRENGTH_FRACTION
from ..words import LENGTH, SHARE
from .estimates import VARIANCE, power_of_two, share
from .outline import LIGHT_INSIDE, WHITE, Candidate, Outline, header_of
from .steps import CLOSE_BY, SAMPLE, FitCharge

NEAR_ANGLE, CLOSE_ANGLE = 14, 9
FIT_GRADES = 3  # a fit heeds points this much weaker than its arc
SLACK, SLACK_SHIFT = LENGTH(0.5), 7
# Shares of an outline.
LISTED, LEAST_SEED, TRUSTED, COMPLETE = map(SHARE, (0.2, 0.25, 0.58, 0.78))
# Differences of score.
NOTHING, WORTH_A_REFIT, CLEAR_LEAD = map(SHARE, (-4096.0, 0.234, 0.094))
LEAST_POINTS = 16  # on the outline; noise makes blobs with fewer
# Arcs to try, once there is an answer with no doubt: if it is complete, and if not.
FEW_ARCS, MORE_ARCS = 2, 3
# The levels along one outline differ by less than this times its slope, which is 0.6 of its contrast.
# Noise and uneven light add a few levels, however faint the outline is.
SPREAD_PER_SLOPE, LEAST_SPREAD = 1 / 16, 4


class Job(Record):
    """A fit that is under way."""

    FIELDS: ClassVar = dict.fromkeys(("side", "grade", "level", "spread", "due", "is_refit"), INTEGER)


class Look(Record):
    """What an outline's edges are like."""

    FIELDS: ClassVar = {**dict.fromkeys(("side", "grade", "level", "spread"), INTEGER), "variance": VARIANCE}


class Pupil(Outline):
    """Keeps the `best` ellipse with its score, and as its `rival` the best score of one somewhere else.

    Two fits are under way at a time, so that the solver works on one while the other is measured.
    """

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        self.bests, self.jobs = Array(io, Candidate, 1), Array(io, Job, 2)
        self.best_look = Array(io, Look, 1)[0]
        self.best_score = self.rival = self.support = SHARE(0)
        self.level = self.spread = self.doubts = self.enough = self.tried = self.collected = 0
        self.scanner.near_angle, self.scanner.close_angle = NEAR_ANGLE, CLOSE_ANGLE

    @property
    def best(self) -> Any:
        """Its `support` counts the near points, and its `score` only the close ones."""
        return self.bests[0]

    def find_best(self) -> bool:
        """Says if there is any. `doubts` are then those about it."""
        self.best_score = self.rival = NOTHING
        self.best.support, self.tried, self.collected = 0, 0, self.fits
        self.enough = self.video.max_arcs
        again = False
        while (self.rank or again or self.collected < self.fits) and not self.is_late():
            earlier = self.fits
            slack = SLACK + (self.b >> SLACK_SHIFT)
            if (again or self.next_seed()) and self.send(CLOSE_BY * again, slack, sampled=not again):
                job = self.jobs[earlier % 2]
                self.keep_look(job)
                job.due, job.is_refit = self.due, again
            again = self.collected < earlier and self.collect()
        if self.collected < self.fits:
            self.collect()
        if self.best_score - self.rival < CLEAR_LEAD:
            self.doubts |= Doubt.RIVALLED.value
        return self.best_score > NOTHING

    @subroutine
    def answer_with(self, place: Candidate, look: Look, doubts: int) -> None:
        self.recall(place)
        self.undo_blur(look.variance)
        self.keep(self.best)
        is_light = look.side ^ (self.settings.polarity == LIGHT_INSIDE)
        self.best.header, self.best.support = header_of(is_light, doubts), place.support
        self.answer(self.best)

    def keep_look(self, place: Any) -> None:
        place.side, place.grade, place.level, place.spread = self.side, self.grade, self.level, self.spread

    @subroutine
    def measure_look(self, look: Look) -> None:
        """Of the outline that has just been scanned."""
        look.side, look.spread = self.side, self.spread
        look.level, look.grade, look.variance = self.mean_level(), self.mean_grade(), self.blur()

    def recall_look(self, place: Any) -> None:
        self.side, self.grade, self.level, self.spread = place.side, place.grade, place.level, place.spread
        self.heed_levels()

    @subroutine
    def heed_levels(self) -> None:
        self.scanner.least_level = max(self.level - self.spread, 0)
        self.scanner.most_level = min(self.level + self.spread, WHITE)

    def next_seed(self) -> bool:
        """Gathers around the next arc that is worth a fit. If there is none, it clears `rank`."""
        while self.rank and self.wants_arc() and self.next_arc():
            if self.circle_of_arc():
                self.tried += 1
                if self.best.support >= COMPLETE and self.gap(self.best) < self.best.b >> 1:
                    continue
                slope = power_of_two(Q(STRENGTH_FRACTION).of(self.arc.strength))
                self.level, self.spread = self.arc.level, INTEGER(slope * SPREAD_PER_SLOPE) + LEAST_SPREAD
                self.heed_levels()
                # A pupil's two sides are two arcs, so it is tried in both ways.
                if self.gather_around_circle(1 - self.tried % 2, LEAST_SEED):
                    return True
        self.rank = 0
        return False

    @subroutine
    def collect(self) -> bool:
        """Judges the oldest fit. True for a first one that may yet be the best, and can be bettered."""
        job = self.jobs[self.collected % 2]
        self.collected += 1
        self.recall_look(job)
        if not self.receive(job.due):
            return False
        self.measure(FIT_GRADES)
        near = self.scanner.near
        if near < LEAST_POINTS // 2:
            return False
        score = self.score()
        if self.support >= LISTED and self.is_wanted():
            if not self.may_be_the_pupil():
                return False
            self.enter(score)
        if job.is_refit or score + WORTH_A_REFIT < self.best_score:
            return False
        if self.enough > FEW_ARCS:
            return True
        return score >= self.best_score and (self.scanner.close < self.expected * COMPLETE or near > SAMPLE)

    def wants_arc(self) -> bool:
        return self.tried < self.enough

    def may_be_the_pupil(self) -> bool:
        """Of the ellipse that has just been scored. A tracker knows more."""
        return True

    @subroutine
    def mean_level(self) -> int:
        return unsigned(8).quotient(self.scanner.levels + self.scanner.near // 2, self.scanner.near)

    def mean_grade(self) -> int:
        return unsigned(4).quotient(self.scanner.grades + self.scanner.near // 2, self.scanner.near)

    def score(self) -> Number:
        """A pupil has a whole outline, is dark and nearly round, and holds nothing darker, unlike an iris."""
        self.support, level = share(self.scanner.near, self.expected), self.mean_level()
        lightness = SHARE.of(WHITE - level if self.side else level)
        merits = share(self.halves(), 2 * self.expected) + SHARE(self.ratio * (5 / 16))
        return merits - SHARE(lightness * 1.5) - SHARE(share(self.scanner.inside, self.expected) * 0.5)

    def enter(self, score: Number) -> None:
        if self.best_score > NOTHING and self.gap(self.best) > self.best.b >> 2:
            self.rival = max(self.rival, min(score, self.best_score))
        if score <= self.best_score:
            self.widen_if_rivalled()
            return
        self.best_score, self.best.support = score, self.support
        self.best.score = share(self.scanner.close, self.expected)
        self.keep(self.best)
        self.measure_look(self.best_look)
        self.doubts = Doubt.PATCHY.value if self.support < TRUSTED else 0
        if self.scanner.near < LEAST_POINTS:
            self.doubts |= Doubt.FAINT.value
        self.enough = self.video.max_arcs
        if not self.doubts:
            is_clear = self.support >= COMPLETE and self.scanner.inside < self.expected // 8
            self.enough = FEW_ARCS if is_clear else MORE_ARCS
        self.widen_if_rivalled()

    def widen_if_rivalled(self) -> None:
        """Of two that score alike neither is likely to be the pupil, so the search goes on."""
        if self.best_score - self.rival < CLEAR_LEAD:
            self.enough = self.video.max_arcs
