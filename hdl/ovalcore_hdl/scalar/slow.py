"""Division at two bits a clock, or in a serial build at one, and the square root at one."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.core.timing.isa import division_bits, division_steps, root_steps


class _BitSerial(Component):
    """`result` stands from `steps` + 1 cycles after `start` until the next start. Operands are magnitudes."""

    def __init__(self, config: Config, steps: int) -> None:
        self._format, self.steps = config.formats.scalar, steps
        width = self._format.width
        super().__init__({"start": In(1), "a": In(width), "b": In(width), "result": Out(width)})

    def _running(self, m: Module) -> Signal:
        left, running = Signal(range(self.steps + 1), reset_less=True), Signal(reset_less=True)
        m.d.sync += [
            left.eq(Mux(self.start, self.steps, left - running)),
            running.eq(self.start | running & (left != 1)),
        ]
        return running


class Divider(_BitSerial):
    """a / b, rounded down. The top bit of the result tells of an overflow, or of a division by zero."""

    def __init__(self, config: Config) -> None:
        self._bits = division_bits(config)
        super().__init__(config, division_steps(config))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, fraction = self._format.width, self._format.fraction
        # The dividend leaves `bits` at the top as the quotient enters at the bottom.
        divisor, remainder = (Signal(width, name=n, reset_less=True) for n in ("divisor", "remainder"))
        tripled, bits = Signal(width + 2, reset_less=True), Signal(self._bits * self.steps, reset_less=True)
        shifted = Cat(bits[-self._bits :], remainder)
        once, twice, thrice = (shifted - multiple for multiple in (divisor, divisor.shift_left(1), tripled))
        running = self._running(m)
        with m.If(self.start):
            m.d.sync += [divisor.eq(self.b), tripled.eq(self.b + self.b.shift_left(1))]
            m.d.sync += Cat(bits, remainder).eq(Cat(Const(0, fraction), self.a))
        with m.Elif(running):
            left, found = Mux(once[-1], shifted, once), ~once[-1]
            if self._bits == 2:
                left = Mux(twice[-1], left, Mux(thrice[-1], twice, thrice))
                found = Cat(~Mux(twice[-1], once[-1], thrice[-1]), ~twice[-1])
            m.d.sync += [remainder.eq(left), bits.eq(Cat(found, bits))]
        m.d.comb += self.result.eq(Cat(bits[: width - 1], bits[width - 1 :].any()))
        return m


class SquareRoot(_BitSerial):
    """The square root of a, rounded down."""

    def __init__(self, config: Config) -> None:
        super().__init__(config, root_steps(config))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        square = Signal(self._format.width - 1, reset_less=True)
        root, remainder = Signal(self.steps, reset_less=True), Signal(self.steps + 1, reset_less=True)
        shifted = Cat(square[-2:], remainder)
        trial = shifted - Cat(Const(1, 2), root)
        running = self._running(m)
        with m.If(self.start):
            m.d.sync += [square.eq(self.a), root.eq(0), remainder.eq(0)]
        with m.Elif(running):
            m.d.sync += [
                square.eq(square.shift_left(2)),
                remainder.eq(Mux(trial[-1], shifted, trial)),
                root.eq(Cat(~trial[-1], root)),
            ]
        m.d.comb += self.result.eq(root)
        return m
