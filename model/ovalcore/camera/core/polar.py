"""A vector's length and direction, by CORDIC."""

import math

import numpy as np

from ...core.arithmetic import Word, inlined

TURN = 256  # directions run from +x toward +y
GUARD_BITS = 2
ROTATIONS = tuple(round(math.atan(2.0**-i) / math.tau * (TURN << GUARD_BITS)) for i in range(7))
GAIN = math.prod(math.hypot(1, 2.0**-i) for i in range(len(ROTATIONS)))
ROUNDING = 1 << (GUARD_BITS - 1)
_narrow = np.int32  # every value fits, and a vector holds twice as many


@inlined
def _signed(value: Word, by: Word) -> Word:
    """Negated if `by` is negative."""
    ones = _narrow(_narrow(by) >> 31)
    return _narrow(_narrow(_narrow(value) ^ ones) - ones)


@inlined
def polar(x: Word, y: Word) -> tuple[Word, Word]:
    """The length times GAIN, and the direction."""
    u, v = _signed(x, x), _signed(y, x)
    angle = _narrow(ROUNDING + (x < 0) * (TURN << GUARD_BITS - 1))
    for i in range(len(ROTATIONS)):
        angle = _narrow(angle + _signed(ROTATIONS[i], v))
        u, v = _narrow(u + _signed(v >> i, v)), _narrow(v - _signed(u >> i, v))
    return np.int64(u), np.int64(angle >> GUARD_BITS & TURN - 1)


@inlined
def apart(first: Word, second: Word) -> int:
    """The angle between two directions."""
    return abs((first - second + TURN // 2) % TURN - TURN // 2)
