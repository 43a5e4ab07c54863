"""When an answer from an early stop has had enough work. Each margin is negative for yes."""

from ..arithmetic import Word, Words, inlined, kernel
from . import cells as at
from .alu import Alu
from .arcs import SECTORS_WITH_A_GAP
from .bands import FEW_POINTS, both, either
from .cells import POINT

MOST_MOVE_LEVEL = 0.7  # in octaves over the noise, if every point was fitted
LEAST_SHARE = 0.45  # of the points: the rest could hardly hold a better ellipse
HOPELESS_LEVEL = -1.4  # log2 of a share so far below that, that more steps would be wasted
MOST_MISSES = 0.2  # for each point of the outline; with more, a curve may lead away from it
MOST_NOISE = 1 / 28  # of b: a thicker outline may be two, which the whole search would tell apart


@kernel
def rest(alu: Alu, cell: Words) -> None:
    """After a settling step: whether another would fit much the same points, and so change little.

    A move takes in other strays, so it must be the less, the smaller the share of the points that was fitted.
    """
    move = alu.sub(alu.log2(cell[at.GAIN]), alu.log2(cell[at.SLOPES]))  # of its square
    share = alu.sub(alu.log2(cell[at.FITTED]), alu.log2(cell[at.POINTS]))
    allowed = alu.mac(alu.plus(cell[at.NOISE_LEVEL], MOST_MOVE_LEVEL), share, alu.const(2.0))
    is_hopeless = alu.plus(share, -HOPELESS_LEVEL)
    cell[at.IS_AT_REST] = either(alu, alu.msc(move, allowed, alu.const(2.0)), is_hopeless)


@inlined
def sureness(alu: Alu, cell: Words, sectors: Word, inliers: Word, misses: Word, noise: Word) -> Word:
    """Whether the whole search could not be expected to find better: the outline is closed, thin and alone.

    Among few points, only the whole search's steps are enough to find a stray.
    """
    is_closed = alu.sub(alu.const(SECTORS_WITH_A_GAP), sectors)
    is_plain = both(alu, alu.plus(misses, -MOST_MISSES), alu.plus(noise, -MOST_NOISE))
    least = alu.larger(alu.times(cell[at.POINTS], LEAST_SHARE), alu.const(FEW_POINTS * POINT))
    return both(alu, both(alu, is_closed, alu.sub(least, inliers)), is_plain)
