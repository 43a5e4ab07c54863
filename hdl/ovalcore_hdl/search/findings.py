"""Gives what the lanes find to the context whose job it was."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature, connect, flipped

from ovalcore.config import Config
from ovalcore.core.scalar.cells import BANDS
from ovalcore.core.scheduling.scalar.routines import BEST_BAND_LATENCY
from ovalcore.core.timing.units import (
    COUNTS_TIME,
    FETCH_LATENCY,
    QUANTISE_LATENCY,
    SLOT_WORDS,
    counted_time,
    sum_time,
    summed_time,
)

from ..measure.band import OCTAVES
from ..network.matvec import score_time
from ..network.network import survey_signature
from ..network.states import write_signature
from ..pipeline import Pipeline, Tap, assign, strobe
from .orders import OUTLINE, PROBING, SURVEY

_CONIC_TIME = 4  # after a job's last cycle, the lanes hold its conic even if it is of the shortest


def findings_signature(config: Config) -> Signature:
    """What a context's batches leave for its scalar unit."""
    ports = {
        "survey": Out(survey_signature(config)),  # what its last jobs found; stands until its next
        "best_band": Out(OCTAVES),  # what `BestBand` chose from its last survey
        "counted": Out(1),  # pulses before a survey is done, when a routine may be started on its counts
        "summed": Out(1),  # likewise, on the probes' sums
        "gram": Out(write_signature(6, config)),  # writes those sums to the scalar unit
    }
    return Signature(ports)


class Findings(Component):
    """Each context gets a copy, a cycle late, since the next context's batch soon replaces the original."""

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "closes": In(1),  # a job's last cycle
            "context": In(range(max(config.contexts, 2))),  # whose job it is, with `closes`
            "batch": In(3),  # the kind of its batch, with `closes`
            "found": In(findings_signature(config)),  # by any job
            "kept": Out(findings_signature(config)).array(config.contexts),  # by each context's
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self._config.contexts == 1:
            connect(m, flipped(self.found), flipped(self.kept[0]))
            return m
        p, closes, gram = Pipeline(m), strobe(self.closes), self.found.gram
        job = p.hold("job", Tap(Cat(self.batch, self.context), 0, "job"), closes, SLOT_WORDS)
        for k, kept in enumerate(self.kept):
            self._copy(m, p, job, k, kept)

            def passed(name: str, pulse: Value, time: int, k: int = k) -> Signal:
                is_own = p.at(job, time)[len(self.batch) :] == k
                return p.register(f"{name}{k}", pulse & is_own, resets=True)

            assign(
                m,
                kept,
                counted=passed("counted", self.found.counted, counted_time(self._config)),
                summed=passed("summed", self.found.summed, summed_time(self._config)),
            )
            enable = passed("writes_gram", gram.enable, sum_time(self._config) + QUANTISE_LATENCY)
            address, data = (
                p.local_copy(f"gram_address{k}", gram.address),
                p.local_copy(f"gram_data{k}", gram.data),
            )
            assign(m, kept.gram, enable=enable, address=address, data=data)
        return m

    def _copy(self, m: Module, p: Pipeline, job: Tap, context: int, kept: Any) -> None:
        config, found, own = self._config, self.found.survey, kept.survey

        def copy(name: str, time: int, batch: int | None, ports: list[Signal], values: list[Signal]) -> None:
            tag, bits = p.at(job, time - 1), len(self.batch)
            is_wanted = (tag[bits:] == context) & (1 if batch is None else tag[:bits] == batch)
            due = p.register(f"copies_{name}{context}", p.at(strobe(self.closes), time - 1) & is_wanted)
            for k, (port, value) in enumerate(zip(ports, values, strict=True)):
                held = p.hold(f"{name}{context}_{k}", Tap(value, 0, name), Tap(due, 0, "due"))
                m.d.comb += port.eq(held.value)

        copy("conic", _CONIC_TIME, None, own.conic, found.conic)
        copy("inliers", COUNTS_TIME, SURVEY, own.counts.inliers, found.counts.inliers)
        copy("histogram", COUNTS_TIME + BANDS, SURVEY, own.counts.histogram, found.counts.histogram)
        late = [[counts.dense, counts.cost] for counts in (own.counts, found.counts)]
        copy("late_counts", COUNTS_TIME + BANDS + 1, SURVEY, *late)
        copy("best_band", COUNTS_TIME + BEST_BAND_LATENCY, SURVEY, [kept.best_band], [self.found.best_band])
        copy("fitted", summed_time(config), PROBING, [own.fitted], [found.fitted])
        copy("pattern", FETCH_LATENCY + score_time(config) + 3, OUTLINE, own.pattern, found.pattern)
