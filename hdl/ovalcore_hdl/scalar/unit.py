"""The scalar unit's sequencing, register file and inputs."""

from functools import reduce
from itertools import accumulate
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.core.scalar import cells
from ovalcore.core.timing.assembler import FIRST_CONSTANT, assemble
from ovalcore.core.timing.isa import (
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
from ovalcore.core.timing.routines import IDLE_TIME

from ..arithmetic import count_down, either, shape
from ..integrity import parity_fault, with_parity
from ..network.states import write_signature
from ..pipeline import Pipeline, Tap, assign, memory, read, select, strobe, tap, write
from .alu import Datapath, datapath_latency
from .code import DECODE_TIME, fetch


def routine_signature() -> Signature:
    """`number` is a place in `routines`. A routine may be `done` before the unit is `idle`, or after."""
    return Signature({"start": Out(1), "number": Out(3), "done": In(1), "idle": In(1)})


class ScalarUnit(Component):
    """Runs one routine for each `start`. `inputs` are the input cells, and `written` shows every result.

    A word that is `recalled` a cycle after the unit names an input `cell` is ORed with that. `gram` writes
    the cells from `cells.GRAM` on, between routines. `damaged` pulses for a word of the wrong parity.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "routine": In(routine_signature()),
                "inputs": In(shape(config.formats.scalar)).array(cells.INPUTS_END),
                "cell": Out(range(cells.INPUTS_END)),
                "recalled": In(shape(config.formats.scalar)),
                "gram": In(write_signature(6, config)),
                "written": Out(write_signature(REGISTER_BITS, config)),
                "damaged": Out(1),
            }
        )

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
        operand_time = DECODE_TIME + (SERIAL_PACE if config.parts.serial else 2)
        write_time = operand_time + datapath_latency(config)
        latency = SERIAL_PACE * SERIAL_RESULT_LATENCY if config.parts.serial else RESULT_LATENCY
        assert write_time + 1 - DECODE_TIME == latency
        (op, a, b, c, d), fault = fetch(m, p, config, code, address, strobe(issues), strobe(running))
        faults = [fault]

        m.submodules.datapath = datapath = Datapath(self._config)
        writes = p.stage("writes", lambda op: ~op.matches(Op.NOP, Op.START), op, resets=True)
        assign(
            m,
            self.written,
            enable=p.at(writes, write_time),
            address=p.at(d, write_time),
            data=datapath.result,
        )
        enable = self.written.enable | self.gram.enable
        target = Mux(self.gram.enable, cells.GRAM + self.gram.address, self.written.address)
        data = Mux(self.gram.enable, self.gram.data, self.written.data)
        width = len(data)
        initial = [0] * FIRST_CONSTANT + [with_parity(constant, width) for constant in program.constants]

        def registers(name: str, number: Value) -> Signal:
            copy = memory(m, f"registers_{name}", width + 1, 1 << REGISTER_BITS, initial)
            write(m, copy, enable, target, data.as_unsigned())
            return read(m, copy, number, f"word_{name}")

        def check(name: str, word: Tap, number: Tap, on: Tap) -> None:
            used = p.stage(f"constant_{name}", lambda on, cell: on & cell[-1], on, number, resets=True)
            faults.append(parity_fault(p, name, word, used))

        if config.parts.serial:  # the operands are read in turn, and then stand together
            number = Tap(
                p.in_turn(strobe(issues), DECODE_TIME, [a.value, b.value, c.value]), DECODE_TIME, "number"
            )
            stored = tap(registers("all", number.value), DECODE_TIME + 1)
            check("operand", p.later(stored, DECODE_TIME + 2), number, strobe(running))
            for k, name in enumerate("abc"):
                waited = Tap(p.at(stored, operand_time - 1 - k)[:width], operand_time - 1, name)
                assign(m, datapath, **{name: p.hold(f"operand_{name}", waited, strobe(issues)).value})
        else:
            for source in (a, b, c):  # a copy for each operand, as a block RAM has one port to spare
                word = registers(source.name, source.value)
                newest = Cat(_newest(p, source, word[:width], datapath), word[width])
                operand = p.register(f"operand_{source.name}", newest)
                assign(m, datapath, **{source.name: operand[:width]})
                check(operand.name, tap(operand, operand_time), source, strobe(running))
        m.d.comb += self.damaged.eq(either(*faults))

        m.d.comb += self.cell.eq(p.at(a, DECODE_TIME + 1))
        loads = {each.a for each in code if each.op == Op.LOAD}
        loaded = self._load(p, loads, p.at(op, operand_time))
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

    def _load(self, p: Pipeline, loads: set[int], op: Value) -> Value:
        """The input `cell` two cycles later, or 0 unless the `op` between is a load."""
        inputs = [port if cell in loads else Const(0) for cell, port in enumerate(self.inputs)]
        groups = {cell // 4: inputs[cell // 4 * 4 :][:4] for cell in sorted(loads)}
        words = [
            p.register(f"input_group{i}", Mux(self.cell[2:] == i, select(self.cell[:2], group), 0))
            for i, group in groups.items()
        ]
        return p.register("input_cell", Mux(op == Op.LOAD, reduce(or_, words, self.recalled), 0))

    def _report(self, m: Module, latencies: list[int]) -> None:
        wait, done = Signal(range(max(latencies))), Signal()
        chosen = select(self.routine.number, [Const(latency - 1) for latency in latencies])
        m.d.sync += [wait.eq(Mux(self.routine.start, chosen, wait - wait.any())), done.eq(wait == 1)]
        m.d.comb += self.routine.done.eq(done)


def _newest(p: Pipeline, number: Tap, stored: Value, datapath: Datapath) -> Value:
    """The register with this number, which may be one of the datapath's."""
    name, first = number.name, FORWARDED >> 3
    is_forwarded = p.register(f"forwards_{name}", number.value[3:] == first)
    age = p.register(f"age_{name}", number.value[:2])
    by_age = {cycles % 4: word for cycles, word in zip(FORWARDED_AGES, datapath.forwarded, strict=True)}
    return Mux(is_forwarded, select(age, [by_age[k] for k in range(4)]).as_unsigned(), stored)
