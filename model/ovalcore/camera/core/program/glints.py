"""Joins runs of bright pixels into glints, and sends those that stand out most."""

from typing import Any, ClassVar

from ...contract import GLINT, MOST_GLINTS, RECORD_WORDS, FrameFlag, Glint, Video
from .. import words
from ..controller.fixed import INTEGER, Number, Q, greatest, least, raw, unsigned
from ..controller.storage import Array, Device, Record
from ..glints import LONGEST_RUN, SHADE_SHIFT
from ..scanner import SPOT_FRACTION
from ..words import LENGTH
from .estimates import sine_and_cosine
from .outline import LIGHT_INSIDE, WHITE
from .pupil import Look, Pupil
from .steps import RECORD_WAIT, FitCharge

REACH = 36  # pixels beyond the pupil's major semi-axis, along each side of the picture
MOST_SPOTS = 8
# How far from the iris's grey to white a glint's ground may be. A glint at the cornea's rim has the white
# of the eye beside it, and that is about a third of the way.
GROUND_EIGHTHS = 3
# The lamps are alike, so a spot with less than one part in this of the first glint's weight is no lamp.
FAINTEST = 16
STREAK = -(1 << 22)  # the merit of a spot that is too tall for a glint, as a hair or a wet lid is
# Fits keep clear of the first glints, by their radius and nearly three deviations of the blur. That is a
# quarter more along x and y together, and a line stands for the variance's root.
AVOIDED, REACH_PER_ROW, REACH_PER_VARIANCE, LEAST_REACH, MOST_REACH = 2, 0.625, 0.625, 4.5, 16
POINTS_HIDDEN = 0.625  # for each pixel that the reach overlaps the outline: its inner half has no edge
_SPOT = Q(SPOT_FRACTION)
MOST_DRIFT = 4  # of a run's end from that of the run above
_MOST_HALVINGS = Video().most_runs.bit_length() + 1
_PLACE, _OFFSET, _GAP, _PULL = unsigned(18, 6), Q(3), unsigned(9, 3), unsigned(10, 9)
# In pixels, for each square pixel of blur and level of `spread`, on a glint that just saturates.
PULL_PER_BLUR, MOST_PULL = Q(16)(1 / 840), 1.5


class Spot(Record):
    """Sums over its pixels' weights, its first row, and where its last run ended.

    Its `merit` is its weight times the shade that it has to spare, so a glint on the iris outranks a
    brighter spot on the skin.
    """

    FIELDS: ClassVar = dict.fromkeys(("merit", "weight", "across", "down", "top", "row", "end"), INTEGER)


