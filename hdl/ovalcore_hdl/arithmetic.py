"""Rounding, saturation, sums and logarithms in logic."""

from collections.abc import Callable, Sequence

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.utils import ceil_log2

from ovalcore.contract.formats import Format
from ovalcore.contract.sites import Site
from ovalcore.contract.tables import FINE_LOG_FRACTION, log_mantissas

from .pipeline import Pipeline, Tap

SCALE_LATENCY = 3
WIDEST_LOGIC_GAIN = 8  # bits; a wider gain takes a DSP multiplier


def shape(format: Format) -> Shape:
    return signed(format.width)


def bias(site: Site) -> int:
    """What is added before bits are dropped."""
    return 1 << (site.shift - 1) if site.shift > 0 and site.format.rounding != "floor" else 0


def dropped(biased: Value, site: Site) -> Value:
    """Finishes the rounding of a value that already has its `bias`."""
    kept = biased.shift_right(site.shift)
    if site.shift > 0 and site.format.rounding == "even":
        return Cat(kept[0] & biased[: site.shift].any(), kept[1:]).as_signed()
    return kept


def rounded(value: Value, site: Site) -> Value:
    return dropped(value + bias(site) if bias(site) else value, site)


def overflows(value: Value, width: int) -> Value:
    """Whether a signed value needs more than `width` bits."""
    top = value[width - 1 :]
    return top.any() & ~top.all() if len(value) > width else Const(0)


def saturated(value: Value, width: int) -> Value:
    if len(value) <= width:
        return Cat(value, value[-1].replicate(width - len(value))).as_signed()
    limit = Cat((~value[-1]).replicate(width - 1), value[-1])
    return Mux(overflows(value, width), limit, value[:width]).as_signed()


def magnitude(value: Value) -> Value:
    """The ones' complement magnitude."""
    return value[:-1] ^ value[-1].replicate(len(value) - 1)


def leading_one(value: Value) -> Value:
    """The position of the highest set bit, or 0, as a balanced tree."""
    if len(value) <= 2:
        return value[1] if len(value) == 2 else Const(0)
    bits = ceil_log2(len(value)) - 1
    low, high = value[: 1 << bits], value[1 << bits :]
    return Cat(Mux(high.any(), leading_one(high), leading_one(low))[:bits], high.any())


def saturate(p: Pipeline, name: str, source: Tap, format: Format) -> tuple[Tap, Tap]:
    """The value within `format`, and whether it was clipped."""
    return (
        p.stage(name, lambda value: saturated(value, format.width), source),
        p.stage(f"{name}_clipped", lambda value: overflows(value, format.width), source),
    )


def combine(p: Pipeline, name: str, logic: Callable[..., Value], *inputs: Tap) -> Tap:
    """Like `Pipeline.stage`, without the register."""
    time = max(source.time for source in inputs)
    return Tap(logic(*(p.at(source, time) for source in inputs)), time, name)


def round_to(p: Pipeline, name: str, source: Tap, site: Site) -> Tap:
    return p.stage(name, lambda value: rounded(value, site), source)


def quantise(p: Pipeline, name: str, source: Tap, site: Site) -> tuple[Tap, Tap]:
    return saturate(p, name, round_to(p, f"{name}_rounded", source, site), site.format)


def quantise_at_once(p: Pipeline, name: str, source: Tap, site: Site) -> tuple[Tap, Tap]:
    """In one cycle, for a build with a slow clock."""
    return saturate(p, name, source._replace(value=rounded(source.value, site)), site.format)


def total(p: Pipeline, name: str, terms: Sequence[Tap]) -> Tap:
    """An adder tree with a register after each level."""
    level = 0
    while len(terms) > 1:
        pairs = [terms[i : i + 2] for i in range(0, len(terms), 2)]
        terms = [
            p.stage(f"{name}_{level}_{i}", lambda a, b: a + b, *pair) if len(pair) == 2 else pair[0]
            for i, pair in enumerate(pairs)
        ]
        level += 1
    return terms[0]


def dot(p: Pipeline, name: str, products: Sequence[Tap], site: Site) -> tuple[Tap, Tap]:
    """A sum of 3 or 6 products, quantised. The rounding bias rides in the tree's spare place."""
    terms = [*products, Tap(Const(bias(site)), 0, "bias")] if bias(site) else products
    biased = total(p, f"{name}_sum", terms)
    return saturate(p, name, biased._replace(value=dropped(biased.value, site)), site.format)


def serial_dot(
    m: Module, p: Pipeline, name: str, products: Sequence[Tap], first: Tap, site: Site
) -> tuple[Tap, Tap]:
    """Like `dot`, of all the products since the strobe `first`."""
    term = total(p, f"{name}_sum", products)
    running = Signal(signed(site.width), name=f"{name}_running", reset_less=True)
    m.d.sync += running.eq(Mux(p.at(first, term.time), bias(site), running) + term.value)
    return saturate(p, name, Tap(dropped(running, site), term.time + 1, name), site.format)


