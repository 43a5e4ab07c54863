"""The memory of α."""

from amaranth import Module, Mux, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out, Signature
from amaranth.utils import ceil_log2

from ovalcore.config import Config
from ovalcore.contract import tables
from ovalcore.contract.sites import sites
from ovalcore.core.dataflow import OPERAND_BITS
from ovalcore.core.timing.units import SLOT_WORDS

from ..arithmetic import less, quantise, shape
from ..contract.sizes import DRAFTS, Sizes
from ..integrity import parity_fault, with_parity
from ..pipeline import Pipeline, Tap, memory, read, select, strobe, tap, write

READ_LATENCY = 2


def write_signature(address_bits: int, config: Config) -> Signature:
    """A write of one scalar word."""
    ports = {
        "enable": Out(1),  # the write strobe
        "address": Out(address_bits),  # with `enable`
        "data": Out(shape(config.formats.scalar)),  # with `enable`
    }
    return Signature(ports)


def draft_signature() -> Signature:
    """A write of one element of a draft, which is a conic drawn through a few of the points."""
    ports = {
        "enable": Out(1),  # the write strobe
        "address": Out(range(SLOT_WORDS * DRAFTS)),  # the element, then the draft's number; with `enable`
        "data": Out(OPERAND_BITS),  # with `enable`
    }
    return Signature(ports)


class States(Component):
    """Eight words for each slot of `Sizes`: the candidates, the fixed starts, the probes and the drafts."""

    def __init__(self, config: Config, read_ports: int) -> None:
        self._config, word, address = config, shape(config.formats.state), 3 + Sizes(config).slot.width
        ports = {
            "writing": In(1),  # the write strobe
            "write_address": In(address),  # the element, then the slot; with `writing`
            "write_word": In(word),  # with `writing`
            "settled": In(write_signature(3, config)).array(config.contexts),  # each scalar unit's conic
            "drafts": In(draft_signature()),  # writes to the drafts' own memory
            "fetches": In(1),  # the first read port is in use, so a constant's parity is checked
            "addresses": In(address).array(read_ports),  # the element, then the slot; in any cycle
            "words": Out(word).array(read_ports),  # READ_LATENCY after their addresses
            "damaged": Out(1),  # pulses for a constant of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, sizes, state = self._config, Sizes(self._config), self._config.formats.state
        starts = tables.start_states(config) if config.parts.stages else []
        circles = tables.start_states(config, circles=True) if config.parts.draws else []
        constants = [*starts, *circles, *tables.probe_states(config)]
        checked = [with_parity(word, state.width) for slot in constants for word in (*slot, 0)]
        words = [0] * SLOT_WORDS * sizes.first_start + checked + [0] * SLOT_WORDS
        # Synthesis would stack the block RAMs of a deep memory, and their multiplexer would slow the clock.
        depth = len(words) if config.contexts == 1 else 1 << ceil_log2(len(words))
        states = memory(m, "states", state.width + 1, depth, words)
        settled = self._write(m, p, states)
        if config.parts.draws:
            drafts = memory(m, "drafts", OPERAND_BITS, SLOT_WORDS * DRAFTS)
            write(m, drafts, self.drafts.enable, self.drafts.address, self.drafts.data)

        for port, address in enumerate(self.addresses):
            stored = p.register(f"state{port}", read(m, states, address, f"stored_state{port}"))
            word: Value = stored[:-1].as_signed()
            if config.parts.draws:
                draft = p.register(
                    f"draft{port}", read(m, drafts, address, f"stored_draft{port}")
                ).as_signed()
                is_draft = p.at(Tap(address[-1], 0, f"is_draft{port}"), READ_LATENCY)
                word = Mux(is_draft, draft.shift_left(state.fraction - tables.DRAFT_FRACTION), word)
            if settled:
                word = self._or_settled(m, p, f"settled{port}", settled, address, word)
            m.d.comb += self.words[port].eq(word)
            if port == 0:
                slot = address[3:]
                constant = self.fetches & ~less(slot, sizes.first_start) & less(slot, sizes.settled)
                used = strobe(p.register("fetches_constant", constant, resets=True), 1)
                m.d.comb += self.damaged.eq(parity_fault(p, "constant", tap(stored, READ_LATENCY), used))
        return m

    def _write(self, m: Module, p: Pipeline, states: Memory) -> list[Memory]:
        """Returns a memory for each context's settled conic, if it may be written while a search goes on."""
        config, writes = self._config, []
        for k, given in enumerate(self.settled):
            word, _ = quantise(p, f"settled_word{k}", tap(given.data), sites(config)["settled"])
            writes.append(
                (p.at(strobe(given.enable), word.time), p.at(tap(given.address), word.time), word.value)
            )
        if config.contexts == 1:
            ((settles, element, value),) = writes
            address = Mux(settles, SLOT_WORDS * Sizes(config).settled | element, self.write_address)
            write(
                m, states, self.writing | settles, address, Mux(settles, value, self.write_word).as_unsigned()
            )
            return []
        write(m, states, self.writing, self.write_address, self.write_word.as_unsigned())
        memories = [
            memory(m, f"settled_conic{k}", shape(config.formats.state), SLOT_WORDS, reads_old=True)
            for k in range(config.contexts)
        ]
        for own, given in zip(memories, writes, strict=True):
            write(m, own, *given)
        return memories

    def _or_settled(
        self, m: Module, p: Pipeline, name: str, memories: list[Memory], address: Value, other: Value
    ) -> Value:
        sizes, wanted = Sizes(self._config), p.register(f"{name}_address", address)
        slot, bits, ports = (
            wanted[3:],
            sizes.context.width,
            [own.read_port(domain="comb") for own in memories],
        )
        m.d.comb += [port.addr.eq(wanted[:3]) for port in ports]
        word = p.register(name, select(slot[:bits], [port.data for port in ports]))
        return Mux(p.register(f"is_{name}", slot[bits:] == sizes.settled >> bits), word, other)
