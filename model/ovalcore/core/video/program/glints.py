"""Joins runs of bright pixels into glints, and sends the brightest."""

from typing import Any, ClassVar

from ....contract.video import GLINT, MOST_GLINTS, RECORD_WORDS, FrameFlag, Glint, Video
from .. import words
from ..controller.fixed import INTEGER, Number, Q, least, raw, unsigned
from ..controller.storage import Array, Device, Record
from ..words import LENGTH
from .estimates import sine_and_cosine
from .outline import LIGHT_INSIDE
from .pupil import Look, Pupil
from .steps import RECORD_WAIT, FitCharge

REACH = 36  # pixels beyond the pupil's major semi-axis, along each side of the picture
MOST_SPOTS, MOST_LOOKED_AT = 8, 128
MOST_DRIFT = 4  # of a run's end from that of the run above
_MOST_HALVINGS = Video().most_runs.bit_length() + 1
_PLACE, _OFFSET, _GAP, _PULL = unsigned(18, 6), Q(3), unsigned(9, 3), unsigned(10, 9)
# In pixels, for each square pixel of blur and level of `spread`, on a glint that just saturates.
PULL_PER_BLUR, MOST_PULL = Q(16)(1 / 840), 1.5


class Spot(Record):
    """Sums over its pixels' weights, and where its last run ended."""

    FIELDS: ClassVar = dict.fromkeys(("weight", "across", "down", "row", "end"), INTEGER)


class Glints(Pupil):
    """They are sought once the pupil's record has gone, so that they do not delay it."""

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        self.runs, self.spots = Device(io, words.RUNS), Array(io, Spot, MOST_SPOTS)
        self.spot_count = 0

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
        self.spot_count = 0
        runs, x, y, reach = self.runs, INTEGER(self.cx), INTEGER(self.cy), INTEGER(self.a) + REACH
        index = self.first_run_from(y - reach)
        end = min(runs.count, index + MOST_LOOKED_AT)
        while index < end and not self.is_late():
            self.show_run(index)
            index += 1
            if runs.row > y + reach:
                return
            if abs(runs.end - x) <= reach:
                self.join_run()
        if index < runs.count or index == self.video.most_runs:
            self.flags |= FrameFlag.CROWDED.value

    def join_run(self) -> None:
        row, end, weight, number = self.runs.row, self.runs.end, self.runs.weight, self.spot_count
        across, down = weight * end - self.runs.moment, weight * row
        while number:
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
        if self.spot_count == MOST_SPOTS:
            self.flags |= FrameFlag.CROWDED.value
            return
        spot = self.spots[self.spot_count]
        spot.weight, spot.across, spot.down, spot.row, spot.end = weight, across, down, row, end
        self.spot_count += 1

    def pull_of_outline(self, across: Number, down: Number, look: Look) -> Number:
        """How far the outline's slope has moved a glint's centroid outward, as a share of its offset.

        A peak on a slope lies uphill of its source, by the slope times its variance over its height.
        """
        sine, cosine = sine_and_cosine(self.theta)
        u = _OFFSET(_OFFSET(across * cosine + down * sine) * unsigned(9, 8).quotient(self.b, self.a))
        v, b = _OFFSET(down * cosine - across * sine), _OFFSET(self.b)
        beyond = _GAP.quotient(abs(u * u + v * v - b * b), 2 * b)
        nearness = 1 - least(_PULL.quotient(_OFFSET(beyond * beyond), 4 * (look.variance + 1)), 1)
        on_outline = least(_OFFSET(look.variance * look.spread) * PULL_PER_BLUR, MOST_PULL)
        pull = _PULL.quotient(LENGTH(LENGTH(on_outline) * _PULL(nearness * nearness)), b)
        return -pull if look.side ^ (self.settings.polarity == LIGHT_INSIDE) else pull

    def send_glints(self, look: Look) -> None:
        """The brightest around the ellipse in hand."""
        if not self.settings.glints:
            return
        self.find_spots()
        left = min(self.settings.glints, self.spot_count)
        while left:
            self.io.repeats(MOST_GLINTS + 1)
            left -= 1
            number, brightest = 1, self.spots[0]
            while number < self.spot_count:
                self.io.repeats(MOST_SPOTS)
                if self.spots[number].weight > brightest.weight:
                    brightest = self.spots[number]
                number += 1
            weight, brightest.weight = brightest.weight, 0
            x, y = _PLACE.quotient(brightest.across, weight), _PLACE.quotient(brightest.down, weight)
            across, down = _OFFSET(x - self.cx), _OFFSET(y - self.cy)
            pull = self.pull_of_outline(across, down, look)
            self.emit(GLINT)
            self.emit(raw(self.in_frame(LENGTH(x) - LENGTH(across * pull))))
            self.emit(raw(self.in_frame(LENGTH(y) - LENGTH(down * pull))))
            self.emit(weight)
            for _ in range(RECORD_WORDS - len(Glint._fields)):
                self.emit(0)
            self.waited += RECORD_WAIT
