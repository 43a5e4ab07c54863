"""The matrix-vector unit: r = Xᵀα, the thresholds, and the α rule's drive, X times the error."""

from abc import ABC, abstractmethod
from functools import reduce
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out, connect, flipped

from ovalcore.config import Config
from ovalcore.core.network.threshold import LINEAR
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
    inlier_mask_signature,
    load_signature,
    mode_signature,
    row_signature,
)
from .lane import NEIGHBOURS, Lane, SerialLane, WideLane, clipped_time, place_in_job


def job_clipped_time(config: Config) -> int:
    return clipped_time(config) + 2


def cost_time(config: Config) -> int:
    return LEVEL_TIME + counts_latency(config)


def score_time(config: Config) -> int:
    return LEVEL_TIME + support_latency(config)


class MatVec(Component, ABC):
    """The lanes, and the sums over them. The sums are exact, so the lane count cannot change them.

    In the `fast` profile and in PROBE jobs they are divided by a power of two near the number of points
    inside λ or the band. Times count from a job's last cycle.
    """

    lane_form: type[Lane]

    def __init__(self, config: Config) -> None:
        self._config, sizes = config, Sizes(config)
        ports = {
            "load": In(load_signature(config)),  # fills the lanes' memories
            "row": In(row_signature(config)),  # the job's rows
            "mode": In(mode_signature(config)),  # steady through a batch of jobs
            # A to F, from CONIC_TIME of the job's first cycle.
            "conic": In(shape(config.formats.coefficient)).array(6),
            # The same in turn, in the six cycles before that.
            "coefficient": In(shape(config.formats.coefficient)),
            "counting": In(counting_signature()),  # steady through a batch
            "scoring": In(scoring_signature()),  # steady through a batch
            "sum": Out(sizes.sum),  # the drive's six entries in turn, not yet rounded, from `lanes_sum_time`
            "fitted": Out(sizes.count),  # the points that the last PROBE job took; stands from its `sum`
            "clipped": Out(1),  # a lane saturated in the job; at `job_clipped_time`
            "row_clipped": Out(1),  # pulses if a feature saturates as a serial lane makes a row
            "damaged": Out(1),  # pulses for a table's word of the wrong parity
            "counts": Out(counts_signature(config)),  # of a MEASURE job; the cost is ready at `cost_time`
            "score": Out(SCORE),  # of a MEASURE job, at `score_time`
            "pattern": Out(pattern_shape(config)).array(PATTERN_WORDS),  # stands after an outline's jobs
            "inlier_mask": Out(inlier_mask_signature(config)),  # a cycle after each row's LEVEL_TIME
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, sizes = self._config, Sizes(self._config)
        opens, closes = strobe(self.row.opens), strobe(self.row.closes)
        lanes = [self.lane_form(config) for _ in range(config.lanes)]
        for position, lane in enumerate(lanes):
            m.submodules[f"lane{position}"] = lane
            connect(m, flipped(self.row), lane.row)
            connect(m, flipped(self.mode), lane.mode)
            assign(m, lane, conic=self.conic, coefficient=self.coefficient)
        self._load(m, p, lanes)

        time, ready = product_time(config), lanes_sum_time(config) - 2
        flags = [tap(lane.inside, time) for lane in lanes]
        row_count = p.stage("row_inside", ones, *flags)
        inside = accumulate(m, p, Signal(sizes.count, name="inside_count", reset_less=True), row_count, opens)
        averaged_over = inside
        if config.parts.neurons and config.parts.weights:  # as in the model's `averaged_points`
            twice = p.register("twice", (self.mode.kind == STEP) & (self.mode.threshold == LINEAR))
            averaged_over = inside._replace(value=Mux(twice, inside.value.shift_left(1), inside.value))
        # The shift is the model's `averaging_shift`: the octave of 3 (count + 4), less one.
        tripled = p.stage("tripled", lambda count: count + count.shift_left(1) + 12, averaged_over)
        averages = config.parts.weights | (self.mode.kind == PROBE)
        octave = p.stage("octave", lambda tripled: Mux(averages, leading_one(tripled[1:]), 0), tripled)
        shift = p.hold("shift", p.later(octave, ready), closes)
        if config.parts.geometric:
            probed = p.stage(
                "probed", lambda on: on & (self.mode.kind == PROBE), p.later(closes, inside.time - 1)
            )
            m.d.comb += self.fitted.eq(p.hold("fitted_points", inside, probed).value)
        whole, takes_mean = self._keep_round(m, p, *self._sums(m, p, lanes))
        averaged = p.at(whole, shift.time) >> shift.value
        drops_b = p.at(takes_mean, takes_mean.time + 2 + shift.time - whole.time)
        m.d.comb += self.sum.eq(p.register("averaged", Mux(drops_b, 0, averaged)))

        row_clipped = p.stage(
            "row_clipped", either, *(tap(lane.clipped, clipped_time(config)) for lane in lanes)
        )
        m.d.comb += self.clipped.eq(any_since(m, p, "job_clipped", row_clipped, opens).value)

        m.d.comb += self.damaged.eq(either(*(lane.damaged for lane in lanes)))
        self._count(m, p, lanes)
        if config.parts.verdict:
            self._score(m, p, lanes)
        return m

    def _keep_round(self, m: Module, p: Pipeline, queue: list[Signal], time: int) -> tuple[Tap, Tap]:
        """The queue's sums in turn, and for a circle a strobe in the cycle before A's."""
        config, closes = self._config, strobe(self.row.closes)
        if not config.parts.limits:
            return tap(p.register("next_sum", queue[0]), time + 2), Tap(Const(0), 0, "never")

        # A circle takes no drive that would make it oval: A and C get their mean, and B nothing.
        is_circle = p.register("is_circle", self.mode.circles & (self.mode.kind == STEP))
        takes_mean = tap(p.register("takes_mean", is_circle & p.at(closes, time)), time + 1)
        next_sum = Signal(Sizes(config).sum, reset_less=True)
        with m.If(p.register("advances", ~takes_mean.value & ~p.at(takes_mean, time + 2))):
            m.d.sync += next_sum.eq((queue[0] + Mux(takes_mean.value, queue[2], queue[0])).shift_right(1))
        return tap(next_sum, time + 2), takes_mean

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

    def _score(self, m: Module, p: Pipeline, lanes: list[Lane]) -> None:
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
            place = place_in_job(m, "mask_place", self._config, p.at(opens, time - 1), ends)
        else:
            ends, place = p.at(strobe(row.begins), time), p.at(tap(row.index, -1), time)
        assign(
            m,
            self.inlier_mask,
            enable=ends,
            candidate=p.at(candidate, time),
            row=place,
            lanes=p.register("guides", Cat(less(lane.level, GUIDE_LEVEL) for lane in lanes)),
        )

    def _queue(self, length: int) -> list[Signal]:
        return [Signal(Sizes(self._config).sum, name=f"queue{k}", reset_less=True) for k in range(length)]

    @abstractmethod
    def _load(self, m: Module, p: Pipeline, lanes: list[Lane]) -> None:
        """Takes `load` to the lanes."""

    @abstractmethod
    def _sums(self, m: Module, p: Pipeline, lanes: list[Lane]) -> tuple[list[Signal], int]:
        """A shift register of a job's six sums, and the cycle at whose end A's enters its first word."""


class WideMatVec(MatVec):
    """Any number of wide lanes, with an adder tree for each of the six sums."""

    lane_form = WideLane

    def _load(self, m: Module, p: Pipeline, lanes: list[Lane]) -> None:
        for position, lane in enumerate(lanes):
            if position % NEIGHBOURS == 0:
                features = p.local_copy(f"features{position}", self.load.features)
            assign(
                m,
                lane.load,
                enables=p.register(f"enables{position}", self.load.enables[position], resets=True),
                row=p.local_copy(f"load_row{position}", self.load.row),
                features=features,
            )

    def _sums(self, m: Module, p: Pipeline, lanes: list[Lane]) -> tuple[list[Signal], int]:
        config, sizes, queue = self._config, Sizes(self._config), self._queue(6)
        opens, closes = strobe(self.row.opens), strobe(self.row.closes)
        time = product_time(config) + sizes.tree_levels
        for k, following in enumerate([*queue[1:], queue[-1]]):
            products = [Tap(lane.products[k], product_time(config), f"product{k}") for lane in lanes]
            clear = p.local_copy(f"clears{k}", p.at(opens, time - 2))
            running = Signal(sizes.sum, name=f"sum{k}", reset_less=True)
            whole = running_total(m, running, total(p, f"column{k}", products).value, clear)
            m.d.sync += queue[k].eq(Mux(p.local_copy(f"ends{k}", p.at(closes, time - 1)), whole, following))
        return queue, time


class SerialMatVec(MatVec):
    """One serial lane. Each of its multipliers has one adder, and a ring of the sums that share it."""

    lane_form = SerialLane

    def _load(self, m: Module, p: Pipeline, lanes: list[Lane]) -> None:
        (lane,) = lanes
        connect(m, flipped(self.load), lane.load)
        m.d.comb += self.row_clipped.eq(lane.row_clipped)

    def _sums(self, m: Module, p: Pipeline, lanes: list[Lane]) -> tuple[list[Signal], int]:
        (lane,), cycles, time = lanes, self._config.point_cycles, product_time(self._config)
        opens, closes = strobe(self.row.opens), strobe(self.row.closes)
        clears = p.register("clears", either(*(p.at(opens, time + cycles - 3 + k) for k in range(cycles))))
        parts = []
        for k, product in enumerate(lane.products):
            newest = Signal(Sizes(self._config).sum, name=f"sum{k}", reset_less=True)
            oldest = p.register(f"oldest{k}", Mux(clears, 0, p.at(tap(newest), cycles - 2)))
            m.d.sync += newest.eq(oldest + product)
            # The rings finish together, so each one's sums wait for those of the rings before it.
            due = p.register(f"due{k}", either(*(p.at(closes, time + turn) for turn in range(cycles))))
            parts.append(
                p.at(Tap(Mux(due, newest, 0), 0, f"part{k}"), k * cycles)
                if len(lane.products) > 1
                else newest
            )
        queue = self._queue(3)  # long enough to see C beside A
        m.d.sync += [word.eq(v) for word, v in zip(queue, [*queue[1:], reduce(or_, parts)], strict=True)]
        return queue, time + len(queue)
