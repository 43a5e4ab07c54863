"""Runs jobs: fetches a conic, streams the rows past it, and updates it."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature, connect, flipped

from ovalcore.config import Config
from ovalcore.contract.sites import sites
from ovalcore.core.scalar.cells import PATTERN_WORDS
from ovalcore.core.timing.units import (
    CONIC_TIME,
    FETCH_LATENCY,
    LIMITS_TIME,
    PROBES,
    RETIRE_BEFORE_FINISH,
    SLOT_WORDS,
    counted_time,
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
from .jobs import PROBE, STEP, counting_signature, inlier_mask_signature, load_signature, mode_signature
from .serial_update import SerialUpdate, drafting_signature
from .states import READ_LATENCY, States, draft_signature, write_signature
from .update import LANES_CLIPPED_AFTER_SUM, Update, job_signature


def survey_signature(config: Config) -> Signature:
    """What the last jobs found, for the scalar unit and the packet. Each stands until a job replaces it."""
    ports = {
        "counts": Out(counts_signature(config)),  # of the last MEASURE job
        "fitted": Out(Sizes(config).count),  # the points of the last settling step
        "pattern": Out(pattern_shape(config)).array(PATTERN_WORDS),  # of the last outline
        "conic": Out(shape(config.formats.coefficient)).array(6),  # A to F, as the last job saw them
    }
    return Signature(ports)


class _Counters(NamedTuple):
    """Where the running job has got to. The lanes follow FETCH_LATENCY cycles behind."""

    active: Signal
    closes: Signal  # the job's last cycle
    begins: Signal  # a row's first cycle
    left: Signal  # the job's cycles, counting down
    row: Signal  # its index
    element: Signal  # of α, as it is fetched
    rereads: Signal  # fetches α again from the next cycle


class _Conic(NamedTuple):
    """α as the lanes see it."""

    words: list[Value]  # A to F, held for the job
    clipped: Tap  # for each element as it is fetched


class Network(Component, ABC):
    """A batch's jobs follow each other with no gap. Another batch may start `lanes_changeover` after them."""

    def __init__(self, config: Config) -> None:
        self._config, sizes = config, Sizes(config)
        ports = {
            "load": In(load_signature(config)),  # fills the lanes' memories
            "cycles": In(sizes.cycles),  # the length of a job, with `start`
            "kind": In(2),  # STEP, MEASURE or PROBE; steady while a batch's jobs are started
            "mode": In(mode_signature(config)),  # steady while its rows are in the lanes
            "gains": In(gain_signature(config)),  # of the constraints; steady
            "step": In(config.gain_bits),  # the gain of the drive; steady
            "momentum": In(config.gain_bits),  # the share of the velocity that a pass keeps; steady
            "early_stop": In(config.formats.state.fraction),  # the least move that raises `moved`; steady
            "counting": In(counting_signature()),  # for the `counts` and the `cost`; steady
            "scoring": In(scoring_signature()),  # for the `score` and the `pattern`; steady
            "limits": In(limit_signature()),  # for `barred`; steady
            "ranks": In(1),  # the jobs are to be ranked, so their limits are checked; steady
            # Each scalar unit writes its settled conic.
            "settled": In(write_signature(3, config)).array(config.contexts),
            "drafts": In(draft_signature()),  # the drafter writes its conics
            "drafting": In(drafting_signature()),  # serial form: the drafter borrows the calculator
            "start": In(1),  # starts a job, at least `cycles` after the one before
            "job": In(job_signature(config)),  # its conic and rows, with `start`
            "lam": In(sizes.lam),  # its λ, with `start`
            "closes": Out(1),  # a job's last cycle, from which the times of its results count
            "counted": Out(1),  # pulses when a routine may be started on a survey's counts
            "summed": Out(1),  # pulses when a routine may be started on the last probe's sums
            "retired": Out(1),  # pulses when a job that reads this one's new α may start
            "finished": Out(1),  # pulses for each job, `job_latency` after its last cycle
            "moved": Out(1),  # an element of α moved by `early_stop` or more; with `finished`
            "saturated": Out(1),  # a value clipped in this job or in the candidate's past; with `finished`
            "row_clipped": Out(1),  # pulses if a feature saturates as a serial lane makes a row
            "barred": Out(1),  # the conic is no ellipse within the limits; with `finished`, if `ranks`
            "cost": Out(sizes.cost),  # `paper` ranks by this; with `finished`
            "score": Out(SCORE),  # `fast` ranks by this; with `finished`
            "survey": Out(survey_signature(config)),  # stands until the next job
            "inlier_mask": Out(inlier_mask_signature(config)),  # for each row of a MEASURE job
            "gram": Out(write_signature(6, config)),  # writes the sums of PROBE jobs, 8 addresses to a job
            "damaged": Out(1),  # pulses for a constant of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, site = self._config, sites(self._config)
        lanes, update, states = self._units()
        m.submodules.matvec, m.submodules.update, m.submodules.candidates = lanes, update, states
        connect(m, flipped(self.load), lanes.load)
        connect(m, flipped(self.mode), lanes.mode)
        connect(m, flipped(self.counting), lanes.counting)
        connect(m, flipped(self.scoring), lanes.scoring)
        connect(m, flipped(self.gains), update.gains)
        connect(m, flipped(self.drafts), states.drafts)
        connect(m, lanes.counts, flipped(self.survey.counts))
        connect(m, lanes.inlier_mask, flipped(self.inlier_mask))

        # Cycle 0 is that of a row, and the first row follows `start`.
        start, job = strobe(self.start, -1), update.job
        for (name, *_), _, port in self.job.signature.flatten(self.job):
            assign(m, job, **{name: p.hold(name, tap(port, -1), start).value})
        counters = self._count_rows(m, p)
        active, closes, begins = counters.active, counters.closes, counters.begins
        assign(
            m,
            lanes.row,
            active=p.at(strobe(active), FETCH_LATENCY),
            opens=p.at(start, FETCH_LATENCY),
            closes=p.at(strobe(closes), FETCH_LATENCY),
            begins=p.at(strobe(begins), FETCH_LATENCY),
            fetches=begins,
            index=self._lanes_index(p, counters.row),
            candidate=p.at(steady(job.target, start, SLOT_WORDS), FETCH_LATENCY),
            view=p.at(Tap(job.view, 0, "view"), FETCH_LATENCY),
            first=p.at(Tap(job.first, 0, "first"), FETCH_LATENCY),
            lam=p.at(p.hold("job_lam", tap(self.lam, -1), start, SLOT_WORDS), FETCH_LATENCY),
        )

        word, clipped = quantise(p, "coefficient", tap(states.words[0], READ_LATENCY), site["coefficient"])
        last = FETCH_LATENCY + CONIC_TIME - 1  # when F arrives
        conic = [p.hold(f"held{k}", Tap(p.at(word, last - k), last, "word"), start).value for k in range(6)]
        assign(m, lanes, conic=conic, coefficient=p.at(word, last - 5))
        assign(m, self.survey, conic=conic, fitted=lanes.fitted, pattern=lanes.pattern)

        for given, port in zip(self.settled, states.settled, strict=True):
            connect(m, flipped(given), port)
        assign(
            m,
            states,
            writing=update.writing,
            write_address=update.write_address,
            write_word=update.alpha,
            fetches=active,
        )
        m.d.comb += states.addresses[0].eq(Cat(counters.element, job.source))

        assign(
            m,
            update,
            start=closes,
            stepping=p.register("stepping", self.kind == STEP),
            step=self.step,
            momentum=self.momentum,
            early_stop=self.early_stop,
            word=states.words[-1],
            sum=_from_lanes(p, lanes.sum, lanes_sum_time(config), sum_time(config)),
        )
        update_damaged = self._finish_jobs(m, p, counters, _Conic(conic, clipped), lanes, update, states)

        gram, _ = quantise(p, "gram_word", tap(update.sum), site["gram"])
        is_probe = of_job(p, config, "is_probe", self.kind == PROBE, closes, sum_time(config))
        probing = p.stage("probing", lambda on: on & is_probe, strobe(update.summing), resets=True)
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
            closes=closes,
            finished=update.finished,
            moved=update.moved,
            saturated=update.saturated,
            row_clipped=lanes.row_clipped,
            damaged=states.damaged | lanes.damaged | update_damaged,
        )
        return m

    def _count_rows(self, m: Module, p: Pipeline) -> _Counters:
        config, sizes = self._config, Sizes(self._config)
        active, closes, begins, rereads = (
            Signal(name=name) for name in ("active", "closes", "begins", "rereads")
        )
        index, element = Signal(sizes.row, reset_less=True), Signal(3, reset_less=True)
        left = Signal(sizes.cycles, reset_less=True)
        ends = p.at(strobe(begins), config.point_cycles - 1)
        m.d.sync += [
            active.eq(self.start | active & ~closes),
            closes.eq(active & (left == 2)),
            begins.eq(self.start | ends & ~closes),
            index.eq(Mux(self.start, self.job.base, Mux(active & ~closes, index + ends, 0))),
            element.eq(Mux(self.start | rereads, 0, element + 1)),
        ]
        count_down(m, left, self.start, self.cycles, ~self.start)
        return _Counters(active, closes, begins, left, index, element, rereads)

    @abstractmethod
    def _units(self) -> tuple[matvec.MatVec, Any, States]:
        """The lanes, the update and the memory of α."""

    @abstractmethod
    def _lanes_index(self, p: Pipeline, index: Signal) -> Value:
        """The row's index, at the time that the lanes want it."""

    @abstractmethod
    def _finish_jobs(
        self,
        m: Module,
        p: Pipeline,
        counters: _Counters,
        conic: _Conic,
        lanes: matvec.MatVec,
        update: Any,
        states: States,
    ) -> Value:
        """Retires and judges each job. Returns a pulse for a damaged constant in the update."""


