"""A whole build with video on its three buses."""

from typing import Any

import numpy as np
from cocotb.triggers import ClockCycles
from cocotbext import axi

from ovalcore.camera.contract import BREAKING_FAULTS, LATE_FAULTS, FrameFlag, Report
from ovalcore.camera.core.framing import TLAST, TUSER, Beats, beats_of, cut
from ovalcore.camera.core.picture import Camera
from ovalcore.camera.core.program.steps import SAMPLE, fit_charge
from ovalcore_hdl.ports.register_map import FAULT_COUNTERS, Interrupt

from ...benches.common import CONFIG, bench_test, expect, sample
from ...benches.harness import REGISTERS, Harness, pauses
from ..stimulus import deepened, random_picture

assert CONFIG.video is not None
VIDEO = CONFIG.video
SIDE = min(2 * VIDEO.border + 28, VIDEO.max_width, VIDEO.max_height)
EFFORT = max(20, fit_charge(CONFIG).rough.at(SAMPLE) // 100)  # time for ten fits
SETTINGS = {"width": SIDE, "height": SIDE, "effort": EFFORT}
COUNTERS = [name for name in FAULT_COUNTERS if name in REGISTERS]


def _frame(harness: Harness, kind: str) -> Beats:
    return beats_of(deepened(harness.rng, random_picture(harness.rng, SIDE, SIDE, kind), VIDEO))


async def _configured(harness: Harness) -> Harness:
    for name, value in SETTINGS.items():
        assert await harness.write(name, value), f"the core refused {name} = {value}"
    return harness


def _send(harness: Harness, beats: Beats) -> None:
    """The driver ends each of its frames with TLAST, so they are the lines."""
    for line in np.split(beats, np.flatnonzero(beats & TLAST)[:-1] + 1):
        users = (line & TUSER > 0).astype(int).tolist()
        harness.source.send_nowait(axi.AxiStreamFrame((line & TLAST - 1).tolist(), tuser=users))


async def _check(harness: Harness, beats: Beats) -> list[Report]:
    _send(harness, beats)
    reports, camera = [], Camera(CONFIG)
    for number, (pixels, faults) in enumerate(cut(beats, SIDE, SIDE)):
        reports.append(camera.take(pixels, SETTINGS, faults))
        expect(f"packet {number}", (await harness.sink.recv()).tdata, reports[-1].words)
    return reports


@bench_test
async def broken_frames_are_counted_and_the_next_is_right(dut: Any) -> None:
    harness = await _configured(await Harness.start(dut))
    harness.source.set_pause_generator(pauses(harness.rng, 0.1))
    harness.sink.set_pause_generator(pauses(harness.rng, 0.5))
    assert await harness.write("irq_enable", Interrupt.RESULT)
    good = _frame(harness, "disc")
    start = good[: 2 * SIDE]
    parts = [good[-SIDE:], np.delete(start, 5), np.insert(good, 5, 0), good[-SIDE:], start, good]
    reports = await _check(harness, np.concatenate(parts))
    faults = [FrameFlag.SHORT_LINE, FrameFlag.LONG_LINE, FrameFlag.NO_START | FrameFlag.EARLY_START, 0]
    expect("the faults", [report.end.flags & (BREAKING_FAULTS | LATE_FAULTS) for report in reports], faults)
    assert reports[-1].found, "the disc was not found"
    expect("the counters", [await harness.read(name) for name in ("frames", *COUNTERS)], [4, 1, 1, 1, 1])
    expect("irq", sample(dut.irq), 1)


@bench_test
async def a_reset_in_mid_frame_leaves_nothing_behind(dut: Any) -> None:
    harness = await _configured(await Harness.start(dut))
    _send(harness, _frame(harness, "blocks"))
    await ClockCycles(dut.aclk, int(harness.rng.integers(SIDE * SIDE // 2, SIDE * SIDE + 1000)))
    await harness.reset()
    expect("the width after a reset", await harness.read("width"), REGISTERS["width"].reset)
    assert not await harness.write("width", REGISTERS["width"].high + 1), (
        "a width beyond the build's was taken"
    )
    await _check(await _configured(harness), _frame(harness, "disc"))
