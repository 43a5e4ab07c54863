"""The order of work for one frame, as the core's sequencer runs it."""

from typing import NamedTuple

from ..packet import WORD_FRACTION
from ..sites import LAMBDA_GUARD, LEVEL_FRACTION, ZOOM_FRACTION
from . import cells as at
from . import lanes, routines
from .alu import Alu
from .arithmetic import Record, Word, Words, inlined, kernel, merged, quantised, shifted, whole
from .rows import make_rows, sweep
from .settling import settle
from .update import CANDIDATE_WORDS, SATURATED, VELOCITY, averaging_shift, discriminant, fetch, update
from .verdict import conclude

SWEEPS, UNTRIMMED_SWEEPS = 4, 2
REACH_OVER_TOLERANCE = 3 << (LEVEL_FRACTION - 1)  # an octave and a half
TRACE_HEAD = 11  # stage, pass, candidate, λ, points within λ, and the six drives
POINTS, INLIERS, COST, SATURATION, TRACED, ROUNDS = range(6)  # what `solve` leaves in `tally`


class Memory(NamedTuple):
    """Everything that one frame reads and writes."""

    stages: Record
    starts: Words
    probes: Words
    weights: Words
    sigmoid: Words
    cell: Words
    X: Words
    work: Words  # rows of one word a point; the first two are r and e
    levels: Words
    octants: Words
    neurons: Words
    candidates: Words
    conic: Words
    sums: Words
    ranks: Words
    tally: Words
    trace: Words


@kernel
def solve(points: Words, m: Memory, plan: Record) -> None:
    alu = Alu(plan.scalar_fraction, points[0, 0] * 0)
    count = _normalise(points, alu, m, plan)
    rows_saturated = plan.feature.saturations > 0
    m.tally[POINTS] = len(points)

    running = m.stages[0].starts
    for j in range(running):
        for k in range(CANDIDATE_WORDS):
            m.candidates[j, k] = m.starts[j, k] if k < VELOCITY else 0
    for index in range(len(m.stages)):
        _run_stage(index, running, count, m, plan)
        kept = min(running, m.stages[index + 1].starts) if index + 1 < len(m.stages) else 1
        _keep_best(running, kept, m.stages[index].reach, count, m, plan)
        running = kept

    before = _saturations(plan)
    for step in range(plan.settle_steps):
        _survey(count, alu, m, plan)
        # Stray points in the gap of an arc would bend it, so only the last step hears sparse octants.
        allowed = lanes.dense_octants(m.levels, m.octants, count, _level(at.TOLERANCE_LEVEL, m, plan))
        if step == plan.settle_steps - 1:
            allowed = (1 << lanes.OCTANTS) - 1
        routines.choose(alu, m.cell)
        _probe(count, allowed, m, plan)
        settle(alu, m.cell)
        for k in range(6):
            m.candidates[0, k] = quantised(m.cell[at.CONIC + k], plan.settled)
        m.candidates[0, 6] = 0
    _survey(count, alu, m, plan)
    conclude(alu, m.cell)
    m.tally[SATURATION] = rows_saturated or m.candidates[0, SATURATED] != 0 or _saturations(plan) > before


