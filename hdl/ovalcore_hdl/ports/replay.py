"""Goes through the settings, to copy each from the registers' RAM to its flip-flops."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ..arithmetic import either
from ..pipeline import Pipeline, strobe

STORE_TIME = 3  # from a setting's number to its word


class Replay(Component):
    """Lets one set of flip-flops serve as both the registers and the settings of the frame that waits.

    From a frame that `opens` until its `release` they are `frozen`, and a write that `commits` reaches only
    the RAM. A pass through the settings then follows the release. The `first`, after a reset, fills the RAM.
    A pass waits for the access that is being `served`, and other accesses wait while it is `busy`.
    Only while it is `under_way` does it have the registers' datapath.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        inputs = {name: In(1) for name in ("opens", "release", "commits", "served")}
        outputs = {name: Out(1) for name in ("frozen", "busy", "under_way", "running", "stores")}
        super().__init__({**inputs, **outputs, "first": Out(1, init=1), "number": Out(range(count))})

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
