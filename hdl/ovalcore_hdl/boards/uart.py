"""A UART with 8 data bits, no parity and one stop bit. A bit lasts `divisor` cycles."""

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import stream
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import Component, In, Out

FRAME_BITS = 10


class Receiver(Component):
    """A byte is offered for one cycle. One with a bad start or stop bit is dropped."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"line": In(1, init=1), "bytes": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line, before = Signal(init=1), Signal(init=1)
        m.submodules.synchroniser = FFSynchronizer(self.line, line, init=1)
        timer, left = Signal(range(self._divisor)), Signal(range(FRAME_BITS + 1))
        m.d.sync += [before.eq(line), self.bytes.valid.eq(0)]
        with m.If(left == 0):
            with m.If(before & ~line):  # an edge, so that a line held low gives no bytes
                m.d.sync += [left.eq(FRAME_BITS), timer.eq(self._divisor // 2 - 1)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [left.eq(left - 1), timer.eq(self._divisor - 1)]
            with m.If((left == FRAME_BITS) & line):
                m.d.sync += left.eq(0)
            with m.Elif(left == 1):
                m.d.sync += self.bytes.valid.eq(line)
            with m.Else():
                m.d.sync += self.bytes.payload.eq(Cat(self.bytes.payload[1:], line))
        return m


class Transmitter(Component):
    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"bytes": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer, left, bits = Signal(range(self._divisor)), Signal(range(FRAME_BITS)), Signal(8)
        m.d.comb += self.bytes.ready.eq((timer == 0) & (left == 0))
        with m.If(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Elif(left != 0):
            m.d.sync += Cat(self.line, bits).eq(Cat(bits, Const(1)))
            m.d.sync += [left.eq(left - 1), timer.eq(self._divisor - 1)]
        with m.Elif(self.bytes.valid):
            m.d.sync += [self.line.eq(0), bits.eq(self.bytes.payload)]
            m.d.sync += [left.eq(FRAME_BITS - 1), timer.eq(self._divisor - 1)]
        return m
