"""What one point adds to a conic's score or outline, and to which of the eight sums."""

from amaranth import Module, Mux, Shape, Value, signed
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.sites import LEVEL_FRACTION
from ovalcore.core.measure.counts import OCTANTS
from ovalcore.core.measure.support import MOST_GAIN, NEAR_MISS_LOSS
from ovalcore.core.timing.units import CONTRIBUTION_LATENCY

from ..arithmetic import larger, less, resized
from ..contract.sizes import LEVEL, Sizes
from ..pipeline import Pipeline, assign, select, tap

VALUE = signed(4)


class Contribution(Component):
    """For a score, a point gains for each half octave within the reach. For an outline it counts as 1."""

    def __init__(self, config: Config, offset: Shape) -> None:
        level = In(Sizes(config).point_level)
        ports = {
            "on": In(1),  # a point comes; cycle 0
            "level": level,  # log2 of its distance from the conic, with `on`
            "sector": In(4),  # the sixteenth of a turn that its ∇r points to, with `on`
            "negative": In(1),  # r < 0, with `on`
            "slope": level,  # log2 |∇r|, a cycle before `on`
            # `slope` less this is about the conic's size, which caps the reach; with `slope`.
            "offset": In(offset),
            "reach": In(LEVEL),  # a point gains below this level; with `slope`
            "floor": In(LEVEL),  # and gains no more below this one; with `slope`
            "outlines": In(1),  # the job counts points for an outline, and `reach` is the band; steady
            "near": In(1),  # it counts the first octave beyond the band; in cycle 2
            "far": In(1),  # it counts the second octave beyond the band; in cycle 2
            "halves": In(2),  # it sums by sector, in the half turn whose bit is set; in cycle 2
            "signs": In(1),  # a point with r < 0 counts as −1; in cycle 2
            "value": Out(VALUE),  # what the point adds, at CONTRIBUTION_LATENCY
            "owner": Out(OCTANTS),  # the sum that it adds to, as one bit of eight or none; with `value`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        reach, floor = p.local_copy("own_reach", self.reach), p.local_copy("own_floor", self.floor)
        size = tap(p.register("size", self.slope - self.offset))
        top = p.stage("top", lambda size: Mux(self.outlines | less(reach, size), reach, size), size)
        margin = p.stage(
            "margin", lambda top, level: top + ~level, top, larger(p, "floored", tap(self.level), tap(floor))
        )
        value = p.stage("contribution", self._value, margin, tap(self.negative))
        owner = p.stage("own_sum", self._owner, p.later(tap(self.on), margin.time), tap(self.sector))
        assign(m, self, value=p.at(value, CONTRIBUTION_LATENCY), owner=p.at(owner, CONTRIBUTION_LATENCY))
        return m

    def _value(self, margin: Value, negative: Value) -> Value:
        octaves, steps = margin.shift_right(LEVEL_FRACTION), margin[LEVEL_FRACTION - 1 : -1]
        inside, missed = ~margin[-1], octaves == -1
        gains = select(steps[:3], [min(k + 1, MOST_GAIN) for k in range(8)])
        gain = Mux(inside, Mux(steps[3:].any(), MOST_GAIN, gains), Mux(missed, -NEAR_MISS_LOSS, 0))
        counted = Mux(self.near, missed, Mux(self.far, octaves == -2, inside))
        return resized(Mux(self.outlines, Mux(counted & self.signs & negative, -1, counted), gain), VALUE)

    def _owner(self, on: Value, sector: Value) -> Value:
        counts = on & ~Mux(sector[3], *self.halves)
        return counts << Mux(self.halves.any(), sector[:3], sector[1:])
