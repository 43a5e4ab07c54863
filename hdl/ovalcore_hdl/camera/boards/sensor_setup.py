"""Resets a sensor, and writes the user's table to it over I2C or SCCB."""

from collections.abc import Iterator
from enum import IntEnum

from amaranth import Cat, Module, Signal
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out

from .sensor_table import Table, Wait

BUS_HZ = 100_000
RESET_MS, WAKING_MS = 1, 2
_TICKS_A_MILLISECOND = 4 * BUS_HZ // 1000  # a tick is a quarter of a bit


class _Kind(IntEnum):
    BYTE = 0
    LAST_BYTE = 1
    WAIT = 2
    END = 3


def _words(table: Table) -> Iterator[int]:
    """Each is a kind above a byte."""
    for step in (Wait(RESET_MS), Wait(WAKING_MS), *table):
        if isinstance(step, Wait):
            yield from (_Kind.WAIT << 8 | min(left, 255) for left in range(step.milliseconds, 0, -255))
        else:
            yield from (step.device << 1, *step.data[:-1], _Kind.LAST_BYTE << 8 | step.data[-1])
    yield _Kind.END << 8


class SensorSetup(Component):
    """Both wires are open drain: `scl` and `sda` are 1 to let them go. The clock may not be stretched.

    `unanswered` rises if a byte is not acknowledged. The writes go on, as SCCB need not acknowledge.
    """

    def __init__(self, table: Table, clock_hz: int) -> None:
        self._words, self._tick_cycles = list(_words(table)), clock_hz // (4 * BUS_HZ)
        wires = {"scl": Out(1, init=1), "sda": Out(1, init=1), "sda_level": In(1, init=1)}
        super().__init__({**wires, "awake": Out(1), "done": Out(1), "unanswered": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.table = table = Memory(shape=10, depth=len(self._words), init=self._words)
        port, place, level = table.read_port(), Signal(range(len(self._words))), Signal(init=1)
        m.submodules.synchroniser = FFSynchronizer(self.sda_level, level, init=1)
        m.d.comb += port.addr.eq(place)
        byte, kind = port.data[:8], port.data[8:]

        timer, tick = Signal(range(self._tick_cycles)), Signal()
        m.d.sync += [timer.eq(timer + 1), tick.eq(timer == 1)]
        with m.If(timer == self._tick_cycles - 1):
            m.d.sync += timer.eq(0)
        ticks, count = Signal(range(_TICKS_A_MILLISECOND)), Signal(8)  # count: milliseconds, or bits
        quarter, bits = ticks[:2], Signal(9)

        def go_on(state: str) -> None:
            m.d.sync += [ticks.eq(0), count.eq(0)]
            m.next = state

        with m.If(tick):
            m.d.sync += ticks.eq(ticks + 1)
            with m.FSM():
                with m.State("choose"), m.Switch(kind):
                    with m.Case(_Kind.WAIT):
                        go_on("wait")
                    with m.Case(_Kind.END):
                        m.d.sync += self.done.eq(1)
                    with m.Default():
                        go_on("start")
                with m.State("wait"), m.If(ticks == _TICKS_A_MILLISECOND - 1):
                    m.d.sync += [ticks.eq(0), count.eq(count + 1)]
                    with m.If(count + 1 == byte):
                        m.d.sync += [place.eq(place + 1), self.awake.eq(1)]
                        go_on("choose")
                with m.State("start"):
                    m.d.sync += self.sda.eq(quarter < 2)
                    with m.If(quarter == 3):
                        go_on("bit")
                with m.State("bit"), m.Switch(quarter):
                    with m.Case(0):
                        m.d.sync += self.scl.eq(0)
                        with m.If(count == 0):
                            m.d.sync += bits.eq(Cat(1, byte))
                    with m.Case(1):
                        m.d.sync += Cat(bits, self.sda).eq(Cat(0, bits))
                    with m.Case(2):
                        m.d.sync += self.scl.eq(1)
                    with m.Case(3):
                        m.d.sync += count.eq(count + 1)
                        with m.If(count == 8):
                            m.d.sync += [self.unanswered.eq(self.unanswered | level), place.eq(place + 1)]
                            go_on("bit")
                            with m.If(kind == _Kind.LAST_BYTE):
                                m.next = "stop"
                with m.State("stop"):
                    m.d.sync += self.scl.eq(ticks >= 2)
                    with m.If(ticks == 1):
                        m.d.sync += self.sda.eq(0)
                    with m.If(ticks == 4):
                        m.d.sync += self.sda.eq(1)
                        go_on("choose")
        return m
