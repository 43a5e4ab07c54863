"""Holds the stored points against one ellipse, one a clock, and sends those it gathers to the solver."""

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import data
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.contract.video import Video
from ovalcore.core.video.scanner import (
    AXIS_FRACTION,
    FINE_BITS,
    MOST_GATHERED,
    QUERY,
    REACH_BITS,
    TALLIES,
)
from ovalcore.core.video.words import STRIDE_FRACTION

from ..arithmetic import overflows
from ..pipeline import Pipeline, Tap, drive, memory, read, strobe, tap, write
from .polar import ANGLE_BITS, polar
from .store import (
    GRADE_BITS,
    PAGE_LATENCY,
    PLACE_BITS,
    POINT_LATENCY,
    page_layout,
    point_layout,
    shelf_signature,
)

STRIDE_BITS = MOST_GATHERED.bit_length() + STRIDE_FRACTION


def tallies_signature(video: Video) -> Signature:
    count = video.max_edges.bit_length()
    special = {"gathered": MOST_GATHERED.bit_length(), "levels": count + 8, "grades": count + GRADE_BITS}
    return Signature({name: Out(special.get(name, count)) for name in TALLIES})


class Scanner(Component):
    """`scan` is `done` within a cycle for each page and each visited point, and SCAN_LATENCY more.

    `send` needs a gathered point. It waits for `tready`, which must then stay up until `tlast`.
    """

    def __init__(self, video: Video) -> None:
        self._video = video
        query = {name: Out(Shape(format.bits, format.signed)) for name, format in QUERY.items()}
        super().__init__(
            {
                "shelf": In(shelf_signature(video)),
                "query": In(Signature(query)),
                "tallies": Out(tallies_signature(video)),
                "scan": In(1),
                "send": In(1),
                "stride": In(STRIDE_BITS),
                "done": Out(1),
                "tdata": Out(32),
                "tlast": Out(1),
                "tvalid": Out(1),
                "tready": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        walking, grade, busy = self._walk(m, p)
        view = data.View(point_layout(self._video), self.shelf.point)
        point = {name: Tap(view[name], POINT_LATENCY, name) for name, _ in point_layout(self._video)}
        events = self._judge(p, walking, point)
        time, tallies = events["near"].time, self.tallies

        gathers = events["gathered"].value & ~tallies.gathered[-1]
        gathered = memory(m, "gathered", len(view.x) + len(view.y), MOST_GATHERED)
        write(m, gathered, gathers, tallies.gathered, Cat(p.at(point["x"], time), p.at(point["y"], time)))
        steps = {name: event.value for name, event in events.items() if name in TALLIES}
        steps |= {
            "gathered": gathers,
            "levels": p.register("level_step", Mux(steps["near"], p.at(point["level"], time), 0)),
            "grades": p.register("grade_step", Mux(steps["near"], p.at(grade, time), 0)),
            "visited": walking.value,
        }
        for name, step in steps.items():
            tally = getattr(tallies, name)
            m.d.sync += tally.eq(Mux(self.scan, 0, tally + step))
        drive(m, self.shelf, claim=events["claims"].value, claim_address=p.at(tap(self.shelf.address), time))

        draining = Signal(range(time + 4), name="draining")
        m.d.sync += draining.eq(Mux(busy, time + 3, draining - draining.any()))
        sent = self._send(m, p, gathered)
        m.d.sync += self.done.eq((draining == 1) & ~busy | sent)
        return m

    def _walk(self, m: Module, p: Pipeline) -> tuple[Tap, Tap, Value]:
        """Lists the pages that matter, and addresses their points. Gives a strobe, the grade and `busy`."""
        shelf, query = self.shelf, self.query
        index, listing = Signal.like(shelf.pages, name="index"), Signal(name="listing")
        lists = listing & (index != shelf.pages)
        m.d.sync += [listing.eq(self.scan | lists), index.eq(Mux(listing, index + 1, 0))]
        m.d.comb += shelf.page_index.eq(index)
        page = data.View(page_layout(self._video), shelf.page)
        matters = (
            (page.grade >= query.least_grade)
            & (page.bottom >= query.first_row)
            & (page.top <= query.last_row)
        )
        listed = p.at(Tap(lists, 0, "lists", resets=True), PAGE_LATENCY)
        entry = p.register("entry", Cat(page.last, page.grade, p.at(tap(shelf.page_index), PAGE_LATENCY)))
        m.submodules.queue = queue = SyncFIFOBuffered(
            width=len(entry), depth=1 + (1 << len(shelf.page_index))
        )
        walking, left = Signal(name="walking"), Signal(PLACE_BITS, name="left")
        grade, moves_on = Signal(GRADE_BITS, name="grade"), ~walking | (left == 0)
        drive(m, queue, w_en=p.register("wanted", listed & matters, resets=True), w_data=entry, r_en=moves_on)
        m.d.sync += [left.eq(left - 1), shelf.address[:PLACE_BITS].eq(shelf.address + 1)]
        with m.If(moves_on):
            m.d.sync += [walking.eq(queue.r_rdy), shelf.address[:PLACE_BITS].eq(0)]
        with m.If(moves_on & queue.r_rdy):
            m.d.sync += Cat(left, grade, shelf.address[PLACE_BITS:]).eq(queue.r_data)
        return strobe(walking), tap(grade), listing | walking

    def _judge(self, p: Pipeline, walking: Tap, point: dict[str, Tap]) -> dict[str, Tap]:
        """A strobe for each tally that the point adds to."""
        q, shift = self.query, AXIS_FRACTION - FINE_BITS

        def product(name: str, source: Tap, factor: Value) -> Tap:
            # A register on each side that nothing else reads, so that both can sit beside the multiplier.
            near = p.register(f"{name}_factor", factor)
            return p.stage(
                name, lambda value: value * near, p.stage(f"{name}_operand", lambda value: value, source)
            )

        dx = p.stage("dx", lambda x: x - q.centre_x, point["x"])
        dy = p.stage("dy", lambda y: y - q.centre_y, point["y"])
        wide = [
            p.stage(
                name,
                lambda a, b: (a + b).shift_right(shift),
                product(f"{name}_x", dx, fx),
                product(f"{name}_y", dy, fy),
            )
            for name, fx, fy in (("u", q.u_per_x, q.u_per_y), ("v", q.v_per_x, q.v_per_y))
        ]
        far = p.stage("far", lambda u, v: overflows(u, REACH_BITS + 1) | overflows(v, REACH_BITS + 1), *wide)
        u, v = (axis._replace(value=axis.value[: REACH_BITS + 1].as_signed()) for axis in wide)
        length = polar(p, "place", u, v)[0]
        squeezed = product("squeezed", u, q.ratio)
        squeezed = squeezed._replace(value=squeezed.value[AXIS_FRACTION:][: REACH_BITS + 1].as_signed())
        steepness, normal = polar(p, "normal", squeezed, v)

        off = p.stage("off", lambda length: length - q.radius, length)
        size = p.stage("size", lambda off: abs(off)[: len(length.value)], off)
        miss = p.stage("miss", Value.__mul__, size, length)
        gather_band, near_band, close_band = (
            p.stage(f"in_{name}", Value.__lt__, miss, product(name, steepness, getattr(q, name)))
            for name in ("gather_band", "near_band", "close_band")
        )
        facing = p.stage("facing", lambda normal: (normal + q.facing)[:ANGLE_BITS], normal)
        bend = p.stage("bend", lambda a, b: (a - b)[:ANGLE_BITS].as_signed(), point["normal"], facing)
        skew = p.stage("skew", abs, bend)
        fits = p.stage("fits", lambda skew: skew <= q.gather_angle, skew)
        agrees = p.stage("agrees", lambda skew: skew <= q.near_angle, skew)
        hollow = p.stage("hollow", lambda length: length < q.hollow, length)

        time = max(near_band.time, fits.time)
        seen, claimed = p.at(walking, time) & ~p.at(far, time), p.at(point["claimed"], time)
        outside = seen & ~p.at(hollow, time)
        on_outline = outside & p.at(near_band, time) & p.at(agrees, time)
        events = {
            "gathered": outside & p.at(gather_band, time) & p.at(fits, time) & ~claimed,
            "near": on_outline & ~claimed,
            "close": on_outline & ~claimed & p.at(close_band, time),
            "taken": on_outline & claimed,
            "inside": seen & ~outside,
            "claims": on_outline & ~claimed & q.claims,
        }
        return {
            name: strobe(p.register(f"is_{name}", e, resets=True), time + 1) for name, e in events.items()
        }

    def _send(self, m: Module, p: Pipeline, gathered: Memory) -> Value:
        """Plays every `stride`-th gathered point. Gives the strobe that follows the last."""
        waiting, playing = Signal(name="waiting"), Signal(name="playing")
        position = Signal(STRIDE_BITS + 1, name="position", reset_less=True)
        index = position[STRIDE_FRACTION:]
        plays = playing & (index < self.tallies.gathered)
        m.d.sync += [
            waiting.eq(self.send | waiting & ~self.tready),
            playing.eq(waiting & self.tready | plays),
            position.eq(Mux(playing, position + self.stride, 0)),
        ]
        word = p.register("sent_point", read(m, gathered, index, "gathered_read"))
        valid, x_bits = Tap(plays, 0, "plays", resets=True), point_layout(self._video)["x"].width
        drive(m, self, tvalid=p.at(valid, 2), tlast=~p.at(valid, 1))
        m.d.comb += [self.tdata[:16].eq(word[:x_bits]), self.tdata[16:].eq(word[x_bits:])]
        return self.tvalid & self.tlast
