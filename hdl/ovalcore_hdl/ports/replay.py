"""Goes through the settings, to copy each from the registers' RAM to its flip-flops."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ..arithmetic import either
from ..pipeline import Pipeline, strobe

STORE_TIME = 3  # from a setting's number to its word


class Replay(Component):
    """Lets one set of flip-flops serve as both the registers and the settings of the frame that waits.

    While a frame waits, writes reach only the RAM. If there were any, a pass through all the settings follows
    the frame's release.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        ports = {
            "opens": In(1),  # pulses as a frame begins to load
            "release": In(1),  # pulses as the solver takes that frame
            "commits": In(1),  # pulses as a write to a setting reaches the RAM
            "served": In(1),  # high while a bus access is in progress; a pass waits for it
            "frozen": Out(1),  # the flip-flops may not be written; high from `opens` until `release`
            "busy": Out(1),  # a pass is due or under way, so new accesses must wait
            # A pass has the registers' datapath, from its first `number` to its last store.
            "under_way": Out(1),
            "running": Out(1),  # high for a cycle for each setting of a pass
            "stores": Out(1),  # writes that setting's word; STORE_TIME + 1 cycles after `running`
            # High until the end of the pass after a reset, which stores the reset values.
            "first": Out(1, init=1),
            "number": Out(range(count)),  # the setting, with `running`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        waiting, missed, running, first = Signal(), Signal(), self.running, self.first
        due = Signal(init=1)
        begins, ends = due & ~self.served, self.number == self._count - 1
        is_missed = missed | self.commits & self.frozen
        draining = [p.at(strobe(running), time) for time in range(STORE_TIME + 2)]
        m.d.sync += [
            waiting.eq(self.frozen & ~self.release),
            missed.eq(is_missed & ~self.release),
            due.eq(due & ~begins | is_missed & self.release),
            running.eq(begins | running & ~ends),
            self.number.eq(Mux(running, self.number + 1, 0)),
            first.eq(first & self.busy),
        ]
        m.d.comb += [
            self.frozen.eq(waiting | self.opens),
            self.under_way.eq(either(*draining)),
            self.busy.eq(due | self.under_way),
            self.stores.eq(draining[-1]),
        ]
        return m
