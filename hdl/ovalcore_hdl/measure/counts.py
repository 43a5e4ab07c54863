"""Counts the points of a MEASURE job by their distance."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.sites import LEVEL_FRACTION
from ovalcore.core.measure.counts import COST_SPAN, LENIENT_SHIFTS, OCTANTS, SPARSE_SHIFT, band_level
from ovalcore.core.scalar.cells import BANDS, TOLERANCES

from ..arithmetic import accumulate, less, ones, total
from ..contract.sizes import LEVEL, Sizes
from ..pipeline import Pipeline, assign, strobe, tap


def counts_latency(config: Config) -> int:
    """From the last row to `cost`. The counts are ready by then, and `dense` after BANDS + 4 cycles."""
    return 3 + Sizes(config).tree_levels


def counts_signature(config: Config) -> Signature:
    """`inliers` are within one, two and four tolerances, and `histogram` below each band's level.

    Where a unit chooses the band, the histogram goes round once, through its first word, after `passes`.
    """
    sizes = Sizes(config)
    return Signature(
        {
            "cost": Out(sizes.cost),
            "inliers": Out(sizes.count).array(TOLERANCES),
            "histogram": Out(sizes.count).array(BANDS),
            "passes": Out(1),
            "dense": Out(OCTANTS),  # the octants that are not sparse
        }
    )


class PointCounter(Component):
    """The `counts` stand from the end of one job until the next `opens`.

    If that follows with no gap, only the cost is whole.
    """

    def __init__(self, config: Config) -> None:
        self._sizes = sizes = Sizes(config)
        self._passes_bands = config.parts.start
        self.latency = counts_latency(config)
        super().__init__(
            {
                "opens": In(1),
                "closes": In(1),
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
        free = p.register("free_level", self.reach - COST_SPAN)
        markers = [_Marker(self._sizes) for _ in self.levels]
        for i, marker in enumerate(markers):
            m.submodules[f"marker{i}"] = marker
            assign(m, marker, on=self.measured[i], level=self.levels[i], octant=self.octants[i])
            assign(m, marker, tolerance=self.tolerance, free=free)

        def count(name: str, flags: list[Value], time: int, moves: Value | None = None) -> list[Signal]:
            """A counter for each bit of the lanes' `flags`. While it `moves`, each takes the next's count."""
            words = [
                Signal(self._sizes.count, name=f"{name}{k}", reset_less=True) for k in range(len(flags[0]))
            ]
            for k, (word, following) in enumerate(zip(words, [*words[1:], words[0]], strict=True)):
                row = p.register(f"{name}{k}_row", ones(*(own[k] for own in flags)))
                before = word if moves is None else Mux(moves, following, word)
                m.d.sync += word.eq(Mux(p.at(opens, time), 0, before + row))
            return words

        # Moving the counts costs nothing, as their carry chains have room for it.
        closes, moves = strobe(self.closes), Signal()
        m.d.sync += moves.eq(p.at(closes, 2) | moves & ~p.at(closes, 2 + BANDS))
        moves_later = p.register("moves_later", moves)
        histogram = count("band", [each.bands for each in markers], 1, moves if self._passes_bands else None)
        inliers = count("near", [each.near for each in markers], 1)
        octants = count("octant", [each.octants for each in markers], 2, moves_later)
        least = p.register(
            "least", Mux(self.lenient, sum(inliers[0][s:] for s in LENIENT_SHIFTS), inliers[0][SPARSE_SHIFT:])
        )
        dense = Signal(BANDS, reset_less=True)
        with m.If(moves_later):
            m.d.sync += dense.eq(Cat(dense[1:], ~less(octants[0], least)))
        assign(m, counts, histogram=histogram, inliers=inliers, dense=dense, passes=p.at(closes, 2))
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
                "tolerance": In(LEVEL),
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
        over, span_bits = self.level - self.tolerance, COST_SPAN.bit_length() - 1
        below = Cat(less(self.level, band_level(band)) for band in range(BANDS))
        near = p.register(
            "is_near", Mux(self.on, Cat(less(over, k << LEVEL_FRACTION) for k in range(TOLERANCES)), 0)
        )
        excess = p.register("excess", self.level - self.free)
        truncated = Mux(excess[span_bits:].any(), COST_SPAN, excess[:span_bits])
        assign(
            m,
            self,
            bands=p.register("is_below", Mux(self.on, below, 0)),
            near=near,
            octants=p.register("in_octant", near[0] << p.at(tap(self.octant), 1)),
            cost=p.register("truncated", Mux(~p.at(tap(self.on), 1) | excess[-1], 0, truncated)),
        )
        return m
