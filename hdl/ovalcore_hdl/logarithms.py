"""Leading ones, the shifts that go with them, and logarithms in logic."""

from amaranth import Cat, Const, Mux, Shape, Value, unsigned
from amaranth.utils import ceil_log2

from ovalcore.contract.tables import FINE_LOG_FRACTION, log_mantissas

from .arithmetic import resized
from .pipeline import Pipeline, Tap, select


def leading_one(value: Value) -> Value:
    """The position of the highest set bit, or 0, as a balanced tree."""
    if len(value) <= 2:
        return value[1] if len(value) == 2 else Const(0)
    bits = ceil_log2(len(value)) - 1
    low, high = value[: 1 << bits], value[1 << bits :]
    return Cat(Mux(high.any(), leading_one(high), leading_one(low))[:bits], high.any())


def shifted_down(value: Value, amount: Value, width: int) -> Value:
    """The low bits of `value` >> `amount`. The longest step comes first, so the others move few bits."""
    for k in reversed(range(len(amount))):
        kept = Shape(min(len(value), width + (1 << k) - 1), value.shape().signed)
        value = Mux(amount[k], resized(value.shift_right(1 << k), kept), resized(value, kept))
    return resized(value, Shape(width, value.shape().signed))


def rough_log2(p: Pipeline, name: str, source: Tap, bits: int) -> Tap:
    """Mitchell's logarithm of an unsigned value. It finds the leading nibble, and then the bit in that."""

    def nibble(value: Value) -> Value:
        number = leading_one(Cat(value[k : k + 4].any() for k in range(0, len(value), 4)))
        choices = [resized(value.shift_left(bits)[k:], unsigned(bits + 4)) for k in range(0, len(value), 4)]
        return Cat(select(number, choices), number)

    def level(found: Value) -> Value:
        place = leading_one(found[bits : bits + 4])
        return Cat(shifted_down(found[: bits + 3], place, bits), place, found[bits + 4 :])[:width]

    width = bits + max(1, ceil_log2(len(source.value)))
    return p.stage(name, level, p.stage(f"{name}_nibble", nibble, source))


def fine_log2(p: Pipeline, name: str, source: Tap) -> Tap:
    return p.stage(name, mended_log2, rough_log2(p, f"{name}_rough", source, FINE_LOG_FRACTION))


def mended_log2(rough: Value) -> Value:
    """Mitchell's logarithm, mended by a table in logic."""
    truths = (Cat(*(entry >> bit & 1 for entry in log_mantissas())) for bit in range(FINE_LOG_FRACTION))
    return Cat(
        *(truth.bit_select(rough[:FINE_LOG_FRACTION], 1) for truth in truths), rough[FINE_LOG_FRACTION:]
    )
