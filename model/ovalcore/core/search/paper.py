"""The order of work in the `paper` profile, where every pass sees the whole frame."""

from ...contract.packet import WORD_FRACTION
from ...contract.sites import LAMBDA_GUARD, ZOOM_FRACTION
from ..arithmetic import Record, Words, kernel, merged, shifted, whole
from ..intake.extent import ORIGIN_X, ORIGIN_Y, ZOOM
from ..intake.features import make_rows
from ..intake.moments import sweep
from ..intake.positions import normalise
from ..measure.counts import ALL_OCTANTS, REACH_OVER_TOLERANCE, dense_octants, truncated_cost
from ..measure.distance import LEVEL, SECTOR
from ..network.lane import convert, residuals
from ..network.matvec import drive
from ..network.neurons import averaged_points, neuron_errors
from ..network.update import SATURATED, VELOCITY, discriminant, fetch, update
from ..scalar import cells as at
from ..scalar import whole_frame
from ..scalar.alu import Alu
from .batches import (
    begin,
    first_lambda,
    lambda_floor,
    record_pass,
    settling_step,
    shrunk,
    survey,
    take_levels,
)
from .ranking import BARRED, enter
from .workspace import PASSES, POINTS, SATURATION, Memory, as_count, level_in, saturations

SWEEPS, UNTRIMMED_SWEEPS = 4, 2


@kernel
def solve(points: Words, memory: Memory, plan: Record) -> None:
    alu, cell = Alu(plan.scalar_fraction, points[0, 0] * 0), memory.cell
    count = _normalise(points, alu, memory, plan)
    rows_saturated = plan.feature.saturations > 0
    memory.tally[POINTS] = len(points)

    running = memory.stages[0].starts
    for j in range(running):
        begin(memory.candidates[j], memory.starts[j])
    for index in range(len(memory.stages)):
        _run_stage(index, running, count, memory, plan)
        kept = min(running, memory.stages[index + 1].starts) if index + 1 < len(memory.stages) else 1
        reach = max(
            memory.stages[index].reach, level_in(at.TOLERANCE_LEVEL, memory, plan) + REACH_OVER_TOLERANCE
        )
        for j in range(running):
            fetch(memory.candidates[j], memory.conic, plan)
            take_levels(memory.X, count, memory.conic, memory.work[0], memory.found, plan)
            rank = truncated_cost(memory.found[LEVEL], count, reach) + BARRED * (
                discriminant(memory.conic) >= 0
            )
            enter(j, kept, rank, memory.candidates[j], memory.ranks, memory.candidates)
        running = kept

    before = saturations(plan)
    for step in range(plan.settle_steps):
        survey(memory.X, count, alu, memory, plan)
        octants = dense_octants(
            memory.found[LEVEL],
            memory.found[SECTOR],
            count,
            level_in(at.TOLERANCE_LEVEL, memory, plan),
            False,
        )
        whole_frame.choose(alu, cell)
        settling_step(
            memory.X, count, ALL_OCTANTS if step == plan.settle_steps - 1 else octants, alu, memory, plan
        )
    survey(memory.X, count, alu, memory, plan)
    whole_frame.conclude(alu, cell)
    memory.tally[SATURATION] = (
        rows_saturated or memory.candidates[0, SATURATED] != 0 or saturations(plan) > before
    )


@merged
def _normalise(points: Words, alu: Alu, memory: Memory, plan: Record) -> int:
    """Finds the origin and scale, the second time without the farthest points, and builds X."""
    cell, view, to_coordinates = memory.cell, memory.views[0], alu.fraction - (plan.coordinate_bits - 1)
    limit = 1 << (plan.coordinate_bits - 1)
    for index in range(SWEEPS):
        trim = whole(cell[at.TRIM], to_coordinates) if index >= UNTRIMMED_SWEEPS else 1 << 40
        count, sum_x, sum_y, sum_distance = sweep(points, view[ORIGIN_X], view[ORIGIN_Y], trim)
        cell[at.COUNT] = as_count(alu, count)
        cell[at.SUM_X] = shifted(sum_x, at.COUNT_FRACTION - to_coordinates)
        cell[at.SUM_Y] = shifted(sum_y, at.COUNT_FRACTION - to_coordinates)
        cell[at.SUM_DISTANCE] = shifted(sum_distance, at.COUNT_FRACTION - to_coordinates)
        whole_frame.centre(alu, cell)
        for axis in range(2):
            view[axis] = min(max(whole(cell[at.NEXT_ORIGIN_X + axis], to_coordinates), -limit), limit - 1)
            cell[at.ORIGIN_X + axis] = view[axis] << to_coordinates

    cell[at.POINTS] = as_count(alu, len(points))
    cell[at.GIVEN_TOLERANCE] = shifted(alu.zero + plan.tolerance, WORD_FRACTION - alu.fraction)
    whole_frame.prepare(alu, cell)
    view[ZOOM] = whole(cell[at.NEXT_ZOOM], alu.fraction - ZOOM_FRACTION)
    count = normalise(points, view, True, memory.positions, plan)
    make_rows(memory.positions, count, memory.weights, memory.X, plan)
    return count


@merged
def _run_stage(index: int, running: int, count: int, memory: Memory, plan: Record) -> None:
    stage, r, e = memory.stages[index], memory.work[0], memory.work[1]
    floor, points = lambda_floor(memory, plan), averaged_points(count, plan.threshold)
    fine_lambda = max(floor, first_lambda(stage, plan))
    moved_before, clipped = True, saturations(plan)
    for step in range(stage.passes):
        lam, moved = shifted(fine_lambda, LAMBDA_GUARD), False
        for j in range(running):
            candidate, u, zeta = memory.candidates[j], memory.neurons[j, 0], memory.neurons[j, 1]
            fetch(candidate, memory.conic, plan)
            residuals(memory.X, count, memory.conic, r, plan)
            if step == 0:
                convert(r, count, u, plan.neuron)
                for i in range(count):
                    zeta[i] = 0
                for k in range(6):
                    candidate[VELOCITY + k] = 0
            inside = neuron_errors(memory.work, count, lam, u, zeta, memory.sigmoid, plan)
            drive(memory.X, count, e, memory.sums)
            moved |= update(candidate, memory.conic, memory.sums, points, stage, plan) >= plan.early_stop
            before, clipped = clipped, saturations(plan)
            if clipped > before:
                candidate[SATURATED] = 1
            if len(memory.trace) and step % plan.trace_every == 0:
                record_pass(index, step, j, lam, inside, count, memory)
        memory.tally[PASSES + index] = step + 1
        if not moved_before:  # the pipeline learns of a still round only once the next has begun
            break
        moved_before = moved
        fine_lambda = max(floor, shrunk(fine_lambda, stage))
