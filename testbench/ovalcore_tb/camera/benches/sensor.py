"""The sensor port between two unrelated clocks."""

from collections.abc import Iterator
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer

from ovalcore.camera.core.framing import TLAST, TUSER, Pixels, beats_of

from ...benches.common import CONFIG, PERIOD_NS, bench_test, expect, random_numbers, sample, start_clock

assert CONFIG.video is not None
assert CONFIG.video.sensor is not None
BITS, SENSOR = CONFIG.video.pixel_bits, CONFIG.video.sensor
WIDTH, HEIGHT = 10, 3
CLOCKS_A_PIXEL = 1 if SENSOR.byte == "every" else 2
OVERFLOW = -1  # among the beats


class Bench:
    """A sensor, and a sink that notes each beat as the model writes one."""

    def __init__(self, dut: Any) -> None:
        self.dut, self.rng, self.ready = dut, random_numbers(), True
        self.beats: list[int] = []

    @classmethod
    async def start(cls, dut: Any) -> "Bench":
        bench = cls(dut)
        dut.rst.value, dut.tready.value = 1, 1
        start_clock(dut.clk)
        await bench.clock([(0, 0, 0)] * 8)  # ends any frame of the test before
        await ClockCycles(dut.clk, SENSOR.buffer + 8)
        dut.rst.value = 0
        cocotb.start_soon(bench._listen())
        return bench

    async def _listen(self) -> None:
        dut = self.dut
        while True:
            await RisingEdge(dut.clk)
            dut.tready.value = int(self.ready)
            await FallingEdge(dut.clk)
            if sample(dut.tvalid) and sample(dut.tready):
                beat = sample(dut.tdata) | TUSER * sample(dut.tuser) | TLAST * sample(dut.tlast)
                self.beats.append(OVERFLOW if sample(dut.overflow) else beat)

    def picture(self, height: int = HEIGHT) -> Pixels:
        return self.rng.integers(1 << BITS, size=(height, WIDTH), dtype=np.uint16)

    def levels(self, pixels: Pixels, blanking: int = 2) -> Iterator[tuple[int, int, int]]:
        """Frame, line and data in each clock. The line signal may be active outside a frame."""
        for row in pixels.tolist():
            for pixel in row:
                other = int(self.rng.integers(1 << BITS))
                for value in {"every": [pixel], "first": [pixel, other], "second": [other, pixel]}[
                    SENSOR.byte
                ]:
                    yield 1, 1, value
            yield from [(1, 0, 0)] * blanking
        yield from [(0, blanking % 2, 0)] * max(blanking, 3)

    async def clock(self, levels: Any, ratio: float = 0.37) -> None:
        """`ratio` is the sensor's clock over the core's. The data is wrong at the other edge."""
        dut, half, edge = self.dut, round(500 * PERIOD_NS / ratio) + 1, int(SENSOR.clock_edge == "rising")
        for frame, line, value in levels:
            dut.pclk.value = 1 - edge
            await Timer(half // 2, "ps")
            dut.frame.value = frame ^ (SENSOR.frame_active == "low")
            dut.line.value, dut.data.value = line ^ (SENSOR.line_active == "low"), value
            await Timer(half - half // 2, "ps")
            dut.pclk.value = edge
            await Timer(half // 2, "ps")
            dut.data.value = ~value % (1 << BITS)
            await Timer(half - half // 2, "ps")

    async def heard(self) -> list[int]:
        await ClockCycles(self.dut.clk, SENSOR.buffer + 8)
        beats, self.beats = self.beats, []
        return beats


@bench_test
async def frames_cross_at_any_ratio_and_blanking(dut: Any) -> None:
    bench = await Bench.start(dut)
    # Above 1, a line fits in the buffer and drains in the blanking.
    for ratio, blanking in ((0.05, 1), (0.27, 2), (0.5, 1), (0.77, 7), (0.999, 1), (1.3, 12), (3.1, 40)):
        pictures = [bench.picture(), bench.picture()]
        await bench.clock([level for p in pictures for level in bench.levels(p, blanking)], ratio)
        expect(f"the beats at {ratio}", await bench.heard(), np.concatenate([beats_of(p) for p in pictures]))


@bench_test
async def a_clock_that_stops_anywhere_loses_nothing(dut: Any) -> None:
    bench = await Bench.start(dut)
    picture = bench.picture(2)
    levels = list(bench.levels(picture))
    for stop in range(1, len(levels)):
        await bench.clock(levels[:stop], 0.9)
        await ClockCycles(dut.clk, 12)
        await bench.clock(levels[stop:], 0.9)
        expect(f"the beats around a stop at {stop}", await bench.heard(), beats_of(picture))


@bench_test
async def a_reset_needs_no_sensor_clock_and_waits_for_a_frame(dut: Any) -> None:
    bench = await Bench.start(dut)
    cut, whole = list(bench.levels(bench.picture())), bench.picture()
    await bench.clock(cut[: len(cut) // 2])
    await bench.heard()
    dut.rst.value = 1
    await RisingEdge(dut.clk)
    dut.rst.value = 0
    await bench.clock([*cut[len(cut) // 2 :], *bench.levels(whole)])
    expect("the beats after a reset", await bench.heard(), beats_of(whole))


@bench_test
async def an_overflow_cuts_its_frame_off_and_the_next_is_whole(dut: Any) -> None:
    bench = await Bench.start(dut)
    for stalls in (True, False):
        long, whole = bench.picture(SENSOR.buffer // 2), bench.picture()
        bench.ready = not stalls
        await bench.clock(bench.levels(long, 1), 0.5 if stalls else 4 * CLOCKS_A_PIXEL)
        bench.ready = True
        await bench.clock([*[(0, 0, 0)] * SENSOR.buffer, *bench.levels(whole)])
        beats = await bench.heard()
        assert OVERFLOW in beats, "no overflow was flagged"
        kept = beats.index(OVERFLOW)
        assert kept >= SENSOR.buffer, f"an overflow came after only {kept} pixels"
        expect("the beats", beats, [*beats_of(long)[:kept].tolist(), OVERFLOW, *beats_of(whole).tolist()])
