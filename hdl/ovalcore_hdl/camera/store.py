"""Keeps a frame's edge points in pages, each of one grade of strength. When full, it reuses the weakest."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out, Signature
from amaranth.utils import exact_log2

from ovalcore.camera.contract import SUBPIXEL_BITS, Video
from ovalcore.camera.core.edges import SOFTNESS_BITS
from ovalcore.camera.core.filters import level_bits
from ovalcore.camera.core.store import (
    DARKNESS_SHIFT,
    GRADE_SHIFT,
    GRADES,
    GROUP,
    LEAST_GRADE,
    LEAST_PUPIL_GRADE,
    OCTET,
    PAGE,
    STRIP_SHIFT,
    STRIPS,
)

from ..pipeline import LARGEST_LUT_RAM, Tap, memory, read, select, tap, write
from .edges import edges_signature
from .polar import ANGLE_BITS
from .raster import Raster, column_bits, row_bits

PLACE_BITS, GRADE_BITS, STRIP_BITS, OCTET_BITS = map(exact_log2, (PAGE, GRADES, STRIPS, OCTET))
GROUP_LATENCY, STRIP_LATENCY, POINT_LATENCY = 2, 3, 4


def page_layout(video: Video) -> data.StructLayout:
    rows = row_bits(video)
    return data.StructLayout({"top": rows, "bottom": rows, "last": PLACE_BITS, "grade": GRADE_BITS})


def point_layout(video: Video) -> data.StructLayout:
    x, y = column_bits(video) + SUBPIXEL_BITS, row_bits(video) + SUBPIXEL_BITS
    level = {"level": level_bits(video)} if video.seeks_pupil else {}
    return data.StructLayout(
        {"x": x, "y": y, "normal": ANGLE_BITS, **level, "softness": SOFTNESS_BITS, "claimed": 1}
    )


def _packed(video: Video, edges: Any) -> Value:
    """Only one of a point's coordinates has a fraction, so one is stored, and a bit says whose it is."""
    x, y, *others = (getattr(edges, name) for name, _ in point_layout(video) if name != "claimed")
    across, down = x[:SUBPIXEL_BITS], y[:SUBPIXEL_BITS]
    return Cat(x[SUBPIXEL_BITS:], y[SUBPIXEL_BITS:], across | down, across.any(), *others)


def _unpacked(video: Video, word: Value) -> Value:
    column, word = word[: column_bits(video)], word[column_bits(video) :]
    row, word = word[: row_bits(video)], word[row_bits(video) :]
    fraction, is_across, others = word[:SUBPIXEL_BITS], word[SUBPIXEL_BITS], word[SUBPIXEL_BITS + 1 :]
    return Cat(Mux(is_across, fraction, 0), column, Mux(is_across, 0, fraction), row, others)


