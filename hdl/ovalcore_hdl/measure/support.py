"""How well the points support a conic, judged part by part around it."""

from amaranth import Cat, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.sites import LEVEL_FRACTION
from ovalcore.core.measure import support as model
from ovalcore.core.measure.counts import OCTANTS
from ovalcore.core.measure.distance import SECTORS
from ovalcore.core.scalar.cells import PATTERN_WORDS
from ovalcore.core.timing.units import CONTRIBUTION_LATENCY, first_octant_time, support_latency

from ..arithmetic import absolute, accumulate, either, less, magnitude, resized, running_total, shape, total
from ..contract.sizes import LEVEL, SCORE, Sizes
from ..logarithms import rough_log2
from ..pipeline import Pipeline, Tap, assign, select, strobe, tap
from .contribution import VALUE, Contribution

# An outline takes seven jobs. Three count the band and the two octaves beyond it; then two count the sectors
# of each half, and two sum their signs.
FIRST_COUNT, FIRST_SIGN = 3, 5
CONIC_LEAD = 6  # cycles by which A and C come before the levels
BASE_BITS = 12


def pattern_shape(config: Config) -> Shape:
    return Shape.cast(range((max(config.max_points, SECTORS) << model.SUPPORT_FRACTION) + 1))


def scoring_signature() -> Signature:
    """How a MEASURE job weighs its points. It is steady through a batch."""
    ports = {
        "outlines": Out(1),  # the jobs survey an outline, and give no score
        "reach": Out(LEVEL).array(2),  # for each view, the level below which a point gains; an outline's band
        "floor": Out(LEVEL).array(2),  # for each view, the level below which it gains no more
        "base": Out(BASE_BITS),  # added to each octant's sum before its logarithm is taken
    }
    return Signature(ports)


