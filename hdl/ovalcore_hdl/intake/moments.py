"""Sums the offsets and distances of the points from the origin, from which `paper` finds its scale."""

from amaranth import Module, Mux, Shape, Signal, signed
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.core.scalar.alu import INTEGER_BITS
from ovalcore.core.timing.units import MOMENTS_LATENCY

from ..arithmetic import accumulate, rough_hypot, sorted_pair
from ..contract.sizes import Sizes
from ..pipeline import Pipeline, strobe, tap
from .buffer import point_signature
from .positions import offsets


def trim_shape(config: Config) -> Shape:
    return signed(INTEGER_BITS + config.coordinate_bits)


def moment_signature(config: Config) -> Signature:
    """The sums of one sweep. They stand from its end until the next begins."""
    count = Sizes(config).count
    width = count.width + config.coordinate_bits + 1
    ports = {
        "count": Out(count),  # of the points that were summed
        "x": Out(signed(width)),  # the sum of their offsets in x
        "y": Out(signed(width)),  # the sum of their offsets in y
        "distance": Out(width),  # the sum of their distances
    }
    return Signature(ports)


class Moments(Component):
    """Takes a point in every clock. A distance is approximate, so that it needs no square root."""

    def __init__(self, config: Config) -> None:
        ports = {
            "clear": In(1),  # begins a sweep
            "points": In(point_signature(config)),  # the sweep's points
            "origin": In(Sizes(config).coordinate).array(2),  # offsets are from here; steady
            "trims": In(1),  # leaves out the points beyond `trim`; steady
            "trim": In(trim_shape(config)),  # a distance from the origin; steady
            "sums": Out(moment_signature(config)),  # stand from `done` until `clear`
            "done": Out(1),  # pulses MOMENTS_LATENCY after the last point
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        dx, dy = offsets(p, self.points, self.origin)
        long, short, _ = sorted_pair(p, "distance", p.stage("across", abs, dx), p.stage("up", abs, dy))
        distance = rough_hypot(p, "distance", long, short)
        valid = strobe(self.points.valid)
        counts = p.stage("counts", lambda on, far: on & (~self.trims | (far <= self.trim)), valid, distance)
        for name, source in (("count", counts), ("x", dx), ("y", dy), ("distance", distance)):
            term = p.stage(f"{name}_term", lambda on, value: Mux(on, value, 0), counts, source)
            port = getattr(self.sums, name)
            sum = Signal(port.shape(), name=f"{name}_sum", reset_less=True)
            accumulate(m, p, sum, term, tap(self.clear, term.time))
            m.d.comb += port.eq(sum)
        m.d.comb += self.done.eq(p.at(strobe(self.points.last), MOMENTS_LATENCY))
        return m
