"""A scene's answers: which of two that overlap stands, and the order in which they leave."""

from typing import Any, ClassVar

from ...contract import FLAGS_AT, LIGHT, MOST_ANSWERS, Doubt, Video
from ..controller.fixed import INTEGER, greatest, raw
from ..controller.storage import Array, Record
from ..words import LENGTH, SHARE
from .outline import Candidate, Outline
from .steps import FitCharge

TRUSTED, DISTINCT, WITHDRAWN = map(SHARE, (0.4, 0.75, -1.0))  # scores
SAME_PIXELS, APART_PIXELS = 3, 2
# A thin line's two sides are as far apart as the blur is wide, whatever the size of the ellipse. A wider one
# differs from a ring in having the same ground on both sides, and so two edges of the same strength.
THIN_LINE, WIDEST_LINE, MOST_LINE_GAP, SAME_GRADE = 1.5, 4.25, 5, 0.5
RIVALLED, MISFIT = Doubt.RIVALLED.value << FLAGS_AT, Doubt.MISFIT.value << FLAGS_AT
# Answers are listed by the column of their centre while they are sought, and then by their score.
LISTS, COLUMN_SHIFT, SCORE_SHIFT = 32, 6, 3


class Head(Record):
    FIELDS: ClassVar = {"first": INTEGER}


class Answers(Outline):
    """`trial` is the ellipse that is about to be entered."""

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        self.trial, self.places = Array(io, Candidate, 1)[0], Array(io, Candidate, MOST_ANSWERS)
        self.heads = Array(io, Head, LISTS)
        self.listed, self.thin_line = 0, LENGTH(THIN_LINE + video.blur / 4)

    def clear_lists(self) -> None:
        for number in range(LISTS):
            self.heads[number].first = 0

    def first_of(self, number: int) -> Candidate:
        return Candidate(self.io, self.heads[number].first)

    def link(self, place: Candidate, number: int) -> None:
        place.next = self.first_of(number)
        self.heads[number].first = place.address

    def enter(self) -> bool:
        """Lists the trial, which is also the ellipse in hand, unless it repeats an answer.

        Of two that are alike but not the same, such as a coin and its shadow, the poorer is doubted.
        """
        score, header = self.trial.score, self.trial.header
        diameter = self.a + self.b
        same = SAME_PIXELS + (diameter >> 4)
        alike = greatest(same, 7 * (diameter >> 5), MOST_LINE_GAP)
        number, last = column_list(self.cx - alike), column_list(self.cx + alike)
        place = self.first_of(number)
        while place or number < last:
            self.io.repeats(self.listed + LISTS)
            if not place:
                number += 1
                place = self.first_of(number)
                continue
            rival, following = place.score, place.next
            gap = self.gap(place) if abs(self.cy - place.cy) < alike and rival >= 0 else alike
            if gap < alike:
                poorer, opposed = min(score, rival), (header ^ place.header) & LIGHT
                if opposed and poorer >= TRUSTED and gap < MOST_LINE_GAP and self.is_line_with(place):
                    self.take_middle(place)
                    return False
                is_ring = opposed and poorer >= TRUSTED and gap > self.b >> 2
                if not is_ring and (poorer < DISTINCT or not (opposed or gap > APART_PIXELS + (self.b >> 5))):
                    if rival >= score:
                        if gap < same:
                            return False
                        header |= RIVALLED
                    elif gap < same:
                        place.score = WITHDRAWN
                    else:
                        place.header |= RIVALLED
            place = following
        place = self.places[self.listed]
        self.keep(place)
        place.score, place.support, place.header = score, self.trial.support, header
        place.grade = self.trial.grade
        self.link(place, column_list(self.cx))
        self.listed += 1
        return True

    def is_line_with(self, place: Candidate) -> bool:
        width = abs(self.a + self.b - place.a - place.b) >> 1
        is_even = abs(self.trial.grade - place.grade) <= SAME_GRADE
        return width < (LENGTH(WIDEST_LINE) if is_even else self.thin_line)

    def take_middle(self, place: Candidate) -> None:
        """The trial and an answer are the two sides of one drawn line."""
        place.cx, place.cy = (place.cx + self.cx) >> 1, (place.cy + self.cy) >> 1
        place.a, place.b = (place.a + self.a) >> 1, (place.b + self.b) >> 1
        place.header &= self.trial.header | ~MISFIT
        place.score = max(place.score, self.trial.score)

    def send_answers(self) -> None:
        """Those that are ok come first, and among equals the one that was found first."""
        self.clear_lists()
        left = self.listed
        while left:
            self.io.repeats(self.listed + 1)
            left -= 1
            place = self.places[left]
            if place.score >= 0:
                rank = min(raw(place.score) >> SCORE_SHIFT, LISTS - 1)
                self.link(place, rank >> 2 if place.header >> FLAGS_AT else rank)
        number, place = LISTS, Candidate(self.io, 0)
        while (place or number) and self.answers < self.settings.limit:
            self.io.repeats(self.listed + LISTS + 1)
            if place:
                self.answer(place)
                place = place.next
            else:
                number -= 1
                place = self.first_of(number)


def column_list(x: Any) -> int:
    return min(max(INTEGER(x) >> COLUMN_SHIFT, 0), LISTS - 1)