class Support(Component):
    """Sums a value for each point by octant, then takes the eight sums in turn."""

    def __init__(self, config: Config) -> None:
        self._config, sizes, lanes = config, Sizes(config), config.lanes
        ports = {
            "scoring": In(scoring_signature()),  # steady through a batch
            # A and C, CONIC_LEAD cycles before `levels`.
            "trace_terms": In(shape(config.formats.coefficient)).array(2),
            "view": In(1),  # the job's view, a cycle before `levels`
            "opens": In(1),  # a job's first cycle
            "closes": In(1),  # its last cycle
            "job": In(3),  # which of an outline's seven jobs it is; steady from `opens`
            "measured": In(1).array(lanes),  # each lane has a point in this cycle
            "levels": In(sizes.point_level).array(lanes),  # log2 of their distances, with `measured`
            "slopes": In(sizes.point_level).array(lanes),  # log2 |∇r|, a cycle before `levels`
            "sectors": In(4).array(lanes),  # the sixteenth of a turn that ∇r points to, with `measured`
            "negative": In(1).array(lanes),  # r < 0, with `measured`
            "score": Out(SCORE),  # the sum of the octants' logarithms, `support_latency` after `closes`
            # The model's `outline`; stands from 3 cycles after the last job's `score`.
            "pattern": Out(pattern_shape(config)).array(PATTERN_WORDS),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        opens, closes, first = strobe(self.opens), strobe(self.closes), first_octant_time(self._config)
        job = tap(self.job)
        values, owners = zip(*self._values(m, p, job), strict=True)

        width = (
            max(Sizes(self._config).sample_points * model.MOST_GAIN, self._config.max_points).bit_length() + 1
        )
        queue = [Signal(signed(width), name=f"queue{k}", reset_less=True) for k in range(OCTANTS)]
        for k in range(OCTANTS):
            terms = [
                Tap(resized(Mux(o.value[k], v.value, 0), VALUE), v.time, "term")
                for v, o in zip(values, owners, strict=True)
            ]
            row = p.later(total(p, f"octant{k}", terms), first - 1)
            running = Signal(signed(width), name=f"sum{k}", reset_less=True)
            whole = running_total(m, running, row.value, p.at(opens, row.time - 1))
            m.d.sync += queue[k].eq(Mux(p.at(closes, row.time), whole, queue[min(k + 1, OCTANTS - 1)]))
        word = tap(queue[0], first)

        raised = p.stage("raised", lambda v: Mux(v[-1], 0, v[:-1]) + self.scoring.base, word)
        level = rough_log2(p, "log_gain", raised, model.SCORE_FRACTION)
        score = accumulate(m, p, Signal(SCORE, name="running_score", reset_less=True), level, closes)
        assert score.time + OCTANTS - 1 == support_latency(self._config)
        m.d.comb += self.score.eq(score.value)
        self._outline(m, p, word, closes, p.hold("closed_job", job, closes, OCTANTS))
        return m

    def _values(self, m: Module, p: Pipeline, job: Tap) -> list[tuple[Tap, Tap]]:
        """For each lane, what its point adds and, as one bit of eight, to which sum."""
        formats, outlines = self._config.formats, self.scoring.outlines
        trace = tap(p.register("trace", self.trace_terms[0] + self.trace_terms[1]), 1 - CONIC_LEAD)
        size = p.stage(
            "trace_size",
            lambda v: magnitude(v.shift_right(formats.coefficient.fraction - model.TRACE_FRACTION)),
            trace,
        )
        shift = ((formats.residual.fraction - model.TRACE_FRACTION) << LEVEL_FRACTION) + model.SIZE_OVER_REACH
        offset = p.stage("offset", lambda v: v + shift, rough_log2(p, "log_trace", size, LEVEL_FRACTION))
        reaches, floors = (select(self.view, levels) for levels in (self.scoring.reach, self.scoring.floor))

        def doing(name: str, *jobs: int) -> Value:
            return p.register(name, outlines & p.at(job, CONTRIBUTION_LATENCY - 2).matches(*jobs))

        near, far = doing("counts_near", 1), doing("counts_far", 2)
        halves = [doing(f"in_half{k}", FIRST_COUNT + k, FIRST_SIGN + k) for k in range(2)]
        signs = doing("sums_signs", FIRST_SIGN, FIRST_SIGN + 1)

        lanes = []
        for i in range(self._config.lanes):
            m.submodules[f"contribution{i}"] = unit = Contribution(self._config, offset.value.shape())
            assign(m, unit, slope=self.slopes[i], offset=p.at(offset, -1), reach=reaches, floor=floors)
            assign(
                m,
                unit,
                on=self.measured[i],
                level=self.levels[i],
                sector=self.sectors[i],
                negative=self.negative[i],
            )
            assign(m, unit, outlines=outlines, near=near, far=far, signs=signs, halves=Cat(halves))
            lanes.append((tap(unit.value, CONTRIBUTION_LATENCY), tap(unit.owner, CONTRIBUTION_LATENCY)))
        return lanes

    def _outline(self, m: Module, p: Pipeline, word: Tap, closes: Tap, job: Tap) -> None:
        """Gathers the `pattern` from each job's eight sums, which come in turn as `word`."""
        sum_valid = p.stage(
            "sum_valid", either, *(Tap(p.at(closes, k), 0, "closed") for k in range(OCTANTS)), resets=True
        )

        def summed(name: str, term: Tap, first_job: int, jobs: int) -> Signal:
            own = range(first_job, first_job + jobs)
            adds = p.register(
                f"adds_{name}", p.at(sum_valid, term.time - 1) & p.at(job, term.time - 1).matches(*own)
            )
            begins = p.register(
                f"begins_{name}", p.at(closes, term.time - 1) & (p.at(job, term.time - 1) == first_job)
            )
            result = Signal.like(self.pattern[0], name=name, reset_less=True)
            with m.If(adds):
                m.d.sync += result.eq(Mux(begins, 0, result) + term.value)
            return result

        counts = [summed(name, word, k, 1) for k, name in enumerate(("inside", "near_misses", "far_misses"))]
        share, one = counts[0][model.ENOUGH_SHIFT - model.SUPPORT_FRACTION :], 1 << model.SUPPORT_FRACTION
        enough = p.register("enough", Mux(less(share, one), one, share))
        quarters = word._replace(value=word.value[:-1].shift_left(model.SUPPORT_FRACTION))
        held = p.stage("held", lambda v: Mux(less(v, enough), v, enough)[: len(enough)], quarters)

        # Each sector is compared with the one before. That one is held, as there may be a gap between jobs.
        counting = p.stage(
            "counting", lambda on, job: on & job.matches(FIRST_COUNT, FIRST_COUNT + 1), sum_valid, job
        )
        opening = p.stage("opening", lambda on, job: on & (job == FIRST_COUNT), closes, job)
        before, first = p.hold("before", held, counting).value, p.hold("first", held, opening).value
        joined = p.stage("joins", lambda on, v: Mux(on, 0, Mux(less(v, before), before, v)), opening, held)
        around = p.register("around", Mux(less(first, before), before, first))
        support, joins = summed("support", held, FIRST_COUNT, 2), summed("joined", joined, FIRST_COUNT, 2)
        lopsided = summed("lopsided", p.stage("imbalance", absolute, word), FIRST_SIGN, 2)
        assign(m, self, pattern=[*counts, support, p.register("all_joins", joins + around), lopsided, enough])
