"""The controller's machine against the interpreter, in results and in cycles."""

from typing import Any

from cocotb.triggers import ClockCycles, FallingEdge

from ovalcore.camera.core.controller.instructions import Op
from ovalcore.camera.core.controller.interpreter import Interpreter
from ovalcore_hdl.camera.controller.machine import READ_LATENCY

from ...benches.common import bench_test, expect, random_numbers, sample, start_clock
from ..exercise import PROBE, Probe, exercise

RUNS = 2


@bench_test
async def machine_equals_the_interpreter_before_and_after_a_reset(dut: Any) -> None:
    rom, rng = exercise(), random_numbers()
    expect("the instructions tried", sorted({fields[0] for fields in rom.instructions}), sorted(Op))
    start_clock(dut.clk)
    for seed in rng.integers(1 << 30, size=2).tolist():
        wanted, probe = Probe(seed), Probe(seed)
        interpreter = Interpreter(rom, wanted)
        cycles = [interpreter.run() for _ in range(RUNS)]
        dut.rst.value, dut.bus__done.value, dut.bus__answer.value = 1, 0, 0
        await ClockCycles(dut.clk, 2, rising=False)
        dut.rst.value = 0
        times: list[int] = []
        answers, own, wait = [0] * READ_LATENCY, 0, -1
        while len(probe.shown) < len(wanted.shown) or wait >= 0:
            await FallingEdge(dut.clk)
            address = dut.bus__read_address.value
            answers.append(probe.words.item(int(address)) if address.is_resolvable else 0)
            if sample(dut.bus__write):
                address, value = sample(dut.bus__address), sample(dut.bus__data, signed=True)
                probe.words[address] = value
                if address == PROBE["show"].address:
                    probe.command(address, value)
                    expect(f"command {len(times)}", probe.shown[-1], wanted.shown[len(times)])
                    times.append(own)
                    wait = int(rng.integers(4))
            dut.bus__answer.value, dut.bus__done.value = answers.pop(0) % 2**32, int(wait == 0)
            own, wait = own + (wait <= 0), wait - 1
            expect("damaged", sample(dut.damaged), 0)
        # A run ends in a command that shows the clock, so from one such command to the next is a whole run.
        first = Probe(seed)
        Interpreter(rom, first).run()
        expect("the cycles of a run", times[-1] - times[len(first.shown) - 1], cycles[-1])
