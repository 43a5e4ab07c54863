"""The order of work in the `fast` profile: from a start or by the search, then settling and the verdict."""

from ...contract.packet import WORD_FRACTION, Way
from ...contract.sites import LEVEL_FRACTION
from ..arithmetic import Record, Word, Words, inlined, kernel, merged, quantised, shifted
from ..dataflow import Logic
from ..intake.extent import ZOOM, box_normalisation
from ..intake.features import make_rows
from ..measure.counts import ALL_OCTANTS, dense_octants
from ..measure.distance import LEVEL, SECTOR
from ..measure.support import outline
from ..network.threshold import LINEAR
from ..network.update import CANDIDATE_WORDS, SATURATED, VELOCITY
from ..scalar import bands, certainty, noise, start, verdict, weighing
from ..scalar import cells as at
from ..scalar.alu import Alu
from .batches import settling_step, survey, take_levels
from .passes import run_stage
from .searching import distinct_positions, is_long, search
from .views import BOX, CIRCLE, show_view, take_view, tolerance_level
from .workspace import (
    EXIT_STEPS,
    NO_EXIT,
    POINTS,
    SATURATION,
    STANDS,
    WAY,
    Memory,
    Samples,
    as_count,
    level_in,
    saturations,
)

_SEARCH, _START, _FALLBACK = (way.value for way in Way)


@kernel
def solve(
    arrived: Words, points: Words, logic: Logic, memory: Memory, samples: Samples, plan: Record
) -> None:
    """`points` are those of the frame that `arrived` which the buffer keeps."""
    alu, tally = Alu(plan.scalar_fraction, points[0, 0] * 0), memory.tally
    _show_settings(alu, memory.cell, plan)
    tally[POINTS], tally[WAY] = len(points), _START
    if plan.searches:
        box_normalisation(arrived, plan.threshold == LINEAR, samples.lows, memory.views[BOX], plan)
        # The linear threshold fits every point, and a start's view may leave some out.
        if plan.start_a == 0 or plan.threshold == LINEAR:
            tally[WAY] = _SEARCH
    tries_exits = plan.may_stop != 0 and len(points) >= bands.FEW_POINTS
    while True:
        from_start, rows_clipped = tally[WAY] == _START, plan.feature.saturations
        memory.cell[at.IS_FROM_START] = -int(from_start)
        if from_start:
            _take_start(alu, memory, plan)
            view, stopped = CIRCLE, False
        else:
            view, exit = search(points, tries_exits, alu, logic, memory, samples, plan)
            stopped = exit != NO_EXIT
        count = distinct_positions(points, view, False, memory, samples, plan)
        make_rows(memory.positions, count, memory.weights, memory.X, plan)
        if from_start:
            run_stage(len(memory.stages), 1, -1, count, memory, samples, plan)
        before = saturations(plan)
        _settle(view, count, from_start, stopped, alu, memory, samples, plan)
        clipped = plan.feature.saturations > rows_clipped or saturations(plan) > before
        tally[SATURATION] = clipped or memory.candidates[0, SATURATED] != 0
        if stopped:
            tally[STANDS] = memory.cell[at.IS_SURE] < 0 and not _is_doubted(memory)
            if tally[STANDS]:
                return
            tries_exits = False
        elif from_start and plan.searches and _is_doubted(memory):
            tally[WAY] = _FALLBACK
        else:
            return


@inlined
def _is_doubted(memory: Memory) -> bool:
    doubted = memory.tally[SATURATION] != 0
    for k in range(len(at.FLAGS)):
        doubted |= memory.cell[at.TOO_FEW + k] < 0
    return doubted


@inlined
def _show_settings(alu: Alu, cell: Words, plan: Record) -> None:
    for address, word in (
        (at.GIVEN_TOLERANCE, plan.tolerance),
        (at.MIN_RADIUS, plan.min_radius),
        (at.MAX_RADIUS, plan.max_radius),
        (at.START, plan.start_cx),
        (at.START + 1, plan.start_cy),
        (at.START + 2, plan.start_a),
        (at.START + 3, plan.start_b),
        (at.START + 4, plan.start_theta),
    ):
        cell[address] = shifted(alu.zero + word, WORD_FRACTION - alu.fraction)


@merged
def _take_start(alu: Alu, memory: Memory, plan: Record) -> None:
    """Leaves the start as candidate 0, in the second view."""
    start.aim(alu, memory.cell)
    take_view(alu, memory, plan)
    if not plan.searches:  # there is no box
        memory.views[BOX, ZOOM] = memory.views[CIRCLE, ZOOM]
    show_view(CIRCLE, alu, memory, plan)
    start.shape(alu, memory.cell)
    for k in range(CANDIDATE_WORDS):
        memory.candidates[0, k] = quantised(memory.cell[at.CONIC + k], plan.settled) if k < VELOCITY else 0


@inlined
def _as_level(alu: Alu, level: int) -> Word:
    return alu.zero + (level << (alu.fraction - LEVEL_FRACTION))


@merged
def _settle(
    view: int, count: int, from_start: bool, stopped: bool,
    alu: Alu, memory: Memory, samples: Samples, plan: Record,
) -> None:  # fmt: skip
    """The last step is on the whole frame. Those before it and the outline see the search's sample.

    After an early stop they end once the fit is at rest. Any step may then be the last, except the first of a
    frame that is longer than its sample.
    """
    cell, found = memory.cell, memory.found
    sample, sampled = (memory.X, count) if from_start else (samples.X[view], samples.sizes[view])
    show_view(view, alu, memory, plan)
    cell[at.GIVEN_LEVEL] = cell[at.TOLERANCE_LEVEL] = _as_level(
        alu, tolerance_level(memory.views[view, ZOOM], plan)
    )
    is_short = not is_long(memory.tally[POINTS], plan)
    steps = plan.start_settle_steps if from_start else plan.settle_steps
    for step in range(steps):
        last = step == steps - 1 or (stopped and (step > 0 or is_short))
        X, size = (memory.X, count) if last else (sample, sampled)
        cell[at.POINTS] = as_count(alu, size)
        cell[at.IS_FIRST_STEP], cell[at.IS_LAST_STEP] = -int(step == 0), -int(last)
        survey(X, size, alu, memory, plan)
        tolerance = level_in(at.TOLERANCE_LEVEL, memory, plan)
        octants = dense_octants(found[LEVEL], found[SECTOR], size, tolerance, last)
        bands.choose(alu, cell)
        if plan.geometric:
            noise.follow(alu, cell)
            weighing.weigh(alu, cell)
        # Stray points in the gap of an arc would bend it, so sparse octants are heard only where none stray.
        settling_step(X, size, ALL_OCTANTS if cell[at.IS_CLEAN] < 0 else octants, alu, memory, plan)
        if plan.geometric:
            noise.review(alu, cell)
            certainty.rest(alu, cell)
        if stopped:
            memory.tally[EXIT_STEPS] = step + 1
            if last and cell[at.IS_AT_REST] < 0:
                break
    if not plan.judges:
        verdict.place(alu, cell)
        return
    verdict.describe(alu, cell)

    survey(memory.X, count, alu, memory, plan)
    take_levels(sample, sampled, memory.conic, memory.work[0], found, plan)
    band = level_in(at.OUTLINE_LEVEL, memory, plan)
    outline(found, sampled, memory.work[0], band, samples.sectors, samples.pattern)
    for k in range(len(samples.pattern)):
        cell[at.PATTERN + k] = as_count(alu, samples.pattern[k])
    verdict.judge(alu, cell)
