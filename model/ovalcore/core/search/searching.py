"""The `fast` profile's search: from bare points to one winner."""

from ...contract.keys import QUICK_DRAWS
from ..arithmetic import Record, Words, kernel, merged
from ..dataflow import Logic
from ..intake.features import make_rows
from ..intake.grid import count_in_cells
from ..intake.positions import normalise
from ..intake.sample import even_out, shuffle
from ..measure.distance import LEVEL
from ..network.update import fetch
from ..scalar import reframing
from ..scalar.alu import Alu
from .batches import begin, show_conic, take_levels
from .draws import STAGE_BASE, draw, for_window, rank_of, rules_for, scratch_of, window_size
from .passes import run_stage
from .picker import FIRST, GUIDED, LOCAL
from .ranking import enter
from .views import BOX, CIRCLE, show_view, take_view
from .workspace import DRAWN, Memory, Samples


@kernel
def distinct_positions(
    points: Words, view: int, recorded: bool, memory: Memory, samples: Samples, plan: Record
) -> int:
    count = normalise(points, memory.views[view], recorded, memory.positions, plan)
    if not plan.judges:  # repeats matter only to a verdict
        return count
    return count_in_cells(memory.positions, count, samples.cells, samples.earlier, plan)


@kernel
def _take_sample(points: Words, view: int, memory: Memory, samples: Samples, plan: Record) -> None:
    count = distinct_positions(points, view, view == BOX, memory, samples, plan)
    count, ends = even_out(memory.positions, count, samples.earlier, plan), samples.ends[view]
    filled = shuffle(
        memory.positions,
        count,
        samples.earlier,
        samples.strides,
        samples.shuffled,
        samples.pools[view],
        ends,
        plan,
    )
    samples.filled[view], samples.sizes[view] = filled, ends[filled - 1]
    make_rows(samples.shuffled, samples.sizes[view], memory.weights, samples.X[view], plan)
    for window in range(filled):
        size = window_size(view, window, samples)
        for k in range(6):
            for i in range(size):
                samples.windows[view, window, k, i] = samples.X[view, k, ends[window] - size + i]


@merged
def _reframe(alu: Alu, memory: Memory, samples: Samples, plan: Record) -> None:
    fetch(samples.drawn[0], memory.conic, plan)
    show_conic(alu, memory.conic, memory.cell, plan)
    show_view(BOX, alu, memory, plan)
    reframing.reframe(alu, memory.cell)
    take_view(alu, memory, plan)


@merged
def search(
    points: Words, alu: Alu, logic: Logic, memory: Memory, samples: Samples, plan: Record
) -> tuple[int, bool]:
    """Leaves the winner as candidate 0. Returns its view, and whether a clear draw cut the search short."""
    last, levels = len(memory.stages) - 1, samples.earlier
    _take_sample(points, BOX, memory, samples, plan)
    may_stop, drawn = plan.early_stop > 0 and last > 0, 0
    # If none of the first few draws is clear, the whole round follows.
    for quick in (True, False):
        draws = QUICK_DRAWS * (may_stop and plan.draws > QUICK_DRAWS) if quick else plan.draws
        drawn = draw(FIRST, draws, quick, 0, levels, logic, memory, samples, plan)
        memory.tally[DRAWN] += draws
        if may_stop and drawn and -memory.ranks[-1] >= plan.clear_score:
            begin(memory.candidates[0], memory.candidates[-1])
            run_stage(last, 1, -1, 0, memory, samples, plan)
            return BOX, True
    local = plan.local_draws if drawn else 0
    if local:
        _reframe(alu, memory, samples, plan)
        _take_sample(points, CIRCLE, memory, samples, plan)

    running = memory.stages[0].starts
    for j in range(running):
        begin(memory.candidates[j], memory.starts[j])
    base = for_window(STAGE_BASE, plan.window) * min(plan.windows, -(-len(points) // plan.window))
    best, view = 0, BOX
    for index in range(last + 1):
        if index == last:
            if last > 0:
                fetch(memory.candidates[best % running], memory.conic, plan)
                take_levels(
                    samples.X[BOX], samples.sizes[BOX], memory.conic, memory.work[0], memory.found, plan
                )
                for i in range(samples.sizes[BOX]):
                    levels[i] = memory.found[LEVEL, i]
                drawn += draw(GUIDED, plan.guided_draws, False, drawn, levels, logic, memory, samples, plan)
            drawn += draw(LOCAL, local, False, drawn, levels, logic, memory, samples, plan)
            for j in range(drawn):
                begin(memory.candidates[running + j], samples.drawn[j])
            running += drawn
        around_circle = running - 1 if index == last and local else -1
        run_stage(index, running, around_circle, 0, memory, samples, plan)

        kept, least = min(running, memory.stages[index + 1].starts) if index < last else 1, 0
        for j in range(running):
            own = int(j == around_circle)
            rules = rules_for(own, memory.stages[index].reach, base, logic, memory.views, plan)
            X, count = samples.X[own], samples.sizes[own]
            rank = rank_of(
                memory.candidates[j], X, count, rules, False, logic, scratch_of(memory, samples), plan
            )
            enter(j, kept, rank, memory.candidates[j], memory.ranks, memory.candidates)
            if j == 0 or rank < least:
                best, least, view = j, rank, own
        running = kept
    return view, False
