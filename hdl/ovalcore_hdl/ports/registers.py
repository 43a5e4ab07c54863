"""The registers behind the AXI4-Lite port."""

from functools import reduce
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.packet import Status
from ovalcore.contract.video import FAULT_BITS

from ..arithmetic import either
from ..contract.settings import settings_signature
from ..pipeline import Pipeline, drive, strobe
from ..video.framing import video_settings_signature
from .axi_lite import ANSWER_LATENCY, access_signature
from .register_map import FAULT_COUNTERS, READ_ONLY, READ_WRITE, Activity, Interrupt, register_map
from .result_port import record_signature

GROUP = 8  # registers that are merged in one cycle


class Registers(Component):
    """Refuses an unmapped address, a write to a read-only register, and a value out of range.

    A build without `bus_errors` answers OKAY to those too, and records them in `refusal`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        video = config.video and {
            "video": Out(video_settings_signature(config.video)),
            "faults": In(FAULT_BITS),
            "damaged": In(1),
        }
        super().__init__(
            {
                "access": In(access_signature()),
                "settings": Out(settings_signature(config)),
                "activity": In(len(Activity)),
                "record": In(record_signature()),
                "irq": Out(1),
                **(video or {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        access, table = self.access, register_map(self._config)
        writable = {name: register for name, register in table.items() if register.access != READ_ONLY}
        stored = {name: Signal(r.high.bit_length(), name=name, init=r.reset) for name, r in writable.items()}
        drive(
            m,
            self.settings,
            **{name: stored[name] for name in self.settings.signature.members if name in stored},
        )
        if self._config.video:
            drive(m, self.video, **{name: stored[name] for name in self.video.signature.members})

        # The request is steady, so each step below is simply a cycle later than the one before.
        plain = {name: register for name, register in table.items() if not name.startswith("result_")}
        hits = {name: p.register(f"at_{name}", access.index == r.address // 4) for name, r in plain.items()}
        in_result = p.register(
            "at_result", access.index.matches(*(table[n].address // 4 for n in table if n not in plain))
        )
        live = {**stored, **self._counters(m), "activity": self.activity, "frames": self.record.frames}
        if self._config.video:
            live["damaged"] = self.damaged
        words = [Mux(hit, live.get(name, Const(table[name].reset)), 0) for name, hit in hits.items()]
        words.append(Mux(in_result, self.record.peeked, 0))
        groups = [
            p.register(f"group{i}", reduce(or_, words[i : i + GROUP])) for i in range(0, len(words), GROUP)
        ]
        old = p.register("old", reduce(or_, groups))

        lanes = Cat(bit.replicate(8) for bit in access.strobes)
        new = p.register("new", old & ~lanes | access.data & lanes)
        tests = {
            name: p.register(f"tests_{name}", _within(new, r.low, r.high)) for name, r in writable.items()
        }
        fits = {name: p.register(f"fits_{name}", hits[name] & tests[name].all()) for name in writable}
        accepted = p.register("accepted", either(*fits.values()))
        mapped = p.register("mapped", either(in_result, *hits.values()))
        refused = ~Mux(access.writes, accepted, mapped)
        drive(m, access, answer=old, refused=refused & self._config.bus_errors)
        m.d.comb += self.record.peek.eq(access.index)

        commit = p.register(
            "commit", p.at(strobe(access.start), ANSWER_LATENCY - 2) & access.writes, resets=True
        )
        for name, register in writable.items():
            if register.access == READ_WRITE:
                with m.If(commit & fits[name]):
                    m.d.sync += stored[name].eq(new)

        events = Mux(
            self.record.published,
            Interrupt.RESULT | Mux(self.record.status == Status.OK, 0, Interrupt.NOT_OK),
            0,
        )
        cleared = Mux(commit & fits["irq_status"], access.data & lanes, 0)
        m.d.sync += [
            stored["irq_status"].eq(stored["irq_status"] & ~cleared | events),
            self.irq.eq((stored["irq_status"] & stored["irq_enable"]).any()),
        ]
        if not self._config.bus_errors:
            with m.If(p.at(strobe(access.start), ANSWER_LATENCY) & refused):
                m.d.sync += stored["refusal"].eq(Cat(1, access.writes, access.index))
            with m.Elif(commit & fits["refusal"]):
                m.d.sync += stored["refusal"].eq(stored["refusal"] & ~(access.data & lanes))
        return m

    def _counters(self, m: Module) -> dict[str, Signal]:
        events = {
            "weak_frames": self.record.status == Status.WEAK,
            "failed_frames": self.record.status == Status.NONE,
            "thinned_frames": self.record.thinned,
        }
        if self._config.video:
            events |= {name: (self.faults & flag).any() for name, flag in FAULT_COUNTERS.items()}
        counters = {name: Signal(32, name=name) for name in events}
        for name, event in events.items():
            with m.If(self.record.published & event):
                m.d.sync += counters[name].eq(counters[name] + 1)
        return counters


def _within(value: Value, low: int, high: int) -> Value:
    """Tests that all hold if it is."""
    width = high.bit_length()
    tests = [~value[width:].any() if width < len(value) else Const(1)]
    if low > 0:
        tests.append(value[:width] >= low)
    if high < (1 << width) - 1:
        tests.append(value[:width] <= high)
    return Cat(tests)
