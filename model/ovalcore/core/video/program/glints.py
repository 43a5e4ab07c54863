"""Joins runs of bright pixels into glints, and sends the brightest."""

from typing import Any, ClassVar

from ....contract.video import GLINT, MOST_GLINTS, RECORD_WORDS, FrameFlag, Glint, Video
from .. import words
from ..controller.fixed import INTEGER, raw, unsigned
from ..controller.storage import Array, Device, Record
from ..words import LENGTH
from .pupil import Pupil
from .steps import RECORD_WAIT, FitCharge

REACH = 36  # pixels beyond the pupil's major semi-axis, along each side of the picture
MOST_SPOTS, MOST_LOOKED_AT = 8, 128
MOST_DRIFT = 4  # of a run's end from that of the run above
_MOST_HALVINGS = Video().most_runs.bit_length() + 1
_PLACE = unsigned(18, 6)


class Spot(Record):
    """Sums over its pixels' weights, and where its last run ended."""

    FIELDS: ClassVar = dict.fromkeys(("weight", "across", "down", "row", "end"), INTEGER)


class Glints(Pupil):
    """There are two tables of spots, so that those of an outline that is on trial spoil nothing."""

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        self.runs, self.spots = Device(io, words.RUNS), Array(io, Spot, 2 * MOST_SPOTS)
        self.kept_from = self.kept_to = self.found_to = 0

    def keep_spots(self) -> None:
        self.kept_from, self.kept_to = MOST_SPOTS - self.kept_from, self.found_to

    def show_run(self, index: int) -> None:
        self.runs.show(index, waits=words.SHOW_WAIT)
        self.waited += words.SHOW_WAIT

    def first_run_from(self, row: int) -> int:
        low, high = 0, self.runs.count
        while low < high:
            self.io.repeats(_MOST_HALVINGS)
            middle = (low + high) // 2
            self.show_run(middle)
            if self.runs.row < row:
                low = middle + 1
            else:
                high = middle
        return low

    def find_spots(self) -> None:
        """Those around the ellipse in hand."""
        first = self.found_to = MOST_SPOTS - self.kept_from
        if not self.settings.glints:
            return
        runs, x, y, reach = self.runs, INTEGER(self.cx), INTEGER(self.cy), INTEGER(self.a) + REACH
        index = self.first_run_from(y - reach)
        end = min(runs.count, index + MOST_LOOKED_AT)
        while index < end and not self.is_late():
            self.show_run(index)
            index += 1
            if runs.row > y + reach:
                return
            if abs(runs.end - x) <= reach:
                self.join_run(first)
        if index < runs.count or index == self.video.most_runs:
            self.flags |= FrameFlag.CROWDED.value

    def join_run(self, first: int) -> None:
        row, end, weight, number = self.runs.row, self.runs.end, self.runs.weight, self.found_to
        across, down = weight * end - self.runs.moment, weight * row
        while number > first:
            self.io.repeats(MOST_SPOTS + 1)
            number -= 1
            spot = self.spots[number]
            if spot.row >= row - 1 and abs(spot.end - end) <= MOST_DRIFT:
                spot.weight, spot.across, spot.down = (
                    spot.weight + weight,
                    spot.across + across,
                    spot.down + down,
                )
                spot.row, spot.end = row, end
                return
        if self.found_to == first + MOST_SPOTS:
            self.flags |= FrameFlag.CROWDED.value
            return
        spot = self.spots[self.found_to]
        spot.weight, spot.across, spot.down, spot.row, spot.end = weight, across, down, row, end
        self.found_to += 1

    def send_glints(self) -> None:
        left = min(self.settings.glints, self.kept_to - self.kept_from)
        while left:
            self.io.repeats(MOST_GLINTS + 1)
            left -= 1
            number, brightest = self.kept_from + 1, self.spots[self.kept_from]
            while number < self.kept_to:
                self.io.repeats(MOST_SPOTS)
                if self.spots[number].weight > brightest.weight:
                    brightest = self.spots[number]
                number += 1
            weight, brightest.weight = brightest.weight, 0
            self.emit(GLINT)
            self.emit(raw(self.in_frame(LENGTH(_PLACE.quotient(brightest.across, weight)))))
            self.emit(raw(self.in_frame(LENGTH(_PLACE.quotient(brightest.down, weight)))))
            self.emit(weight)
            for _ in range(RECORD_WORDS - len(Glint._fields)):
                self.emit(0)
            self.waited += RECORD_WAIT
