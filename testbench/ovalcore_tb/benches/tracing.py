"""Holds the state inside the core to the model's trace, pass by pass."""

from typing import Any

import cocotb
from cocotb.triggers import FallingEdge, RisingEdge, Timer

from ovalcore.core.frame import Trace
from ovalcore.core.scheduling.calculator.programs import FIRST_KEPT
from ovalcore.core.timing.units import FETCH_LATENCY, calculations, job_latency, sum_time
from ovalcore_hdl.contract.sizes import Sizes
from ovalcore_hdl.network import constraints, lane, update

from .common import CONFIG, PERIOD_NS, expect, sample

_END = job_latency(CONFIG)
_SUM = _END - update.FINISH_AFTER_SUM
_MULTIPLIERS = update.CONIC_TIME + constraints.NEW_MULTIPLIER_TIME


async def follow(dut: Any, trace: Trace) -> None:
    """Returns once every pass of one frame has been checked. The first difference raises."""
    network = dut.solver.batches.network
    checks: list[Any] = []
    while len(checks) < len(trace.step):
        await RisingEdge(network["update"].start)
        await FallingEdge(dut.aclk)
        if sample(network["update"].stepping):
            checks.append(cocotb.start_soon(_check_pass(network, trace, len(checks))))
    await checks[-1]


async def _check_pass(network: Any, trace: Trace, row: int) -> None:
    """Starts in the cycle of the job's last row."""
    unit, now = network["update"], 0
    where = f"stage {trace.stage[row]}, pass {trace.step[row]}, candidate {trace.candidate[row]}"
    probes = [
        (0, "candidate", network.target, False, trace.candidate[row]),
        (0, "lambda", network.job_lam, False, trace.lam[row]),
        (
            FETCH_LATENCY + lane.product_time(CONFIG) + 2,
            "points counted",
            network.matvec.inside_count,
            False,
            (trace.points if CONFIG.parts.neurons else trace.inside)[row],
        ),
        *(_calculated if CONFIG.parts.serial else _in_circuit)(unit, trace, row),
        (_END, "saturated", unit.saturated, False, trace.saturated[row]),
    ]
    for time, name, handle, signed, wanted in sorted(probes, key=lambda probe: probe[0]):
        if time > now:
            await Timer((time - now) * PERIOD_NS, "ns")
            now = time
        expect(f"{where}: {name}", sample(handle, signed=signed), wanted)
    if CONFIG.parts.neurons:
        _check_neurons(network, trace, row, where)


def _in_circuit(unit: Any, trace: Trace, row: int) -> list[tuple[Any, ...]]:
    return [
        (_MULTIPLIERS, "beta", unit.constraints.new_multiplier, True, trace.beta[row]),
        (_MULTIPLIERS + 1, "gamma", unit.constraints.new_multiplier, True, trace.gamma[row]),
        *((_SUM + 2 + k, f"drive[{k}]", unit.drive, True, trace.drive[row, k]) for k in range(6)),
        *((_SUM + 5 + k, f"velocity[{k}]", unit.velocity, True, trace.velocity[row, k]) for k in range(6)),
        *(
            (_SUM + update.WRITE_AFTER_SUM + k, f"alpha[{k}]", unit.alpha, True, trace.alpha[row, k])
            for k in range(7)
        ),
    ]


def _calculated(unit: Any, trace: Trace, row: int) -> list[tuple[Any, ...]]:
    """A result comes as long after the job's last row as its instruction after the program's first."""
    times, kept = calculations(CONFIG).step.outputs, (*trace.velocity[row], trace.beta[row], trace.gamma[row])
    wanted = {k: (f"alpha[{k}]", word) for k, word in enumerate(trace.alpha[row])}
    wanted |= {FIRST_KEPT + k: (f"kept word {k}", word) for k, word in enumerate(kept)}
    drives = [
        (sum_time(CONFIG) + 2 + k, f"drive[{k}]", unit.drive, True, trace.drive[row, k]) for k in range(6)
    ]
    return drives + [
        (times[k], name, unit.calculator.result, True, word) for k, (name, word) in wanted.items()
    ]


def _check_neurons(network: Any, trace: Trace, row: int, where: str) -> None:
    width, point = CONFIG.formats.neuron.width, 0
    base = int(trace.candidate[row]) << Sizes(CONFIG).row.width
    for index in range(sample(network.cycles)):
        for position in range(CONFIG.lanes):
            unit = network.matvec[f"lane{position}"]
            if sample(unit.rows[index]):  # the model has no place for a point that was left out
                word = sample(unit.neurons.store[base + index])
                expect(f"{where}: u[{point}]", word % (1 << width), trace.u[row, point] % (1 << width))
                expect(f"{where}: zeta[{point}]", word >> width, trace.zeta[row, point] % (1 << width))
                point += 1