class WideNetwork(Network):
    """The update and the check of limits are pipelines, and the update reads α through a port of its own."""

    def _units(self) -> tuple[matvec.MatVec, Update, States]:
        config = self._config
        return matvec.WideMatVec(config), Update(config, sum_time(config)), States(config, read_ports=2)

    def _lanes_index(self, p: Pipeline, index: Signal) -> Value:
        return p.at(tap(index), FETCH_LATENCY - 1)

    def _finish_jobs(
        self,
        m: Module,
        p: Pipeline,
        counters: _Counters,
        conic: _Conic,
        lanes: matvec.MatVec,
        update: Update,
        states: States,
    ) -> Value:
        config, closes, end = self._config, strobe(counters.closes), job_latency(self._config)
        ready, wanted = matvec.job_clipped_time(config), sum_time(config) + LANES_CLIPPED_AFTER_SUM
        assign(m, update, lanes_clipped=_from_lanes(p, lanes.clipped, ready, wanted))
        m.d.comb += states.addresses[1].eq(update.address)
        assign(
            m,
            self,
            retired=p.at(closes, end - RETIRE_BEFORE_FINISH),
            counted=p.at(closes, counted_time(self._config)),
        )
        if config.parts.draws:
            m.submodules.limits = limits = Limits(config)
            connect(m, flipped(self.limits), limits.levels)
            view = p.at(Tap(update.job.view, 0, "view"), FETCH_LATENCY + CONIC_TIME)
            assign(m, limits, start=p.at(closes, LIMITS_TIME) & self.ranks, conic=conic.words, view=view)
            barred = p.at(tap(limits.barred, LIMITS_TIME + limits_latency(config)), end)
            assign(m, self, barred=barred, score=_from_lanes(p, lanes.score, matvec.score_time(config), end))
        elif config.parts.stages:
            cost = _from_lanes(p, lanes.counts.cost, matvec.cost_time(config), end)
            assign(m, self, barred=~update.is_ellipse, cost=cost)
        return Const(0)


