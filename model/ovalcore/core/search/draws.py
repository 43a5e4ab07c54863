"""A round of draws, and the score by which the `fast` profile ranks any conic."""

from typing import NamedTuple

from ...contract.keys import DRAWN_STARTS
from ...contract.tables import DRAFT_FRACTION
from ..arithmetic import Record, Words, inlined, kernel, rough_log2, shifted, whole
from ..dataflow import OPERAND_BITS, Logic
from ..intake.extent import ZOOM
from ..measure.counts import OCTANTS
from ..measure.limits import limit_levels, margin
from ..measure.support import SCORE_FRACTION, score
from ..network.update import fetch
from .batches import take_levels
from .drafter import draft
from .picker import FIRST, GUIDED, LOCAL, OTHER, PLAIN, is_varied, pick, restart
from .ranking import BARRED, enter
from .views import BOX, CIRCLE, score_levels
from .workspace import Memory, Samples

# For each round, the reach of its score as a level, and the base for a window of 64.
DRAW_REACHES, DRAW_BASES = (-61, -52, -61), (7, 30, 7)
STAGE_BASE = 26  # for each window of 64 in the sample
# A draw may end the search if it gains so much in each octant of a window of 64. So may a stage's winner, if
# each octant gains a quarter of the sample's size. About half the points are then close to it. A frame that
# is longer than its sample needs half as much again, as an exit in vain costs it more.
CLEAR_DRAW_GAIN, CLEAR_STAGE_SHIFT = 9, 2


class Rules(NamedTuple):
    """The levels by which conics are barred and scored in one view."""

    lowest: int
    highest: int
    flattest: int
    reach: int
    floor: int
    base: int


@inlined
def for_window(amount: int, window: int) -> int:
    return max(1, amount * window >> 6)


@inlined
def clear_draw_score(window: int, is_long: bool) -> int:
    gain = CLEAR_DRAW_GAIN + (CLEAR_DRAW_GAIN >> 1) * is_long
    return OCTANTS * rough_log2(for_window(DRAW_BASES[FIRST] + gain, window), SCORE_FRACTION)


@inlined
def clear_stage_score(base: int, size: int, is_long: bool) -> int:
    gain = size >> CLEAR_STAGE_SHIFT
    return OCTANTS * rough_log2(base + gain + (gain >> 1) * is_long, SCORE_FRACTION)


@inlined
def _operand(conic: Words, k: int, plan: Record) -> int:
    top = (1 << (OPERAND_BITS - 1)) - 1
    return min(max(whole(conic[k], plan.coefficient_fraction - DRAFT_FRACTION), -top - 1), top)


@inlined
def rules_for(view: int, reach: int, base: int, logic: Logic, views: Words, plan: Record) -> Rules:
    lowest, highest, flattest = limit_levels(logic, views[view, ZOOM], plan)
    reach, floor = score_levels(reach, views[view, ZOOM], views[BOX, ZOOM], plan)
    return Rules(lowest, highest, flattest, reach, floor, base)


@inlined
def scratch_of(memory: Memory, samples: Samples) -> tuple[Words, Words, Words, Words]:
    """All that `rank_of` writes. To pass it the whole workspace would cost as much as to rank a small set."""
    return memory.conic, memory.work[0], memory.found, samples.sectors


@kernel
def rank_of(
    state: Words, X: Words, count: int, rules: Rules, drawn: bool,
    logic: Logic, scratch: tuple[Words, Words, Words, Words], plan: Record,
) -> int:  # fmt: skip
    """The less, the better. Draws that are outside the limits all rank alike."""
    conic, r, found, sums = scratch
    fetch(state, conic, plan)
    A, B, C = _operand(conic, 0, plan), _operand(conic, 1, plan), _operand(conic, 2, plan)
    D, E, F = _operand(conic, 3, plan), _operand(conic, 4, plan), _operand(conic, 5, plan)
    barred = margin(logic, A, B, C, D, E, F, rules.lowest, rules.highest, rules.flattest)[0] < 0
    if barred and drawn:
        return BARRED
    take_levels(X, count, conic, r, found, plan)
    return BARRED * barred - score(found, count, conic, rules.reach, rules.floor, rules.base, sums, plan)


@inlined
def window_size(view: int, window: int, samples: Samples) -> int:
    return samples.ends[view, window] - (samples.ends[view, window - 1] if window else 0)


@kernel
def drafted(
    p: Words, round: int, number: int, quick: bool, circles: bool,
    pool: Words, size: int, levels: Words, logic: Logic,
) -> tuple[int, ...]:  # fmt: skip
    """A to G of the next draw of the picker `p`."""
    number |= PLAIN * quick
    circle = pick(p, round, number, quick, pool, size, levels) or circles
    x3, y3, x4, y4 = p[6], p[7], p[8], p[9]
    if is_varied(round, number):
        x3, y3, x4, y4 = (x3, y3, p[OTHER], p[OTHER + 1]) if round == GUIDED else (~p[0], ~p[1], ~p[2], ~p[3])
    x3, y3 = (p[4], p[5]) if circle else (x3, y3)
    return draft(logic, -int(circle), p[0], p[1], p[2], p[3], p[4], p[5], x3, y3, x4, y4)


@kernel
def draw(
    round: int,
    draws: int,
    quick: bool,
    first: int,
    levels: Words,
    logic: Logic,
    memory: Memory,
    samples: Samples,
    plan: Record,
) -> int:
    """Ranks each draw on one window, puts the best in `samples.drawn` from `first` on, and counts them.

    The best of all is also the last of `memory.candidates`, with the last of `memory.ranks`.
    """
    view, kept = CIRCLE if round == LOCAL else BOX, min(draws, DRAWN_STARTS[round])
    state, base = samples.drawn[len(samples.drawn) - 1], for_window(DRAW_BASES[round], plan.window)
    pool, size = samples.pools[view], samples.sizes[view]
    rules = rules_for(view, DRAW_REACHES[round], base, logic, memory.views, plan)
    spare = len(memory.ranks) - 1
    restart(samples.picker, round)
    for number in range(draws):
        conic = drafted(samples.picker, round, number, quick, plan.circles != 0, pool, size, levels, logic)
        for k in range(7):
            state[k] = shifted(state[0] * 0 + conic[k], DRAFT_FRACTION - plan.state_fraction)
        window = number % samples.filled[view]
        X, count = samples.windows[view, window], window_size(view, window, samples)
        rank = rank_of(state, X, count, rules, True, logic, scratch_of(memory, samples), plan)
        enter(number, kept, rank, state, memory.ranks, samples.drawn[first:])
        enter(number, 1, rank, state, memory.ranks[spare:], memory.candidates[spare:])
    return kept
