"""Runs a ROM at an instruction a clock. The compiler has put in the pauses, so no hazard is detected here."""

from collections.abc import Callable
from functools import cache

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Component, In, Out, Signature
from amaranth.utils import ceil_log2

from ovalcore.camera.core.controller.assembler import Rom
from ovalcore.camera.core.controller.instructions import (
    BRANCHES,
    COMPARISONS,
    DEVICE_BITS,
    FIELDS,
    FORWARDED,
    REGISTER_BITS,
    WRITTEN_AFTER,
    Op,
    encode,
)

from ...arithmetic import add_or_subtract
from ...integrity import parity_fault, with_parity
from ...pipeline import LUT_RAM_WORDS, Pipeline, Tap, memory, read, strobe, tap, write
from .arithmetic import WORD, divider, product

READ_LATENCY = WRITTEN_AFTER[Op.READ] - 1
_INSTRUCTION = data.StructLayout(FIELDS)
_FILLER = [[Op.WAIT.value, 0, 0, 0, 0, 0]] * 2  # fetched behind a last RETURN, so they need a parity
_SLICE_BITS = 8
_Strobe = Callable[..., Value]


def bus_signature() -> Signature:
    """`write` marks `data` for the word `address`. If that is a command, the machine then waits for `done`.

    `answer` is the word `read_address` of READ_LATENCY cycles before.
    """
    return Signature(
        {
            "write": Out(1),
            "address": Out(DEVICE_BITS),
            "data": Out(WORD),
            "done": In(1),
            "read_address": Out(DEVICE_BITS),
            "answer": In(WORD),
        }
    )


def _among(op: Value, *ops: Op) -> Value:
    return op.matches(*(each.value for each in ops))