class SerialNetwork(Network):
    """The update and the check of limits are programs. They get α by a second fetch, as the job ends."""

    def _units(self) -> tuple[matvec.MatVec, SerialUpdate, States]:
        config = self._config
        return matvec.SerialMatVec(config), SerialUpdate(config), States(config, read_ports=1)

    def _lanes_index(self, p: Pipeline, index: Signal) -> Value:
        return index

    def _finish_jobs(
        self,
        m: Module,
        p: Pipeline,
        counters: _Counters,
        conic: _Conic,
        lanes: matvec.MatVec,
        update: SerialUpdate,
        states: States,
    ) -> Value:
        config, active, closes = self._config, strobe(counters.active), strobe(counters.closes)
        m.d.sync += counters.rereads.eq(counters.active & (counters.left == SLOT_WORDS + 2))
        a_to_g = p.stage("a_to_g", lambda on, k: on & (k < 7), active, tap(counters.element), resets=True)
        clipped = p.stage("conic_clipped", lambda on, flag: on & flag, a_to_g, conic.clipped)
        in_conic = any_since(m, p, "any_coefficient_clipped", clipped, strobe(self.start, -1))
        in_lanes = tap(lanes.clipped, FETCH_LATENCY + matvec.job_clipped_time(config))
        pulses = [flag.value & p.at(closes, flag.time) for flag in (in_conic, in_lanes)]
        assign(m, update, reads=counters.rereads, ranks=self.ranks, lanes_clipped=pulses[0] | pulses[1])
        connect(m, flipped(self.limits), update.levels)
        connect(m, flipped(self.drafting), update.drafting)
        assign(m, self, retired=update.retired, counted=update.retired, barred=update.barred)
        if config.parts.draws:
            score = tap(lanes.score, FETCH_LATENCY + matvec.score_time(config))
            m.d.comb += self.score.eq(p.hold("job_score", score, closes).value)
        return update.damaged


def of_job(p: Pipeline, config: Config, name: str, value: Value, closes: Signal, time: int) -> Value:
    """What `value` was for the job that closed `time` cycles ago or a little more.

    With one context it is still the same, as no batch starts until the one before is done.
    """
    if config.contexts == 1:
        return value
    return p.at(p.hold(name, Tap(value, 0, name), strobe(closes), SLOT_WORDS), time)


def _from_lanes(p: Pipeline, signal: Signal, ready: int, time: int) -> Value:
    """An output of the lanes, `ready` by their clock, as it must be read at `time` by the network's."""
    return p.at(tap(signal, FETCH_LATENCY + ready), time)
