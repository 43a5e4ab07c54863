"""Chooses the points that each start is drawn through, out of eight random ones from the pool.

The first round takes turns: a circle through three neighbours finds small ellipses; a conic through five
points finds any; and one that is symmetric about the origin needs only three points on one of many rings.
The guided round mends a fit that is half right. It takes four inliers of the best candidate and one other
point, and in turn three and two, which pins down both ends of a hidden stretch.
The local round draws conics in the view around the best circle.

An early stop's quick round draws only through five points, as the others seldom give a clear draw.

An outline is denser than clutter, so crowded points are preferred as anchors, as those other points,
and in the quick round.
"""

from ..arithmetic import Words, inlined, kernel
from ..intake.sample import POOL_CROWDED, POOL_X, POOL_Y

FIRST, GUIDED, LOCAL = range(3)
PLAIN = 3  # a draw whose number has these bits is through five points, in the first round
READS, SPARE_READS = 8, 3
RANDOM_BITS = 8
SEEDS = (0x2545F491, 0x9E3779B9, 0x6A09E667)
GUIDE_LEVEL = -55  # a guide's inliers are nearer than this
VARIED_EVERY = (4, 2, 2)  # in each round, one draw in so many is symmetric, or has two other points
FAR = (1 << 17) - 1
# A picker is one row of words: x and y of five points, of the other point before and of the last crowded one.
OTHER, ANCHOR, HAS_ANCHOR, RANDOM, PICKER_WORDS = 10, 12, 14, 15, 16


@inlined
def next_random(word: int) -> int:
    """Marsaglia's 32-bit xorshift."""
    word ^= word << 13 & 0xFFFFFFFF
    word ^= word >> 17
    return word ^ word << 5 & 0xFFFFFFFF


@inlined
def _put(picker: Words, place: int, x: int, y: int) -> None:
    picker[2 * place], picker[2 * place + 1] = x, y


@inlined
def _push(picker: Words, first: int, last: int, x: int, y: int) -> None:
    for place in range(last, first, -1):
        _put(picker, place, picker[2 * place - 2], picker[2 * place - 1])
    _put(picker, first, x, y)


@inlined
def restart(picker: Words, round: int) -> None:
    for k in range(PICKER_WORDS):
        picker[k] = SEEDS[round] if k == RANDOM else 0


@kernel
def pick(picker: Words, round: int, number: int, quick: bool, pool: Words, size: int, levels: Words) -> bool:
    """Reads the points of the draw `number`. Returns whether they are neighbours, for a circle."""
    neighbours = round == FIRST and number % 2 == 0
    nearest = second = FAR
    has_crowded, spare = False, SPARE_READS * quick
    for read in range(READS):
        picker[RANDOM] = next_random(picker[RANDOM])
        index = (picker[RANDOM] >> (32 - RANDOM_BITS)) * size >> RANDOM_BITS
        x, y = (pool[index, POOL_X], pool[index, POOL_Y]) if size else (0, 0)
        crowded = size > 0 and pool[index, POOL_CROWDED] != 0
        if not neighbours:
            if spare and not crowded:
                spare -= 1
            elif round != GUIDED:
                _push(picker, 0, 4, x, y)
            elif size and levels[index] < GUIDE_LEVEL:
                _push(picker, 1, 4, x, y)
            elif crowded or not has_crowded:
                picker[OTHER], picker[OTHER + 1] = picker[0], picker[1]
                _put(picker, 0, x, y)
                has_crowded = crowded
        elif read == 0:
            anchor = (picker[ANCHOR], picker[ANCHOR + 1]) if picker[HAS_ANCHOR] else (x, y)
            _put(picker, 0, anchor[0], anchor[1])
            picker[HAS_ANCHOR] = 0
        else:
            distance = abs(x - picker[0]) + abs(y - picker[1])
            if 0 < distance < nearest:
                _push(picker, 1, 2, x, y)
                nearest, second = distance, nearest
            elif nearest < distance < second:
                _put(picker, 2, x, y)
                second = distance
        if crowded:
            picker[ANCHOR], picker[ANCHOR + 1], picker[HAS_ANCHOR] = x, y, 1
    return neighbours


@inlined
def is_varied(round: int, number: int) -> bool:
    return number & (VARIED_EVERY[round] - 1) == 1
