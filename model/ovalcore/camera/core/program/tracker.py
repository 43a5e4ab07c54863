"""Decides which outline is the pupil: the one followed from the frame before, or one that a search finds."""

from typing import Any, ClassVar

from ...contract import Doubt, FrameFlag, Video
from ..controller.fixed import INTEGER, Number, Q, least, unsigned
from ..controller.storage import Array, Record, subroutine
from ..words import CHOOSE_WAIT, LENGTH, SHARE, SLOT_BITS
from .follower import KEPT, WHOLE, Follower
from .outline import Candidate
from .pupil import TRUSTED, Look
from .steps import FIRST_RANK, FitCharge

# The steps of a frame. All but SEARCH follow an outline: from the last pupil, from its shape at the place
# that the search gave, or from the search's own ellipse.
FROM_LAST, SEARCH, LIKE_LAST, AFRESH, DONE = range(5)
# The weight of the last shape, in points. It is doubled where a stray point could bend a hidden half.
HOLD, HALF_HIDDEN = 12, SHARE(0.6)
# Shares of the outline that are close.
SEEN, FOUND_AGAIN, FOUND, CONFIRMED = map(SHARE, (0.31, 0.42, 0.5, 0.7))
SUDDEN_LOSS, CLEAR_GAIN = SHARE(0.25), SHARE(0.1)
SECOND_OPINION = 4  # arcs that a search tries, if the pupil has been followed into this frame
CHECK_PERIOD = 8  # frames, between second looks at a pupil that is held
# A saccade moves a pupil at most so many radii, and this share of the frame's height. Another eye is further.
FARTHEST, FARTHEST_SHARE = 10, 0.75
# A stranger is a clear outline that is too far off, or of another size. It takes the place of a pupil that
# stays missing once its frames add up to PATIENCE. The other two are bits of `stranger`, and also what such
# a frame counts for: little, while the other eye may be in view.
PATIENCE, FAR_OFF, OTHER_SIZE = 64, 1, 16
# Part of an outline is doubted if its major semi-axis is off the usual one by this and a 32nd.
SIZE_SLACK, SIZE_SHIFT = LENGTH(0.5), 5
# Each frame, the usual size goes one part in 2**this of the way: to a clear outline's, to that of part of
# one, and to one that is suddenly a 32nd larger, as a fit bulges where the outline is hidden.
CLEAR_SHIFT, PART_SHIFT, BULGE_SHIFT = 2, 4, 9
STALE = 4  # frames with no pupil, after which its size may have changed
MEMORY = 1000  # frames; a blink is over sooner at any rate that the core reaches
_SCALE, _AXIS = unsigned(13, 12), Q(7)


class Usual(Record):
    """What the frames before say of the pupil.

    `a` is a slow mean of its major semi-axis, or 0 if that is not known. `cx` and `cy` are where its shape
    was last measured, and the step is its last movement. `setup` has the registers that all this holds for.
    """

    FIELDS: ClassVar = {**dict.fromkeys(("a", "cx", "cy", "step_x", "step_y"), LENGTH), "setup": INTEGER}


@subroutine
def pales(look: Look, other: Look) -> bool:
    """Whether it is much lighter than the other, with less contrast for its level. Exposure scales both."""
    is_lighter = look.level > other.level + other.spread
    return is_lighter and 3 * look.spread * other.level < 2 * other.spread * look.level


