"""The box around a frame's points, which is known as soon as the last of them has come."""

from functools import reduce
from operator import xor

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract import tables
from ovalcore.contract.sites import ZOOM_FRACTION
from ovalcore.core.intake.extent import DEPTH, TAG_BITS, TAGS_FOR_ONE, TAGS_FOR_THREE, WILD_SIZES_BITS
from ovalcore.core.timing.units import EXTENT_LATENCY

from ..arithmetic import either, less, with_carry, within
from ..logarithms import rough_log2
from ..pipeline import Pipeline, Tap, assign, select, strobe, tap
from .buffer import point_signature
from .positions import view_signature

_SIDES = {"left": (0, False), "right": (0, True), "bottom": (1, False), "top": (1, True)}
# The sides pass in turn, round after round. The first round measures the box without each side's outermost
# point, the second finds those that are wild, and the third measures the box. These are their first cycles.
_INNER_TIME, _WILD_TIME, _BOX_TIME = 2, 6, 10


class Extent(Component):
    """Keeps the outermost few points on each side, so that a glitch need not stretch the box.

    A point's tag is a short hash of it. Counting the tags tells roughly how many different points a frame
    has.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "points": In(point_signature(config)),  # each frame's points, as they load
            "release": In(1),  # ends a frame, two cycles or more after its last point
            # No outlying point is left out of the box; steady from the cycle after `release`.
            "keeps_all": In(1),
            # Centres and scales the box; stands from EXTENT_LATENCY after `release`.
            "view": Out(view_signature(config)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        word, release = Cat(self.points.x, self.points.y), strobe(self.release)
        tag = p.register("tag", reduce(xor, (word[i : i + TAG_BITS] for i in range(0, len(word), TAG_BITS))))
        valid = p.register("valid", self.points.valid, resets=True)
        axes = p.register("x", self.points.x), p.register("y", self.points.y)
        some, many = self._count_tags(m, p, valid, tag)

        turn = Signal(range(len(_SIDES)), reset_less=True)
        m.d.sync += turn.eq(Mux(self.release, 0, turn + 1))
        kept = [
            self._outermost(m, name, valid, tag, axes[axis], high) for name, (axis, high) in _SIDES.items()
        ]
        first, second, last = (
            p.register(name, select(turn, values))
            for name, values in zip(("first", "second", "last"), zip(*kept, strict=True), strict=True)
        )

        def after_round(name: str, *times: int) -> Value:
            starts = (p.at(release, start + time - 1) for start in (_INNER_TIME, _BOX_TIME) for time in times)
            return p.register(name, either(*starts))

        size, is_inner = Signal(len(first), reset_less=True), Signal()
        m.d.sync += is_inner.eq(p.at(release, _INNER_TIME - 1) | is_inner & ~p.at(release, _WILD_TIME - 1))
        gap = p.at(tap(p.register("gap", first - second)), 1)
        wild = p.register("wild", less(size.shift_left(WILD_SIZES_BITS), gap))
        trims = ~self.keeps_all & ~p.at(release, _INNER_TIME - 1) & ~is_inner
        takes_second, takes_last = (
            p.register("takes_second", some & wild & trims),
            p.register("takes_last", many & trims),
        )
        side = p.register("side", Mux(takes_last, last, Mux(takes_second | is_inner, second, first)))
        opposite = p.register("opposite", side)
        span = p.register("span", with_carry(side, opposite, Const(1)))
        forgets, has_span = after_round("forgets", 2), after_round("has_span", 3, 5)
        with m.If(forgets):
            m.d.sync += size.eq(0)
        with m.Elif(has_span & less(size, span)):
            m.d.sync += size.eq(span)

        middle = (side + ~opposite).shift_right(1)
        origin = [
            p.hold(f"origin{k}", Tap(middle, _BOX_TIME + 2 * k + 2, "middle"), release) for k in range(2)
        ]
        level = rough_log2(p, "log_size", tap(size, _BOX_TIME + 6), ZOOM_FRACTION)
        wanted = p.stage("wanted", lambda level: tables.box_zoom(self._config) - level, level)
        zoom = within(
            p, "zoom", wanted, *(octaves << ZOOM_FRACTION for octaves in tables.zoom_range(self._config))
        )
        assert zoom.time == EXTENT_LATENCY
        assign(m, self.view, origin=[axis.value for axis in origin], zoom=zoom.value)
        return m

    def _count_tags(self, m: Module, p: Pipeline, valid: Value, tag: Value) -> tuple[Value, Value]:
        """Whether a released frame has enough different tags to leave out one point, and three."""
        seen = [Signal(name=f"seen{k}") for k in range(1 << TAG_BITS)]
        for k, flag in enumerate(seen):
            with m.If(self.release):
                m.d.sync += flag.eq(0)
            with m.Elif(valid & (tag == k)):
                m.d.sync += flag.eq(1)
        is_new = p.register("is_new", valid & ~Cat(seen).bit_select(tag, 1), resets=True)
        tags, release = Signal(TAG_BITS + 1), strobe(self.release)
        m.d.sync += tags.eq(Mux(p.at(release, 1), 0, tags + is_new))
        some, many = (
            p.hold(name, Tap(~less(tags, least), 1, "tags"), release).value
            for name, least in (("some", TAGS_FOR_ONE), ("many", TAGS_FOR_THREE))
        )
        return some, many

    def _outermost(
        self, m: Module, name: str, valid: Value, tag: Value, value: Value, high: bool
    ) -> list[Value]:
        """Keeps the outermost different points. Gives the first, second and last of a released frame.

        A low side's are inverted, so that opposite sides add up to one less than their distance.
        """
        p, width = Pipeline(m), len(value)
        key, innermost = Cat(value, tag), (1 << width - 1) - (not high)
        keys = [Signal(len(key), name=f"{name}_key{k}", init=innermost) for k in range(DEPTH)]
        values = [own[:width].as_signed() for own in keys]
        beyond = [less(own, value) if high else less(value, own) for own in values]
        enters = valid & ~either(*(key == own for own in keys[:-1]))
        for k, own in enumerate(keys):
            with m.If(self.release):
                m.d.sync += own.eq(innermost)
            with m.Elif(enters & beyond[k]):
                m.d.sync += own.eq(Mux(beyond[k - 1], keys[k - 1], key) if k else key)
        held = (
            p.hold(f"{name}{k}", Tap(values[k], 0, name), strobe(self.release)) for k in (0, 1, DEPTH - 1)
        )
        return [each.value if high else ~each.value for each in held]
