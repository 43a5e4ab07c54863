"""The scalar unit's arithmetic."""

from abc import ABC, abstractmethod
from functools import reduce
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.sites import ZOOM_FRACTION
from ovalcore.core.scalar.alu import LOG_FRACTION
from ovalcore.core.scheduling.scalar.isa import (
    FORWARDED_AGES,
    MOST_DIVIDERS,
    MOST_ROOTS,
    OP_BITS,
    SERIAL_PACE,
    Op,
    slow_units,
)

from ..arithmetic import absolute, add_or_subtract, less, negated_if, resized, saturated, shape
from ..logarithms import rough_log2
from ..pipeline import Pipeline, Tap, assign, select, tap
from .slow import Divider, SquareRoot

SPLIT = 17  # the low half of an operand, which with a sign fills an 18-bit multiplier
UNIT_BITS = (MOST_DIVIDERS + MOST_ROOTS - 1).bit_length()


class Datapath(Component, ABC):
    """Every operation has a path of its own. Those not chosen give 0, so the results are simply ORed."""

    latency: int

    def __init__(self, config: Config) -> None:
        self._config, word = config, shape(config.formats.scalar)
        ports = {
            "op": In(OP_BITS),  # the instruction, in cycle 0
            "unit": In(UNIT_BITS),  # the divider or square root of a START or COLLECT, with `op`
            "a": In(word),  # the first operand, with `op`
            "b": In(word),  # the second operand, with `op`
            "c": In(word),  # what a product is added to, or IF_NEGATIVE's other choice; with `op`
            "loaded": In(word),  # a LOAD's input cell, and 0 for any other `op`; in cycle 1
            "result": Out(word),  # at `latency`
            # Wide form: results that are still on their way, at each of FORWARDED_AGES.
            "forwarded": Out(word).array(len(FORWARDED_AGES)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        width = self._config.formats.scalar.width
        op, begins = tap(self.op), Tap(self.op != Op.NOP, 0, "begins")
        a, b, c = (tap(port) for port in (self.a, self.b, self.c))

        def doing(*ops: Op, time: int = 0) -> Tap:
            name = "_or_".join(each.name.lower() for each in ops)
            return p.stage(f"is_{name}", lambda op: op.matches(*ops), p.later(op, time))

        product = self._product(m, p, begins)
        addend = self._kept(p, "addend", self._standing(c, SERIAL_PACE - 1), begins, product.time)
        subtracts = doing(Op.MSC, time=product.time - 1)
        wide = signed(len(product.value) + 1)
        summed = p.stage(
            "summed",
            lambda on, c, *rest: Mux(on, add_or_subtract(resized(c, wide), *rest), 0),
            doing(Op.MAC, Op.MSC, time=product.time - 1),
            addend,
            product,
            subtracts,
        )

        def takes_b(op: Value, a: Value, b: Value) -> Value:
            return Mux(op == Op.IF_NEGATIVE, a[-1], (op == Op.LARGER) == less(a, b))

        picked = p.stage(
            "picked",
            lambda on, tests, takes_b, a, b, c: Mux(on, Mux(takes_b, b, Mux(tests, c, a)), 0),
            doing(Op.IF_NEGATIVE, Op.LARGER, Op.SMALLER),
            doing(Op.IF_NEGATIVE),
            p.stage("takes_b", takes_b, op, a, b),
            *(self._standing(operand, 1) for operand in (a, b, c)),
        )
        simple = p.stage("simple", or_, tap(self.loaded, 1), picked)
        other = p.stage(
            "other",
            lambda is_log, log, *rest: reduce(or_, rest, Mux(is_log, log, 0))[:width].as_signed(),
            doing(Op.LOG2, time=2),
            self._log2(p, a),
            self._exp2(p, a, doing(Op.EXP2, time=1)),
            self._slow(m, p, a, b, doing(Op.COLLECT, time=1)),
            simple,
        )
        other = self._kept(p, "other_held", other, begins, summed.time)
        result = p.stage("chosen", lambda s, o: saturated(s, width) | o, summed, other)
        m.d.comb += self.result.eq(p.at(result, self.latency))
        self._forward(m, (picked, simple, other, result))
        return m

    def _log2(self, p: Pipeline, a: Tap) -> Tap:
        fraction = self._config.formats.scalar.fraction
        level = rough_log2(p, "level", p.stage("positive", lambda a: Mux(a[-1], 0, a[:-1]), a), LOG_FRACTION)
        value = (level.value - (fraction << LOG_FRACTION)).shift_left(fraction - LOG_FRACTION)
        return level._replace(value=value)

    def _exp2(self, p: Pipeline, a: Tap, on: Tap) -> Tap:
        fraction, lowest = self._config.formats.scalar.fraction, 32

        def power(on: Value, a: Value) -> Value:
            shifted = Cat(a[:ZOOM_FRACTION], Const(1)) << (a[ZOOM_FRACTION:] ^ lowest)
            return Mux(on, shifted[lowest + ZOOM_FRACTION - fraction :][: fraction + 4], 0)

        standing = p.later(self._standing(a, 1), 1)
        exponent = Tap(standing.value[fraction - ZOOM_FRACTION : fraction + 6], 1, "exponent")
        return p.stage("power", power, on, exponent)

    def _slow(self, m: Module, p: Pipeline, a: Tap, b: Tap, collects: Tap) -> Tap:
        width, unit = self._config.formats.scalar.width, tap(self.unit)
        size_a, size_b = p.stage("size_a", absolute, a), p.stage("size_b", absolute, b)
        negative = p.stage("negative", lambda a, b: a[-1] ^ b[-1], a, b)
        results, (dividers, roots) = [], slow_units(self._config)
        for number in (*dividers, *roots):
            is_root = number in roots
            slow = SquareRoot(self._config) if is_root else Divider(self._config)
            m.submodules[f"root{number}" if is_root else f"divider{number}"] = slow
            start = p.register(f"start{number}", (self.op == Op.START) & (self.unit == number))
            radicand = p.at(self._standing(a, 1), 1)
            operand = Mux(radicand[-1], 0, radicand) if is_root else size_a.value
            assign(m, slow, start=start, a=operand, b=size_b.value)
            sign = Const(0) if is_root else p.hold(f"sign{number}", negative, tap(start, 1)).value
            results.append(Cat(slow.result, sign))
        word = p.stage("collected", lambda unit: select(unit, results), p.later(unit, 1))
        size = word.value[: width - 1] | word.value[width - 1].replicate(width - 1)
        return p.stage(
            "signed_result", lambda on, word: Mux(on, negated_if(Cat(size, 0), word[-1]), 0), collects, word
        )

    @abstractmethod
    def _product(self, m: Module, p: Pipeline, begins: Tap) -> Tap:
        """a times b, rounded to the scalar format's fraction."""

    @abstractmethod
    def _standing(self, operand: Tap, time: int) -> Tap:
        """An operand, for a reader in cycle `time` or later."""

    @abstractmethod
    def _kept(self, p: Pipeline, name: str, value: Tap, begins: Tap, time: int) -> Tap:
        """A value that has to wait for the product, until cycle `time`."""

    @abstractmethod
    def _forward(self, m: Module, stages: tuple[Tap, ...]) -> None:
        """Shows, as `forwarded`, the registers that a result passes through."""


class WideDatapath(Datapath):
    """Takes an instruction in every clock. Values wait in the pipeline's own delay lines."""

    latency = 5

    def _product(self, m: Module, p: Pipeline, begins: Tap) -> Tap:
        """Split by hand into four multipliers, which leaves room for a register before the sums."""
        a, b, fraction = tap(self.a), tap(self.b), self._config.formats.scalar.fraction
        low = p.stage("low", lambda a, b: a[:SPLIT] * b[:SPLIT], a, b)
        left = p.stage("left", lambda a, b: a.shift_right(SPLIT) * b[:SPLIT], a, b)
        right = p.stage("right", lambda a, b: a[:SPLIT] * b.shift_right(SPLIT), a, b)
        high = p.stage("high", lambda a, b: a.shift_right(SPLIT) * b.shift_right(SPLIT), a, b)
        outer = p.stage(
            "outer",
            lambda low, high: Cat(low, high).shift_right(SPLIT).as_signed() + (1 << fraction - 1 - SPLIT),
            low,
            high,
        )
        inner = p.stage("inner", lambda left, right: left + right, left, right)
        return p.stage(
            "product", lambda outer, inner: (outer + inner).shift_right(fraction - SPLIT), outer, inner
        )

    def _standing(self, operand: Tap, time: int) -> Tap:
        return operand

    def _kept(self, p: Pipeline, name: str, value: Tap, begins: Tap, time: int) -> Tap:
        return value

    def _forward(self, m: Module, stages: tuple[Tap, ...]) -> None:
        assert tuple(stage.time + 1 for stage in stages) == FORWARDED_AGES
        assign(m, self, forwarded=[stage.value for stage in stages])


class SerialDatapath(Datapath):
    """Takes an instruction every SERIAL_PACE clocks. The operands stand that long, so they need no copies."""

    latency = 7

    def _product(self, m: Module, p: Pipeline, begins: Tap) -> Tap:
        """Four products of halves on one multiplier. The sum shifts down before the second and the last."""
        fraction = self._config.formats.scalar.fraction
        second, third, last = (p.at(begins, k) for k in range(1, SERIAL_PACE))
        left, right = (
            Mux(takes_high, word.shift_right(SPLIT), word[:SPLIT])
            for word, takes_high in ((self.a, second | last), (self.b, third | last))
        )
        part, total = p.register("part", left * right), Signal(signed(2 * SPLIT + 3), reset_less=True)
        before = Mux(second, 1 << fraction - 1, Mux(last, total, total.shift_right(SPLIT)))
        m.d.sync += total.eq(before + part)
        middle = p.register("middle", total[:SPLIT])
        return Tap(Cat(middle, total).as_signed().shift_right(fraction - SPLIT), SERIAL_PACE + 1, "product")

    def _standing(self, operand: Tap, time: int) -> Tap:
        return operand._replace(time=time)

    def _kept(self, p: Pipeline, name: str, value: Tap, begins: Tap, time: int) -> Tap:
        return p.hold(name, value, begins)._replace(time=time)

    def _forward(self, m: Module, stages: tuple[Tap, ...]) -> None:
        """A serial program waits for each result to reach the register file."""