def lookup_signature(video: Video) -> Signature:
    """The bank that is being read. An address is a place in a page, and then the page.

    A `group` is GROUP pages side by side, and `strips` are those of the points of an `octet` of addresses.
    """
    pages = video.max_edges // PAGE
    return Signature(
        {
            "pages": Out(range(pages + 1)),
            "group_index": In(range(pages // GROUP)),
            "group": Out(GROUP * page_layout(video).size),
            "octet": In(range(video.max_edges // OCTET)),
            "strips": Out(OCTET * STRIP_BITS),
            "address": In(range(video.max_edges)),
            "point": Out(point_layout(video).size),
            "claim": In(1),
            "claim_address": In(range(video.max_edges)),
        }
    )


class Store(Component):
    """Fills the bank that the edges name, while `lookup` shows the bank `reading`."""

    def __init__(self, video: Video) -> None:
        self._video = video
        super().__init__(
            {
                "edges": In(edges_signature(video)),
                "reading": In(1),
                "crowded": Out(1),
                "lookup": Out(lookup_signature(video)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        video, edges, lookup = self._video, self.edges, self.lookup
        p = Raster(m, video, edges)
        grade = self._grade(p)
        accepted, address = self._placed(m, p, grade)
        time = address.time
        place, its_grade, row = address.value[:PLACE_BITS], p.at(grade, time), p.at(tap(edges.row), time)
        tops = memory(m, "tops", len(row), GRADES)  # of the page that each grade is filling
        write(m, tops, p.at(accepted, time) & (place == 0), its_grade, row)
        top = tops.read_port(domain="comb")
        m.d.comb += top.addr.eq(its_grade)
        page = p.register("page", Cat(Mux(place == 0, row, top.data), row, place, its_grade))

        writes = p.at(accepted, time + 1)
        target = p.register("target", Cat(address.value, p.at(p.mark("bank"), time)))
        group = self._side_by_side(m, p, "page", writes, target[PLACE_BITS:], page, lookup.group_index)
        m.d.comb += lookup.group.eq(group)
        written = Tap(_packed(video, edges), 0, "point")
        if video.seeks_pupil:  # whose program claims no point
            points = memory(m, "points", len(written.value), 2 * video.max_edges)
            write(m, points, writes, target, p.at(written, time + 1))
            source = Cat(p.at(tap(lookup.address), POINT_LATENCY - 2), self.reading)
            word = p.register("shown_point", read(m, points, source, "point_read"))
            m.d.comb += lookup.point.eq(_unpacked(video, word))
        else:
            strip = p.at(written, time + 1)[STRIP_SHIFT : len(edges.column)][:STRIP_BITS]
            strip = Cat(strip, Const(0, STRIP_BITS - len(strip)))
            octet = p.register("octet", lookup.octet)
            m.d.comb += lookup.strips.eq(self._side_by_side(m, p, "strip", writes, target, strip, octet))
            self._with_claims(m, p, writes, target, p.at(written, time + 2))
        return m

    def _with_claims(self, m: Module, p: Raster, writes: Value, target: Value, written: Value) -> None:
        """The points are spread over many block RAMs, so their wires get a cycle of their own each way."""
        video, lookup, shown = self._video, self.lookup, []
        for number in range(2):
            points = memory(m, f"points{number}", len(written), video.max_edges)
            claims = memory(m, f"claims{number}", 1, video.max_edges)
            clears, sets = writes & (target[-1] == number), lookup.claim & (self.reading == number)
            at = p.local_copy(f"write_at{number}", Mux(clears, target[:-1], lookup.claim_address))
            cleared = p.register(f"clears{number}", clears, resets=True)
            write(m, points, cleared, at, written)
            write(m, claims, p.register(f"marks{number}", clears | sets, resets=True), at, ~cleared)
            source = p.local_copy(f"read_at{number}", lookup.address)
            words = (
                read(m, points, source, f"point_read{number}"),
                read(m, claims, source, f"claim_read{number}"),
            )
            shown.append(p.register(f"stored{number}", Cat(words)))
        m.d.comb += lookup.point.eq(p.register("shown_point", _unpacked(video, select(self.reading, shown))))

    def _grade(self, p: Raster) -> Tap:
        strength, least = tap(self.edges.strength), LEAST_GRADE
        if self._video.seeks_pupil:
            darkness = Tap(~self.edges.level[DARKNESS_SHIFT:], 0, "darkness")
            strength, least = p.stage("with_darkness", Value.__add__, strength, darkness), LEAST_PUPIL_GRADE

        def clamped(steps: Value) -> Value:
            return Mux(steps < least, 0, Mux(steps >= least + GRADES, GRADES - 1, steps - least))[:GRADE_BITS]

        return p.stage("grade", lambda strength: clamped(strength[GRADE_SHIFT:]), strength)

    def _side_by_side(
        self, m: Module, p: Raster, name: str, writes: Value, target: Value, word: Value, index: Value
    ) -> Value:
        """Memories that are written a word at a time, and show a word each two cycles after `index`."""
        bits, words = len(target) - 1 - len(index), []
        in_luts = 2 << len(index) <= LARGEST_LUT_RAM  # which is quick, so the narrower side is delayed
        index = p.register(f"{name}_index", index) if in_luts else index
        for lane in range(1 << bits):
            part = memory(m, f"{name}s{lane}", len(word), 2 << len(index))
            write(m, part, writes & (target[:bits] == lane), target[bits:], word)
            words.append(read(m, part, Cat(index, self.reading), f"{name}_read{lane}"))
        return Cat(words) if in_luts else p.register(f"shown_{name}s", Cat(words))

    def _placed(self, m: Module, p: Raster, grade: Tap) -> tuple[Tap, Tap]:
        """Whether the point is kept, and where."""
        count = self._video.max_edges // PAGE
        hits = p.stage(
            "hits",
            lambda g, stored: Cat(stored & (g == k) for k in range(GRADES)),
            grade,
            tap(self.edges.stored),
        )
        hits = p.settled(hits)
        time = hits.time
        valid, first, wanted = p.at(p.valid, time), p.at(p.mark("first"), time), p.at(grade, time)
        cursor, lap = Signal(range(count), name="cursor"), Signal(GRADE_BITS, name="lap")
        spare, looked, opened = Signal(name="spare"), Signal(name="looked"), Signal(GRADES, name="opened")
        allowed = Signal(GRADES, name="allowed")  # the grades from `lap` up
        places = [Signal(PLACE_BITS, name=f"place{k}") for k in range(GRADES)]  # of the last point
        pages = [Signal(range(count), name=f"page{k}") for k in range(GRADES)]

        m.submodules.grades = grades = Memory(
            shape=GRADE_BITS, depth=count, init=[], attrs={"ram_style": "distributed", "no_rw_check": 1}
        )
        weak = read(m, grades, cursor, "its_grade") < lap
        offers = hits.value & allowed
        takes = spare & (offers & ~opened).any()
        took = p.register("took", valid & takes, resets=True)
        write(m, grades, took, p.register("took_page", cursor), p.register("took_grade", wanted))
        with m.If(valid):
            for k in range(GRADES):
                with m.If(offers[k] & opened[k]):
                    m.d.sync += [places[k].eq(places[k] + 1), opened[k].eq(places[k] != PAGE - 2)]
                with m.Elif(offers[k] & spare):
                    m.d.sync += [places[k].eq(0), pages[k].eq(cursor), opened[k].eq(1)]
            with m.If(~spare):
                m.d.sync += [spare.eq(looked & weak), looked.eq(~looked)]
            with m.If(takes | ~spare & looked & ~weak):
                m.d.sync += [cursor.eq(cursor + 1), spare.eq(allowed[0] & ~cursor.all())]
                with m.If(cursor.all() & allowed[-2]):
                    m.d.sync += [lap.eq(lap + 1), allowed.eq(allowed.shift_left(1))]
            with m.If(first):
                m.d.sync += [signal.eq(0) for signal in (cursor, lap, looked, opened)]
                m.d.sync += [spare.eq(1), allowed.eq(-1)]
        accepted = p.register(
            "accepted", valid & (offers & (opened | spare.replicate(GRADES))).any(), resets=True
        )

        states = [Signal(len(cursor) + 1, name=f"state{bank}", reset_less=True) for bank in range(2)]
        stepped, bank = p.at(p.valid, time + 1), p.at(p.mark("bank"), time + 1)
        for number, state in enumerate(states):
            with m.If(stepped & (bank == number)):
                m.d.sync += state.eq(Mux(allowed[0], cursor, count))
        m.d.sync += self.lookup.pages.eq(select(self.reading, states))
        m.d.comb += self.crowded.eq(self.lookup.pages[-1])
        address = select(p.at(grade, time + 1), [Cat(*pair) for pair in zip(places, pages, strict=True)])
        return Tap(accepted, time + 1, "accepted", True), Tap(
            p.register("address", address), time + 2, "address"
        )
