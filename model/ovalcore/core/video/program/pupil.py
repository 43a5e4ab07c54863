"""The one ellipse that is most like a pupil, within a bounded number of cycles."""

from typing import Any, ClassVar

from ....contract.video import Doubt, Video
from ..controller.fixed import INTEGER, Number, unsigned
from ..controller.storage import Array, Record, subroutine
from ..words import SHARE
from .outline import Candidate, Outline, share
from .steps import LEAST_GATHERED, FitCharge

NEAR_ANGLE = 14
FIT_GRADES = 2  # a fit heeds points this much weaker than its arc
GROWTH = 0.75  # the logarithm moves a soft edge about this many pixels toward its dark side
# Shares of an outline.
LISTED, LEAST_SEED, TRUSTED, COMPLETE, CLUTTERED = map(SHARE, (0.195, 0.25, 0.586, 0.78, 0.25))
# Differences of score.
NOTHING, WORTH_A_REFIT, CLEAR_LEAD = map(SHARE, (-4096, 0.234, 0.094))
CONTRAST, LEAST_CONTRAST = unsigned(8, 4), 1.5  # in grades
WHITE = SHARE.of(255)
LEAST_POINTS = 18  # on the outline; noise makes blobs with fewer
LEAST_TRIED = 2  # arcs, before a complete outline may end the search


class Job(Record):
    """A fit that is under way."""

    FIELDS: ClassVar = dict.fromkeys(("side", "grade", "due", "is_refit"), INTEGER)


class Pupil(Outline):
    """Keeps the `best` ellipse with its score, and as its `rival` the best score of one somewhere else.

    Two fits are under way at a time, so that the solver works on one while the other is measured.
    """

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        self.best, self.jobs = Array(io, Candidate, 1)[0], Array(io, Job, 2)
        self.best_score = self.rival = self.clutter = SHARE(0)
        self.contrast = CONTRAST(0)
        self.is_clear = self.tried = self.collected = 0
        self.scanner.near_angle = NEAR_ANGLE

    def search(self) -> None:
        self.best_score = self.rival = NOTHING
        self.best.support = self.is_clear = self.tried = self.collected = 0
        again = False
        while (self.rank or again or self.collected < self.fits) and not self.is_late():
            earlier = self.fits
            if (again or self.next_seed()) and self.send():
                job = self.jobs[earlier % 2]
                job.side, job.grade, job.due, job.is_refit = self.side, self.grade, self.due, again
            again = self.collected < earlier and self.collect()
        if self.collected < self.fits:
            self.collect()
        if self.best_score > NOTHING:
            if self.best_score - self.rival < CLEAR_LEAD:
                self.best.doubts |= Doubt.RIVALLED.value
            self.answer(self.best)

    def next_seed(self) -> bool:
        """Gathers around the next arc that is worth a fit. If there is none, it clears `rank`."""
        while self.rank and not (self.is_clear and self.tried >= LEAST_TRIED) and self.next_arc():
            if self.circle_of_arc():
                self.tried += 1
                if self.best.support >= COMPLETE and self.gap(self.best) < self.best.b >> 1:
                    continue
                # A pupil's two sides are two arcs, so it is tried in both ways.
                if self.gather_around_circle(self.tried % 2, LEAST_SEED):
                    return True
        self.rank = 0
        return False

    @subroutine
    def collect(self) -> bool:
        """Judges the oldest fit. True for a first one that is not complete and may yet be the best."""
        job = self.jobs[self.collected % 2]
        self.collected += 1
        self.side, self.grade = job.side, job.grade
        if not self.receive(job.due):
            return False
        self.measure(FIT_GRADES)
        if self.scanner.near < LEAST_GATHERED:
            return False
        score = self.score()
        self.a += GROWTH
        self.b += GROWTH
        if self.support >= LISTED and self.is_wanted():
            self.enter(score)
        if job.is_refit or score + WORTH_A_REFIT < self.best_score:
            return False
        return not self.is_clear or (
            score >= self.best_score and self.scanner.close < self.expected * COMPLETE
        )

    def score(self) -> Number:
        """A pupil has a whole outline, is dark and nearly round, and holds few edges, unlike an iris."""
        near = self.scanner.near
        self.contrast = CONTRAST.quotient(self.scanner.grades, near)
        level = SHARE.of(unsigned(8).quotient(self.scanner.levels, near))
        self.clutter = share(self.scanner.inside, self.expected)
        evidence = self.evidence(self.expected)
        lightness = WHITE - level if self.side else level
        merits = evidence + SHARE(self.ratio * 0.5) + SHARE(self.contrast * (1 / 64))
        return merits - SHARE(lightness * 1.5) - SHARE(self.clutter * 0.25)

    def enter(self, score: Number) -> None:
        if self.best_score > NOTHING and self.gap(self.best) > self.best.b >> 2:
            self.rival = max(self.rival, min(score, self.best_score))
        if score <= self.best_score:
            return
        self.best_score = score
        self.keep(self.best)
        doubts = Doubt.PATCHY.value if self.support < TRUSTED else 0
        if self.contrast < LEAST_CONTRAST or self.scanner.near < LEAST_POINTS:
            doubts |= Doubt.FAINT.value
        self.is_clear = not doubts and self.support >= COMPLETE and self.clutter < CLUTTERED
        self.best.support, self.best.doubts = self.support, doubts
