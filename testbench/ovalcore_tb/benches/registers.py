"""The whole core's AXI4-Lite registers."""

import itertools
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiResp

from ovalcore.contract.packet import Flag, Packet, Status
from ovalcore.contract.settings import encode_length, setting_table
from ovalcore_hdl.ports.register_map import READ_ONLY, READ_WRITE, Activity, Interrupt

from ..stimulus import ellipse_points, random_settings, short_schedule
from .common import CONFIG, PORTS_ONLY, bench_test, expect, sample
from .harness import REGISTERS, Harness, pauses

REFUSED = AxiResp.SLVERR if CONFIG.bus_errors else AxiResp.OKAY


@bench_test
async def registers_reset_keep_and_refuse(dut: Any) -> None:
    core = await Harness.start(dut)
    writes, reads = core.bus.write_if, core.bus.read_if
    for channel in (writes.aw_channel, writes.w_channel, writes.b_channel, reads.ar_channel, reads.r_channel):
        channel.set_pause_generator(pauses(core.rng, 0.3))
    values = {name: register.reset for name, register in REGISTERS.items()}

    async def read_all() -> None:
        for name, value in values.items():
            if name != "refusal":
                expect(f"the register {name}", await core.read(name), value)

    await read_all()
    for name, register in REGISTERS.items():
        if register.access == READ_WRITE:
            values[name] = int(core.rng.integers(register.low, register.high + 1))
            for value in (register.high, register.low, values[name]):
                expect(f"accepting {name} = {value}", await core.write(name, value), True)
            for value in {(register.high + 1) % 2**32, (register.low - 1) % 2**32}:
                if not register.low <= value <= register.high:  # some registers take any word
                    expect(f"accepting {name} = {value}", await core.write(name, value), False)
        elif register.access == READ_ONLY:
            expect(f"accepting a write to {name}", await core.write(name, 1), False)
    reading = cocotb.start_soon(read_all())  # reads and writes together
    for address in (max(r.address for r in REGISTERS.values()) + 4, 0x1FC, 0x840, 0xFFC):
        answers = await core.bus.write(address, bytes(4)), await core.bus.read(address, 4)
        expect(f"the responses at {address:#x}", [answer.resp for answer in answers], [REFUSED] * 2)
    await reading
    if not CONFIG.bus_errors:
        await core.bus.read(0x844, 4)
        expect("the refusal of a read", await core.read("refusal"), 0x844 | 1)
        await core.bus.write(REGISTERS["refusal"].address, (0xFFF).to_bytes(4, "little"))
        expect("a cleared refusal", await core.read("refusal"), 0)

    await core.write("tolerance", 0x123456)
    await core.bus.write(REGISTERS["tolerance"].address + 1, b"\xab")
    expect("a register after a write of one byte", await core.read("tolerance"), 0x12AB56)
    await core.reset()
    values = {name: register.reset for name, register in REGISTERS.items()}
    await read_all()


@bench_test
async def a_write_takes_effect_at_the_next_frame(dut: Any) -> None:
    core, count = await Harness.start(dut, short_schedule(CONFIG, 1, 1)), min(CONFIG.max_points, 40)
    core.source.set_pause_generator(pauses(core.rng, 0.7))
    for tolerance in (3, 5):
        core.send(ellipse_points(core.rng, CONFIG, count))
        await RisingEdge(dut.s_axis_tvalid)
        while not (sample(dut.s_axis_tvalid) and sample(dut.s_axis_tready)):
            await ClockCycles(dut.aclk, 1)
        await core.configure({"tolerance": encode_length(CONFIG, tolerance)})  # as the frame loads
        await core.source.wait()
    core.source.clear_pause_generator()
    await ClockCycles(dut.aclk, 3)
    waiting = Activity.LOADED * (CONFIG.cores == 1)  # or another core has taken the second frame
    expect("the activity", await core.read("activity"), Activity.SOLVING | waiting)
    await core.drain()


