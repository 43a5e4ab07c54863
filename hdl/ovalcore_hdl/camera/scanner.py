"""Holds the stored points against one ellipse, one a clock, and sends those it gathers to the solver."""

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.camera.contract import SUBPIXEL_BITS, Video
from ovalcore.camera.core.edges import SOFTNESS_BITS
from ovalcore.camera.core.scanner import AXIS_FRACTION, FINE_BITS, QUERY, REACH_BITS, SPOT_FRACTION, TALLIES
from ovalcore.camera.core.store import GRADES
from ovalcore.camera.core.words import STRIDE_FRACTION

from ..arithmetic import absolute, either, magnitude, overflows
from ..pipeline import Pipeline, Tap, assign, memory, read, strobe, tap, write
from .packets import WORD_STREAM
from .polar import ANGLE_BITS, polar
from .store import GRADE_BITS, POINT_LATENCY, lookup_signature, point_layout
from .walk import BOUNDS, Walk


def tallies_signature(video: Video) -> Signature:
    count = video.max_edges.bit_length()
    special = {"gathered": video.most_gathered.bit_length(), "grades_seen": GRADES, "quadrants": 4}
    special |= {"levels": count + 8, "grades": count + GRADE_BITS, "softness": count + SOFTNESS_BITS}
    return Signature({name: Out(special.get(name, count)) for name in TALLIES})