def scale(p: Pipeline, name: str, source: Tap, gain: Value) -> Tap:
    """`source` times an unsigned gain, which is read in the same cycle."""
    if len(gain) > WIDEST_LOGIC_GAIN:
        product = p.stage(f"{name}_product", lambda value: value * gain, source)
    else:
        rows = [
            Mux(bit, source.value, Const(0, source.value.shape())).shift_left(i) for i, bit in enumerate(gain)
        ]
        product = total(p, name, [Tap(row, source.time, f"{name}_row{i}") for i, row in enumerate(rows)])
    exact = product.value[: len(source.value) + len(gain)]
    exact = exact.as_signed() if source.value.shape().signed else exact
    return p.later(Tap(exact, product.time, name), source.time + SCALE_LATENCY)


def accumulate(m: Module, p: Pipeline, sum: Signal, term: Tap, first: Tap) -> Tap:
    """Adds `term` to `sum` in every cycle, beginning again at the strobe `first`."""
    m.d.sync += sum.eq(Mux(p.at(first, term.time), 0, sum) + term.value)
    return Tap(sum, term.time + 1, sum.name)


def running_total(m: Module, sum: Signal, term: Value, clear: Value, start: int = 0) -> Value:
    """`sum` plus `term`, which is the next `sum` unless it is to `clear`.

    Unlike `accumulate` it needs no logic before the adder, but `sum` misses a term that comes with `clear`.
    """
    whole = resized(sum + term, sum.shape())
    m.d.sync += sum.eq(Mux(clear, Const(start, sum.shape()), whole))
    return whole


def with_carry(a: Value, b: Value, carry: Value) -> Value:
    """The sum of two signed values and a bit, in one carry chain."""
    return (Cat(carry, a).as_signed() + Cat(carry, b).as_signed()).shift_right(1)


def add_or_subtract(value: Value, term: Value, subtracts: Value) -> Value:
    """On one carry chain, in the width of `value`."""
    width = len(value)
    inverted = resized(term, signed(width)) ^ subtracts.replicate(width)
    return (Cat(1, value) + Cat(subtracts, inverted))[1 : width + 1].as_signed()


def negated_if(value: Value, negates: Value) -> Value:
    """On one carry chain, in the width of `value`."""
    return ((value.as_unsigned() ^ negates.replicate(len(value))) + negates)[: len(value)]


def absolute(value: Value) -> Value:
    """Amaranth's `abs` takes a multiplexer as well."""
    return negated_if(value, value[-1])


def any_since(m: Module, p: Pipeline, name: str, flag: Tap, first: Tap) -> Tap:
    """Whether `flag` has been raised at or after the strobe `first`."""
    seen = Signal(name=name, reset_less=True)
    m.d.sync += seen.eq(seen & ~p.at(first, flag.time) | flag.value)
    return Tap(seen, flag.time + 1, name)


def either(*flags: Value) -> Value:
    return Cat(*flags).any()


def ones(*flags: Value) -> Value:
    """How many bits are set."""
    first, *rest = Cat(*flags)
    return sum(rest, first)[: (1 + len(rest)).bit_length()]


def larger(p: Pipeline, name: str, a: Tap, b: Tap) -> Tap:
    return p.stage(name, lambda a, b: Mux(a < b, b, a), a, b)


def within(p: Pipeline, name: str, source: Tap, low: int, high: int) -> Tap:
    def clamp(value: Value) -> Value:
        clamped = Mux(value < low, low, Mux(value > high, high, value))
        return resized(clamped, Shape.cast(range(low, high + 1)))

    return p.stage(name, clamp, source)


def resized(value: Value, shape: Shape) -> Value:
    """A value that is known to fit `shape`."""
    fill = value[-1] if value.shape().signed else Const(0)
    bits = Cat(value, fill.replicate(max(0, shape.width - len(value))))[: shape.width]
    return bits.as_signed() if shape.signed else bits


def sorted_pair(p: Pipeline, name: str, x: Tap, y: Tap) -> tuple[Tap, Tap, Tap]:
    """The larger of two magnitudes, the smaller, and whether x < y."""
    steep = p.stage(f"{name}_steep", lambda x, y: x < y, x, y)
    return p.stage(f"{name}_long", Mux, steep, y, x), p.stage(f"{name}_short", Mux, steep, x, y), steep


def rough_hypot(p: Pipeline, name: str, long: Tap, short: Tap) -> Tap:
    """The length of a vector of sorted magnitudes."""
    return p.stage(name, lambda a, b: (a + b.shift_right(2) + b.shift_right(3))[: len(a) + 1], long, short)


def rough_log2(p: Pipeline, name: str, source: Tap, bits: int) -> Tap:
    """Mitchell's logarithm of an unsigned value."""
    position = p.stage(f"{name}_octave", leading_one, source)
    return p.stage(name, lambda at, value: Cat((value.shift_left(bits) >> at)[:bits], at), position, source)


def fine_log2(p: Pipeline, name: str, source: Tap) -> Tap:
    return mended_log2(p, name, rough_log2(p, f"{name}_rough", source, FINE_LOG_FRACTION))


def mended_log2(p: Pipeline, name: str, rough: Tap) -> Tap:
    """Mitchell's logarithm, mended by a table in logic."""
    truths = [Cat(*(entry >> bit & 1 for entry in log_mantissas())) for bit in range(FINE_LOG_FRACTION)]

    def mended(level: Value) -> Value:
        return Cat(
            *(truth.bit_select(level[:FINE_LOG_FRACTION], 1) for truth in truths), level[FINE_LOG_FRACTION:]
        )

    return p.stage(name, mended, rough)
