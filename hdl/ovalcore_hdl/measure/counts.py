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
    """What a MEASURE job counts. The counts stand from its end until the next job opens."""
    sizes = Sizes(config)
    ports = {
        "cost": Out(sizes.cost),  # the sum of the points' truncated costs, at `counts_latency`
        "inliers": Out(sizes.count).array(TOLERANCES),  # the points within one, two and four tolerances
        "histogram": Out(sizes.count).array(BANDS),  # the points below each band's level
        "rotates": Out(1),  # from the next cycle each count passes through `histogram[0]`, for `BestBand`
        # A bit for each octant that is not sparse, BANDS + 4 cycles after the last row.
        "dense": Out(OCTANTS),
    }
    return Signature(ports)


class PointCounter(Component):
    """If one job follows another with no gap, only the cost of the first is valid."""

    def __init__(self, config: Config) -> None:
        self._sizes = sizes = Sizes(config)
        self._rotates_bands = config.parts.start
        self.latency = counts_latency(config)
        ports = {
            "opens": In(1),  # a job's first cycle, which clears the counts
            "closes": In(1),  # its last cycle
            "measured": In(1).array(config.lanes),  # each lane has a point in this cycle
            "levels": In(sizes.point_level).array(config.lanes),  # log2 of their distances, with `measured`
            "octants": In(3).array(config.lanes),  # the eighth of a turn that ∇r points to, with `measured`
            "tolerance": In(LEVEL),  # a point below this level is an inlier; steady
            "reach": In(LEVEL),  # a point's cost stops growing at this level; steady
            "lenient": In(1),  # an octant needs a smaller share of the inliers to be dense; steady
            "counts": Out(counts_signature(config)),  # from the end of a job until the next `opens`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        opens, counts = strobe(self.opens), self.counts
        free = p.register("free_level", self.reach - COST_SPAN)
        classifiers = [_Classifier(self._sizes) for _ in self.levels]
        for i, classifier in enumerate(classifiers):
            m.submodules[f"classifier{i}"] = classifier
            assign(m, classifier, on=self.measured[i], level=self.levels[i], octant=self.octants[i])
            assign(m, classifier, tolerance=self.tolerance, free=free)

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

        # Rotating the counts past one reader needs no multiplexer of its own: it fits in their adders' LUTs.
        closes, moves = strobe(self.closes), Signal()
        m.d.sync += moves.eq(p.at(closes, 2) | moves & ~p.at(closes, 2 + BANDS))
        moves_later = p.register("moves_later", moves)
        histogram = count(
            "band", [each.bands for each in classifiers], 1, moves if self._rotates_bands else None
        )
        inliers = count("near", [each.near for each in classifiers], 1)
        octants = count("octant", [each.octants for each in classifiers], 2, moves_later)
        least = p.register(
            "least", Mux(self.lenient, sum(inliers[0][s:] for s in LENIENT_SHIFTS), inliers[0][SPARSE_SHIFT:])
        )
        dense = Signal(BANDS, reset_less=True)
        with m.If(moves_later):
            m.d.sync += dense.eq(Cat(dense[1:], ~less(octants[0], least)))
        assign(m, counts, histogram=histogram, inliers=inliers, dense=dense, rotates=p.at(closes, 2))
        costs = total(p, "row_cost", [tap(classifier.cost, 2) for classifier in classifiers])
        cost = Signal(self._sizes.cost, name="job_cost", reset_less=True)
        m.d.comb += counts.cost.eq(p.at(accumulate(m, p, cost, costs, opens), self.latency))
        return m


class _Classifier(Component):
    """Finds which counts one point adds to."""

    def __init__(self, sizes: Sizes) -> None:
        ports = {
            "on": In(1),  # a point comes; cycle 0
            "level": In(sizes.point_level),  # log2 of its distance, with `on`
            "octant": In(3),  # with `on`
            "tolerance": In(LEVEL),  # steady
            "free": In(signed(LEVEL.width + 1)),  # the level below which a point costs nothing; steady
            "bands": Out(BANDS),  # a bit for each band that holds the point, in cycle 1
            "near": Out(TOLERANCES),  # it is within one, two and four tolerances, in cycle 1
            "octants": Out(OCTANTS),  # the bit of its octant if it is an inlier, in cycle 2
            "cost": Out(range(COST_SPAN + 1)),  # in cycle 2
        }
        super().__init__(ports)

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
