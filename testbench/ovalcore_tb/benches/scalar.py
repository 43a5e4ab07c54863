"""The scalar unit: each operation, and each routine."""

from typing import Any

from ovalcore.core.scalar import cells
from ovalcore.core.scalar.alu import Alu
from ovalcore.core.scheduling.scalar.assembler import assemble
from ovalcore.core.scheduling.scalar.isa import Op, clocks, collect_delay, pace, slow_units
from ovalcore.core.scheduling.scalar.routines import PORT_TIME
from ovalcore_hdl.scalar.alu import SerialDatapath, WideDatapath

from .common import CONFIG, Unit, bench_test, expect, model_plan, random_numbers, random_words

WORD = CONFIG.formats.scalar
ALU = Alu(WORD.fraction, 0)
PACE, LATENCY = pace(CONFIG), (SerialDatapath if CONFIG.parts.serial else WideDatapath).latency


@bench_test
async def datapath_takes_an_operation_at_its_pace(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "datapath")
    operations = {
        Op.MAC: lambda a, b, c: ALU.mac(c, a, b),
        Op.MSC: lambda a, b, c: ALU.msc(c, a, b),
        Op.LOG2: lambda a, b, c: ALU.log2(a),
        Op.EXP2: lambda a, b, c: ALU.exp2(a),
        Op.IF_NEGATIVE: ALU.if_negative,
        Op.LARGER: lambda a, b, c: ALU.larger(a, b),
        Op.SMALLER: lambda a, b, c: ALU.smaller(a, b),
    }
    due, time = {}, 0
    for op in rng.choice(list(operations), 500):
        a, b, c = random_words(rng, WORD, 3).tolist()
        if op == Op.EXP2:
            a = int(rng.integers(-32 << WORD.fraction, 4 << WORD.fraction))
        elif rng.random() < 0.1:
            b = 1 << (WORD.fraction - 1)  # a tie, if a is odd
        due[time + LATENCY] = f"{Op(op).name} of {a}, {b} and {c}", operations[Op(op)](a, b, c)
        for step in range(PACE):
            await unit.cycle(op=Op.NOP if step else op, a=a, b=b, c=c)
            if time in due:
                expect(due[time][0], unit.signed("result"), due[time][1])
            time += 1


@bench_test
async def datapath_divides_and_takes_roots(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "datapath")
    corners = [
        (0, 0),
        (-1, 0),
        (64, 1),
        (63, 1),
        (-WORD.top - 1, -WORD.top - 1),
        (WORD.top, 1 << WORD.fraction),
    ]
    dividers, roots = slow_units(CONFIG)
    for trial in range(40):
        number = trial % roots.stop
        a, b = corners.pop() if corners and number in dividers else random_words(rng, WORD, 2).tolist()
        await unit.cycle(op=Op.START, unit=number, a=a, b=b)
        await unit.idle(PACE * collect_delay(CONFIG, number) - 1, op=Op.NOP)
        await unit.cycle(op=Op.COLLECT)
        await unit.idle(LATENCY, op=Op.NOP)
        expect(
            f"unit {number} on {a} and {b}",
            unit.signed("result"),
            ALU.div(a, b) if number in dividers else ALU.sqrt(a),
        )


@bench_test
async def routines_leave_the_models_cells(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "scalar")
    model = model_plan()[0].cell.tolist()
    model[: cells.INPUTS_END] = (random_words(rng, WORD, cells.INPUTS_END, wild=False) >> 1).tolist()
    model[cells.COUNT] = ALU.const(0.5)
    model[cells.BOX_ZOOM] = model[cells.ZOOM]
    for cell, value in cells.constants(CONFIG).items():
        model[cell] = value
    unit.set(inputs=model[: cells.INPUTS_END])
    for cell in range(cells.GRAM, cells.SCRATCH):
        model[cell] = int(rng.integers(-1 << 20, 1 << 20))
        await unit.cycle(gram__enable=1, gram__address=cell - cells.GRAM, gram__data=model[cell])
    program, written = assemble(CONFIG), {}
    for number, (routine, code) in enumerate(program.routines.items()):
        for step in routine.steps_in(CONFIG):
            step(ALU, model)
        await unit.cycle(gram__enable=0, routine__start=1, routine__number=number)
        done = []
        for time in range(1, clocks(CONFIG, len(code.instructions)) + PORT_TIME + 1):
            await unit.cycle(routine__start=0)
            expect("damaged", unit["damaged"], 0)
            done += [time] * unit["routine__done"]
            if unit["written__enable"]:
                written[unit["written__address"]] = unit.signed("written__data")
        expect(f"done and idle after {routine.name}", [*done, unit["routine__idle"]], [code.latency, 1])
        for cell in () if routine.sequel else {*cells.OUTPUTS, *cells.RESULTS} - {*cells.constants(CONFIG)}:
            expect(f"cell {cell} after {routine.name}", written.get(cell, 0), model[cell])