class Scanner(Component):
    """`scan` is `done` within the cycles of the tally `work`, and SCAN_LATENCY more.

    `send` needs a gathered point. It waits for `points` to be ready, which must then stay so until the last.
    """

    def __init__(self, video: Video) -> None:
        self._video = video
        query = {name: Out(Shape(format.bits, format.signed)) for name, format in QUERY.items()}
        super().__init__(
            {
                "lookup": In(lookup_signature(video)),
                "query": In(Signature(query)),
                "tallies": Out(tallies_signature(video)),
                "scan": In(1),
                "send": In(1),
                "stride": In(video.most_gathered.bit_length() + STRIDE_FRACTION),
                "done": Out(1),
                "points": Out(WORD_STREAM),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, video, lookup, tallies = (
            Pipeline(m, self._video.merged_stages),
            self._video,
            self.lookup,
            self.tallies,
        )
        m.submodules.walk = walk = Walk(video)
        assign(m, walk, start=self.scan, pages=lookup.pages, group=lookup.group, strips=lookup.strips)
        assign(m, walk, **{f"wanted_{name}": getattr(self.query, name) for name in BOUNDS})
        assign(m, lookup, group_index=walk.group_index, octet=walk.octet, address=walk.address)
        events, point = self._judge(p, strobe(walk.visits))
        time, near = events["near"].time, events["near"].value
        view = data.View(point_layout(video), p.at(point, time))

        def late(source: Tap) -> Value:
            return p.at(p.stored(source, time), time)

        gathers = events["gathered"].value & ~tallies.gathered[-1]
        gathered = memory(m, "gathered", len(view.x) + len(view.y), video.most_gathered)
        write(m, gathered, gathers, tallies.gathered, Cat(view.x, view.y))
        grade, quadrant = late(tap(walk.grade)), view.normal[-2:]
        sums = {"grades": grade, "softness": view.softness, "levels": view.level if video.seeks_pupil else 0}
        steps = {name: event.value for name, event in events.items() if name in TALLIES}
        steps |= {name: p.register(f"{name}_step", Mux(near, value, 0)) for name, value in sums.items()}
        for name, step in (steps | {"gathered": gathers, "work": walk.work}).items():
            tally = getattr(tallies, name)
            m.d.sync += tally.eq(Mux(self.scan, 0, tally + step))
        for tally, index in ((tallies.grades_seen, grade), (tallies.quadrants, quadrant)):
            m.d.sync += tally.eq(Mux(self.scan, 0, tally | Mux(near, 1 << index, 0)))
        assign(m, lookup, claim=events["claims"].value, claim_address=late(Tap(walk.address, 0, "address")))

        draining = Signal(range(time + 4), name="draining")
        m.d.sync += draining.eq(Mux(walk.busy, time + 2, draining - draining.any()))
        sent = self._send(m, p, gathered)
        m.d.sync += self.done.eq((draining == 1) & ~walk.busy | sent)
        return m

    def _fields(self, word: Tap) -> dict[str, Tap]:
        layout = point_layout(self._video)
        fields = {name: Tap(data.View(layout, word.value)[name], word.time, name) for name, _ in layout}
        return {"level": Tap(Const(0), 0, "level")} | fields

    def _judge(self, p: Pipeline, walking: Tap) -> tuple[dict[str, Tap], Tap]:
        """A strobe for each tally that the point adds to, and the point."""
        q, shift = self.query, AXIS_FRACTION - FINE_BITS
        point = self._fields(word := Tap(self.lookup.point, POINT_LATENCY, "point"))

        def product(name: str, source: Tap, factor: Value) -> Tap:
            if self._video.merged_stages > 1:
                return p.product(name, source, Tap(factor, source.time + bool(source.depth), name))
            # A register on each side that nothing else reads, so that both can sit beside the multiplier.
            near = p.register(f"{name}_factor", factor)
            return p.stage(
                name, lambda value: value * near, p.stage(f"{name}_operand", lambda value: value, source)
            )

        claim = self._by_a_glint(p, point) if self._video.seeks_pupil else None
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
        size = p.stage("size", lambda off: absolute(off)[: len(length.value)], off)
        miss = p.product("miss", size, length)
        gather_band, near_band, close_band = (
            p.stage(f"in_{name}", Value.__lt__, miss, product(name, steepness, getattr(q, name)))
            for name in ("gather_band", "near_band", "close_band")
        )
        point = self._fields(word := p.stored(word, normal.time))
        facing = p.stage("facing", lambda normal: (normal + q.facing)[:ANGLE_BITS], normal)
        bend = p.stage("bend", lambda a, b: (a - b)[:ANGLE_BITS].as_signed(), point["normal"], facing)
        skew = p.stage("skew", absolute, bend)
        fits, agrees, matches = (
            p.stage(f"in_{name}", lambda skew, name=name: skew <= getattr(q, name), skew)
            for name in ("gather_angle", "near_angle", "close_angle")
        )
        hollow = p.stage("hollow", lambda length: length < q.hollow, length)
        turned = p.stage(
            "turned", lambda normal: (normal - q.sector)[:ANGLE_BITS].as_signed(), point["normal"]
        )
        in_sector = p.stage(
            "in_sector", lambda angle: angle <= q.sector_angle, p.stage("off_sector", absolute, turned)
        )
        dark = p.stage("dark", lambda level: level <= q.least_level, point["level"])
        in_levels = p.stage(
            "in_levels", lambda level: (level >= q.least_level) & (level <= q.most_level), point["level"]
        )

        time = max(near_band.time, fits.time)
        seen = p.at(walking, time) & ~p.at(far, time)
        claimed = p.at(claim or point["claimed"], time)
        outside = seen & ~p.at(hollow, time) & p.at(in_levels, time)
        on_outline = outside & p.at(near_band, time) & p.at(agrees, time)
        close = on_outline & ~claimed & p.at(close_band, time) & p.at(matches, time)
        events = {
            "gathered": outside
            & p.at(gather_band, time)
            & p.at(fits, time)
            & p.at(in_sector, time)
            & ~claimed,
            "near": on_outline & ~claimed,
            "close": close,
            "aside": close & ~p.at(in_sector, time),
            "taken": on_outline & claimed,
            "inside": seen & p.at(hollow, time) & p.at(dark, time),
            "claims": on_outline & ~claimed & q.claims,
        }
        strobes = {name: p.register(f"is_{name}", event, resets=True) for name, event in events.items()}
        return {name: strobe(signal, time + 1) for name, signal in strobes.items()}, word

    def _by_a_glint(self, p: Pipeline, point: dict[str, Tap]) -> Tap:
        """A pupil's store has no claims, and this stands for them."""
        q, low = self.query, SUBPIXEL_BITS - SPOT_FRACTION

        def apart(glint: str, axis: str) -> Tap:
            place = getattr(q, f"{glint}_{axis}")[: len(point[axis].value) - low]
            return p.stage(f"from_{glint}_{axis}", lambda own: own[low:] - place, point[axis])

        def is_near(glint: str) -> Tap:
            offsets = apart(glint, "x"), apart(glint, "y")
            distance = p.stage(f"from_{glint}", lambda x, y: magnitude(x) + magnitude(y), *offsets)
            bits = len(q.glint_reach)
            return p.stage(f"by_{glint}", lambda d: ~d[bits:].any() & (d[:bits] < q.glint_reach), distance)

        return p.stage("by_glint", either, is_near("first_glint"), is_near("second_glint"))

    def _send(self, m: Module, p: Pipeline, gathered: Memory) -> Value:
        """Plays every `stride`-th gathered point. Gives the strobe that follows the last."""
        waiting, playing = Signal(name="waiting"), Signal(name="playing")
        position = Signal(len(self.stride) + 1, name="position", reset_less=True)
        index = position[STRIDE_FRACTION:]
        plays = playing & (index < self.tallies.gathered)
        m.d.sync += [
            waiting.eq(self.send | waiting & ~self.points.ready),
            playing.eq(waiting & self.points.ready | plays),
            position.eq(Mux(playing, position + self.stride, 0)),
        ]
        word = p.register("sent_point", read(m, gathered, index, "gathered_read"))
        valid, x_bits = Tap(plays, 0, "plays", resets=True), point_layout(self._video)["x"].width
        assign(m, self.points, valid=p.at(valid, 2))
        sent = self.points.payload
        assign(m, sent, word=word[:x_bits] | word[x_bits:] << 16, last=~p.at(valid, 1))
        return self.points.valid & sent.last
