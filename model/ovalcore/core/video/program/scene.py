"""Every ellipse in a scene."""

from typing import Any

from ....contract.video import MOST_ANSWERS, Doubt, FrameFlag, Video
from ..controller.fixed import INTEGER, least, unsigned
from ..controller.storage import Array
from ..words import SHARE, SLOT_BITS
from .outline import FINE, Candidate, Outline
from .steps import FitCharge

LEAST_MERIT = 205  # of an arc; below it are noise and texture
NEAR_ANGLE = 12
FIT_GRADES = 4  # a fit heeds points this much weaker than its arc
MOST_ROUNDS = 3
# Shares of an outline.
LEAST_SEED, PROMISING, LISTED = map(SHARE, (0.195, 0.273, 0.352))
TRUSTED, DISTINCT, COMPLETE = map(SHARE, (0.414, 0.742, 0.78))
SAME_PIXELS, THINNEST_RING, WIDEST_LINE = 3, 3, 6


class Scene(Outline):
    """Tries the arcs in turn. A trusted ellipse claims its points, so its other arcs cost no fit.

    `trial` is the best ellipse of the arc in hand, and its `next` heads the list of answers, best first.
    """

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        self.trial, self.places = Array(io, Candidate, 1)[0], Array(io, Candidate, MOST_ANSWERS)
        self.listed = 0
        self.scanner.near_angle = NEAR_ANGLE

    def search(self) -> None:
        self.trial.next, self.listed = None, 0
        while self.next_arc() and self.rank > LEAST_MERIT << SLOT_BITS:
            if self.listed == MOST_ANSWERS:
                self.flags |= FrameFlag.HURRIED.value
                break
            if not self.circle_of_arc() or not self.gather_around_circle(False, LEAST_SEED):
                continue
            if self.scanner.taken <= self.scanner.near:
                self.grow()
                if self.trial.score >= LISTED:
                    self.enter()
        place = self.trial.next
        while place and self.answers < self.settings.limit:
            self.io.repeats(self.listed + 1)
            self.answer(place)
            place = place.next

    def grow(self) -> None:
        """Fits again and again, while that brings more points to the outline."""
        self.trial.score = most = 0
        used = self.scanner.gathered
        for refits in range(MOST_ROUNDS):
            if not (self.send() and self.receive(self.due)):
                return
            self.measure(FIT_GRADES)
            score, near = self.evidence(self.visible()), self.scanner.near
            if score >= self.trial.score and self.is_wanted():
                self.keep(self.trial)
                self.trial.score, self.trial.support = score, self.support
            if self.support < PROMISING or near <= most:
                return
            # Another fit can gain only from points that this one did not have, or did not come close to.
            loose = self.scanner.gathered - self.scanner.close
            if (score >= COMPLETE or refits) and loose <= near // 8 and near <= used + used // 2:
                return
            most, used = near + near // 16, self.scanner.gathered

    def visible(self) -> int:
        """The points to expect. Most of what the picture's nearest side cuts off is forgiven."""
        x, y = INTEGER(self.cx), INTEGER(self.cy)
        room = min(x, y, self.settings.width - x, self.settings.height - y)
        radius = INTEGER((self.a + self.b) * 0.5)
        cut = min(radius + self.video.border - room, radius)
        if cut <= 0:
            return self.expected
        return self.expected - unsigned(10).quotient(5 * self.expected * cut, 16 * radius)

    def enter(self) -> None:
        """Puts the trial in its place in the list, unless it repeats an answer.

        Of two that are alike but not the same, such as a coin and its shadow, the poorer is doubted.
        """
        self.recall_ellipse(self.trial)
        self.side, score, doubts = self.trial.side, self.trial.score, Doubt.PATCHY.value
        if score >= TRUSTED:
            doubts = 0
            self.claim()
        diameter = self.a + self.b
        same = SAME_PIXELS + (diameter >> 4)
        alike = max(same, 7 * (diameter >> 5))
        before = last = self.trial
        place = last.next
        while place:
            self.io.repeats(self.listed)
            rival, following = place.score, place.next
            if abs(self.cx - place.cx) < alike:
                gap = self.gap(place)
                if self.side != place.side and min(score, rival) >= TRUSTED:
                    if gap < least(THINNEST_RING + (self.b >> 3), WIDEST_LINE):
                        self.take_middle(place)
                        return
                    if gap > self.b >> 2:  # the two outlines of a ring
                        gap = alike
                if gap < same:
                    if rival >= score:
                        return
                    place = last.next = following
                    continue
                if gap < alike and min(score, rival) < DISTINCT:
                    if rival >= score:
                        doubts |= Doubt.RIVALLED.value
                    else:
                        place.doubts |= Doubt.RIVALLED.value
            if rival >= score:
                before = place
            last, place = place, following
        place = self.places[self.listed]
        self.keep(place)
        place.score, place.support, place.doubts, place.next = score, self.trial.support, doubts, before.next
        before.next = place
        self.listed += 1

    def claim(self) -> None:
        self.aim()
        self.scanner.claims = 1
        self.scan(FINE(0), 0)
        self.scanner.claims = 0

    def take_middle(self, place: Candidate) -> None:
        """The trial and an answer are the two sides of one drawn line."""
        place.cx, place.cy = (place.cx + self.cx) >> 1, (place.cy + self.cy) >> 1
        place.a, place.b = (place.a + self.a) >> 1, (place.b + self.b) >> 1
