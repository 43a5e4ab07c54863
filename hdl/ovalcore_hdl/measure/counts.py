"""Counts the points of a MEASURE job by their distance."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.sites import LEVEL_FRACTION
from ovalcore.core.measure.counts import COST_SPAN, LENIENT_SHIFTS, OCTANTS, SPARSE_SHIFT, band_level
from ovalcore.core.scalar.cells import BANDS, TOLERANCES

from ..arithmetic import accumulate, ones, running_total, total
from ..contract.sizes import LEVEL, Sizes
from ..pipeline import Pipeline, drive, strobe, tap


def counts_latency(config: Config) -> int:
    """From the last row to `cost`. The counts are ready by then, and `dense` two cycles later at most."""
    return 3 + Sizes(config).tree_levels


def counts_signature(config: Config) -> Signature:
    """`inliers` are within one, two and four tolerances, and `histogram` below each band's level."""
    sizes = Sizes(config)
    return Signature(
        {
            "cost": Out(sizes.cost),
            "inliers": Out(sizes.count).array(TOLERANCES),
            "histogram": Out(sizes.count).array(BANDS),
            "dense": Out(OCTANTS),  # the octants that are not sparse
        }
    )


class PointCounter(Component):
    """The `counts` stand from the end of one job until the next `opens`.

    If that follows with no gap, only the cost is whole.
    """

    def __init__(self, config: Config) -> None:
        self._sizes = sizes = Sizes(config)
        self.latency = counts_latency(config)
        super().__init__(
            {
                "opens": In(1),
                "measured": In(1).array(config.lanes),
                "levels": In(sizes.point_level).array(config.lanes),
                "octants": In(3).array(config.lanes),
                "tolerance": In(LEVEL),
                "reach": In(LEVEL),
                "lenient": In(1),
                "counts": Out(counts_signature(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        opens, counts = strobe(self.opens), self.counts
        limits = [
            self.tolerance,
            *(p.register(f"limit{k}", self.tolerance + (k << LEVEL_FRACTION)) for k in range(1, TOLERANCES)),
        ]
        free = p.register("free_level", self.reach - COST_SPAN)
        markers = [_Marker(self._sizes) for _ in self.levels]
        for i, marker in enumerate(markers):
            m.submodules[f"marker{i}"] = marker
            drive(m, marker, on=self.measured[i], level=self.levels[i], octant=self.octants[i])
            drive(m, marker, limits=limits, free=free)

        def count(name: str, flags: list[Value], time: int) -> Value:
            row, counted = (
                p.register(f"{name}_row", ones(*flags)),
                Signal(self._sizes.count, name=name, reset_less=True),
            )
            running_total(m, counted, row, p.at(opens, time))
            return counted

        for k, port in enumerate(counts.histogram):
            m.d.comb += port.eq(count(f"band{k}", [marker.bands[k] for marker in markers], 1))
        for k, port in enumerate(counts.inliers):
            m.d.comb += port.eq(count(f"near{k}", [marker.near[k] for marker in markers], 1))
        near = counts.inliers[0]
        least = p.register(
            "least", Mux(self.lenient, sum(near[s:] for s in LENIENT_SHIFTS), near[SPARSE_SHIFT:])
        )
        for k, port in enumerate(counts.dense):
            found = count(f"octant{k}", [marker.octants[k] for marker in markers], 2)
            m.d.comb += port.eq(p.register(f"dense{k}", found >= least))
        costs = total(p, "row_cost", [tap(marker.cost, 2) for marker in markers])
        cost = Signal(self._sizes.cost, name="job_cost", reset_less=True)
        m.d.comb += counts.cost.eq(p.at(accumulate(m, p, cost, costs, opens), self.latency))
        return m


class _Marker(Component):
    """Which counts one point is in. `bands` and `near` follow it by a cycle, and the others by two."""

    def __init__(self, sizes: Sizes) -> None:
        super().__init__(
            {
                "on": In(1),
                "level": In(sizes.point_level),
                "octant": In(3),
                "limits": In(signed(LEVEL.width + 1)).array(TOLERANCES),
                "free": In(signed(LEVEL.width + 1)),
                "bands": Out(BANDS),
                "near": Out(TOLERANCES),
                "octants": Out(OCTANTS),
                "cost": Out(range(COST_SPAN + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        octaves, span_bits = self.level[LEVEL_FRACTION:], COST_SPAN.bit_length() - 1
        below = Cat(_below(octaves, band_level(band) >> LEVEL_FRACTION) for band in range(BANDS))
        near = p.register("is_near", Mux(self.on, Cat(self.level < limit for limit in self.limits), 0))
        excess = p.register("excess", self.level - self.free)
        truncated = Mux(excess[span_bits:].any(), COST_SPAN, excess[:span_bits])
        drive(
            m,
            self,
            bands=p.register("is_below", Mux(self.on, below, 0)),
            near=near,
            octants=p.register("in_octant", near[0] << p.at(tap(self.octant), 1)),
            cost=p.register("truncated", Mux(~p.at(tap(self.on), 1) | excess[-1], 0, truncated)),
        )
        return m


def _below(bits: Value, limit: int) -> Value:
    """Whether a few signed bits are under a constant, as a look-up that needs no carry chain."""
    half = 1 << (len(bits) - 1)
    truth = Cat(*(int((code ^ half) - half < limit) for code in range(2 * half)))
    return truth.bit_select(bits, 1)
