"""Rounding, saturation, sums and comparisons in logic."""

from collections.abc import Callable, Sequence

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed, unsigned

from ovalcore.contract.formats import Format
from ovalcore.contract.sites import Site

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


def clipped_magnitude(value: Value, width: int) -> Value:
    """That of the value saturated to `width` bits. A register's own set does the saturating."""
    size = resized(magnitude(value), unsigned(width - 1))
    return Mux(overflows(value, width), (1 << width - 1) - 1, size)


def less(a: Value | int, b: Value | int) -> Value:
    """a < b on one carry chain, or with a constant in a few LUTs. Yosys's own may take twice as many."""
    if isinstance(a, int):
        return ~less(b, a + 1)
    if not isinstance(b, int):
        return (a - b)[-1]
    if a.shape().signed:
        return less(Cat(a[:-1], ~a[-1]), b + (1 << len(a) - 1))
    if not 0 < b < 1 << len(a):
        return Const(b > 0)
    zeros = (b & -b).bit_length() - 1
    below = ~a[zeros]
    for k in range(zeros + 1, b.bit_length()):
        below = ~a[k] | below if b >> k & 1 else ~a[k] & below
    return below & ~a[b.bit_length() :].any() if b.bit_length() < len(a) else below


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


def narrowed(source: Tap, site: Site) -> Tap:
    """Without the top bits that only tell of an overflow, so that its rounding takes a shorter chain."""
    value, width = source.value, site.format.width + max(0, site.shift)
    if len(value) <= width + 4:
        return source
    far = Cat(value[:width], value[-1] ^ overflows(value, width + 1), value[-1])
    return source._replace(value=far.as_signed())


def quantise(p: Pipeline, name: str, source: Tap, site: Site) -> tuple[Tap, Tap]:
    return saturate(p, name, round_to(p, f"{name}_rounded", narrowed(source, site), site), site.format)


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


def dot(p: Pipeline, name: str, products: Sequence[Tap], site: Site) -> Tap:
    """A sum of 3 or 6 products, rounded. The rounding bias rides in the tree's spare place."""
    terms = [*products, Tap(Const(bias(site)), products[0].time, "bias")] if bias(site) else products
    biased = total(p, f"{name}_sum", terms)
    return biased._replace(value=dropped(biased.value, site))


def serial_dot(m: Module, p: Pipeline, name: str, products: Sequence[Tap], first: Tap, site: Site) -> Tap:
    """Like `dot`, of all the products since the strobe `first`."""
    term = total(p, f"{name}_sum", products)
    running = Signal(signed(site.width), name=f"{name}_running", reset_less=True)
    m.d.sync += running.eq(Mux(p.at(first, term.time), bias(site), running) + term.value)
    return Tap(dropped(running, site), term.time + 1, name)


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


def count_down(m: Module, counter: Signal, loads: Value, start: Value, steps: Value) -> None:
    """The carry chain has room for a multiplexer before it, so a step also counts while it `loads`."""
    before = Mux(loads, resized(start, counter.shape()), counter)
    m.d.sync += counter.eq(before + steps.replicate(len(counter)))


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
    return p.stage(name, lambda a, b: Mux(less(a, b), b, a), a, b)


def within(p: Pipeline, name: str, source: Tap, low: int, high: int) -> Tap:
    def clamp(value: Value) -> Value:
        clamped = Mux(less(value, low), low, Mux(less(high, value), high, value))
        return resized(clamped, Shape.cast(range(low, high + 1)))

    return p.stage(name, clamp, source)


def resized(value: Value, shape: Shape) -> Value:
    """A value that is known to fit `shape`."""
    fill = value[-1] if value.shape().signed else Const(0)
    bits = Cat(value, fill.replicate(max(0, shape.width - len(value))))[: shape.width]
    return bits.as_signed() if shape.signed else bits


def sorted_pair(p: Pipeline, name: str, x: Tap, y: Tap) -> tuple[Tap, Tap, Tap]:
    """The larger of two magnitudes, the smaller, and whether x < y."""
    steep = combine(p, f"{name}_steep", less, x, y)
    long, short = p.stage(f"{name}_long", Mux, steep, y, x), p.stage(f"{name}_short", Mux, steep, x, y)
    return long, short, p.later(steep, long.time)


def rough_hypot(p: Pipeline, name: str, long: Tap, short: Tap) -> Tap:
    """The length of a vector of sorted magnitudes."""
    return p.stage(name, lambda a, b: (a + b.shift_right(2) + b.shift_right(3))[: len(a) + 1], long, short)
