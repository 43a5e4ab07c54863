"""A serial build's update and limits, as programs on the calculator. The drafter borrows that."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.sites import CONSTRAINT_GAINS, sites
from ovalcore.core.dataflow import OPERAND_BITS
from ovalcore.core.intake.sample import POOL_BITS
from ovalcore.core.timing.calculator.programs import FIRST_KEPT, KEPT_WORDS, PORTS, VERDICT, Programs
from ovalcore.core.timing.units import (
    QUANTISE_LATENCY,
    RETIRE_BEFORE_FINISH,
    SLOT_WORDS,
    job_program_length,
    sum_time,
)

from ..arithmetic import either, quantise
from ..contract.sizes import Sizes
from ..measure.limits import limit_signature
from ..pipeline import Pipeline, assign, memory, read, select, strobe, tap, write
from .calculator import OUTPUT_BITS, Calculator
from .states import READ_LATENCY
from .update import update_members

_STEP, _LIMITS, _DRAW = range(len(Programs._fields))


def drafting_signature() -> Signature:
    """The drafter's side of the calculator, which is its own while it `holds` it."""
    return Signature(
        {
            **{name: Out(1) for name in ("holds", "start", "view", "circle")},
            "coordinates": Out(signed(POOL_BITS)).array(10),
            "ending": In(1),
            "is_output": In(1),
            "number": In(OUTPUT_BITS),
            "result": In(OPERAND_BITS),
        }
    )


class SerialUpdate(Component):
    """Does the work of `Update`, and of `Limits` for a job that `ranks`. Times count from `start`.

    The job's α is read in the SLOT_WORDS cycles that end there, which `reads` leads by one, and comes as
    `word`. A draft's spare word says whether it is `barred`. `lanes_clipped` may pulse at any later time.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                **update_members(config),
                "reads": In(1),
                "ranks": In(1),
                "levels": In(limit_signature()),
                "drafting": In(drafting_signature()),
                "retired": Out(1),
                "barred": Out(1),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, sizes, start, drafting = self._config, Sizes(self._config), strobe(self.start), self.drafting
        m.submodules.calculator = unit = Calculator(config)
        job = {
            name: p.hold(f"own_{name}", tap(getattr(self.job, name)), start).value
            for name in self.job.signature.members
        }
        own, target = (job[name][: sizes.candidate.width] for name in ("source", "target"))
        has_verdict = self.job.source[-1] if config.parts.draws else Const(0)
        assign(
            m,
            unit,
            start=self.reads & (self.stepping | self.ranks & ~has_verdict) | drafting.start,
            program=Mux(drafting.start, _DRAW, Mux(self.stepping, _STEP, _LIMITS)),
        )
        assign(m, drafting, ending=unit.ending, is_output=unit.is_output, number=unit.number)
        m.d.comb += drafting.result.eq(Cat(unit.result[: OPERAND_BITS - 1], unit.result[-1]))

        stores, element = unit.is_output & self.stepping & ~drafting.holds, unit.number[:3]
        is_kept, is_verdict = unit.number >= FIRST_KEPT, unit.number == VERDICT
        width = max(config.formats.state.width, config.formats.multiplier.width)
        kept = memory(m, "kept", signed(width), KEPT_WORDS * sizes.candidates)
        write(m, kept, stores & is_kept, Cat(element, target), unit.result)
        averaged, drive_clipped = quantise(p, "drive", tap(self.sum), sites(config)["drive"])
        stored = read(m, kept, Cat(unit.port[:3], own), "kept_word")
        takes_kept = (unit.port < KEPT_WORDS) & ~Mux(unit.port[1:3].all(), job["fresh"], job["first"])
        other = p.register(
            "port_word", Mux(unit.port < KEPT_WORDS, 0, self._port(unit, averaged.value, job["view"]))
        )
        m.d.comb += unit.loaded.eq(Mux(p.register("takes_kept", takes_kept), stored, other))

        left = Signal(range(job_program_length(config)))
        m.d.sync += [
            left.eq(Mux(self.start, job_program_length(config) - 1, left - left.any())),
            self.retired.eq(left == 1),
        ]

        def any_in_job(name: str, flag: Value) -> tuple[Value, Value]:
            """As the job is retired, and from then until the next is."""
            seen = Signal(name=name)
            m.d.sync += seen.eq(seen & ~self.retired | flag)
            return seen, p.hold(f"{name}_held", tap(seen), strobe(self.retired)).value

        records = memory(m, "records", 1, sizes.candidates)
        before = p.at(start, 2) & read(m, records, own, "record") & ~job["fresh"]
        driving = p.at(strobe(self.summing), QUANTISE_LATENCY) & self.stepping
        flags = (before, self.lanes_clipped, unit.clipped, driving & drive_clipped.value)
        clipped, saturated = any_in_job("any_clipped", either(*flags))
        write(m, records, self.retired & self.stepping, target, clipped)
        drafted = self.ranks & job["source"][-1] & p.at(start, READ_LATENCY) & self.word[-1]
        verdict = unit.is_output & is_verdict & ~drafting.holds & unit.result[-1]
        _, negative = any_in_job("any_negative", verdict | drafted)

        number = Signal(3, init=SLOT_WORDS - 1)
        m.d.sync += number.eq(Mux(p.at(start, sum_time(config) - 1), 0, number + (number != SLOT_WORDS - 1)))
        assign(
            m,
            self,
            summing=number < 6,
            sum_address=Cat(number, job["target"]),
            writing=stores & ~is_kept & ~is_verdict,
            write_address=Cat(element, target),
            alpha=unit.result,
            finished=p.at(strobe(self.retired), RETIRE_BEFORE_FINISH),
            moved=negative,
            barred=negative,
            saturated=saturated,
            damaged=unit.damaged,
        )
        return m

    def _port(self, unit: Calculator, averaged: Value, view: Value) -> Value:
        drafting, levels = self.drafting, self.levels
        view = Mux(drafting.holds, drafting.view, view)
        words = {
            "alpha": self.word,
            "drive": averaged,
            "step": self.step,
            "momentum": self.momentum,
            **{name: getattr(self.gains, name) for name in CONSTRAINT_GAINS},
            "early_stop": self.early_stop,
            "lowest": select(view, levels.lowest),
            "highest": select(view, levels.highest),
            "flattest": levels.flattest,
            "circle": drafting.circle.as_signed(),
            **{f"coordinate{k}": word for k, word in enumerate(drafting.coordinates)},
        }
        choices = [words[name] for name in PORTS[KEPT_WORDS : max(unit.ports) + 1]]
        return select(unit.port, choices[:KEPT_WORDS] + choices)