@merged
def _normalise(points: Words, alu: Alu, m: Memory, plan: Record) -> int:
    """Finds the origin and scale, the second time without the farthest points, and builds X."""
    cell, to_coordinates = m.cell, alu.fraction - (plan.coordinate_bits - 1)
    x = y = 0
    for index in range(SWEEPS):
        trim = whole(cell[at.TRIM], to_coordinates) if index >= UNTRIMMED_SWEEPS else 1 << 40
        count, sum_x, sum_y, sum_distance = sweep(points, x, y, trim)
        cell[at.COUNT] = _count_cell(alu, count)
        cell[at.SUM_X] = shifted(sum_x, at.COUNT_FRACTION - to_coordinates)
        cell[at.SUM_Y] = shifted(sum_y, at.COUNT_FRACTION - to_coordinates)
        cell[at.SUM_DISTANCE] = shifted(sum_distance, at.COUNT_FRACTION - to_coordinates)
        routines.centre(alu, cell)
        limit = 1 << (plan.coordinate_bits - 1)
        x = min(max(whole(cell[at.NEXT_ORIGIN_X], to_coordinates), -limit), limit - 1)
        y = min(max(whole(cell[at.NEXT_ORIGIN_Y], to_coordinates), -limit), limit - 1)
        cell[at.ORIGIN_X], cell[at.ORIGIN_Y] = x << to_coordinates, y << to_coordinates

    cell[at.POINTS] = _count_cell(alu, len(points))
    cell[at.GIVEN_TOLERANCE] = shifted(alu.zero + plan.tolerance, WORD_FRACTION - alu.fraction)
    cell[at.IS_LINEAR] = -(plan.threshold == lanes.LINEAR)
    # The other thresholds pull on outliers too, which a step over the band's points would undo.
    cell[at.APPLIES_STEPS] = -(plan.settle != 0 and plan.threshold in (lanes.HARD, lanes.LINEAR))
    routines.prepare(alu, cell)
    return make_rows(points, x, y, whole(cell[at.ZOOM], alu.fraction - ZOOM_FRACTION), m.weights, m.X, plan)


@merged
def _run_stage(index: int, running: int, count: int, m: Memory, plan: Record) -> None:
    stage = m.stages[index]
    floor = min(shifted(m.cell[at.LAMBDA_FLOOR], plan.floor_shift), plan.residual.top << LAMBDA_GUARD)
    fine_lambda = max(floor, stage.threshold << (plan.lambda_shift + LAMBDA_GUARD))
    for j in range(running):
        for k in range(6):
            m.candidates[j, VELOCITY + k] = 0
    moved_before, saturations = True, _saturations(plan)
    for step in range(stage.passes):
        lam, moved = shifted(fine_lambda, LAMBDA_GUARD), False
        for j in range(running):
            candidate = m.candidates[j]
            inside = _network_drive(j, step == 0, lam, count, m, plan)
            moved |= update(candidate, m.conic, m.sums, inside, stage, plan) >= plan.early_stop
            before, saturations = saturations, _saturations(plan)
            if saturations > before:
                candidate[SATURATED] = 1
            if len(m.trace) and step % plan.trace_every == 0:
                _record(index, step, j, lam, inside, count, m)
        m.tally[ROUNDS + index] = step + 1
        if not moved_before:  # the pipeline learns of a still round only once the next has begun
            break
        moved_before = moved
        fine_lambda = max(floor, fine_lambda - shifted(fine_lambda * stage.decay, plan.decay_shift))


@merged
def _network_drive(j: int, first: bool, lam: Word, count: int, m: Memory, plan: Record) -> int:
    """One pass of candidate `j` over the points. Leaves X e in `m.sums`."""
    r, e, z = m.work[0], m.work[1], m.work[2]
    fetch(m.candidates[j], m.conic, plan)
    lanes.residuals(m.X, count, m.conic, r, plan)
    if plan.stores_neurons:
        u, zeta = m.neurons[j, 0], m.neurons[j, 1]
        if first:
            lanes.convert(r, count, u, plan.neuron)
            for i in range(count):
                zeta[i] = 0
        inside = lanes.neuron_errors(m.work, count, lam, u, zeta, m.sigmoid, plan)
    else:
        inside = lanes.thresholds(r, count, lam, z, m.sigmoid, plan)
        lanes.resting_errors(r, count, z, e, plan)
    lanes.drive(m.X, count, e, m.sums)
    return inside


@kernel
def _measure(j: int, reach: int, count: int, m: Memory, plan: Record) -> int:
    """Sets every point's level for candidate `j`, and returns the truncated cost."""
    fetch(m.candidates[j], m.conic, plan)
    lanes.residuals(m.X, count, m.conic, m.work[0], plan)
    lanes.measure(m.X, count, m.conic, m.work[0], m.levels, m.octants, plan)
    return lanes.truncated_cost(m.levels, count, reach)


