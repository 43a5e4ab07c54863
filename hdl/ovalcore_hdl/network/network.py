"""Runs jobs: fetches a conic, streams the rows past it, and updates it."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature, connect, flipped

from ovalcore.config import Config
from ovalcore.contract.sites import sites
from ovalcore.core.scalar.cells import PATTERN_WORDS
from ovalcore.core.timing.units import (
    CONIC_TIME,
    COUNTED_TIME,
    FETCH_LATENCY,
    LIMITS_TIME,
    PROBES,
    RETIRE_BEFORE_FINISH,
    SLOT_WORDS,
    job_latency,
    lanes_sum_time,
    limits_latency,
    sum_time,
    summed_time,
)

from ..arithmetic import any_since, count_down, quantise, shape
from ..contract.sizes import SCORE, Sizes
from ..measure.counts import counts_signature
from ..measure.limits import Limits, limit_signature
from ..measure.support import pattern_shape, scoring_signature
from ..pipeline import Pipeline, Tap, assign, steady, strobe, tap
from . import matvec
from .constraints import gain_signature
from .jobs import PROBE, STEP, counting_signature, load_signature, marks_signature, mode_signature
from .serial_update import SerialUpdate, drafting_signature
from .states import READ_LATENCY, States, draft_signature, write_signature
from .update import LANES_CLIPPED_AFTER_SUM, Update, job_signature


def survey_signature(config: Config) -> Signature:
    """What the last jobs found, for the scalar unit and the packet."""
    return Signature(
        {
            "counts": Out(counts_signature(config)),
            "pattern": Out(pattern_shape(config)).array(PATTERN_WORDS),
            "conic": Out(shape(config.formats.coefficient)).array(6),
        }
    )


class Network(Component):
    """A job may start every `cycles`, which its rows take. Jobs in flight together are of one `mode.kind`.

    A job that reads the α of another may start once that one has `retired`. `settled` writes the slot of
    the settled conic, and `gram` gives the sums of PROBE jobs, 8 addresses to a job. With `finished` come
    `moved` and `saturated`, and if it `ranks`, `barred` and the `cost` (in `paper`) or the `score`.
    Before that, `counted` and `summed` tell when a routine may start on a survey, or on the last probe.
    """

    def __init__(self, config: Config) -> None:
        self._config, sizes = config, Sizes(config)
        super().__init__(
            {
                "load": In(load_signature(config)),
                "cycles": In(sizes.cycles),
                "mode": In(mode_signature(config)),
                "gains": In(gain_signature(config)),
                "step": In(config.gain_bits),
                "momentum": In(config.gain_bits),
                "early_stop": In(config.formats.state.fraction),
                "counting": In(counting_signature()),
                "scoring": In(scoring_signature()),
                "limits": In(limit_signature()),
                "ranks": In(1),
                "settled": In(write_signature(3, config)),
                "drafts": In(draft_signature()),
                "drafting": In(drafting_signature()),
                "start": In(1),
                "job": In(job_signature(config)),
                "lam": In(sizes.lam),
                "counted": Out(1),
                "summed": Out(1),
                "retired": Out(1),
                "finished": Out(1),
                "moved": Out(1),
                "saturated": Out(1),
                "row_clipped": Out(1),
                "barred": Out(1),
                "cost": Out(sizes.cost),
                "score": Out(SCORE),
                "survey": Out(survey_signature(config)),
                "marks": Out(marks_signature(config)),
                "gram": Out(write_signature(6, config)),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, sizes, site = self._config, Sizes(self._config), sites(self._config)
        m.submodules.matvec = lanes = matvec.MatVec(config)
        m.submodules.update = update = (
            SerialUpdate(config) if config.parts.serial else Update(config, sum_time(config))
        )
        m.submodules.candidates = states = States(config)
        connect(m, flipped(self.load), lanes.load)
        connect(m, flipped(self.mode), lanes.mode)
        connect(m, flipped(self.counting), lanes.counting)
        connect(m, flipped(self.scoring), lanes.scoring)
        connect(m, flipped(self.gains), update.gains)
        connect(m, flipped(self.drafts), states.drafts)
        connect(m, lanes.counts, flipped(self.survey.counts))
        connect(m, lanes.marks, flipped(self.marks))

        # Cycle 0 is that of a row, and the first row follows `start`.
        start, job = strobe(self.start, -1), update.job
        for (name, *_), _, port in self.job.signature.flatten(self.job):
            assign(m, job, **{name: p.hold(name, tap(port, -1), start).value})
        view = Tap(job.view, 0, "view")
        active, closes, begins, reads, index, element = self._count_rows(m, p)
        assign(
            m,
            lanes.row,
            active=p.at(strobe(active), FETCH_LATENCY),
            opens=p.at(start, FETCH_LATENCY),
            closes=p.at(strobe(closes), FETCH_LATENCY),
            begins=p.at(strobe(begins), FETCH_LATENCY),
            fetches=begins,
            index=index if config.parts.serial else p.at(tap(index), FETCH_LATENCY - 1),
            candidate=p.at(steady(job.target, start, SLOT_WORDS), FETCH_LATENCY),
            view=p.at(view, FETCH_LATENCY),
            first=p.at(Tap(job.first, 0, "first"), FETCH_LATENCY),
            lam=p.at(p.hold("job_lam", tap(self.lam, -1), start, SLOT_WORDS), FETCH_LATENCY),
        )

        serial, clipped = quantise(p, "coefficient", tap(states.words[0], READ_LATENCY), site["coefficient"])
        last = FETCH_LATENCY + CONIC_TIME - 1  # when F arrives
        conic = [p.hold(f"held{k}", Tap(p.at(serial, last - k), last, "word"), start).value for k in range(6)]
        assign(m, lanes, conic=conic)
        assign(m, self.survey, conic=conic, pattern=lanes.pattern)

        settled, _ = quantise(p, "settled_word", tap(self.settled.data), site["settled"])
        settling = p.at(strobe(self.settled.enable), settled.time)
        settled_address = SLOT_WORDS * sizes.settled | p.at(tap(self.settled.address), settled.time)
        assign(
            m,
            states,
            writing=update.writing | settling,
            write_address=Mux(settling, settled_address, update.write_address),
            write_word=Mux(settling, settled.value, update.alpha),
            fetches=active,
        )
        m.d.comb += states.addresses[0].eq(Cat(element, job.source))

        def from_lanes(signal: Signal, ready: int, time: int) -> Signal:
            return p.at(tap(signal, FETCH_LATENCY + ready), time)

        assign(
            m,
            update,
            start=closes,
            stepping=p.register("stepping", self.mode.kind == STEP),
            step=self.step,
            momentum=self.momentum,
            early_stop=self.early_stop,
            word=states.words[-1],
            sum=from_lanes(lanes.sum, lanes_sum_time(config), sum_time(config)),
        )
        end, clipped_time = job_latency(config), matvec.job_clipped_time(config)
        if isinstance(update, SerialUpdate):
            of_seven = p.stage(
                "of_seven", lambda on, k: on & (k < 7), strobe(active), tap(element), resets=True
            )
            clipped = p.stage("conic_clipped", lambda on, flag: on & flag, of_seven, clipped)
            in_conic = any_since(m, p, "any_coefficient_clipped", clipped, start)
            in_lanes = tap(lanes.clipped, FETCH_LATENCY + clipped_time)
            pulses = [flag.value & p.at(strobe(closes), flag.time) for flag in (in_conic, in_lanes)]
            assign(m, update, reads=reads, ranks=self.ranks, lanes_clipped=pulses[0] | pulses[1])
            self._rank_serially(m, p, update, lanes, strobe(closes))
        else:
            late = sum_time(config) + LANES_CLIPPED_AFTER_SUM
            assign(m, update, lanes_clipped=from_lanes(lanes.clipped, clipped_time, late))
            m.d.comb += states.addresses[1].eq(update.address)
            assign(
                m,
                self,
                retired=p.at(strobe(closes), end - RETIRE_BEFORE_FINISH),
                counted=p.at(strobe(closes), COUNTED_TIME),
            )
            if config.parts.draws:
                barred = self._check_limits(
                    m, p, p.at(strobe(closes), LIMITS_TIME), conic, p.at(view, last + 1)
                )
                assign(
                    m,
                    self,
                    barred=p.at(barred, end),
                    score=from_lanes(lanes.score, matvec.score_time(config), end),
                )
            elif config.parts.stages:
                assign(
                    m,
                    self,
                    barred=~update.is_ellipse,
                    cost=from_lanes(lanes.counts.cost, matvec.cost_time(config), end),
                )

        gram, _ = quantise(p, "gram_word", tap(update.sum), site["gram"])
        probing = p.stage(
            "probing", lambda on: on & (self.mode.kind == PROBE), strobe(update.summing), resets=True
        )
        assign(
            m,
            self.gram,
            enable=p.at(probing, gram.time),
            address=p.at(tap(update.sum_address), gram.time),
            data=gram.value,
        )
        assign(
            m,
            self,
            summed=p.at(
                p.stage("probes_close", lambda on: on & (job.target == PROBES), strobe(closes), resets=True),
                summed_time(config),
            ),
            finished=update.finished,
            moved=update.moved,
            saturated=update.saturated,
            row_clipped=lanes.row_clipped,
            damaged=states.damaged
            | lanes.damaged
            | (update.damaged if isinstance(update, SerialUpdate) else 0),
        )
        return m

    def _count_rows(self, m: Module, p: Pipeline) -> tuple[Signal, ...]:
        """A job's cycles, its last, and the first of each row. Then the strobe after which a serial build
        reads α again, the row's index, and the element of α.
        """
        config, sizes = self._config, Sizes(self._config)
        active, closes, begins, reads = (
            Signal(name=name) for name in ("active", "closes", "begins", "reads")
        )
        index, element = Signal(sizes.row, reset_less=True), Signal(3, reset_less=True)
        left = Signal(sizes.cycles, reset_less=True)
        ends = p.at(strobe(begins), config.point_cycles - 1)
        m.d.sync += [
            active.eq(self.start | active & ~closes),
            closes.eq(active & (left == 2)),
            begins.eq(self.start | ends & ~closes),
            index.eq(Mux(self.start, self.job.base, Mux(active & ~closes, index + ends, 0))),
            element.eq(Mux(self.start | reads, 0, element + 1)),
        ]
        count_down(m, left, self.start, self.cycles, ~self.start)
        if config.parts.serial:
            m.d.sync += reads.eq(active & (left == SLOT_WORDS + 2))
        return active, closes, begins, reads, index, element

    def _rank_serially(self, m: Module, p: Pipeline, update: SerialUpdate, lanes: Any, closes: Tap) -> None:
        connect(m, flipped(self.limits), update.levels)
        connect(m, flipped(self.drafting), update.drafting)
        assign(m, self, retired=update.retired, counted=update.retired, barred=update.barred)
        if self._config.parts.draws:
            score = tap(lanes.score, FETCH_LATENCY + matvec.score_time(self._config))
            m.d.comb += self.score.eq(p.hold("job_score", score, closes).value)

    def _check_limits(self, m: Module, p: Pipeline, start: Value, conic: list[Value], view: Value) -> Tap:
        m.submodules.limits = limits = Limits(self._config)
        connect(m, flipped(self.limits), limits.levels)
        assign(m, limits, start=start & self.ranks, conic=conic, view=view)
        return tap(limits.barred, LIMITS_TIME + limits_latency(self._config))
