"""A vector's length and direction, by CORDIC."""

import math

import numpy as np

from ..arithmetic import Word, inlined

TURN = 256  # directions run from +x toward +y
GUARD_BITS = 2
ROTATIONS = tuple(round(math.atan(2.0**-i) / math.tau * (TURN << GUARD_BITS)) for i in range(7))
GAIN = math.prod(math.hypot(1, 2.0**-i) for i in range(len(ROTATIONS)))
ROUNDING = 1 << (GUARD_BITS - 1)
_narrow = np.int32  # every value fits, and a vector holds twice as many


@inlined
def polar(x: Word, y: Word) -> tuple[Word, Word]:
    """The length times GAIN, and the direction."""
    side = -1 if x < 0 else 1
    angle = _narrow(ROUNDING + (x < 0) * (TURN << GUARD_BITS) // 2)
    x, y = _narrow(side * x), _narrow(side * y)
    for i in range(len(ROTATIONS)):
        across, down, turn = _narrow(y >> i), _narrow(x >> i), _narrow(ROTATIONS[i])
        if y < 0:
            across, down, turn = _narrow(-across), _narrow(-down), _narrow(-turn)
        x, y, angle = _narrow(x + across), _narrow(y - down), _narrow(angle + turn)
    return np.int64(x), np.int64(angle >> GUARD_BITS & TURN - 1)


@inlined
def apart(first: Word, second: Word) -> int:
    """The angle between two directions."""
    return abs((first - second + TURN // 2) % TURN - TURN // 2)
