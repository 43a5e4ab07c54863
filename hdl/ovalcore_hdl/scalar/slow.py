"""Division at two bits a clock, or in a serial build at one, and the square root at one."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.core.scheduling.scalar.isa import division_bits, division_steps, root_steps

from ..arithmetic import add_or_subtract


class _BitSerial(Component):
    """A unit that finds its result from the top bit down."""

    def __init__(self, config: Config, steps: int) -> None:
        self._format, self.steps = config.formats.scalar, steps
        width = self._format.width
        ports = {
            "start": In(1),  # takes the operands
            "a": In(width),  # the dividend or the radicand, as a magnitude; with `start`
            "b": In(width),  # the divisor, as a magnitude; with `start`
            "result": Out(width),  # stands from `steps` + 1 cycles after `start` until the next
        }
        super().__init__(ports)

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
        divisor, bits = Signal(width, reset_less=True), Signal(self._bits * self.steps, reset_less=True)
        remainder, tripled = (
            Signal(width + (self._bits == 1), reset_less=True),
            Signal(width + 2, reset_less=True),
        )
        shifted, running = Cat(bits[-self._bits :], remainder), self._running(m)
        if self._bits == 1:  # non-restoring: after a negative remainder, the next step adds the divisor
            left = add_or_subtract(shifted[:-1], divisor, ~remainder[-1])
            found = ~left[-1]
        else:
            once, twice, thrice = (
                shifted - multiple for multiple in (divisor, divisor.shift_left(1), tripled)
            )
            left = Mux(twice[-1], Mux(once[-1], shifted, once), Mux(thrice[-1], twice, thrice))
            found = Cat(~Mux(twice[-1], once[-1], thrice[-1]), ~twice[-1])
        with m.If(self.start):
            m.d.sync += [divisor.eq(self.b), tripled.eq(self.b + self.b.shift_left(1))]
            m.d.sync += Cat(bits, remainder).eq(Cat(Const(0, fraction), self.a))
        with m.Elif(running):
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
        root, remainder = Signal(self.steps, reset_less=True), Signal(self.steps + 2, reset_less=True)
        negative = remainder[-1]  # non-restoring: after a negative remainder, this step adds
        trial = add_or_subtract(Cat(square[-2:], remainder[:-2]), Cat(1, negative, root), ~negative)
        running = self._running(m)
        with m.If(self.start):
            m.d.sync += [square.eq(self.a), root.eq(0), remainder.eq(0)]
        with m.Elif(running):
            m.d.sync += [
                square.eq(square.shift_left(2)),
                remainder.eq(trial),
                root.eq(Cat(~trial[-1], root)),
            ]
        m.d.comb += self.result.eq(root)
        return m
