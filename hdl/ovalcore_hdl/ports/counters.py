"""Counters of rare events, which share one adder and a LUT RAM."""

from amaranth import Const, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ..pipeline import memory, write


class Counters(Component):
    """Each is brought up to date in turn, so its events must be over `2 * count` cycles apart."""

    def __init__(self, count: int) -> None:
        self._count = count
        ports = {
            "events": In(count),  # a bit for each counter, which pulses to add one
            "asks": In(1),  # pulses to read a counter
            "index": In(range(count)),  # which one, with `asks`
            # Makes `value` 0 from the next cycle, so that it can be ORed with other registers.
            "hides": In(1),
            "value": Out(32),  # stands from two cycles after `asks` until the next
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        totals, last = memory(m, "totals", 32, self._count, reads_old=True), self._count - 1
        turn, served = Signal.like(self.index, name="turn"), Signal.like(self.index, name="served")
        due, asked = Signal(self._count, name="due"), Signal(name="asked")
        clearing = Signal(name="clearing", init=1)  # for the first round after a reset

        port = totals.read_port(domain="comb")
        total = (Mux(clearing, 0, port.data) + due.bit_select(served, 1))[:32]
        m.d.comb += port.addr.eq(served)
        write(m, totals, Const(1), served, total)
        m.d.sync += [due.eq(due & ~(1 << served) | self.events), asked.eq(self.asks)]
        with m.If(self.asks):
            m.d.sync += served.eq(self.index)
        with m.Else():
            m.d.sync += [served.eq(turn), turn.eq(Mux(turn == last, 0, turn + 1))]
        with m.If((served == last) & ~asked):
            m.d.sync += clearing.eq(0)
        with m.If(self.hides):
            m.d.sync += self.value.eq(0)
        with m.Elif(asked):
            m.d.sync += self.value.eq(total)
        return m
