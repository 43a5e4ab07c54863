"""The jobs that both profiles give the network: a pass, a survey of the winner, and the probes."""

from ...contract.sites import LAMBDA_GUARD
from ..arithmetic import Record, Word, Words, inlined, kernel, quantised, shifted
from ..measure.counts import REACH_OVER_TOLERANCE, band_level, best_band, count_below, truncated_cost
from ..measure.distance import LEVEL, measure
from ..measure.support import OCTAVE
from ..measure.weights import band_errors
from ..network.lane import residuals
from ..network.matvec import drive
from ..network.update import CANDIDATE_WORDS, LATEST_ROW, VELOCITY, averaging_shift, fetch
from ..scalar import cells as at
from ..scalar.alu import Alu
from ..scalar.settling import DRIVE, gram, settle
from .workspace import COST, INLIERS, TRACE_HEAD, TRACED, Memory, as_count, level_in


@kernel
def begin(candidate: Words, state: Words) -> None:
    for k in range(CANDIDATE_WORDS):
        candidate[k] = state[k] if k < VELOCITY else 0


@inlined
def first_lambda(stage: Record, plan: Record) -> int:
    return stage.threshold << (plan.lambda_shift + LAMBDA_GUARD)


@inlined
def lambda_floor(memory: Memory, plan: Record) -> Word:
    return min(shifted(memory.cell[at.LAMBDA_FLOOR], plan.floor_shift), plan.residual.top << LAMBDA_GUARD)


@inlined
def shrunk(fine_lambda: Word, stage: Record) -> Word:
    return fine_lambda - shifted(fine_lambda * stage.decay, stage.decay_shift)


@kernel
def record_pass(stage: int, step: int, j: int, lam: Word, inside: int, count: int, memory: Memory) -> None:
    row = memory.trace[memory.tally[TRACED]]
    memory.tally[TRACED] += 1
    row[0], row[1], row[2], row[3], row[4], row[5] = stage, step, j, lam, inside, count
    for k in range(6):
        row[6 + k] = memory.sums[k]
    for k in range(CANDIDATE_WORDS):
        row[TRACE_HEAD + k] = memory.candidates[j, k]
    memory.candidates[j, LATEST_ROW] = memory.tally[TRACED]  # so each row leads back to the one before it
    stored = memory.neurons.shape[2]
    for i in range(min(count, stored)):
        row[TRACE_HEAD + CANDIDATE_WORDS + i] = memory.neurons[j, 0, i]
        row[TRACE_HEAD + CANDIDATE_WORDS + stored + i] = memory.neurons[j, 1, i]


@kernel
def take_levels(X: Words, count: int, conic: Words, r: Words, found: Words, plan: Record) -> None:
    residuals(X, count, conic, r, plan)
    measure(X, count, conic, r, found, plan)


@kernel
def show_conic(alu: Alu, conic: Words, cell: Words, plan: Record) -> None:
    for k in range(6):
        cell[at.LANE_CONIC + k] = alu.clamp(shifted(conic[k], plan.coefficient_fraction - alu.fraction))


@kernel
def survey(X: Words, count: int, alu: Alu, memory: Memory, plan: Record) -> None:
    """Measures the winner, and hands the counts to the scalar unit."""
    cell, levels, tolerance = memory.cell, memory.found[LEVEL], level_in(at.TOLERANCE_LEVEL, memory, plan)
    fetch(memory.candidates[0], memory.conic, plan)
    take_levels(X, count, memory.conic, memory.work[0], memory.found, plan)
    memory.tally[COST] = truncated_cost(levels, count, tolerance + REACH_OVER_TOLERANCE)
    memory.tally[INLIERS] = count_below(levels, count, tolerance)
    for octaves in range(at.TOLERANCES):
        cell[at.INLIERS + octaves] = as_count(alu, count_below(levels, count, tolerance + octaves * OCTAVE))
    for band in range(at.BANDS):
        memory.histogram[band] = count_below(levels, count, band_level(band))
        cell[at.HISTOGRAM + band] = as_count(alu, memory.histogram[band])
    cell[at.BEST_LEVEL] = alu.zero + (best_band(memory.histogram, count, plan.circles != 0) << alu.fraction)
    show_conic(alu, memory.conic, cell, plan)


@kernel
def settling_step(X: Words, count: int, octants: int, alu: Alu, memory: Memory, plan: Record) -> None:
    """Six passes over the band's points, five for X Xᵀ and the last for the winner's drive. Then the step."""
    r, e, band = memory.work[0], memory.work[1], level_in(at.BAND_LEVEL, memory, plan)
    full_weight = level_in(at.FULL_WEIGHT_LEVEL, memory, plan) + plan.residual_fraction * OCTAVE
    for column in range(6):
        fetch(memory.probes[column] if column < DRIVE else memory.candidates[0], memory.conic, plan)
        boosts = column == DRIVE and memory.cell[at.IS_BOOSTED] < 0
        residuals(X, count, memory.conic, r, plan)
        inside = band_errors(r, count, memory.found, band, octants, full_weight, boosts, e, plan)
        memory.cell[at.FITTED] = as_count(alu, inside)
        drive(X, count, e, memory.sums)
        for k in range(6):
            memory.cell[gram(column, k)] = quantised(
                shifted(memory.sums[k], averaging_shift(inside)), plan.gram
            )
    settle(alu, memory.cell)
    for k in range(6):
        memory.candidates[0, k] = quantised(memory.cell[at.CONIC + k], plan.settled)
    memory.candidates[0, 6] = 0