class Machine(Component):
    """An instruction reads its operands in cycle 0 and acts in cycle 1, unless a branch before it was taken.

    A reset starts the ROM again. It clears no register and no word of the scratch memory, since a program
    reads none before writing it. `damaged` pulses after an instruction with the wrong parity.
    """

    def __init__(self, rom: Rom) -> None:
        self._rom = rom
        super().__init__({"bus": Out(bus_signature()), "damaged": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, bus = Pipeline(m), self.bus
        redirects, waiting = Signal(name="redirects", init=1), Signal(name="waiting")
        destination = Signal(ceil_log2(len(self._rom.instructions) + len(_FILLER)), name="destination")
        held = Signal(name="held")
        now, coming, issues = self._fetch(m, p, held, redirects, destination)
        a, b = (Signal(signed(WORD), name=name, reset_less=True, attrs={"keep": 1}) for name in "ab")
        target, odd = p.register("target", now.target), p.register("odd", now.op[0])

        @cache
        def decoded(*ops: Op) -> Value:
            return p.register(f"is_{ops[0].name.lower()}", _among(now.op, *ops))

        @cache
        def acts(*ops: Op) -> Value:
            issued = p.register(f"does_{ops[0].name.lower()}", issues & _among(now.op, *ops), resets=True)
            return issued & ~redirects

        def only(name: str, value: Value, *ops: Op) -> Value:
            """0 for any other instruction, so that the results need only an OR."""
            wanted = p.at(Tap(acts(*ops), 1, name, resets=True), WRITTEN_AFTER[ops[0]] - 1)
            return p.register(name, Mux(wanted, value.as_unsigned()[:WORD], 0))

        less, tests_equality = (a - b)[-1], p.register("tests_equality", now.op[1])
        otherwise = Mux(tests_equality, a == b, 0) ^ odd
        holds = Mux(less & ~tests_equality, ~odd, otherwise)
        was_less, returns = p.register("was_less", less), decoded(Op.RETURN)
        m.d.sync += [
            redirects.eq(acts(*BRANCHES, Op.RETURN) & (holds | returns)),
            destination.eq(Mux(returns, a, target)),
            bus.write.eq(acts(Op.WRITE, Op.COMMAND)),
            waiting.eq(acts(Op.COMMAND) | waiting & ~bus.done),
        ]
        stored = p.register("stored", b)
        m.d.comb += [bus.address.eq(p.register("device", target[:DEVICE_BITS])), bus.data.eq(stored)]
        m.d.comb += bus.read_address.eq(p.register("read_address", now.b[:DEVICE_BITS]))

        # The cycles that a command has waited are known one late, which is before any CLOCK can follow it.
        clock = Signal(WORD, name="clock", reset_less=True)
        waited = p.register("waited", waiting & ~bus.done)
        with m.If(acts(Op.RESTART)):
            m.d.sync += clock.eq(1)
        with m.Elif(~waited):
            m.d.sync += clock.eq(clock + 1)

        total = add_or_subtract(a, b, decoded(Op.SUBTRACT)).as_unsigned()
        bitwise = Mux(decoded(Op.XOR), a ^ b, Mux(odd, a | b, a & b)).as_unsigned()
        prompt = Signal(WORD, name="prompt")
        m.d.comb += prompt.eq(Mux(decoded(Op.ADD, Op.SUBTRACT), total, bitwise))
        forwards = acts(*FORWARDED)
        quotient = divider(m, p, a, b, target, acts(Op.DIVIDEND), acts(Op.DIVIDE), was_less)
        first, second = only("first", a, Op.MIN, Op.MAX), only("second", b, Op.MIN, Op.MAX)
        # Each bit of a shift's count has many readers, which would slow the sum and the comparison.
        next_b = Signal(WORD, name="next_b")
        counts = [p.local_copy(f"{side}_count", next_b[:5]) for side in ("left", "right")]
        shift = Tap(target[REGISTER_BITS:][:5], 1, "shift")
        others = (
            only("prompt_result", prompt, *FORWARDED)
            | only("left", a << counts[0], Op.SHIFT_LEFT, Op.SHIFT_OUT)
            | only("right", a >> counts[1], Op.SHIFT_RIGHT)
            | only("quotient_or_clock", Mux(decoded(Op.CLOCK), clock, quotient & b), Op.QUOTIENT, Op.CLOCK)
            | only("product", product(p, a, b, shift), Op.MULTIPLY)
            | only("loaded", self._scratch(m, p, now, a, stored, acts), Op.LOAD)
            | p.register("truth", holds & acts(*COMPARISONS))
            | Mux(p.at(Tap(acts(Op.READ), 1, "reads", resets=True), WRITTEN_AFTER[Op.READ]), bus.answer, 0)
        )
        result = Signal(WORD, name="result")
        m.d.comb += result.eq(others | Mux(was_less ^ p.register("was_odd", odd), first, second))

        number = target[: ceil_log2(max(self._rom.registers, LUT_RAM_WORDS))]
        writes, written = self._writing(m, number, issues, now, redirects)
        kept = self._registers(m, coming, held, writes, written, result)
        next_a = Signal(WORD, name="next_a")
        m.d.sync += [a.eq(next_a), b.eq(next_b)]
        for operand, name in ((next_a, "a"), (next_b, "b")):
            number = now[name][: len(written)]
            older = Mux(writes & (written == number), result, kept[name])
            newer = forwards & (target[: len(written)] == number)
            if operand is next_b:
                older, newer = Mux(now.immediate, now.b.as_signed(), older), newer & ~now.immediate
            m.d.comb += operand.eq(Mux(newer, prompt, older))
        return m

    def _registers(
        self, m: Module, coming: data.View, held: Value, writes: Value, written: Value, result: Value
    ) -> dict[str, Value]:
        """What the two registers that cycle 0 names hold.

        An address has a reader in every LUT of the RAM, so each slice of the words has its own copy.
        """
        depth = -(-self._rom.registers // LUT_RAM_WORDS) * LUT_RAM_WORDS
        slices: dict[str, list[Value]] = {"a": [], "b": []}
        for low in range(0, WORD, _SLICE_BITS):
            m.submodules[f"registers{low}"] = ram = Memory(
                shape=_SLICE_BITS, depth=depth, init=[], attrs={"ram_style": "distributed", "no_rw_check": 1}
            )
            write(m, ram, writes, written, result[low : low + _SLICE_BITS])
            for name, parts in slices.items():
                number = Signal(len(written), name=f"{name}_number{low}", reset_less=True, attrs={"keep": 1})
                with m.If(~held):
                    m.d.sync += number.eq(coming[name])
                port = ram.read_port(domain="comb")
                m.d.comb += port.addr.eq(number)
                parts.append(port.data)
        return {name: Cat(parts) for name, parts in slices.items()}

    def _fetch(
        self, m: Module, p: Pipeline, held: Signal, redirects: Value, destination: Value
    ) -> tuple[data.View, data.View, Value]:
        """The instruction in cycle 0, the one that follows unless it is `held`, and whether it starts."""
        words = [
            with_parity(encode(fields), _INSTRUCTION.size) for fields in self._rom.instructions + _FILLER
        ]
        rom = memory(m, "program", _INSTRUCTION.size + 1, 1 << len(destination), words)
        word = Signal(_INSTRUCTION.size + 1, name="word", reset_less=True)
        now = data.View(_INSTRUCTION, word[:-1])
        valid = Signal(name="valid")
        pause = Signal(FIELDS["pause"], name="pause", reset_less=True)  # 0 while a command is waited for
        issues = valid & ~held & ~redirects
        jumps = valid & _among(now.op, Op.JUMP)
        counter = Signal(len(destination), name="counter", reset_less=True)
        address = Mux(redirects, destination, Mux(held, counter, Mux(jumps, now.target, counter + 1)))
        fetched = read(m, rom, address[: len(counter)], "fetched")
        m.d.sync += counter.eq(address)
        with m.If(held):
            m.d.sync += [pause.eq(pause - pause.any()), held.eq((pause != 1) & ~self.bus.done)]
        with m.Else():
            m.d.sync += [word.eq(fetched), valid.eq(~jumps), pause.eq(now.pause)]
            m.d.sync += held.eq(valid & (now.pause.any() | _among(now.op, Op.COMMAND)))
        with m.If(redirects):
            m.d.sync += [valid.eq(0), held.eq(0)]
        m.d.comb += self.damaged.eq(parity_fault(p, "instruction", tap(word), strobe(valid)))
        return now, data.View(_INSTRUCTION, fetched[:-1]), issues

    def _scratch(
        self, m: Module, p: Pipeline, now: data.View, a: Value, stored: Value, acts: _Strobe
    ) -> Value:
        """The word that a LOAD asks for, in cycle 3."""
        scratch = memory(m, "scratch", WORD, max(self._rom.scratch_words, 2))
        bits = ceil_log2(scratch.depth)
        offset = p.register("offset", Mux(_among(now.op, Op.STORE), now.target, now.b)[:bits])
        address = p.register("address", (a + offset)[:bits])
        write(m, scratch, p.register("stores", acts(Op.STORE), resets=True), address, stored)
        return read(m, scratch, address, "recalled")

    def _writing(
        self, m: Module, number: Value, issues: Value, now: data.View, redirects: Value
    ) -> tuple[Value, Value]:
        """Whether a result is written in this cycle, and to which register."""
        p = Pipeline(m)
        writes, written = Value.cast(0), number
        for delay in range(max(WRITTEN_AFTER.values()), 1, -1):
            ops = [op for op, cycles in WRITTEN_AFTER.items() if cycles == delay]
            enters = p.register(f"takes{delay}", issues & _among(now.op, *ops), resets=True) & ~redirects
            written = p.register(f"written{delay}", Mux(writes, written, number))
            writes = p.register(f"writes{delay}", writes | enters, resets=True)
        return writes, written
