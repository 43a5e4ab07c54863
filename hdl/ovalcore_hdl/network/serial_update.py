"""The α, β and γ rules in a serial build. The calculator runs the model's own `update` as a program."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.sites import CONSTRAINT_GAINS, sites
from ovalcore.core.dataflow import OPERAND_BITS
from ovalcore.core.intake.sample import POOL_BITS
from ovalcore.core.scheduling.calculator.programs import FIRST_KEPT, KEPT_WORDS, PORTS, VERDICT, Programs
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
    """How the drafter borrows the calculator, between jobs that need it."""
    ports = {
        "holds": Out(1),  # the drafter has the calculator; high through a round of draws
        "start": Out(1),  # starts one run of the draw's program
        "view": Out(1),  # the view whose limits apply; steady while it `holds`
        "circle": Out(1),  # the draft is to be a circle; stands from `start`
        "coordinates": Out(signed(POOL_BITS)).array(10),  # x and y of five points; they stand from `start`
        "ending": In(1),  # the run's last cycle, in which the next may start
        "is_output": In(1),  # pulses for each result that leaves the program
        "number": In(OUTPUT_BITS),  # which element of the draft it is, with `is_output`
        "result": In(OPERAND_BITS),  # with `is_output`
    }
    return Signature(ports)


class SerialUpdate(Component):
    """Does the work of `Update`, and of `Limits` for a job that `ranks`.

    A draft is checked as it is made, and carries the answer in its eighth word. `lanes_clipped` may pulse at
    any time from `start` until the job is `retired`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            **update_members(config),
            "reads": In(1),  # `word` is about to be fetched, in the SLOT_WORDS cycles that end with `start`
            "ranks": In(1),  # the jobs are to be ranked, so their limits are checked; steady
            "levels": In(limit_signature()),  # the limits; steady
            "drafting": In(drafting_signature()),  # the drafter's use of the calculator
            "retired": Out(1),  # pulses once the new α is written, RETIRE_BEFORE_FINISH before `finished`
            "barred": Out(1),  # the conic is no ellipse within the limits; with `finished`, if `ranks`
            "damaged": Out(1),  # pulses for a word of the program or its tables of the wrong parity
        }
        super().__init__(ports)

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
        drive, drive_clipped = quantise(p, "drive", tap(self.sum), sites(config)["drive"])
        stored = read(m, kept, Cat(unit.port[:3], own), "kept_word")
        takes_kept = (unit.port < KEPT_WORDS) & ~Mux(unit.port[1:3].all(), job["fresh"], job["first"])
        other = p.register(
            "port_word", Mux(unit.port < KEPT_WORDS, 0, self._port(unit, drive.value, job["view"]))
        )
        m.d.comb += unit.loaded.eq(Mux(p.register("takes_kept", takes_kept), stored, other))

        left = Signal(range(job_program_length(config)))
        m.d.sync += [
            left.eq(Mux(self.start, job_program_length(config) - 1, left - left.any())),
            self.retired.eq(left == 1),
        ]

        def any_in_job(name: str, flag: Value) -> tuple[Value, Value]:
            """Whether `flag` pulsed in the job: valid with `retired`, and a copy held until the next."""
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

    def _port(self, unit: Calculator, drive: Value, view: Value) -> Value:
        drafting, levels = self.drafting, self.levels
        view = Mux(drafting.holds, drafting.view, view)
        words = {
            "alpha": self.word,
            "drive": drive,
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
