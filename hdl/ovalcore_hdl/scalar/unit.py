"""The scalar unit's sequencing, register file and inputs."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.core.scalar import cells
from ovalcore.core.scheduling.scalar.assembler import FIRST_CONSTANT, assemble
from ovalcore.core.scheduling.scalar.isa import (
    FORWARDED,
    FORWARDED_AGES,
    REGISTER_BITS,
    RESULT_LATENCY,
    SERIAL_PACE,
    SERIAL_RESULT_LATENCY,
    Op,
    clocks,
    pace,
)
from ovalcore.core.scheduling.scalar.routines import IDLE_TIME

from ..arithmetic import count_down, either, shape
from ..integrity import parity_fault, with_parity
from ..network.states import write_signature
from ..pipeline import Pipeline, Tap, assign, memory, read, select, strobe, tap, write
from .alu import Datapath, SerialDatapath, WideDatapath
from .code import DECODE_TIME, Decoded, fetch_serial, fetch_wide


def routine_signature() -> Signature:
    """How a sequencer runs the scalar unit."""
    ports = {
        "start": Out(1),  # starts a routine
        "number": Out(3),  # its place in `routines`, with `start`
        # Pulses when what follows it may start, which may be before the unit is `idle` or after.
        "done": In(1),
        "idle": In(1),  # high from IDLE_TIME after a routine's last instruction until the next `start`
    }
    return Signature(ports)


class ScalarUnit(Component, ABC):
    """Runs one of the model's routines for each `routine.start`."""

    datapath_form: type[Datapath]
    fetch: Callable[..., tuple[Decoded, Value]]
    operand_time: int  # cycles from an instruction's address until its operands reach the datapath
    result_latency: int  # cycles after it that the assembler lets another instruction read its result

    def __init__(self, config: Config) -> None:
        self._config, word = config, shape(config.formats.scalar)
        ports = {
            "routine": In(routine_signature()),  # from the sequencer
            # The input cells; each is read as an instruction loads it.
            "inputs": In(word).array(cells.INPUTS_END),
            "cell": Out(range(cells.INPUTS_END)),  # the input cell that a load is about to read
            "recalled": In(word),  # ORed into that cell's word; a cycle after `cell`
            # Writes the cells from `cells.GRAM` on, while no result is due.
            "gram": In(write_signature(6, config)),
            # Every result, as the register file takes it.
            "written": Out(write_signature(REGISTER_BITS, config)),
            "damaged": Out(1),  # pulses for an instruction or constant of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, program = self._config, assemble(self._config)
        code = program.instructions
        lengths = [len(routine.instructions) for routine in program.routines.values()]
        *entries, _ = accumulate(lengths, initial=0)

        address, left = (Signal(range(len(code) + 1), name=n, reset_less=True) for n in ("address", "left"))
        running, last, issues = (Signal(name=name) for name in ("running", "last", "issues"))
        steps = pace(config)
        advances = p.at(strobe(issues), steps - 1)
        m.d.sync += [
            running.eq(self.routine.start | running & ~last),
            issues.eq(self.routine.start | advances & ~last),
            last.eq(p.at(strobe(issues), steps - 2) & (left == 1) if steps > 1 else running & (left == 2)),
        ]
        entry, length = (select(self.routine.number, [Const(n) for n in each]) for each in (entries, lengths))
        moves = advances & ~last & ~self.routine.start
        m.d.sync += address.eq(Mux(self.routine.start, entry, address) + moves)
        count_down(m, left, self.routine.start, length, moves)
        m.submodules.datapath = datapath = self.datapath_form(config)
        operand_time, write_time = self.operand_time, self.operand_time + datapath.latency
        assert write_time + 1 - DECODE_TIME == self.result_latency
        decoded, code_fault = self.fetch(m, p, code, address, strobe(issues), strobe(running))
        op, a, d = decoded.op, decoded.a, decoded.d

        writes = p.stage("writes", lambda op: ~op.matches(Op.NOP, Op.START), op, resets=True)
        assign(
            m,
            self.written,
            enable=p.at(writes, write_time),
            address=p.at(d, write_time),
            data=datapath.result,
        )
        faults = self._read_operands(m, p, datapath, decoded, strobe(issues), strobe(running))
        m.d.comb += self.damaged.eq(either(code_fault, *faults))

        m.d.comb += self.cell.eq(p.at(a, DECODE_TIME + 1))
        loads = {each.a for each in code if each.op == Op.LOAD}
        loaded = self._load(p, loads, p.at(a, DECODE_TIME), p.at(op, operand_time))
        own = p.at(a._replace(value=a.value[: len(datapath.unit)], name="collects"), operand_time)
        unit = Mux(p.at(op, operand_time) == Op.START, p.at(d, operand_time), own)
        assign(m, datapath, op=p.at(op, operand_time), unit=unit, loaded=loaded)
        self._report(m, [routine.latency for routine in program.routines.values()])
        idle = Signal()
        m.d.sync += idle.eq(
            ~self.routine.start & (idle | p.at(strobe(last), clocks(config, 0) + IDLE_TIME - 1))
        )
        m.d.comb += self.routine.idle.eq(idle)
        return m

    def _registers(self, m: Module, name: str, number: Value) -> Signal:
        """Adds a copy of the register file. Returns a word and its parity, a cycle after the `number`."""
        width, constants = self._config.formats.scalar.width, assemble(self._config).constants
        initial = [0] * FIRST_CONSTANT + [with_parity(constant, width) for constant in constants]
        copy = memory(m, f"registers_{name}", width + 1, 1 << REGISTER_BITS, initial)
        gram, written = self.gram, self.written
        target = Mux(gram.enable, cells.GRAM + gram.address, written.address)
        data = Mux(gram.enable, gram.data, written.data).as_unsigned()
        write(m, copy, written.enable | gram.enable, target, data)
        return read(m, copy, number, f"word_{name}")

    def _load(self, p: Pipeline, loads: set[int], next_cell: Value, op: Value) -> Value:
        """The input `cell` two cycles later, or 0 unless the `op` between is a load."""
        inputs = [port if cell in loads else Const(0) for cell, port in enumerate(self.inputs)]
        words = []
        for i in sorted({cell // 4 for cell in loads}):
            is_wanted, place = self.cell[2:] == i, self.cell[:2]
            if self._config.contexts > 1:  # the inputs then lie far from the unit, and from each other
                is_wanted = p.register(f"wants_group{i}", next_cell[2 : len(self.cell)] == i)
                place = p.local_copy(f"place_in_group{i}", next_cell[:2])
            words.append(p.register(f"input_group{i}", Mux(is_wanted, select(place, inputs[4 * i :][:4]), 0)))
        return p.register("input_cell", Mux(op == Op.LOAD, reduce(or_, words, self.recalled), 0))

    def _report(self, m: Module, latencies: list[int]) -> None:
        """Pulses `done` once the routine's own latency has passed."""
        wait, done = Signal(range(max(latencies))), Signal()
        chosen = select(self.routine.number, [Const(latency - 1) for latency in latencies])
        m.d.sync += [wait.eq(Mux(self.routine.start, chosen, wait - wait.any())), done.eq(wait == 1)]
        m.d.comb += self.routine.done.eq(done)

    @abstractmethod
    def _read_operands(
        self, m: Module, p: Pipeline, datapath: Datapath, decoded: Decoded, issues: Tap, running: Tap
    ) -> list[Value]:
        """Gives the datapath a, b and c at `operand_time`. Returns pulses for damaged constants."""


class WideScalarUnit(ScalarUnit):
    """An instruction in every clock. Each operand has its own copy of the register file to read from."""

    datapath_form, fetch = WideDatapath, staticmethod(fetch_wide)
    operand_time, result_latency = DECODE_TIME + 2, RESULT_LATENCY

    def _read_operands(
        self, m: Module, p: Pipeline, datapath: Datapath, decoded: Decoded, issues: Tap, running: Tap
    ) -> list[Value]:
        faults = []
        for source in (decoded.a, decoded.b, decoded.c):
            word = self._registers(m, source.name, source.value)
            newest = Cat(_newest(p, source, word[:-1], datapath), word[-1])
            operand = p.register(f"operand_{source.name}", newest)
            assign(m, datapath, **{source.name: operand[:-1]})
            faults.append(_constant_fault(p, operand.name, tap(operand, self.operand_time), source, running))
        return faults


class SerialScalarUnit(ScalarUnit):
    """An instruction every SERIAL_PACE clocks. The operands are read in turn from one register file."""

    datapath_form, fetch = SerialDatapath, staticmethod(fetch_serial)
    operand_time, result_latency = DECODE_TIME + SERIAL_PACE, SERIAL_PACE * SERIAL_RESULT_LATENCY

    def _read_operands(
        self, m: Module, p: Pipeline, datapath: Datapath, decoded: Decoded, issues: Tap, running: Tap
    ) -> list[Value]:
        numbers = [source.value for source in (decoded.a, decoded.b, decoded.c)]
        number = Tap(p.in_turn(issues, DECODE_TIME, numbers), DECODE_TIME, "number")
        stored = tap(self._registers(m, "all", number.value), DECODE_TIME + 1)
        fault = _constant_fault(p, "operand", p.later(stored, DECODE_TIME + 2), number, running)
        last = self.operand_time - 1  # c arrives then, and a and b wait for it
        for k, name in enumerate("abc"):
            waited = Tap(p.at(stored, last - k)[:-1], last, name)
            assign(m, datapath, **{name: p.hold(f"operand_{name}", waited, issues).value})
        return [fault]


def _constant_fault(p: Pipeline, name: str, word: Tap, number: Tap, running: Tap) -> Value:
    """Only the constants, which fill the upper half of the register file, have a parity to check."""
    used = p.stage(f"constant_{name}", lambda on, cell: on & cell[-1], running, number, resets=True)
    return parity_fault(p, name, word, used)


def _newest(p: Pipeline, number: Tap, stored: Value, datapath: Datapath) -> Value:
    """The `stored` word, or a result that is still in the datapath if the `number` names one."""
    name, first = number.name, FORWARDED >> 3
    is_forwarded = p.register(f"forwards_{name}", number.value[3:] == first)
    age = p.register(f"age_{name}", number.value[:2])
    by_age = {cycles % 4: word for cycles, word in zip(FORWARDED_AGES, datapath.forwarded, strict=True)}
    return Mux(is_forwarded, select(age, [by_age[k] for k in range(4)]).as_unsigned(), stored)
