"""The box around a frame's points, which is known as soon as the last of them has come."""

from functools import reduce
from operator import xor

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract import tables
from ovalcore.contract.sites import ZOOM_FRACTION
from ovalcore.core.intake.extent import DEPTH, TAG_BITS, TAGS_FOR_ONE, TAGS_FOR_THREE, WILD_SIZES_BITS
from ovalcore.core.timing.units import EXTENT_LATENCY

from ..arithmetic import larger, rough_log2, within
from ..pipeline import Pipeline, Tap, drive, strobe, tap
from .buffer import point_signature
from .positions import view_signature


class Extent(Component):
    """Watches the `points` as they arrive. `release` comes two cycles or more after the last of a frame.

    `view` then stands until the next `release`. `keeps_all` is steady from the cycle after `release`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "points": In(point_signature(config)),
                "release": In(1),
                "keeps_all": In(1),
                "view": Out(view_signature(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        word, release = Cat(self.points.x, self.points.y), strobe(self.release)
        tag = p.register("tag", reduce(xor, (word[i : i + TAG_BITS] for i in range(0, len(word), TAG_BITS))))
        valid, x, y = p.register("valid", self.points.valid, resets=True), self.points.x, self.points.y

        seen, tags = Signal(1 << TAG_BITS), Signal(TAG_BITS + 1)
        # Not a shift: between points the tag may be undefined, which a shift would spread in simulation.
        tag_bit = p.register("tag_bit", Cat(valid & (tag == k) for k in range(len(seen))), resets=True)
        is_new = p.register("is_new", (tag_bit & ~seen).any(), resets=True)
        m.d.sync += [
            seen.eq(Mux(p.at(release, 1), 0, seen | tag_bit)),
            tags.eq(Mux(p.at(release, 2), 0, tags + is_new)),
        ]
        many = p.hold("many", Tap(tags >= TAGS_FOR_THREE, 2, "tags"), release)
        some = p.hold("some", Tap(tags >= TAGS_FOR_ONE, 2, "tags"), release)

        sides = {"left": x, "bottom": y, "right": ~x, "top": ~y}
        outer, inner, deepest = zip(
            *(self._least(m, p, name, valid, tag, value) for name, value in sides.items()),
            strict=True,
        )

        def longer_side(name: str, lows: list[Tap] | tuple[Tap, ...]) -> Tap:
            width, height = (
                p.stage(f"{name}{i}", lambda low, high: ~high - low, lows[i], lows[i + 2]) for i in range(2)
            )
            return larger(p, name, width, height)

        size, chosen = longer_side("inner_size", inner), []
        for name, first, second, last in zip(sides, outer, inner, deepest, strict=True):
            gap = p.stage(f"{name}_gap", lambda a, b: b - a, first._replace(time=second.time), second)
            wild = p.stage(
                f"{name}_wild", lambda gap, size: gap > size.shift_left(WILD_SIZES_BITS), gap, size
            )
            trimmed = Mux(many.value, last.value, Mux(some.value & wild.value, second.value, first.value))
            chosen.append(tap(p.register(name, Mux(self.keeps_all, first.value, trimmed)), wild.time + 1))

        origin = [
            p.register(f"origin{i}", (chosen[i].value + ~chosen[i + 2].value).shift_right(1))
            for i in range(2)
        ]
        side = p.stage("side", lambda size: Mux(size[-1], 0, size[:-1]), longer_side("size", chosen))
        level = rough_log2(p, "log_side", side, ZOOM_FRACTION)
        wanted = p.stage("wanted", lambda level: tables.box_zoom(self._config) - level, level)
        zoom = within(
            p, "zoom", wanted, *(octaves << ZOOM_FRACTION for octaves in tables.zoom_range(self._config))
        )
        assert zoom.time <= EXTENT_LATENCY
        drive(m, self.view, origin=origin, zoom=zoom.value)
        return m

    def _least(self, m: Module, p: Pipeline, name: str, valid: Value, tag: Value, value: Value) -> list[Tap]:
        """Keeps the least different keys in order. Gives the first, second and last of a released frame.

        Each place keeps the lesser of its key and the one that comes, and passes the other on a cycle later.
        """
        # With the sign flipped, a comparison is the end of a carry chain and no more.
        key: Value = Cat(tag, p.register(f"{name}_value", _flipped(value)))
        most, kept = (1 << len(key)) - 1, []
        for k in range(DEPTH):
            low, release = Signal(len(key), name=f"{name}_key{k}", init=most), strobe(self.release)
            with m.If(p.at(release, k)):
                m.d.sync += low.eq(most)
            with m.Elif(valid & (key < low)):
                m.d.sync += low.eq(key)
            if k in (0, 1, DEPTH - 1):
                kept.append(p.hold(f"{name}{k}", Tap(_flipped(low[TAG_BITS:]).as_signed(), k, name), release))
            if k < DEPTH - 1:
                valid = p.register(f"{name}_passes{k}", valid & (key != low), resets=True)
                key = p.register(f"{name}_passed{k}", Mux(key < low, low, key))
        return kept


def _flipped(value: Value) -> Value:
    return Cat(value[:-1], ~value[-1])