@bench_test
async def each_frame_keeps_its_settings_on_a_busy_bus(dut: Any) -> None:
    """All of them change while a frame loads or waits, and other accesses go on as they are stored."""
    core, count = await Harness.start(dut), min(CONFIG.max_points, 12)

    async def keep_busy() -> None:
        for enabled in itertools.cycle(range(sum(Interrupt) + 1)):
            await core.write("irq_enable", enabled)
            expect("irq_enable", await core.read("irq_enable"), enabled)

    core.sink.pause = True  # so that the third frame waits
    busy = cocotb.start_soon(keep_busy()) if CONFIG.bus_errors else None  # a refusal is read by one at a time
    for frame in range(4):
        drawn = {name: int(core.rng.integers(s.low, s.high + 1)) for name, s in setting_table(CONFIG).items()}
        await core.configure(drawn | random_settings(core.rng, CONFIG, 2, 2))
        for name, value in core.settings.items():
            expect(f"the register {name}", await core.read(name), value)
        core.sink.pause = frame < 3
        core.send(ellipse_points(core.rng, CONFIG, count))
        await core.source.wait()
    await core.drain()
    if busy:
        busy.cancel()


@bench_test
@cocotb.parametrize(back_pressure=[0.0, 0.7])
async def a_result_is_read_while_its_packet_leaves(dut: Any, back_pressure: float) -> None:
    """Without back-pressure, `solve` finds that this costs no cycle."""
    core, seen = await Harness.start(dut, short_schedule(CONFIG, 1, 1)), []
    core.sink.set_pause_generator(pauses(core.rng, back_pressure))
    names = itertools.cycle(Packet._fields)

    async def read_some() -> None:
        await RisingEdge(dut.m_axis_tvalid if PORTS_ONLY else dut.solver.summary__publish)
        await ClockCycles(dut.aclk, int(core.rng.integers(8)) + 1)
        for name in itertools.islice(names, 7):
            seen.append((name, await core.read(f"result_{name}")))

    before = dict.fromkeys(Packet._fields, 0)
    for _ in range(3):
        reading, points = cocotb.start_soon(read_some()), ellipse_points(core.rng, CONFIG, 8)
        if back_pressure:
            core.send(points)
        packet = (await core.receive())[0] if back_pressure else await core.solve(points, traced=False)
        await reading
        words = dict(zip(Packet._fields, packet.words, strict=True))
        (name, word), *later = seen[-7:]
        assert word in (before[name], words[name]), f"result_{name} is of neither packet"
        expect("the result's registers", [word for _, word in later], [words[name] for name, _ in later])
        before = words


@bench_test
async def results_raise_the_interrupt_and_are_counted(dut: Any) -> None:
    core, packets = await Harness.start(dut, short_schedule(CONFIG, 2, 2)), []
    for count, enabled in (
        (3, 0),
        (min(CONFIG.max_points, 256) + 1, Interrupt.NOT_OK),
        (12, Interrupt.RESULT),
    ):
        await core.write("irq_enable", enabled)
        packet = await core.solve(ellipse_points(core.rng, CONFIG, count), traced=False)
        packets.append(packet)
        events = Interrupt.RESULT | Interrupt.NOT_OK * (packet.status != Status.OK)
        expect(
            "irq and its status",
            [sample(dut.irq), await core.read("irq_status")],
            [events & enabled != 0, events],
        )
        await core.write("irq_status", Interrupt.RESULT)
        expect(
            "the status after one bit is cleared", await core.read("irq_status"), events & Interrupt.NOT_OK
        )
        await core.write("irq_status", Interrupt.NOT_OK)
        expect("irq once cleared", sample(dut.irq), 0)
        expect(
            "the last result", [await core.read(f"result_{name}") for name in packet._fields], packet.words
        )
    counters = {
        "frames": len(packets),
        "weak_frames": sum(packet.status == Status.WEAK for packet in packets),
        "failed_frames": sum(packet.status == Status.NONE for packet in packets),
        "thinned_frames": sum(Flag.THINNED in packet.flags for packet in packets),
    }
    for name, count in counters.items():
        expect(name, await core.read(name), count)
