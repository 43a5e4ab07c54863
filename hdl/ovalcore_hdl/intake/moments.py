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
    count = Sizes(config).count
    width = count.width + config.coordinate_bits + 1
    return Signature(
        {"count": Out(count), "x": Out(signed(width)), "y": Out(signed(width)), "distance": Out(width)}
    )


class Moments(Component):
    """With `trims`, it leaves out points farther than `trim`. The sums stand until the next `clear`."""

    def __init__(self, config: Config) -> None:
        super().__init__(
            {
                "clear": In(1),
                "points": In(point_signature(config)),
                "origin": In(Sizes(config).coordinate).array(2),
                "trims": In(1),
                "trim": In(trim_shape(config)),
                "sums": Out(moment_signature(config)),
                "done": Out(1),
            }
        )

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
