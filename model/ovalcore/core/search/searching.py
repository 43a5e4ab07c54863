"""The `fast` profile's search: from bare points to one winner."""

from ...contract.keys import QUICK_DRAWS, Keys
from ...contract.settings import Settings
from ..arithmetic import Record, Words, inlined, kernel, merged
from ..dataflow import Logic
from ..intake.features import make_rows
from ..intake.grid import count_in_cells
from ..intake.positions import normalise
from ..intake.sample import even_out, shuffle
from ..measure.distance import LEVEL
from ..network.threshold import HARD
from ..network.update import LATEST_ROW, fetch
from ..scalar import reframing
from ..scalar.alu import Alu
from .batches import begin, show_conic, take_levels
from .draws import (
    STAGE_BASE,
    clear_draw_score,
    clear_stage_score,
    draw,
    for_window,
    rank_of,
    rules_for,
    scratch_of,
    window_size,
)
from .passes import run_stage
from .picker import FIRST, GUIDED, LOCAL
from .ranking import enter
from .views import BOX, CIRCLE, show_view, take_view
from .workspace import AFTER_DRAWS, AFTER_STAGES, EXIT, EXIT_PASSES, NO_EXIT, PASSES, Memory, Samples


def may_stop(config: Keys, settings: Settings) -> bool:
    """Whether the search tries its early exits. Only applied settling steps can make their answer sure."""
    if not config.parts.draws or len(config.stages) == 1 or settings["threshold"] != HARD:
        return False
    return all(settings[name] for name in ("early_stop", "settle", "draws"))


@inlined
def is_long(points: int, plan: Record) -> bool:
    """Whether a sample holds only a part of the frame."""
    return bool(points > plan.window * plan.windows)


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
    points: Words, tries_exits: bool, alu: Alu, logic: Logic, memory: Memory, samples: Samples, plan: Record
) -> tuple[int, int]:
    """Leaves the winner as candidate 0. Returns its view, and the exit by which the search stopped early."""
    last, long = len(memory.stages) - 1, is_long(len(points), plan)
    _take_sample(points, BOX, memory, samples, plan)
    if tries_exits:
        draw(FIRST, QUICK_DRAWS, True, 0, samples.earlier, logic, memory, samples, plan)
        if -memory.ranks[-1] >= clear_draw_score(plan.window, long):
            return BOX, _stop(memory.candidates[-1], AFTER_DRAWS, memory, samples, plan)

    running = memory.stages[0].starts
    for j in range(running):
        begin(memory.candidates[j], memory.starts[j])
    base = for_window(STAGE_BASE, plan.window) * min(plan.windows, -(-len(points) // plan.window))
    best, least, view, around_circle = 0, 0, BOX, -1
    for index in range(last + 1):
        if index == last:
            leader = memory.candidates[best % running]
            if tries_exits and -least >= clear_stage_score(base, samples.sizes[BOX], long):
                return BOX, _stop(leader, AFTER_STAGES, memory, samples, plan)
            drawn, has_local = _draw_rounds(points, leader, alu, logic, memory, samples, plan)
            for j in range(drawn):
                begin(memory.candidates[running + j], samples.drawn[j])
            running += drawn
            around_circle = running - 1 if has_local else -1
        run_stage(index, running, around_circle, 0, memory, samples, plan)

        kept = min(running, memory.stages[index + 1].starts) if index < last else 1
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
    return view, NO_EXIT


@merged
def _stop(leader: Words, exit: int, memory: Memory, samples: Samples, plan: Record) -> int:
    """The `leader` takes the last stage alone."""
    last, latest_row = len(memory.stages) - 1, leader[LATEST_ROW] * (exit == AFTER_STAGES)
    begin(memory.candidates[0], leader)
    memory.candidates[0, LATEST_ROW] = latest_row
    run_stage(last, 1, -1, 0, memory, samples, plan)
    memory.tally[EXIT], memory.tally[EXIT_PASSES] = exit, memory.tally[PASSES + last]
    return exit


@merged
def _draw_rounds(
    points: Words, guide: Words, alu: Alu, logic: Logic, memory: Memory, samples: Samples, plan: Record
) -> tuple[int, bool]:
    """Returns how many draws join the last stage, and whether the last of them is in the second view."""
    levels, size = samples.earlier, samples.sizes[BOX]
    drawn = draw(FIRST, plan.draws, False, 0, levels, logic, memory, samples, plan)
    local = plan.local_draws if drawn else 0
    if local:
        _reframe(alu, memory, samples, plan)
        _take_sample(points, CIRCLE, memory, samples, plan)
    if len(memory.stages) > 1:
        fetch(guide, memory.conic, plan)
        take_levels(samples.X[BOX], size, memory.conic, memory.work[0], memory.found, plan)
        for i in range(size):
            levels[i] = memory.found[LEVEL, i]
        drawn += draw(GUIDED, plan.guided_draws, False, drawn, levels, logic, memory, samples, plan)
    return drawn + draw(LOCAL, local, False, drawn, levels, logic, memory, samples, plan), local > 0
