"""The matrix-vector unit: r = Xᵀα, the thresholds, and X e, with a point per lane per clock."""

from collections.abc import Iterator
from functools import reduce
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, connect, flipped

from ovalcore.config import Config
from ovalcore.core.scalar.cells import PATTERN_WORDS
from ovalcore.core.search.picker import GUIDE_LEVEL
from ovalcore.core.timing.units import (
    CONIC_TIME,
    LEVEL_TIME,
    SLOT_WORDS,
    lanes_sum_time,
    product_time,
    support_latency,
)

from ..arithmetic import accumulate, any_since, either, less, ones, running_total, shape, total
from ..contract.sizes import SCORE, Sizes
from ..logarithms import leading_one
from ..measure.counts import PointCounter, counts_latency, counts_signature
from ..measure.support import CONIC_LEAD, Support, pattern_shape, scoring_signature
from ..pipeline import Pipeline, Tap, assign, steady, strobe, tap
from .jobs import (
    MEASURE,
    PROBE,
    STEP,
    counting_signature,
    load_signature,
    marks_signature,
    mode_signature,
    row_signature,
)
from .lane import Lane, clipped_time, place_in_job

_NEIGHBOURS = 4  # lanes that lie close enough to share a copy of a row that is loaded


def job_clipped_time(config: Config) -> int:
    return clipped_time(config) + 2


def cost_time(config: Config) -> int:
    return LEVEL_TIME + counts_latency(config)


def score_time(config: Config) -> int:
    return LEVEL_TIME + support_latency(config)


