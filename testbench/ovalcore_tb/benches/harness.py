"""The whole core on its three buses."""

from collections import deque
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, FallingEdge, First, RisingEdge, Timer, with_timeout
from cocotb.utils import get_time_from_sim_steps
from cocotbext import axi

from ovalcore.contract.packet import TAG_BITS, Packet, Status, beat
from ovalcore.contract.settings import Settings, reset_settings
from ovalcore.core.frame import Run, run_frame
from ovalcore.core.timing.latency import latency, rivals
from ovalcore_hdl.ports.register_map import register_map

from ..coverage import Bin, frame_bins
from ..stimulus import Points
from .common import CONFIG, PERIOD_NS, PORTS_ONLY, expect, random_numbers, sample, start_clock
from .covering import cover, is_covering
from .tracing import follow

REGISTERS = register_map(CONFIG)


def pauses(rng: np.random.Generator, share: float) -> Iterator[bool]:
    while True:
        yield bool(rng.random() < share)


class Harness:
    """Each frame that is sent joins a queue with the model's answer, which `receive` holds the core to."""

    def __init__(self, dut: Any) -> None:
        self.dut, self.rng = dut, random_numbers()
        wiring = {"clock": dut.aclk, "reset": dut.aresetn, "reset_active_level": False}
        self.source = axi.AxiStreamSource(axi.AxiStreamBus.from_prefix(dut, "s_axis"), **wiring, byte_lanes=1)
        self.sink = axi.AxiStreamSink(axi.AxiStreamBus.from_prefix(dut, "m_axis"), **wiring, byte_lanes=1)
        self.bus = axi.AxiLiteMaster(axi.AxiLiteBus.from_prefix(dut, "s_axi"), **wiring)
        for driver in (self.source, self.sink, self.bus.write_if, self.bus.read_if):
            driver.log.setLevel("WARNING")
        self._forget()

    @classmethod
    async def start(cls, dut: Any, settings: Settings | None = None) -> "Harness":
        dut.aresetn.value = 0
        start_clock(dut.aclk)
        await ClockCycles(dut.aclk, 2)
        harness = cls(dut)
        await harness.reset()
        if is_covering():
            cocotb.start_soon(harness._cover_input())
            cocotb.start_soon(harness._cover_output())
        await harness.configure(settings or {})
        return harness

    async def _cover_input(self) -> None:
        dut, in_frame = self.dut, False
        while True:
            await FallingEdge(dut.aclk)
            valid, ready = sample(dut.s_axis_tvalid), sample(dut.s_axis_tready)
            in_frame = in_frame and bool(sample(dut.aresetn))
            if valid and ready:
                in_frame = not sample(dut.s_axis_tlast)
            elif valid:
                cover([("stall", "point held off")])
                await First(RisingEdge(dut.s_axis_tready), FallingEdge(dut.s_axis_tvalid))
            else:
                cover([("stall", "gap in a frame")] * in_frame)
                await First(RisingEdge(dut.s_axis_tvalid), FallingEdge(dut.aresetn))

    async def _cover_output(self) -> None:
        dut = self.dut
        while True:
            await FallingEdge(dut.aclk)
            if not sample(dut.m_axis_tvalid):
                await RisingEdge(dut.m_axis_tvalid)
            elif not sample(dut.m_axis_tready):
                cover([("stall", "last word held back" if sample(dut.m_axis_tlast) else "word held back")])
                await RisingEdge(dut.m_axis_tready)

    def _forget(self) -> None:
        self.settings, self.frames = reset_settings(CONFIG), 0
        self._last: Packet | None = None  # that was ok
        self._due: deque[tuple[Packet, int, list[Bin]]] = deque()

    async def reset(self) -> None:
        """For a single cycle."""
        await RisingEdge(self.dut.aclk)
        self.dut.aresetn.value = 0
        self.source.clear()
        await RisingEdge(self.dut.aclk)
        self.dut.aresetn.value = 1
        await RisingEdge(self.dut.aclk)
        self.sink.clear()
        self._forget()

    async def write(self, name: str, value: int) -> bool:
        """Whether the core accepted it."""
        answer = await self.bus.write(REGISTERS[name].address, value.to_bytes(4, "little"))
        if CONFIG.bus_errors:
            return bool(answer.resp == axi.AxiResp.OKAY)
        assert answer.resp == axi.AxiResp.OKAY, "a build without bus errors gave one"
        refusal = await self.read("refusal")
        if refusal:
            expect("the refusal of a write", refusal, REGISTERS[name].address | 3)
            await self.bus.write(REGISTERS["refusal"].address, refusal.to_bytes(4, "little"))
        return not refusal

    async def read(self, name: str) -> int:
        answer = await self.bus.read(REGISTERS[name].address, 4)
        assert answer.resp == axi.AxiResp.OKAY, f"the core refused to read {name}"
        return int.from_bytes(answer.data, "little")

    async def configure(self, settings: Settings) -> None:
        for name, value in settings.items():
            if value != self.settings[name]:
                assert await self.write(name, value), f"the core refused {name} = {value}"
                self.settings[name] = value

    def send(self, points: Points, run: Run | None = None) -> None:
        tag = int(self.rng.integers(1 << TAG_BITS))
        run = run or run_frame(points, CONFIG, self.settings, last=self._last)
        wanted, cycles = run.packet, latency(CONFIG, len(points), self.settings).cycles
        self._last = wanted if wanted.status == Status.OK else self._last
        self._due.append((wanted.labelled(tag, self.frames), cycles, list(frame_bins(run, len(points)))))
        self.frames += 1
        users = [tag] + [~tag % (1 << TAG_BITS)] * (len(points) - 1)  # only the first beat's counts
        self.source.send_nowait(
            axi.AxiStreamFrame([beat(CONFIG, x, y) for x, y in points.tolist()], tuser=users)
        )

    async def receive(self) -> tuple[Packet, int]:
        """The next result, and the cycle of its last beat."""
        wanted, cycles, bins = self._due.popleft()
        try:
            frame = await with_timeout(
                self.sink.recv(), (4 * rivals(CONFIG) * cycles + 10_000) * PERIOD_NS, "ns"
            )
        except cocotb.triggers.SimTimeoutError:
            raise AssertionError(f"the core hung: frame {wanted.sequence} got no result") from None
        expect(f"frame {wanted.sequence}, the packet's length", len(frame.tdata), len(wanted))
        for index, got in enumerate(Packet.from_words(frame.tdata)):
            expect(f"frame {wanted.sequence}, word {index} ({wanted._fields[index]})", got, wanted[index])
        cover(bins)
        return wanted, _cycle(frame.sim_time_end)

    async def rise(self, path: str, *, or_cycles: int) -> None:
        """Waits for a signal in the solver to rise, or for so many cycles if only the ports show."""
        if PORTS_ONLY:
            await ClockCycles(self.dut.aclk, or_cycles)
        else:
            await RisingEdge(attrgetter(path)(self.dut.solver))

    async def is_ready_within(self, cycles: int) -> bool:
        """Whether TREADY rises again so soon."""
        rise = RisingEdge(self.dut.s_axis_tready)
        return await First(rise, Timer(cycles * PERIOD_NS, "ns")) is rise

    def cycle(self) -> int:
        return _cycle(cocotb.utils.get_sim_time())

    async def drain(self) -> list[tuple[Packet, int]]:
        return [await self.receive() for _ in range(len(self._due))]

    async def solve(self, points: Points, *, traced: bool = True) -> Packet:
        """One frame on an idle core, checked pass by pass, word by word, and for its latency."""
        run = run_frame(points, CONFIG, self.settings, trace=int(traced and not PORTS_ONLY), last=self._last)
        passes = cocotb.start_soon(follow(self.dut, run.trace)) if run.trace and len(run.trace.step) else None
        self.send(points, run)
        await RisingEdge(self.dut.s_axis_tvalid)
        await RisingEdge(self.dut.aclk)
        first = self.cycle()
        packet, last = await self.receive()
        assert passes is None or passes.done(), "the core ran fewer passes than the model"
        wanted = latency(CONFIG, len(points), self.settings, run.course).cycles
        expect(f"frame {packet.sequence}, the latency for {len(points)} points", last - first + 1, wanted)
        return packet


def _cycle(steps: float) -> int:
    return int(get_time_from_sim_steps(int(steps), "ns")) // PERIOD_NS