@merged
def _keep_best(running: int, kept: int, stage_reach: int, count: int, m: Memory, plan: Record) -> None:
    """Candidate j competes for place j mod `kept`. Ellipses come first, then the least cost."""
    reach = max(stage_reach, _level(at.TOLERANCE_LEVEL, m, plan) + REACH_OVER_TOLERANCE)
    for j in range(running):
        rank = _measure(j, reach, count, m, plan) + ((discriminant(m.conic) >= 0) << 40)
        if j < kept or rank < m.ranks[j % kept]:
            m.ranks[j % kept] = rank
            for k in range(CANDIDATE_WORDS):
                m.candidates[j % kept, k] = m.candidates[j, k]


@kernel
def _survey(count: int, alu: Alu, m: Memory, plan: Record) -> None:
    """Measures the winner, and hands the counts to the scalar unit."""
    tolerance = _level(at.TOLERANCE_LEVEL, m, plan)
    m.tally[COST] = _measure(0, tolerance + REACH_OVER_TOLERANCE, count, m, plan)
    m.tally[INLIERS] = lanes.count_below(m.levels, count, tolerance)
    m.cell[at.INLIERS] = _count_cell(alu, m.tally[INLIERS])
    for band in range(at.BANDS):
        m.cell[at.HISTOGRAM + band] = _count_cell(
            alu, lanes.count_below(m.levels, count, lanes.band_level(band))
        )
    for k in range(6):
        m.cell[at.LANE_CONIC + k] = alu.clamp(shifted(m.conic[k], plan.coefficient_fraction - alu.fraction))


@merged
def _probe(count: int, allowed: int, m: Memory, plan: Record) -> None:
    """Six passes over the band's points: five give X Xᵀ, and the last gives the winner's drive."""
    r, e, band = m.work[0], m.work[1], _level(at.BAND_LEVEL, m, plan)
    for column in range(6):
        fetch(m.probes[column] if column < 5 else m.candidates[0], m.conic, plan)
        lanes.residuals(m.X, count, m.conic, r, plan)
        inside = lanes.band_errors(r, count, m.levels, m.octants, band, allowed, e, plan)
        lanes.drive(m.X, count, e, m.sums)
        for k in range(6):
            m.cell[at.GRAM + 8 * column + k] = quantised(
                shifted(m.sums[k], averaging_shift(inside)), plan.gram
            )


@kernel
def _record(stage: int, step: int, j: int, lam: Word, inside: int, count: int, m: Memory) -> None:
    row = m.trace[m.tally[TRACED]]
    m.tally[TRACED] += 1
    row[0], row[1], row[2], row[3], row[4] = stage, step, j, lam, inside
    for k in range(6):
        row[5 + k] = m.sums[k]
    for k in range(CANDIDATE_WORDS):
        row[TRACE_HEAD + k] = m.candidates[j, k]
    stored = m.neurons.shape[2]
    for i in range(min(count, stored)):
        row[TRACE_HEAD + CANDIDATE_WORDS + i] = m.neurons[j, 0, i]
        row[TRACE_HEAD + CANDIDATE_WORDS + stored + i] = m.neurons[j, 1, i]


@inlined
def _level(cell: int, m: Memory, plan: Record) -> int:
    return whole(m.cell[cell], plan.scalar_fraction - LEVEL_FRACTION)


@inlined
def _count_cell(alu: Alu, count: Word) -> Word:
    return (alu.zero + count) * (1 << (alu.fraction - at.COUNT_FRACTION))


@inlined
def _saturations(plan: Record) -> int:
    """Those that can change a fit. A clipped gradient only misjudges a far outlier's distance."""
    lanes_total = plan.coefficient.saturations + plan.residual.saturations + plan.error.saturations
    neurons = plan.neuron.saturations + plan.neuron_copy.saturations + plan.neuron_step.saturations
    constraints = plan.constraint.saturations + plan.pull.saturations + plan.multiplier.saturations
    return lanes_total + neurons + constraints + plan.drive.saturations + plan.state.saturations
