"""Which points a settling step takes, and the weight of each, as a shift of its residual."""

from amaranth import Const, Module, Mux, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.core.measure.weights import HALF_OCTAVE_BITS
from ovalcore.core.scalar.weighing import BOOST, MOST_HALVINGS

from ..arithmetic import less, resized
from ..contract.sizes import HALF_OCTAVES, LEVEL, SHIFT, Sizes
from ..pipeline import Pipeline, assign, tap


def weight_latency(config: Config) -> int:
    return 4 if config.parts.geometric else 2


def half_octaves(level: Value) -> Value:
    return level.shift_right(HALF_OCTAVE_BITS)


class Weight(Component):
    """Takes what the last MEASURE job found of a point. Without geometric settling, all weigh the same."""

    def __init__(self, config: Config) -> None:
        self._config, sizes = config, Sizes(config)
        ports = {
            "level": In(sizes.point_level),  # log2 of the point's distance, straight from a RAM, in cycle 0
            "octant": In(3),  # that ∇r points to, with `level`
            "slope": In(sizes.point_slope),  # log2 |∇r| in half octaves, with `level`
            "is_drive": In(1),  # the job sums the drive, and not a column of X Xᵀ; a cycle after `level`
            "probing": In(1),  # the job is a PROBE job; any other gets a weight of 1; steady
            "band": In(LEVEL),  # the step takes the points below this level; steady
            "octants": In(8),  # and in these octants; steady
            "full_weight": In(HALF_OCTAVES),  # the steepest `slope` whose weight is 1; steady
            "boosts": In(1),  # the drive's weights are 2**BOOST times larger; steady
            "in_band": Out(1),  # the step takes the point; at `weight_latency`
            "shift": Out(SHIFT),  # the weight is 2**(BOOST − shift); with `in_band`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        band, latency = p.local_copy("own_band", self.band), weight_latency(self._config)
        in_band = p.stage(
            "is_taken",
            lambda level, octant: less(level, band) & self.octants.bit_select(octant, 1),
            p.later(tap(self.level), 1),
            tap(self.octant),
        )
        shift = self._shift(p) if self._config.parts.geometric else Const(BOOST)
        assign(m, self, in_band=p.at(in_band, latency), shift=shift)
        return m

    def _shift(self, p: Pipeline) -> Value:
        def clamped(steeper: Value) -> Value:
            low = steeper[: SHIFT.width]
            is_most = steeper[SHIFT.width : -1].any() | low.matches(*range(MOST_HALVINGS, 1 << SHIFT.width))
            return Mux(steeper[-1] | ~self.probing, 0, Mux(is_most, MOST_HALVINGS, low))

        full_weight = p.local_copy("own_full_weight", self.full_weight)
        steeper = p.stage("steeper", lambda slope: slope - full_weight, p.later(tap(self.slope), 1))
        boosts = p.stage("is_boosted", lambda on: on & self.probing & self.boosts, tap(self.is_drive, 1))
        halvings = p.stage("halvings", clamped, steeper)
        shift = p.stage("shifted", lambda k, on: resized(k + Mux(on, 0, BOOST), SHIFT), halvings, boosts)
        return p.at(shift, weight_latency(self._config))