class Tracker(Follower):
    """`last` is the pupil as it was last seen, `missed` frames ago, and `seen` is the best in this frame.

    Their `support` is the share of the outline that is close. Their `score` is the same, or less for a size
    that is in doubt. A pupil that has not yet been seen nearly whole is not `confirmed`: it may be the iris
    or the corner of the eye, so the search goes on for a better one. A broken frame changes none of this.
    """

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        super().__init__(io, video, charge)
        outlines, self.looks, self.usuals = Array(io, Candidate, 2), Array(io, Look, 3), Array(io, Usual, 1)
        self.last, self.seen = outlines[0], outlines[1]
        self.last_look, self.seen_look = self.looks[0], self.looks[1]
        self.resumes = self.reached = self.stranger = self.strangers = 0
        self.confirmed = self.is_new = self.usual.setup = 0
        self.missed = MEMORY

    @property
    def usual(self) -> Any:
        """Unlike an attribute, this takes none of the controller's registers, which are nearly all in use."""
        return self.usuals[0]

    def search(self) -> None:
        self.read_limits()
        settings = self.settings
        setup = settings.width | settings.height << 12 | settings.binning << 24 | settings.polarity << 26
        if setup != self.usual.setup or not settings.tracking or self.strangers >= PATIENCE:
            self.missed, self.usual.setup, self.resumes, self.strangers = MEMORY, setup, 0, 0
        if self.missed >= STALE:
            self.usual.a = 0
        self.seen.score = self.stranger = is_found = searched = is_covered = 0
        way = FROM_LAST if self.missed < MEMORY else SEARCH
        while way != DONE and not self.is_late():
            if way != SEARCH:
                way = self.attempt(way)
                continue
            if self.missed < MEMORY and not self.seen.score and self.pages:
                is_covered = not self.has_dark_sides(self.last, self.last_look)
            searched, is_found = True, self.search_picture()
            way = self.way_after_search() if is_found and settings.tracking else DONE
        if settings.tracking:
            self.confirmed &= self.missed < MEMORY
            self.usual.step_x = self.usual.step_y = 0
            is_found = is_found and not self.doubts
            is_backed = is_found and self.heed_search()
            if self.seen.score:
                self.take_sighting(searched, is_backed)
                return
            self.miss(is_found, is_covered)
        if is_found:
            self.answer_with(self.best, self.best_look, self.doubts)

    def search_picture(self) -> bool:
        """A search that runs out of time leaves a tracker enough to follow what it has found."""
        self.scanner.glint_reach = self.hidden = 0
        budget = self.budget
        self.budget -= self.settings.tracking * (self.longest_scan + self.longest_fit)
        is_found = self.find_best()
        self.budget = budget
        return is_found

    def wants_arc(self) -> bool:
        """Before try number `resumes`, from 1, the search jumps to where the last one stopped."""
        if self.tried + 1 == self.resumes:
            slot = self.reached % (1 << SLOT_BITS)  # this frame may have fewer arcs
            self.rank = min(self.rank, self.reached - slot + min(slot, self.arc_count))
        return self.tried < (min(self.enough, SECOND_OPINION) if self.seen.score else self.enough)

    def may_be_the_pupil(self) -> bool:
        """It must be like the one that is known, and near it, unless it is whole and that one is in doubt."""
        if self.missed == MEMORY:
            return True
        last, look = self.last, self.looks[2]  # the other two take turns as `last_look` and `seen_look`
        look.level, look.spread = self.mean_level(), self.spread
        is_whole = self.scanner.close >= CONFIRMED * self.expected
        if is_whole and (pales(self.last_look, look) or not (self.confirmed or self.seen.score >= FOUND)):
            return True
        offset, height = self.offset(last), self.settings.height >> self.settings.binning
        is_alike = 3 * min(self.a, last.a) > 2 * max(self.a, last.a)
        if is_alike and offset < last.a:  # the light may have changed
            return True
        if pales(look, self.last_look):
            return False
        is_near = offset <= least(FARTHEST * last.a, LENGTH(height) * FARTHEST_SHARE)
        if is_near and (is_alike or offset < last.b or not self.confirmed):
            return True
        if self.support >= TRUSTED:
            self.stranger |= OTHER_SIZE if is_near else FAR_OFF * is_alike
        return False

    def way_after_search(self) -> int:
        """What was held is forgotten if it pales beside a clear outline, as a mole or the iris does."""
        if self.missed == MEMORY:
            return AFRESH
        if not self.doubts and self.best.score >= CONFIRMED and pales(self.last_look, self.best_look):
            self.missed, self.seen.score, self.usual.a = MEMORY, 0, 0
            return AFRESH
        if self.seen.score >= WHOLE:
            return DONE
        return AFRESH if self.seen.score >= FOUND_AGAIN else LIKE_LAST

    def may_replace(self, support: Number) -> bool:
        """Whether the ellipse in hand, which owes nothing to the last pupil, may take its place.

        Part of an outline must keep the pupil's size, and must not be flatter than what has been followed, as
        one that runs along a lid is. Only a darker one may differ from an unconfirmed pupil.
        """
        if self.missed == MEMORY or support >= WHOLE:
            return True
        slack = self.last.a >> 3
        least_b = self.seen.b - (slack >> 1) if self.seen.score else self.last.b - slack
        if abs(self.a - self.last.a) <= slack and self.b >= least_b:
            return True
        return not self.confirmed and self.best_look.level < self.last_look.level

    def attempt(self, way: int) -> int:
        """Follows one outline, keeps it if it is the best in this frame, and gives the way to try next."""
        last, seen = self.last, self.seen
        if way == AFRESH:
            if self.doubts:
                return DONE
            self.recall(self.best)
            hold, needed = 0, FOUND
        else:
            hold, needed = HOLD if last.score >= HALF_HIDDEN else 2 * HOLD, KEPT
            self.recall(last)
            self.cx, self.cy = self.cx + self.usual.step_x, self.cy + self.usual.step_y
            if way == LIKE_LAST:
                self.cx, self.cy, needed = self.best.cx, self.best.cy, FOUND_AGAIN
        self.recall_look(self.last_look if way == FROM_LAST else self.best_look)
        support = self.follow(hold, hold > 0 and last.score >= WHOLE)
        if support >= needed and (hold or self.may_replace(support)) and self.offer(support):
            self.measure_look(self.seen_look)
            self.is_new = way == AFRESH
        if way == FROM_LAST:
            is_held = self.confirmed and seen.score >= max(last.score - SUDDEN_LOSS, SEEN)
            return DONE if is_held and not self.needs_check() else SEARCH
        return DONE if seen.score >= WHOLE else way + 1

    def needs_check(self) -> bool:
        """Now and then, if what is held is partly hidden, or the best arc is darker than its inside."""
        if self.frame.sequence % CHECK_PERIOD:
            return False
        if self.seen.score < CONFIRMED:
            return True
        self.arcs.choose(FIRST_RANK, waits=self.arc_count + CHOOSE_WAIT)
        self.waited += self.arc_count + CHOOSE_WAIT
        return self.arcs.rank != 0 and self.arc.level < self.last_look.level - self.last_look.spread

    @subroutine
    def offer(self, support: Number) -> bool:
        """Keeps the ellipse in hand if it is clearly the best in this frame. An odd size makes it weak."""
        seen, score = self.seen, support
        size = self.usual.a
        if size and support < CONFIRMED and abs(self.a - size) > SIZE_SLACK + (size >> SIZE_SHIFT):
            score = KEPT
        if score < seen.score + CLEAR_GAIN:
            return False
        self.keep(seen)
        seen.score, seen.support = score, support
        return True

    def heed_search(self) -> bool:
        """Takes the search's ellipse as it is, if following gave no better. True if it is like the pupil."""
        support = (3 * self.best.support + self.best.score) >> 2
        self.recall(self.best)
        if not self.may_replace(support):
            self.stranger |= OTHER_SIZE
            return False
        if self.offer(support):
            self.is_new, self.seen_look, self.best_look = True, self.best_look, self.seen_look
        return True

    def take_sighting(self, searched: int, is_backed: int) -> None:
        """Sends it, and makes it the last pupil. `is_backed` says that the search agrees with it."""
        seen, last = self.seen, self.last
        if not searched:
            self.flags |= FrameFlag.HELD.value
            if not self.missed:
                self.usual.step_x, self.usual.step_y = seen.cx - last.cx, seen.cy - last.cy
        is_sure = seen.score >= (SEEN if self.confirmed or is_backed else FOUND)
        is_same = self.missed < MEMORY and (self.confirmed or abs(seen.a - last.a) <= last.a >> 2)
        self.confirmed |= seen.score >= CONFIRMED
        self.strangers = 0 if self.confirmed and is_sure else self.strangers + (self.stranger > 0)
        self.missed = self.resumes = self.reached = 0
        self.last, self.seen = seen, last
        self.last_look, self.seen_look = self.seen_look, self.last_look
        self.answer_with(seen, self.last_look, 0 if is_sure else Doubt.PATCHY.value)
        self.send_glints(self.last_look)
        self.carry_shape(last, seen, is_same)

    def miss(self, is_found: int, is_covered: int) -> None:
        """What the search has found is too unlike the pupil, so it is sent as weak and not remembered.

        In clutter one frame's time may not reach the pupil's arcs, so every second search goes on from the
        rank that was `reached`. As the eye may have opened, it spends a quarter of its time on the best arcs.
        """
        if is_found:
            self.doubts = Doubt.PATCHY.value
        elif is_covered and not self.stranger & FAR_OFF and self.best.support < TRUSTED:
            self.flags |= FrameFlag.SHUT.value
            self.stranger = 0
        else:
            self.flags |= FrameFlag.LOST.value
        self.missed = min(self.missed + 1, MEMORY)
        self.strangers += self.stranger & FAR_OFF or self.stranger
        if self.resumes or not self.reached:
            self.reached = self.rank
        self.resumes = 0 if self.resumes or not self.reached else 1 + self.tried // 4

    def carry_shape(self, before: Candidate, now: Candidate, is_same: int) -> None:
        """Part of an outline says little of its shape, and the errors would add up from frame to frame.

        So the next frame starts from the shape before, until the eye turns, and from the usual size if
        this one is in doubt.
        """
        usual = self.usual
        is_clear, shape = now.score >= CONFIRMED or not is_same, before
        if is_clear or self.is_new or abs(now.cx - usual.cx) + abs(now.cy - usual.cy) > now.b:
            shape, usual.cx, usual.cy = now, now.cx, now.cy
        change = now.a - usual.a
        if now.score >= WHOLE or not is_same or (not usual.a and now.score >= FOUND):
            usual.a = now.a
        elif usual.a:
            shift = BULGE_SHIFT if change > usual.a >> SIZE_SHIFT else PART_SHIFT
            usual.a += change >> (CLEAR_SHIFT if is_clear else shift)
        if is_clear:
            return
        wanted, given = (usual.a, shape.a) if now.score < now.support else (now.a + now.b, shape.a + shape.b)
        scale = _SCALE.quotient(wanted, given)
        now.a, now.b, now.theta = LENGTH(_AXIS(shape.a) * scale), LENGTH(_AXIS(shape.b) * scale), shape.theta
