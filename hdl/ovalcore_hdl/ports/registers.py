"""The registers behind the AXI4-Lite port."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Member, Out

from ovalcore.config import Config
from ovalcore.contract.packet import Status

from ..arithmetic import either, less
from ..contract.settings import settings_signature
from ..pipeline import LUT_RAM_WORDS, Pipeline, Tap, assign, memory, select, strobe, tap, write
from .allocation import Register
from .axi_lite import access_signature
from .counters import Counters
from .register_map import (
    READ_ONLY,
    READ_WRITE,
    WRITE_1_TO_CLEAR,
    Activity,
    Interrupt,
    register_map,
)
from .replay import STORE_TIME, Replay
from .result_port import record_signature

ANSWER_TIME = 7  # of an access that does not have to wait
_CARRY_TIME, _NEAR_BITS = 2, 3
_GROUP_BITS = (LUT_RAM_WORDS - 1).bit_length()


class Registers(Component):
    """Refuses an unmapped address, a write to a read-only register, and a value out of range. A build without
    `bus_errors` answers OKAY to those too, and records them in `refusal`.

    Settings are read back from a copy in LUT RAM, so one that the build does not use takes no flip-flop. A
    write while a frame waits reaches only that copy, until a `Replay` brings it to the `settings`.
    """

    def __init__(self, config: Config, **more_ports: Member) -> None:
        self._config = config
        ports = {
            "access": In(access_signature()),  # each read or write, from the bus
            "settings": Out(settings_signature(config)),  # stand from a frame's `opens` until its `release`
            "changes": Out(1),  # pulses before one of them is written
            "is_changing": Out(1),  # from a cycle after that until it is, and through a `Replay`
            "opens": In(1),  # pulses as a frame begins to load
            "release": In(1),  # pulses as the solver takes that frame and copies its settings
            "activity": In(len(Activity)),  # what the `activity` register reads as, in any cycle
            "record": In(record_signature()),  # the last result
            "irq": Out(1),  # high from a cycle after an enabled bit of `irq_status` is set
            **more_ports,
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, access = Pipeline(m), self.access
        table, events = register_map(self._config), self._events()
        results = [table.pop(name) for name in list(table) if name.startswith("result_")]
        events = {name: event for name, event in events.items() if name in table}
        writable = {name: register for name, register in table.items() if register.access != READ_ONLY}
        stored = {
            name: Signal(r.high.bit_length() or 1, name=name, init=r.reset) for name, r in writable.items()
        }
        # The widest come first, so that the later groups need narrower RAMs.
        settings = sorted((n for n in stored if table[n].access == READ_WRITE), key=lambda n: -len(stored[n]))
        for bundle in self._setting_bundles():
            assign(m, bundle, **{name: stored[name] for name in bundle.signature.members if name in stored})

        # The request is steady, so each step below is simply a cycle later than the one before.
        slots = _slots(settings, events, table)
        m.submodules.replay = replay = Replay(len(settings))
        asked = _lookup(access.index, {table[n].address // 4: s for n, s in slots.items()})
        slot = p.register("slot", Mux(replay.running, replay.number, asked))
        target = p.at(tap(slot), STORE_TIME)
        at = {name: slot == number for name, number in slots.items()}
        in_table, in_result = (
            p.register(name, access.index.matches(*(register.address // 4 for register in registers)))
            for name, registers in (("in_table", table.values()), ("in_result", results))
        )
        start = self._admit(m, p, replay, in_result)
        replays = p.register("replays", replay.under_way)

        def column(name: str, values: Mapping[str, int]) -> Signal:
            return p.register(name, _lookup(slot, {slots[key]: value for key, value in values.items()}))

        m.submodules.counters = counters = Counters(len(events))
        counts = slot[_GROUP_BITS:] == slots[next(iter(events))] >> _GROUP_BITS
        asks = p.at(start, 1) & counts
        assign(m, counters, events=Cat(events.values()), asks=asks, index=slot, hides=~counts)

        live = {name: stored[name] for name in stored if table[name].access == WRITE_1_TO_CLEAR}
        live["activity"] = self.activity
        live |= self._more_words(m, p, start, at, in_table)
        words = [Mux(p.register(f"at_{name}", at[name]), live[name], 0) for name in live if name in table]

        new, commit = Signal(32, name="new", reset_less=True), Signal(name="commit")
        copies = []
        for group, first in enumerate(range(0, len(settings), LUT_RAM_WORDS)):
            copy = memory(m, f"copies{group}", len(stored[settings[first]]), LUT_RAM_WORDS, reads_old=True)
            write(m, copy, (commit | replay.stores) & (target[_GROUP_BITS:] == group), target, new)
            port = copy.read_port(domain="comb")
            m.d.comb += port.addr.eq(slot)
            copies.append(port.data)
        is_copied = less(slot, len(settings)) & ~replay.first
        resets = _lookup(slot, {slots[name]: register.reset for name, register in table.items()})
        value = p.register("copy", Mux(is_copied, select(slot[_GROUP_BITS:], copies), 0))
        value |= p.register("reset_value", Mux(is_copied, 0, resets))
        known = reduce(or_, words, value | counters.value)
        peeked = self.record.peeked if results else Const(0)
        old = p.register("old", Mux(in_table | replays, known, Mux(in_result, peeked, 0)))

        strobes = p.register("strobes", Mux(replay.under_way, 0, access.strobes))
        lanes = Cat(bit.replicate(8) for bit in strobes)
        m.d.sync += new.eq(old & ~lanes | access.data & lanes)
        low = column("low", {name: register.low for name, register in writable.items()})
        high = column("high", {name: register.high for name, register in writable.items()})
        is_writable = column("is_writable", {name: int(name in writable) for name in table})
        tests = Cat(
            in_table, is_writable, new[len(low) :].any() | ~less(new[: len(low)], low), ~less(high, new)
        )
        fits = p.register("tests", tests).all()
        refused = p.register("refused", ~Mux(access.writes, fits, in_table | in_result))
        assign(m, access, answer=old, refused=refused & self._config.bus_errors)

        m.d.sync += commit.eq(p.at(start, ANSWER_TIME - 2) & access.writes & fits)
        assign(m, replay, opens=self.opens, release=self.release, commits=commit & is_copied)
        stores = commit & ~replay.frozen | replay.stores
        changes = commit & is_copied & ~replay.frozen | replay.stores & ~replay.first
        writes = [(stores & (target == number), new) for number in range(len(settings))]
        assign(m, self, changes=changes)
        if self._config.overlaps:
            writes = _carried(p, stores, target, new, [stored[name] for name in settings])
            travels = either(*(p.at(strobe(self.changes), 1 + time) for time in range(_CARRY_TIME)))
            m.d.comb += self.is_changing.eq(replay.busy & ~replay.first | travels)
        for number, name in enumerate(settings):
            is_of_frame = name in self.settings.signature.members
            enable, word = writes[number] if is_of_frame else (commit & (target == number), new)
            with m.If(enable):
                m.d.sync += stored[name].eq(word if table[name].high else 0)

        def cleared(name: str) -> Value:
            return stored[name] & ~Mux(commit & at[name], access.data & lanes, 0)

        m.d.sync += [
            stored["irq_status"].eq(cleared("irq_status") | self._interrupts()),
            self.irq.eq((stored["irq_status"] & stored["irq_enable"]).any()),
        ]
        if not self._config.bus_errors:
            refusal = Cat(1, access.writes, access.index)
            refuses = access.answered & refused
            m.d.sync += stored["refusal"].eq(Mux(refuses, refusal, cleared("refusal")))
        return m

    def _admit(self, m: Module, p: Pipeline, replay: Replay, in_result: Value) -> Tap:
        """A strobe for an access that goes ahead. It waits for a replay, and for a word of the result."""
        access, record = self.access, self.record
        waiting, served, has_word = Signal(), Signal(), Signal()
        goes = waiting & ~replay.busy & (~in_result | has_word)
        m.d.sync += [
            waiting.eq(access.start | waiting & ~goes),
            served.eq(goes | served & ~access.answered),
            has_word.eq(waiting & (has_word | record.has_peeked)),
        ]
        start = Tap(goes, 1, "start", resets=True)
        assign(m, record, peek=access.index, peeks=waiting & in_result & ~has_word)
        assign(m, replay, served=served)
        m.d.comb += access.answered.eq(p.at(start, ANSWER_TIME))
        return start

    def _events(self) -> dict[str, Value]:
        """What each counter counts."""
        kinds = {
            "frames": Const(1),
            "weak_frames": self.record.status == Status.WEAK,
            "failed_frames": self.record.status == Status.NONE,
            "thinned_frames": self.record.thinned,
        }
        return {name: self.record.published & kind for name, kind in kinds.items()}

    def _interrupts(self) -> Value:
        result = Interrupt.RESULT | Mux(self.record.status == Status.OK, 0, Interrupt.NOT_OK)
        return Mux(self.record.published, result, 0)

    def _setting_bundles(self) -> tuple[Any, ...]:
        return (self.settings,)

    def _more_words(
        self, m: Module, p: Pipeline, start: Tap, at: Mapping[str, Value], in_table: Value
    ) -> dict[str, Value]:
        """What a subclass's own registers read as. An access is to `name` if `at[name]` and `in_table`."""
        return {}