class MatVec(Component):
    """`sum` gives the six entries of X e in turn. They are exact, so the lane count cannot change them.

    In the `fast` profile and in PROBE jobs they are then divided by a power of two near the number of
    points that pull. `clipped` tells, at `job_clipped_time`, whether any lane saturated in the job.
    """

    def __init__(self, config: Config) -> None:
        self._config, sizes = config, Sizes(config)
        super().__init__(
            {
                "load": In(load_signature(config)),
                "row": In(row_signature(config)),
                "mode": In(mode_signature(config)),
                "conic": In(shape(config.formats.coefficient)).array(6),
                "counting": In(counting_signature()),
                "scoring": In(scoring_signature()),
                "sum": Out(sizes.sum),
                "clipped": Out(1),
                "row_clipped": Out(1),
                "damaged": Out(1),
                "counts": Out(counts_signature(config)),
                "score": Out(SCORE),
                "pattern": Out(pattern_shape(config)).array(PATTERN_WORDS),
                "marks": Out(marks_signature(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, sizes = self._config, Sizes(self._config)
        opens, closes = strobe(self.row.opens), strobe(self.row.closes)
        lanes = [Lane(config) for _ in range(config.lanes)]
        for position, lane in enumerate(lanes):
            m.submodules[f"lane{position}"] = lane
            connect(m, flipped(self.row), lane.row)
            connect(m, flipped(self.mode), lane.mode)
            assign(m, lane, conic=self.conic)
            if config.parts.serial:
                connect(m, flipped(self.load), lane.load)
                m.d.comb += self.row_clipped.eq(lane.row_clipped)
                continue
            if position % _NEIGHBOURS == 0:
                features = p.local_copy(f"features{position}", self.load.features)
            assign(
                m,
                lane.load,
                enables=p.register(f"enables{position}", self.load.enables[position], resets=True),
                row=p.local_copy(f"load_row{position}", self.load.row),
                features=features,
            )

        time, ready = product_time(config), lanes_sum_time(config) - 2
        flags = [tap(lane.inside, time) for lane in lanes]
        row_count = p.stage("row_inside", ones, *flags)
        inside = accumulate(m, p, Signal(sizes.count, name="pulling", reset_less=True), row_count, opens)
        tripled = p.stage("tripled", lambda count: count + count.shift_left(1) + 12, inside)
        averages = config.parts.weights | (self.mode.kind == PROBE)
        octave = p.stage("octave", lambda tripled: Mux(averages, leading_one(tripled[1:]), 0), tripled)
        shift = p.hold("shift", p.later(octave, ready), closes)
        whole, evens = self._sum(m, p, lanes)
        averaged = p.at(whole, shift.time) >> shift.value
        skips = p.at(evens, evens.time + 2 + shift.time - whole.time)
        m.d.comb += self.sum.eq(p.register("averaged", Mux(skips, 0, averaged)))

        row_clipped = p.stage(
            "row_clipped", either, *(tap(lane.clipped, clipped_time(config)) for lane in lanes)
        )
        m.d.comb += self.clipped.eq(any_since(m, p, "job_clipped", row_clipped, opens).value)

        m.d.comb += self.damaged.eq(either(*(lane.damaged for lane in lanes)))
        self._count(m, p, lanes)
        if config.parts.verdict:
            self._weigh(m, p, lanes)
        return m

    def _sum(self, m: Module, p: Pipeline, lanes: list[Lane]) -> tuple[Tap, Tap]:
        """The six sums of a job, in turn, and a strobe a cycle before the first if the second is to be 0."""
        config, closes = self._config, strobe(self.row.closes)
        time = product_time(config) + (3 if config.parts.serial else Sizes(config).tree_levels)
        length = 3 if config.parts.serial else 6
        queue = [Signal(Sizes(config).sum, name=f"queue{k}", reset_less=True) for k in range(length)]
        following = [*queue[1:], queue[-1]]
        if config.parts.serial:
            following[-1] = self._sums_in_turn(m, p, lanes[0])
        else:
            for k, whole in enumerate(self._sums_at_once(m, p, lanes, time)):
                following[k] = Mux(p.local_copy(f"ends{k}", p.at(closes, time - 1)), whole, following[k])
        m.d.sync += [place.eq(word) for place, word in zip(queue, following, strict=True)]
        if not config.parts.limits:
            return tap(p.register("serial", queue[0]), time + 2), Tap(Const(0), 0, "never")

        # A circle takes no drive that would make it oval: A and C get their mean, and B nothing.
        rounds = p.register("rounds", self.mode.circles & (self.mode.kind == STEP))
        evens = tap(p.register("evens", rounds & p.at(closes, time)), time + 1)
        serial = Signal(Sizes(config).sum, reset_less=True)
        with m.If(p.register("advances", ~evens.value & ~p.at(evens, time + 2))):
            m.d.sync += serial.eq((queue[0] + Mux(evens.value, queue[2], queue[0])).shift_right(1))
        return tap(serial, time + 2), evens

    def _sums_at_once(self, m: Module, p: Pipeline, lanes: list[Lane], time: int) -> Iterator[Value]:
        for k in range(6):
            products = [Tap(lane.products[k], product_time(self._config), f"product{k}") for lane in lanes]
            clear = p.local_copy(f"clears{k}", p.at(strobe(self.row.opens), time - 2))
            running = Signal(Sizes(self._config).sum, name=f"sum{k}", reset_less=True)
            yield running_total(m, running, total(p, f"column{k}", products).value, clear)

    def _sums_in_turn(self, m: Module, p: Pipeline, lane: Lane) -> Value:
        """Each multiplier's sums go round a ring. They follow the last point's first products by a cycle."""
        cycles, time = self._config.point_cycles, product_time(self._config)
        opens, closes = strobe(self.row.opens), strobe(self.row.closes)
        clears = p.register("clears", either(*(p.at(opens, time + cycles - 3 + k) for k in range(cycles))))
        parts = []
        for k, product in enumerate(lane.products):
            newest = Signal(Sizes(self._config).sum, name=f"sum{k}", reset_less=True)
            oldest = p.register(f"oldest{k}", Mux(clears, 0, p.at(tap(newest), cycles - 2)))
            m.d.sync += newest.eq(oldest + product)
            due = p.register(f"due{k}", either(*(p.at(closes, time + turn) for turn in range(cycles))))
            parts.append(
                p.at(Tap(Mux(due, newest, 0), 0, f"part{k}"), k * cycles)
                if len(lane.products) > 1
                else newest
            )
        return reduce(or_, parts)

    def _count(self, m: Module, p: Pipeline, lanes: list[Lane]) -> None:
        m.submodules.counter = counter = PointCounter(self._config)
        counts = p.register("counts_points", (self.mode.kind == MEASURE) & ~self.scoring.outlines)
        assign(
            m,
            counter,
            opens=p.register("measure_opens", p.at(strobe(self.row.opens), LEVEL_TIME - 1) & counts),
            closes=p.register(
                "measure_closes", p.at(strobe(self.row.closes), LEVEL_TIME - 1) & counts, resets=True
            ),
            measured=[
                p.register(f"counted{i}", lane.measured & counts, resets=True) for i, lane in enumerate(lanes)
            ],
            levels=[lane.level for lane in lanes],
            octants=[lane.sector[1:] for lane in lanes],
            tolerance=self.counting.tolerance,
            reach=self.counting.reach,
            lenient=self.counting.lenient,
        )
        connect(m, counter.counts, flipped(self.counts))

    def _weigh(self, m: Module, p: Pipeline, lanes: list[Lane]) -> None:
        m.submodules.scorer = support = Support(self._config)
        connect(m, flipped(self.scoring), support.scoring)
        row, opens = self.row, strobe(self.row.opens)
        candidate = steady(row.candidate, opens, SLOT_WORDS)
        terms = [steady(self.conic[k], opens, SLOT_WORDS, CONIC_TIME) for k in (0, 2)]
        assign(
            m,
            support,
            trace_terms=[p.at(term, LEVEL_TIME - CONIC_LEAD) for term in terms],
            view=p.at(tap(row.view), LEVEL_TIME - 1),
            opens=p.at(opens, LEVEL_TIME),
            closes=p.at(strobe(row.closes), LEVEL_TIME),
            job=p.at(candidate, LEVEL_TIME),
            measured=[p.register(f"scored{i}", lane.measured, resets=True) for i, lane in enumerate(lanes)],
            levels=[lane.level for lane in lanes],
            slopes=[lane.slope for lane in lanes],
            sectors=[lane.sector for lane in lanes],
            negative=[lane.negative for lane in lanes],
        )
        assign(m, self, score=support.score, pattern=support.pattern)
        time = LEVEL_TIME + 1
        if self._config.lanes == 1:
            ends = p.at(tap(lanes[0].measured), 2)
            place = place_in_job(m, "marked_place", self._config, p.at(opens, time - 1), ends)
        else:
            ends, place = p.at(strobe(row.begins), time), p.at(tap(row.index, -1), time)
        assign(
            m,
            self.marks,
            enable=ends,
            candidate=p.at(candidate, time),
            row=place,
            lanes=p.register("guides", Cat(less(lane.level, GUIDE_LEVEL) for lane in lanes)),
        )
