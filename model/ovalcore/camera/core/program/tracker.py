"""A pupil in each frame: sought afresh, or followed from the frame before."""

from typing import Any

from ...contract import Doubt, FrameFlag, Video
from ..controller.fixed import Number, Q, unsigned
from ..controller.storage import Array
from ..polar import TURN
from ..words import LENGTH, SHARE, SLOT_BITS
from .estimates import share
from .glints import Glints
from .outline import ALL_ROUND, FINE, Candidate, scanned
from .pupil import CLOSE_ANGLE, FIT_GRADES, Look
from .steps import CLOSE_BY, ON_IT, FitCharge

FROM_LAST, LIKE_LAST, AFRESH, DONE = range(4)  # where an attempt to follow an outline starts
# All of a lid's edge faces up, so a first fit leaves out the normals within an eighth of a turn of that.
DOWN, BELOW_LID = TURN // 4, 3 * TURN // 8
WIDE_BAND, WIDE_ANGLE, TIGHT_BAND = scanned(3), 18, scanned(0.75)
SLACK_SHIFT = 6
# The weight of the last shape, in points. It is doubled where a stray point could bend a hidden half.
HOLD, HALF_HIDDEN = 12, SHARE(0.6)
# Shares of the outline that are close.
KEPT, SEEN, FOUND_AGAIN, FOUND, CONFIRMED, WHOLE = map(SHARE, (0.25, 0.31, 0.42, 0.5, 0.7, 0.8))
MOST_DARKER, SUDDEN_LOSS, CLEAR_GAIN = map(SHARE, (0.2, 0.25, 0.1))
# An outline's top has about 1.4 w² / (w + h) points, for its half width and height. This is 0.6 of them.
LEAST_OF_TOP = SHARE(0.85)
ON_OUTLINE = SHARE(0.875)  # of the points around an ellipse
MOST_GROWTH = 0.25  # of the major axis, from one sighting to the next
_SCALE, _AXIS = unsigned(13, 12), Q(7)
MEMORY = 1000  # frames; a blink is over sooner at any rate that the core reaches