def _carried(
    p: Pipeline, stores: Value, target: Value, new: Signal, settings: list[Signal]
) -> list[tuple[Value, Value]]:
    """Each setting's write strobe and word, _CARRY_TIME later. The widest `settings` are first.

    In a large build they lie all over the chip, beside their readers, so each few get registers of their own.
    """
    writes: list[tuple[Value, Value]] = []
    for number, setting in enumerate(settings):
        group, own = divmod(number, 1 << _NEAR_BITS)
        if own == 0:
            is_near = p.register(f"writes_group{group}", stores & (target[_NEAR_BITS:] == group), resets=True)
            place = p.local_copy(f"place{group}", target[:_NEAR_BITS])
            word = p.local_copy(f"word{group}", p.at(tap(new), _CARRY_TIME - 1)[: len(setting)])
        writes.append((p.register(f"writes_{setting.name}", is_near & (place == own), resets=True), word))
    return writes


def _slots(settings: Iterable[str], counters: Iterable[str], table: Mapping[str, Register]) -> dict[str, int]:
    """A dense number for each register. The settings are first, and the counters start a group."""
    others = dict.fromkeys(name for name in (*settings, *table) if name not in counters)
    slots = {name: number for number, name in enumerate(others)}
    first = -(-len(slots) // LUT_RAM_WORDS) * LUT_RAM_WORDS
    return slots | {name: first + number for number, name in enumerate(counters)}


def _lookup(key: Value, table: Mapping[int, int]) -> Value:
    """As logic, where synthesis would spend a block RAM on a `case`. Any other key gives some other value."""
    if len(values := set(table.values())) == 1:
        return Const(values.pop())
    bit = (min(table) ^ max(table)).bit_length() - 1
    clear, set_ = (
        {own: value for own, value in table.items() if own >> bit & 1 == side} for side in range(2)
    )
    return Mux(key[bit], _lookup(key, set_), _lookup(key, clear))
