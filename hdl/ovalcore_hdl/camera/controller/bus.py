"""Joins the machine to the words of its devices, as `ovalcore.core.video.words` lists them."""

from functools import reduce
from operator import or_

from amaranth import Module, Mux, Shape, Signal, Value
from amaranth.lib.wiring import Component, In, Member, Out, Signature

from ovalcore.camera.core.controller.assembler import Rom
from ovalcore.camera.core.controller.instructions import Op
from ovalcore.camera.core.controller.storage import Word
from ovalcore.camera.core.words import RESULT, RESULT_AT, RESULT_BITS, TABLES

from ...pipeline import Pipeline
from .arithmetic import WORD
from .machine import bus_signature

_GROUP_BITS = 4  # of an address, for the words that are selected in one cycle
_TABLES = {name: table for name, table in TABLES.items() if table is not RESULT}


def _member(word: Word) -> Member:
    if word.use == "read":
        return In(WORD)
    return Out(1) if word.use == "command" else Out(Shape(word.format.bits, word.format.signed))


class Bus(Component):
    """A device has a port for each word: an input to read, a register to write, or a command's strobe.

    `value` is that of the last command, and `finished` is the strobe of whichever device is done with one.
    The solver's packet is a memory: `result` is its word `result_index` of a cycle before. A word that `rom`
    never reads is left out, and with it the logic that only makes it.
    """

    def __init__(self, rom: Rom) -> None:
        self._wanted = {b for op, *_, b in rom.instructions if op == Op.READ}
        devices = {
            device: Out(Signature({name: _member(word) for name, word in table.items()}))
            for device, table in _TABLES.items()
        }
        super().__init__(
            {
                "machine": In(bus_signature()),
                **devices,
                "value": Out(WORD),
                "finished": In(1),
                "result_index": Out(RESULT_BITS),
                "result": In(WORD),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, machine = Pipeline(m), self.machine
        value = Signal(WORD, name="kept", reset_less=True)
        with m.If(machine.write):
            m.d.sync += value.eq(machine.data)
        groups: dict[int, list[Value]] = {}
        for device, table in _TABLES.items():
            for name, word in table.items():
                port, (group, place) = (
                    getattr(getattr(self, device), name),
                    divmod(word.address, 1 << _GROUP_BITS),
                )
                if word.use == "read":
                    if word.address in self._wanted:
                        named = machine.read_address[:_GROUP_BITS] == place
                        groups.setdefault(group, []).append(Mux(named, port, 0))
                    continue
                named = machine.write & (machine.address == word.address)
                strobe = p.register(f"writes_{device}_{name}", named, resets=True)
                if word.use == "command":
                    m.d.comb += port.eq(strobe)
                else:
                    with m.If(strobe):
                        m.d.sync += port.eq(value)
        m.d.sync += machine.done.eq(self.finished)
        m.d.comb += [self.value.eq(value), self.result_index.eq(machine.read_address)]

        answers = [Mux(p.register("reads_result", machine.read_address >= RESULT_AT), self.result, 0)]
        for group, choices in groups.items():
            wanted = machine.read_address[_GROUP_BITS:] == group
            answers.append(p.register(f"group{group}", Mux(wanted, reduce(or_, choices), 0)))
        m.d.comb += machine.answer.eq(p.register("answered", reduce(or_, answers)))
        return m