class Tracker(Glints):
    """`last` is the pupil as it was last seen, `missed` frames ago, and `seen` is the best in this frame.

    One that has not yet been seen nearly whole is not `confirmed`: it may be the iris or the corner of the
    eye, so the picture is still searched for a better one. A broken frame changes none of this.
    """

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        outlines, looks = Array(io, Candidate, 2), Array(io, Look, 2)
        self.last, self.seen, self.last_look, self.seen_look = outlines[0], outlines[1], looks[0], looks[1]
        self.step_x = self.step_y = self.shaped_x = self.shaped_y = LENGTH(0)
        self.resumes = self.reached = 0
        self.missed, self.confirmed, self.is_new, self.setup = MEMORY, 0, 0, 0

    def search(self) -> None:
        self.read_limits()
        settings = self.settings
        setup = settings.width | settings.height << 12 | settings.binning << 24 | settings.polarity << 26
        if setup != self.setup or not settings.tracking:
            self.missed, self.setup, self.resumes = MEMORY, setup, 0
        if self.resumes:  # this frame may have fewer arcs than the slot that was reached
            slot = self.reached % (1 << SLOT_BITS)
            self.rank = self.reached - slot + min(slot, self.arc_count)
        self.seen.support = is_found = searched = 0
        attempt = FROM_LAST if self.missed < MEMORY else LIKE_LAST
        while attempt != DONE and not self.is_late():
            if attempt == LIKE_LAST:
                searched, is_found = True, self.search_picture()
                if not is_found or not settings.tracking or self.is_late():
                    break
            attempt = self.attempt(attempt)
        if settings.tracking:
            self.conclude(searched, is_found)
        elif is_found:
            self.answer_with(self.best, self.best_look, self.doubts)

    def search_picture(self) -> bool:
        """A search that runs out of time leaves a tracker enough to follow what it has found."""
        self.scanner.glint_reach = self.hidden = 0
        budget = self.budget
        self.budget -= self.settings.tracking * (self.longest_scan + self.longest_fit)
        is_found = self.find_best()
        self.budget = budget
        return is_found

    def attempt(self, way: int) -> int:
        """Follows one outline, keeps it if it is the best in this frame, and gives the way to try next."""
        is_known = self.missed < MEMORY
        if way == LIKE_LAST and not is_known:
            way = AFRESH
        if way == AFRESH:
            if self.doubts:
                return DONE
            self.recall(self.best)
            self.recall_look(self.best_look)
            hold = 0
        else:
            hold = HOLD if self.last.support >= HALF_HIDDEN else 2 * HOLD
            self.recall(self.last)
            self.recall_look(self.last_look)
            self.cx, self.cy = self.cx + self.step_x, self.cy + self.step_y
            if way == LIKE_LAST:
                self.cx, self.cy = self.best.cx, self.best.cy
        support = self.follow(hold)
        if way == FROM_LAST:
            needed = KEPT
        elif way == LIKE_LAST:
            needed = FOUND_AGAIN
        elif self.resumes or self.flags & FrameFlag.HURRIED.value:
            needed = WHOLE  # since it has not been compared with all the other arcs
        else:
            needed = CONFIRMED if is_known and self.confirmed else FOUND
        if support < needed or (self.seen.support and support < self.seen.support + CLEAR_GAIN):
            return way + 1
        self.keep_sighting(support)
        self.is_new = way == AFRESH
        if way == FROM_LAST and not (
            self.confirmed and support > self.last.support - SUDDEN_LOSS and support >= SEEN
        ):
            return LIKE_LAST
        return DONE

    def follow(self, hold: int) -> Number:
        """Fits the outline near the ellipse in hand, and gives the share of it that is there.

        The top counts only if the rest predicts it.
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
            if hold and self.last.support >= WHOLE:
                sector = ALL_ROUND
        band = TIGHT_BAND + (self.radius >> 5)
        query.sector_angle = sector
        self.scan(band, CLOSE_ANGLE + 3, FIT_GRADES)
        query.sector_angle = ALL_ROUND
        # Points beside a glint are `taken`: they show that the outline is there, but not its shape.
        support = share(query.close + query.taken, self.expected - min(self.hidden, self.expected >> 2))
        is_whole = query.close >= WHOLE * self.expected
        if support < KEPT or query.inside > MOST_DARKER * self.expected:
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

    def keep_sighting(self, support: Number) -> None:
        look = self.seen_look
        self.keep(self.seen)
        self.keep_look(look)
        self.seen.support = support
        look.level, look.grade, look.variance = self.mean_level(), self.mean_grade(), self.blur()

    def conclude(self, searched: int, is_found: int) -> None:
        seen, last = self.seen, self.last
        self.step_x = self.step_y = 0
        if not seen.support:
            is_shut = self.missed < MEMORY and not (is_found and self.looks_like_last())
            self.flags |= FrameFlag.SHUT.value if is_shut else FrameFlag.LOST.value
            self.missed = min(self.missed + 1, MEMORY)
            self.plan_search()
            return
        self.resumes = self.reached = 0
        if not searched:
            self.flags |= FrameFlag.HELD.value
            if not self.missed:
                self.step_x, self.step_y = seen.cx - last.cx, seen.cy - last.cy
        self.confirmed = (self.confirmed and not self.is_new) or seen.support >= CONFIRMED
        self.missed = 0
        self.last, self.seen = seen, last
        self.last_look, self.seen_look = self.seen_look, self.last_look
        is_sure = seen.support >= (SEEN if self.confirmed else FOUND)
        self.answer_with(seen, self.last_look, 0 if is_sure else Doubt.PATCHY.value)
        self.send_glints(self.last_look)
        self.carry_shape(last, seen)

    def plan_search(self) -> None:
        """In clutter one frame's time may not reach the pupil's arcs, so every second search goes on."""
        if self.resumes or not self.reached:
            self.reached = self.rank
        self.resumes = not self.resumes and self.reached != 0

    def carry_shape(self, before: Candidate, now: Candidate) -> None:
        """Part of an outline says little of its shape, and the errors would add up from frame to frame.

        The shape changes only as the eye turns, so until then the next frame starts from the one before.
        """
        has_turned = abs(now.cx - self.shaped_x) + abs(now.cy - self.shaped_y) > now.b
        if now.support >= CONFIRMED or self.is_new or has_turned:
            self.shaped_x, self.shaped_y = now.cx, now.cy
            return
        scale = _SCALE.quotient(now.a + now.b, before.a + before.b)
        now.a, now.b = LENGTH(_AXIS(before.a) * scale), LENGTH(_AXIS(before.b) * scale)
        now.theta = before.theta

    def looks_like_last(self) -> bool:
        """Whether the search's best might be the pupil, away from where it was."""
        self.recall(self.best)
        last = self.last
        is_alike = abs(self.best_look.level - self.last_look.level) <= self.last_look.spread >> 1
        is_alike = is_alike and abs(self.b - last.b) <= LENGTH(last.b * MOST_GROWTH)
        return is_alike and self.best.support >= FOUND and self.offset(last) > last.a
