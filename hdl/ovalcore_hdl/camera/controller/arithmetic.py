"""The machine's multiplier and divider. Both take their operands in cycle 1 of an instruction."""

from amaranth import Cat, Module, Mux, Signal, Value

from ...pipeline import Pipeline, Tap

WORD = 32
_HALF = WORD // 2


def product(p: Pipeline, a: Value, b: Value, shift: Tap) -> Value:
    """The whole product shifted right, in cycle 4, from four 18-bit multipliers."""
    x, y = p.register("factor_a", a), p.register("factor_b", b)
    (x_low, x_high), (y_low, y_high) = ((each[:_HALF], each[_HALF:].as_signed()) for each in (x, y))
    low, high = p.register("low", x_low * y_low), p.register("high", x_high * y_high)
    crossed = p.register("crossed_a", x_high * y_low) + p.register("crossed_b", x_low * y_high)
    whole = p.register("whole", Cat(low[:_HALF], (Cat(low[_HALF:], high) + crossed)[: WORD + _HALF - 1]))
    for bit, on in reversed([*enumerate(p.at(shift, 4))]):
        width = WORD + (1 << bit) - 1
        whole = Mux(on, whole[1 << bit :][:width], whole[:width])
    return whole


def divider(
    m: Module, p: Pipeline, a: Value, b: Value, bits: Value, loads: Value, starts: Value, was_less: Value
) -> Value:
    """A bit in each cycle. The dividend leaves the result at the top as the quotient enters below."""
    quotient = Signal(WORD, name="quotient", reset_less=True)
    rest, divisor = (Signal(WORD - 1, name=name, reset_less=True) for name in ("rest", "divisor"))
    left, running = Signal(range(WORD), name="bits_left", reset_less=True), Signal(name="dividing")
    fitted = Signal(name="fitted", reset_less=True)
    fits = Mux(p.register("started", starts), was_less, fitted)
    raised = Cat(quotient[-1], rest)
    less = raised - divisor
    m.d.sync += [rest.eq(Mux(less[-1], raised, less)), left.eq(left - 1), fitted.eq(fits)]
    with m.If(running):
        m.d.sync += [quotient.eq(Cat(~less[-1] | ~fits, quotient)), running.eq(left != 1)]
    with m.If(loads):
        m.d.sync += quotient.eq(a)
    with m.If(starts):
        m.d.sync += [rest.eq(a), divisor.eq(b), left.eq(bits), running.eq(1)]
    return quotient
