"""A processor with one multiplier and no branches, which runs the model's formulas a term at a time."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import Component, In, Out
from amaranth.utils import ceil_log2

from ovalcore.config import Config
from ovalcore.core.scheduling.calculator.programs import FIRST_KEPT, KEPT_WORDS, PORTS, STREAM_STRIDE
from ovalcore.core.scheduling.calculator.schedule import PORT_TIME, RESULT_TIME, Action, Instruction
from ovalcore.core.scheduling.calculator.sums import Finish, Kind, Port, Sum
from ovalcore.core.timing.units import calculations
from ovalcore.core.tracer.formulas import TABLES

from ..arithmetic import either, overflows, resized
from ..integrity import checked_rom
from ..logarithms import leading_one, shifted_down
from ..pipeline import Pipeline, Tap, assign, memory, read, select, strobe, tap, write

OUTPUT_BITS = ceil_log2(FIRST_KEPT + KEPT_WORDS)
_OPERAND_TIME, _SUM_TIME = PORT_TIME + 2, PORT_TIME + 4


def _width(operands: Sequence[Sum | Port | int | None]) -> int:
    return max((each.width for each in operands if isinstance(each, Sum | Port)), default=1)


class Calculator(Component):
    """Starts an instruction in every clock of a program. Times count from the instruction's address."""

    def __init__(self, config: Config) -> None:
        self._programs = [program for program in calculations(config) if program]
        self._code = [each for program in self._programs for each in program.instructions]
        self._sums = [each for program in self._programs for each in program.sums]
        self._terms = [term for each in self._sums for term in each.terms]
        inputs = [term.a for term in self._terms if isinstance(term.a, Port)]
        self.ports = {port.number % STREAM_STRIDE for port in inputs}
        ports = {
            "start": In(1),  # runs a program from the next cycle; it may come with `ending`
            "program": In(2),  # which of `calculations`, with `start`
            "ending": Out(1),  # the cycle of the program's last instruction
            "port": Out(range(len(PORTS))),  # the input that an instruction wants, at PORT_TIME
            "loaded": In(signed(_width(inputs))),  # that input's word, a cycle after `port`
            "result": Out(signed(_width(self._sums))),  # an instruction's result, at RESULT_TIME
            "is_output": Out(1),  # `result` is one of the program's outputs
            "number": Out(OUTPUT_BITS),  # which output, with `is_output`
            "clipped": Out(1),  # pulses with a `result` that saturated
            "damaged": Out(1),  # pulses for a word of the program or its tables of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        actions = list(dict.fromkeys(each.action for each in self._code))
        finishes = list(dict.fromkeys([None, *(each.finish for each in self._code)]))
        word, running, fault = self._fetch(m, p, actions, finishes)

        def field(name: str) -> Tap:
            return Tap(Value.cast(word[name]), PORT_TIME, name)

        def decoded(name: str, choices: Sequence[Any], number: Tap, time: int) -> Value:
            values = [
                Const(int(value), Shape.cast(range(min(0, *choices), max(choices) + 1))) for value in choices
            ]
            return p.register(name, select(p.at(number, time - 1), values))

        action = field("action")
        finish = p.stage(
            "finishing", lambda on, number: Mux(on, number, 0), running, field("finish"), resets=True
        )

        def acts(name: str, test: Any, time: int = _OPERAND_TIME) -> Value:
            return decoded(name, [test(each) for each in actions], action, time)

        def ends(name: str, test: Any, time: int = RESULT_TIME) -> Value:
            return decoded(name, [test(each) if each else 0 for each in finishes], finish, time)

        depth, writes = 1 + max(each.d for each in self._code), ends("writes", lambda _: 1)
        operands = []
        for name in "ab":
            registers = memory(m, f"registers_{name}", self.result.shape(), depth)
            write(m, registers, writes, p.at(field("d"), RESULT_TIME), self.result)
            operands.append(read(m, registers, word[name], f"stored_{name}"))
        a = p.register(
            "operand_a",
            Mux(acts("from_port", lambda a: a.from_port, PORT_TIME + 1), self.loaded, operands[0]),
        )
        b_width = _width([*(term.b for term in self._terms), *(each.start for each in self._sums)])
        b = p.register("operand_b", resized(operands[1], signed(b_width)))

        shifted = self._shifted(p, self._sum(m, p, a, b, acts), b, finishes, ends)
        faults = [fault, *self._finish(m, p, shifted, tap(a, _OPERAND_TIME), finishes, ends)]
        output = p.at(field("output"), RESULT_TIME)
        assign(m, self, port=word["a"], number=output, is_output=writes & output[-1], damaged=either(*faults))
        return m

    def _fetch(
        self, m: Module, p: Pipeline, actions: list[Action], finishes: list[Finish | None]
    ) -> tuple[Any, Tap, Value]:
        def fields(each: Instruction) -> dict[str, int]:
            return {
                "action": actions.index(each.action),
                "finish": finishes.index(each.finish),
                "output": 0 if each.output is None else 1 << OUTPUT_BITS | each.output,
                "a": each.a % STREAM_STRIDE if each.action.from_port else each.a,
                "b": each.b,
                "d": each.d,
            }

        rows = [fields(each) for each in self._code]
        layout = data.StructLayout({name: max(row[name] for row in rows).bit_length() for name in rows[0]})
        *entries, _ = ends = list(accumulate((len(each.instructions) for each in self._programs), initial=0))
        address, running = Signal(range(len(rows)), reset_less=True), Signal()
        m.d.sync += [
            running.eq(self.start | running & ~self.ending),
            self.ending.eq(running & address.matches(*(end - 2 for end in ends[1:]))),
        ]
        with m.If(self.start):
            m.d.sync += address.eq(select(self.program, [Const(entry) for entry in entries]))
        with m.Elif(running & ~self.ending):
            m.d.sync += address.eq(address + 1)
        words = [layout.const(row).as_bits() for row in rows]
        word, fault = checked_rom(m, p, "code", layout.size, words, tap(address), strobe(running))
        return layout(word.value), strobe(running), fault

    def _sum(self, m: Module, p: Pipeline, a: Value, b: Value, acts: Any) -> Signal:
        """The running sum, at _SUM_TIME."""
        width = max(each.sum_width for each in self._sums)
        total, kinds = (
            Signal(signed(width), name="total", reset_less=True),
            {term.kind for term in self._terms},
        )
        products = [term for term in self._terms if term.kind == Kind.PRODUCT]
        left = signed(_width([term.a for term in products]))
        right = signed(_width([term.b for term in products]))
        product = p.register("product", resized(a, left) * resized(b, right))

        def of_kind(name: str, *wanted: Kind, time: int = _OPERAND_TIME) -> Value:
            return acts(name, lambda each: each.kind in wanted, time) if kinds & {*wanted} else Const(0)

        picks = of_kind("picks", Kind.PICK)
        drops_a, drops_b = of_kind("adds_nothing", Kind.NOTHING) | picks & ~total[-1], picks & total[-1]
        constant = acts("constant", lambda each: each.start if isinstance(each.start, int) else 0)
        takes_b = acts("takes_b", lambda each: each.start == "b")
        start = p.register("first_term", Mux(drops_b, 0, Mux(takes_b, b, constant)))
        plain = p.register("plain", Mux(drops_a, 0, a))

        negates, is_size = acts("negates", lambda each: each.negates), of_kind("is_size", Kind.SIZE)
        inverts = negates ^ (of_kind("is_unsigned", Kind.SIZE, Kind.MAGNITUDE) & a[-1])
        carry, inverts = p.register("carry", Mux(is_size, inverts, negates)), p.register("inverts", inverts)
        late = _OPERAND_TIME + 1
        term = resized(Mux(of_kind("multiplies", Kind.PRODUCT, time=late), product, plain), signed(width))
        term ^= inverts.replicate(width)
        before = resized(
            Mux(acts("goes_on", lambda each: each.start == "sum", late), total, start), signed(width)
        )
        added = (Cat(carry, before) + Cat(carry, term))[1:]
        ors = acts("ors", lambda each: each.ors, late) if any(term.ors for term in self._terms) else Const(0)
        m.d.sync += total.eq(Mux(ors, before | term, added))
        return total

    def _shifted(
        self, p: Pipeline, total: Value, b: Value, finishes: list[Finish | None], ends: Any
    ) -> Value:
        known = [each for each in finishes if each]
        shifts = sorted({each.shift for each in known})
        if not any(each.aligns for each in known):  # so few shifts need no barrel
            choice = ends("shift", lambda each: shifts.index(each.shift), _SUM_TIME)
            return p.register(
                "shifted", select(choice, [resized(total.shift_left(s), total.shape()) for s in shifts])
            )
        early = _SUM_TIME - 1
        octave = p.register("octave", b[: ceil_log2(len(total))])
        fixed = ends("fixed_shift", lambda each: shifts[-1] - each.shift, early)
        amount = p.register("shift", fixed + Mux(ends("aligns", lambda each: each.aligns, early), octave, 0))
        most = max(shifts[-1] - each.shift + len(total) * each.aligns for each in known)
        return p.register(
            "shifted", shifted_down(total.shift_left(shifts[-1]), amount[: most.bit_length()], len(total))
        )

    def _finish(
        self, m: Module, p: Pipeline, shifted: Value, a: Tap, finishes: list[Finish | None], ends: Any
    ) -> list[Value]:
        """Gives the result. Returns what pulses for a damaged table."""
        known, result, clips = [each for each in finishes if each], shifted, list[Value]()
        limits: Value = Const(0)
        for width in sorted({each.width for each in known} - {0}):
            clips.append(
                ends(f"within{width}", lambda each, width=width: each.width == width)
                & overflows(shifted, width)
            )
            limits |= Mux(clips[-1], (1 << width - 1) - 1, 0)
        result = Mux(
            either(*clips), resized(limits, shifted.shape()) ^ shifted[-1].replicate(len(shifted)), shifted
        )
        m.d.comb += self.clipped.eq(either(*clips) & ends("reports", lambda each: each.reports))

        faults, tables = [], [name for name in TABLES if any(each.function == name for each in known)]
        if tables:
            entry, fault = self._look_up(m, p, a, tables, ends)
            result = Mux(
                ends("is_octave", lambda each: each.function == "octave"), leading_one(shifted[:-1]), result
            )
            result, faults = (
                Mux(ends("is_entry", lambda each: each.function in tables), entry, result),
                [fault],
            )
        m.d.comb += self.result.eq(result)
        return faults

    def _look_up(self, m: Module, p: Pipeline, a: Tap, tables: list[str], ends: Any) -> tuple[Value, Value]:
        """The tables share a ROM, in which each begins at a multiple of its span."""
        words, bases, masks = list[int](), {"": 0}, {"": 0}
        for name in tables:
            highest = max(each.highest for each in self._sums if each.finish.function == name)
            entries = TABLES[name]()[: highest + 1]
            masks[name] = (1 << ceil_log2(len(entries))) - 1
            words += [0] * (-len(words) & masks[name])
            bases[name] = len(words)
            words += entries
        words += [0] * ((1 << ceil_log2(len(words))) - len(words))
        base, mask = (
            ends(name, lambda each, table=table: table.get(each.function, 0), a.time)
            for name, table in (("table_base", bases), ("table_mask", masks))
        )
        index = tap(p.register("table_index", base | a.value[: len(mask)] & mask), a.time + 1)
        used = Tap(ends("looks_up", lambda each: each.function in tables, index.time), index.time, "looks_up")
        entry, fault = checked_rom(m, p, "tables", max(words).bit_length(), words, index, used)
        assert entry.time == RESULT_TIME
        return entry.value, fault
