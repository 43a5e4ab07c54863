"""Centres and scales raw points."""

from collections.abc import Iterable, Iterator
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.sites import ZOOM_FRACTION, sites
from ovalcore.core.timing.units import position_latency

from ..arithmetic import narrowed, overflows, resized, round_to, scale, shape
from ..contract.sizes import ZOOM, Sizes
from ..pipeline import Pipeline, Tap, assign, strobe, tap
from .buffer import point_signature


def view_signature(config: Config) -> Signature:
    """How raw points become positions. It is steady through a sweep."""
    ports = {
        "origin": Out(Sizes(config).coordinate).array(2),  # the raw point that becomes (0, 0)
        "zoom": Out(ZOOM),  # Mitchell's logarithm of the scale
    }
    return Signature(ports)


def position_signature(config: Config) -> Signature:
    """A run of places with no gap. A point that is dropped leaves its place empty, so the timing is fixed."""
    position = shape(config.formats.position)
    ports = {
        "valid": Out(1),  # a place comes in this cycle
        "last": Out(1),  # it is the last, with `valid`
        "present": Out(1),  # it holds a point, with `valid`
        "x": Out(position),  # with `present`
        "y": Out(position),  # with `present`
    }
    return Signature(ports)


def offsets(p: Pipeline, points: Any, origin: list[Signal]) -> tuple[Tap, Tap]:
    return tap(p.register("dx", points.x - origin[0]), 1), tap(p.register("dy", points.y - origin[1]), 1)


class Positions(Component):
    """A point that falls outside the position format is not `present`."""

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "points": In(point_signature(config)),  # raw points, with no gap
            "view": In(view_signature(config)),  # steady
            "positions": Out(position_signature(config)),  # `position_latency` after `points`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        site, bits, zoom = sites(self._config)["position"], self._config.coordinate_bits, self.view.zoom
        octave = (zoom.shift_right(ZOOM_FRACTION) + bits)[: (bits + 1).bit_length()]
        zoomed = self._by_multiplier if self._config.parts.serial else self._by_logic
        wide = [
            round_to(p, f"wide_{offset.name}", narrowed(offset, site), site)
            for offset in zoomed(p, offsets(p, self.points, self.view.origin), octave, signed(site.width))
        ]
        x, y = (
            p.stage(n, lambda v: resized(v, shape(site.format)), v) for n, v in zip("xy", wide, strict=True)
        )
        valid, width = strobe(self.points.valid), site.format.width
        present = p.stage(
            "present",
            lambda on, x, y: on & ~overflows(x, width) & ~overflows(y, width),
            valid,
            *wide,
            resets=True,
        )
        assert present.time == position_latency(self._config)
        last = p.at(strobe(self.points.last), present.time)
        assign(
            m,
            self.positions,
            valid=p.at(valid, present.time),
            last=last,
            present=present.value,
            x=x.value,
            y=y.value,
        )
        return m

    def _by_logic(self, p: Pipeline, offsets: Iterable[Tap], octave: Value, wide: Shape) -> Iterator[Tap]:
        octave = p.register("octave", octave)
        for offset in offsets:
            name = offset.name
            mantissa = Cat(p.local_copy(f"mantissa_{name}", self.view.zoom[:ZOOM_FRACTION]), Const(1))
            scaled = scale(p, f"scaled_{name}", offset, mantissa)
            fine = p.stage(f"fine_{name}", lambda v: v << octave[:2], scaled)
            yield p.stage(f"zoomed_{name}", lambda v: resized(v << octave[2:].shift_left(2), wide), fine)

    def _by_multiplier(
        self, p: Pipeline, offsets: Iterable[Tap], octave: Value, wide: Shape
    ) -> Iterator[Tap]:
        """A product does the scale's mantissa and the shorter shifts. A multiplexer adds one long shift."""
        half = (self._config.coordinate_bits + 3) // 2
        is_high = octave >= half
        low = Mux(is_high, octave - half, octave)[: (half - 1).bit_length()]
        factor = Cat(self.view.zoom[:ZOOM_FRACTION], Const(1)) << low
        factor, is_high = p.register("factor", factor[: ZOOM_FRACTION + half]), p.register("is_high", is_high)
        for offset in offsets:
            scaled = p.stage(f"scaled_{offset.name}", lambda v: v * factor, offset)
            yield scaled._replace(
                value=resized(Mux(is_high, scaled.value.shift_left(half), scaled.value), wide)
            )