class Glints(Pupil):
    """They are sought once the pupil's record has gone, so that they do not delay it.

    `hidden` is about how many points of the outline they cover.
    """

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        self.runs, self.spots = Device(io, words.RUNS), Array(io, Spot, MOST_SPOTS)
        self.spot_count = self.hidden = 0
        self.reach = _SPOT(0)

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

    def find_spots(self, look: Look) -> None:
        """Those near the ellipse in hand, on ground that is little brighter than the iris."""
        self.spot_count = 0
        runs, x, y, reach = self.runs, INTEGER(self.cx), INTEGER(self.cy), INTEGER(self.a) + REACH
        iris = look.spread + (WHITE - look.level if self.settings.polarity == LIGHT_INSIDE else look.level)
        least_shade = (self.settings.glint_level - iris - GROUND_EIGHTHS * (WHITE - iris) // 8) >> SHADE_SHIFT
        index = self.first_run_from(y - reach)
        while index < runs.count and not self.is_late():
            self.show_run(index)
            index += 1
            if runs.row > y + reach:
                return
            if runs.shade >= least_shade and abs(runs.end - x) <= reach:
                self.join_run(runs.shade - least_shade)
        if index < runs.count or index == self.video.most_runs:
            self.flags |= FrameFlag.CROWDED.value

    def join_run(self, spare_shade: int) -> None:
        """Bright skin between lashes makes many faint spots, so a new one may take the faintest's place."""
        row, end, weight, number = self.runs.row, self.runs.end, self.runs.weight, self.spot_count
        across, down = weight * end - self.runs.moment, weight * row
        merit, faintest = weight * (spare_shade + 1), self.spots[0]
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
                spot.row, spot.end, spot.merit = row, end, spot.merit + merit
                if row - spot.top > LONGEST_RUN:
                    spot.merit = STREAK
                return
            if spot.merit < faintest.merit:
                faintest = spot
        spot = faintest
        if self.spot_count < MOST_SPOTS:
            spot = self.spots[self.spot_count]
            self.spot_count += 1
        spot.weight, spot.across, spot.down, spot.row, spot.end = weight, across, down, row, end
        spot.top, spot.merit = row, merit

    def gap_to_outline(self, across: Number, down: Number) -> Number:
        """About how far from it a place is, given by its offset from the centre."""
        sine, cosine = sine_and_cosine(self.theta)
        u = _OFFSET(_OFFSET(across * cosine + down * sine) * unsigned(9, 8).quotient(self.b, self.a))
        v, b = _OFFSET(down * cosine - across * sine), _OFFSET(self.b)
        return _GAP.quotient(abs(u * u + v * v - b * b), 2 * b)

    def pull_of_outline(self, gap: Number, look: Look) -> Number:
        """How far the outline's slope has moved a glint's centroid outward, as a share of its offset.

        A peak on a slope lies uphill of its source, by the slope times its variance over its height.
        """
        nearness = 1 - least(_PULL.quotient(_OFFSET(gap * gap), 4 * (look.variance + 1)), 1)
        on_outline = least(_OFFSET(look.variance * look.spread) * PULL_PER_BLUR, MOST_PULL)
        pull = _PULL.quotient(LENGTH(LENGTH(on_outline) * _PULL(nearness * nearness)), _OFFSET(self.b))
        return -pull if look.side ^ (self.settings.polarity == LIGHT_INSIDE) else pull

    def send_glints(self, look: Look) -> None:
        """The best around the ellipse in hand. The next frame's fits keep clear of the first two."""
        self.find_spots(look)
        self.scanner.glint_reach = self.hidden = rank = least_weight = 0
        while rank < min(max(self.settings.glints, AVOIDED), self.spot_count):
            self.io.repeats(MOST_GLINTS + 1)
            number, best = 1, self.spots[0]
            while number < self.spot_count:
                self.io.repeats(MOST_SPOTS)
                if self.spots[number].merit > best.merit:
                    best = self.spots[number]
                number += 1
            if best.merit <= 0 or best.weight < least_weight:
                return
            weight, best.merit = best.weight, 0
            if not rank:
                least_weight = weight // FAINTEST
            x, y = _PLACE.quotient(best.across, weight), _PLACE.quotient(best.down, weight)
            across, down = _OFFSET(x - self.cx), _OFFSET(y - self.cy)
            gap = self.gap_to_outline(across, down)
            if rank < AVOIDED:
                self.avoid(rank, x, y, best.row + 1 - best.top, look)
                self.hidden += INTEGER(greatest(self.reach - gap, 0) * POINTS_HIDDEN)
            if rank < self.settings.glints:
                pull = self.pull_of_outline(gap, look)
                self.send_glint(LENGTH(x) - LENGTH(across * pull), LENGTH(y) - LENGTH(down * pull), weight)
            rank += 1

    def avoid(self, rank: int, x: Number, y: Number, rows: int, look: Look) -> None:
        """A glint bends the edges around it. The first sets the reach of both."""
        query = self.scanner
        x, y = _SPOT.nearest(x), _SPOT.nearest(y)
        query.second_glint_x, query.second_glint_y = x, y
        if not rank:
            query.first_glint_x, query.first_glint_y = x, y
            reach = _OFFSET(REACH_PER_ROW) * rows + _OFFSET(look.variance * REACH_PER_VARIANCE) + LEAST_REACH
            query.glint_reach = self.reach = least(_SPOT(reach), MOST_REACH)

    def send_glint(self, x: Number, y: Number, weight: int) -> None:
        self.emit(GLINT)
        self.emit(raw(self.in_frame(x)))
        self.emit(raw(self.in_frame(y)))
        self.emit(weight)
        for _ in range(RECORD_WORDS - len(Glint._fields)):
            self.emit(0)
        self.waited += RECORD_WAIT
