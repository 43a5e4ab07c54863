"""Rounding, saturation and logarithms. A `site` is a record made from `contract.sites`."""

from collections.abc import Callable
from functools import singledispatch, wraps
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import overload, overload_method, register_jitable

Word = Any  # a raw value: int64 in the fixed engine, float64 in the float engine
Words = Any  # an array of them
Record = Any  # a numpy record

# Numba would also give each function an entry point for C, which holds a second copy of its code.
ANY_FUNCTION: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Kernels allocate nothing, so they can do without reference counts, which would cost more than their work.
# The float engine's sums and peaks vectorise only if they may be reordered, and saturation keeps NaN out.
OPTIONS: Any = ANY_FUNCTION | {"_nrt": False, "fastmath": {"reassoc", "nsz", "nnan"}}
kernel = register_jitable(**OPTIONS)
inlined = register_jitable(**OPTIONS, forceinline=True)
# LLVM optimises a function again in each of its callers. One that numba merges into its caller skips a round.
merged = njit(**OPTIONS, inline="always")


def by_type(fixed: Callable[..., Any], floating: Callable[..., Any] | None = None) -> Any:
    """An inlined function that is `floating`, if that is given, wherever its first argument is a float.

    In plain Python it is a `singledispatch` function, so the tracer can register a form for its own values.
    """
    function, for_floats = singledispatch(fixed), floating or fixed
    function.register(float, for_floats)
    choose = wraps(fixed)(lambda *arguments: for_floats if isinstance(arguments[0], types.Float) else fixed)
    overload(function, jit_options=OPTIONS | {"forceinline": True}, strict=False)(choose)
    return function


def in_float(floating: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Gives the decorated integer function a second form, for the float engine."""
    return lambda fixed: by_type(fixed, floating)


def compile_methods(kind: type, options: Any = OPTIONS) -> None:
    """Lets kernels call the public methods of a named tuple."""

    def register(name: str, method: Callable[..., Any]) -> None:
        choose = wraps(method)(lambda *arguments: method if arguments[0].instance_class is kind else None)
        keywords: Any = {"jit_options": options, "strict": False}
        overload_method(types.BaseNamedTuple, name, **keywords)(choose)

    for name, member in vars(kind).items():
        if not name.startswith("_") and callable(member):
            register(name, member)


@inlined
def power_of_two(exponent: int) -> float:
    return np.int64((exponent + 1023) << 52).view(np.float64)


@in_float(lambda value, site: value * site.scale)
def rounded(value: Word, site: Record) -> Word:
    """`value` on the grid of the site's format, not yet saturated."""
    return ((value << site.left) + site.bias + ((value >> site.right) & site.ties_to_even)) >> site.right


@in_float(lambda value, bits: value * power_of_two(-bits))
def shifted(value: Word, bits: int) -> Word:
    """value / 2**bits, rounded down."""
    return value >> bits if bits >= 0 else value << -bits


@in_float(lambda value, bits: value * power_of_two(-bits))
def shifted_to_nearest(value: Word, bits: int) -> Word:
    return (value + (1 << (bits - 1))) >> bits


@in_float(lambda value: value)
def operand(value: Word) -> Word:
    """Tells the compiler that a value fits 32 bits, so that products use the SIMD multiplier."""
    return np.int64(np.int32(value))


@in_float(
    lambda peak, value: np.int64(
        max(np.float64(peak).view(np.int64), np.float64(abs(value)).view(np.int64))
    ).view(np.float64)
)
def raised(peak: Word, value: Word) -> Word:
    """The larger of `peak` and |value|. Floats are compared by their bits, so that loops vectorise."""
    return max(peak, abs(value))


@in_float(lambda value, bits: int(np.floor(value * power_of_two(-bits))))
def whole(value: Word, bits: int) -> int:
    """value / 2**bits, rounded down in both engines: for indices and other decisions."""
    return value >> bits if bits >= 0 else value << -bits


@by_type
def saturated(value: Word, site: Record) -> Word:
    """Clamps to the site's format, and keeps the site's record of ranges and saturations."""
    if abs(value) <= min(site.peak, site.top):
        return value
    site.peak = max(site.peak, abs(value))
    site.saturations += overflows(value, site)
    return clamped(value, site)


@inlined
def overflows(value: Word, site: Record) -> bool:
    return (value > site.top) | (value < -site.top - 1)


@inlined
def clamped(value: Word, site: Record) -> Word:
    return min(max(value, -site.top - 1), site.top)


@inlined
def quantised(value: Word, site: Record) -> Word:
    return saturated(rounded(value, site), site)


@inlined
def saturate_all(values: Words, count: int, peak: Word, site: Record) -> None:
    """`saturated` over an array whose largest magnitude is `peak`. It keeps branches out of point loops."""
    site.peak = max(site.peak, peak)
    if peak > site.top:
        for i in range(count):
            values[i] = saturated(values[i], site)


@inlined
def magnitude(value: Word) -> Word:
    """The ones' complement magnitude, which needs no adder."""
    return -value - 1 if value < 0 else value


@inlined
def rough_hypot(x: Word, y: Word) -> Word:
    """The length of a vector of magnitudes, within 7%."""
    small = min(x, y)
    return max(x, y) + shifted(small, 2) + shifted(small, 3)


@inlined
def rough_log2(value: Word, bits: int) -> int:
    """Mitchell's logarithm: the leading one's position, then the `bits` bits after it. 0 below 1."""
    return int(np.float64(max(value, 1)).view(np.int64) >> (52 - bits)) - (1023 << bits)
