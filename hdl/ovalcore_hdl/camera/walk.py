"""Finds the addresses of the stored points that a scan has to visit, several pages or points in a cycle."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import Component, In, Out
from amaranth.utils import exact_log2

from ovalcore.camera.contract import Video
from ovalcore.camera.core.scanner import QUERY
from ovalcore.camera.core.store import GROUP, OCTET

from ..pipeline import Pipeline, Tap, assign, select, tap
from .store import (
    GRADE_BITS,
    GROUP_LATENCY,
    OCTET_BITS,
    PLACE_BITS,
    STRIP_BITS,
    STRIP_LATENCY,
    lookup_signature,
    page_layout,
)

BOUNDS = ("first_row", "last_row", "least_grade", "strips")
_QUEUE, _IN_FLIGHT = 16, 8


class SetBits(Component):
    """Takes a `mask` with a `tag` in any cycle, and gives the place of each bit that is set, lowest first.

    `room` falls while it can still take the masks that are on their way.
    """

    def __init__(self, bits: int, tag_bits: int) -> None:
        places = stream.Signature(data.StructLayout({"place": range(bits), "tag": tag_bits}))
        super().__init__({"mask": In(bits), "tag": In(tag_bits), "room": Out(1), "places": Out(places)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        out, left = self.places, Signal.like(self.mask, name="left")
        tag = Signal.like(self.tag, name="its_tag", reset_less=True)
        m.submodules.queue = queue = SyncFIFOBuffered(width=len(left) + len(tag), depth=_QUEUE + 1)
        moves, lower = ~out.valid | out.ready, [left[:i].any() for i in range(1, len(left))]
        rest = left & Cat(0, *lower)
        assign(m, queue, w_en=self.mask.any(), w_data=Cat(self.mask, self.tag), r_en=moves & ~rest.any())
        m.d.sync += self.room.eq(queue.level < _QUEUE - _IN_FLIGHT)
        with m.If(moves):
            m.d.sync += [out.valid.eq(left.any()), out.payload.tag.eq(tag), left.eq(rest)]
            for place in reversed(range(len(left))):
                with m.If(left[place]):
                    m.d.sync += out.payload.place.eq(place)
        with m.If(queue.r_en & queue.r_rdy):
            m.d.sync += Cat(left, tag).eq(queue.r_data)
        return m


class Walk(Component):
    """After `start`, `visits` marks each `address` that is within the bounds, with its page's `grade`.

    The other ports with the names of the store's go to it. `work` counts up to three steps in a cycle, and
    `busy` has no gap longer than the scanner's pipeline.
    """

    def __init__(self, video: Video) -> None:
        self._video, lookup = video, lookup_signature(video).flip().members
        names = ("pages", "group_index", "group", "octet", "strips", "address")
        super().__init__(
            {
                **{name: lookup[name] for name in names},
                **{f"wanted_{name}": In(QUERY[name].bits) for name in BOUNDS},
                "start": In(1),
                "visits": Out(1),
                "grade": Out(GRADE_BITS),
                "work": Out(2),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, layout = Pipeline(m), page_layout(self._video)
        sizes = PLACE_BITS + GRADE_BITS
        m.submodules.wanted_pages = pages = SetBits(GROUP, len(self.group_index) + GROUP * sizes)
        m.submodules.wanted_points = points = SetBits(OCTET, len(self.octet) + GRADE_BITS)

        unlisted, listing = Signal.like(self.pages, name="unlisted", reset_less=True), Signal(name="listing")
        lists = listing & pages.room
        with m.If(self.start):
            m.d.sync += [listing.eq(self.pages.any()), unlisted.eq(self.pages), self.group_index.eq(0)]
        with m.Elif(lists):
            m.d.sync += [
                listing.eq(unlisted > GROUP),
                unlisted.eq(unlisted - GROUP),
                self.group_index.eq(self.group_index + 1),
            ]
        used = Tap(Cat(lists & (unlisted > lane) for lane in range(GROUP)), 0, "used", resets=True)
        group = [data.View(layout, self.group.word_select(lane, layout.size)) for lane in range(GROUP)]
        wanted = Cat(
            (page.grade >= self.wanted_least_grade)
            & (page.bottom >= self.wanted_first_row)
            & (page.top <= self.wanted_last_row)
            for page in group
        )
        tag = Cat(p.at(tap(self.group_index), GROUP_LATENCY), *(Cat(page.last, page.grade) for page in group))
        assign(m, pages, mask=p.register("page_mask", wanted & p.at(used, GROUP_LATENCY), resets=True))
        assign(m, pages, tag=p.register("page_tag", tag))

        # A page is opened into a register, and goes on an octet at a time.
        chosen, opened = pages.places.payload, Signal(name="opened")
        last, grade = Signal(PLACE_BITS, name="last"), Signal(GRADE_BITS, name="page_grade")
        part = self.octet[: PLACE_BITS - OCTET_BITS]
        issues, is_last = opened & points.room, part == last[OCTET_BITS:]
        m.d.comb += pages.places.ready.eq(~opened | issues & is_last)
        with m.If(pages.places.ready):
            index, described = chosen.tag[: len(self.group_index)], chosen.tag[len(self.group_index) :]
            m.d.sync += [
                opened.eq(pages.places.valid),
                self.octet.eq(Cat(Const(0, len(part)), chosen.place[: exact_log2(GROUP)], index)),
                Cat(last, grade).eq(
                    select(chosen.place, [described.word_select(i, sizes) for i in range(GROUP)])
                ),
            ]
        with m.Elif(issues):
            m.d.sync += part.eq(part + 1)
        filled = Cat(issues & (~is_last | (last[:OCTET_BITS] >= lane)) for lane in range(OCTET))
        mask, time = self._in_strips(p, Tap(filled, 0, "filled", resets=True))
        assign(m, points, mask=mask, tag=p.at(Tap(Cat(self.octet, grade), 0, "octet_tag"), time))
        passed = p.at(Tap(issues, 0, "issues", resets=True), time) & ~mask.any()

        visit = points.places.payload
        assign(m, points.places, ready=1)
        assign(m, self, visits=points.places.valid, grade=visit.tag[len(self.octet) :])
        assign(m, self, address=Cat(visit.place, visit.tag[: len(self.octet)]))
        m.d.sync += [
            self.work.eq(lists + passed + self.visits),
            self.busy.eq(self.start | listing | opened | self.visits),
        ]
        return m

    def _in_strips(self, p: Pipeline, filled: Tap) -> tuple[Value, int]:
        """Those of an octet's points that are in a wanted strip, and when that is known."""
        if self._video.seeks_pupil:
            return p.at(filled, 1), 1
        wanted = Cat(
            self.wanted_strips.bit_select(self.strips.word_select(i, STRIP_BITS), 1) for i in range(OCTET)
        )
        return p.register("point_mask", wanted & p.at(filled, STRIP_LATENCY), resets=True), STRIP_LATENCY + 1
