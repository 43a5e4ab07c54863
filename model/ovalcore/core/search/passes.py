"""A stage of passes in the `fast` profile."""

from ...contract.sites import LAMBDA_GUARD
from ..arithmetic import Record, kernel, shifted
from ..network.lane import residuals
from ..network.matvec import drive, keep_round
from ..network.neurons import resting_errors
from ..network.threshold import thresholds
from ..network.update import SATURATED, VELOCITY, fetch, update
from .batches import first_lambda, lambda_floor, record_pass, shrunk
from .draws import window_size
from .workspace import PASSES, Memory, Samples, saturations


@kernel
def run_stage(
    index: int, running: int, around_circle: int, whole: int, memory: Memory, samples: Samples, plan: Record
) -> None:
    """A stage of the search sees a window in each pass. The one after the last is a start's, and sees the
    `whole` points of the frame.
    """
    from_start = index == len(memory.stages)
    stage = plan.start if from_start else memory.stages[index]
    r, e, z = memory.work[0], memory.work[1], memory.work[2]
    floor = lambda_floor(memory, plan) * from_start
    fine_lambda = max(floor, first_lambda(stage, plan))
    moved_before, clipped = True, saturations(plan)
    for step in range(stage.passes):
        lam, moved = shifted(fine_lambda, LAMBDA_GUARD), False
        for j in range(running):
            candidate, view = memory.candidates[j], int(j == around_circle)
            if step == 0:
                for k in range(6):
                    candidate[VELOCITY + k] = 0
            X, count = memory.X, whole
            if not from_start:
                window = step % samples.filled[view]
                X, count = samples.windows[view, window], window_size(view, window, samples)
            fetch(candidate, memory.conic, plan)
            residuals(X, count, memory.conic, r, plan)
            inside = thresholds(r, count, lam, z, memory.sigmoid, plan)
            resting_errors(r, count, z, e, plan)
            drive(X, count, e, memory.sums)
            if plan.circles:
                keep_round(memory.sums)
            moved |= update(candidate, memory.conic, memory.sums, inside, stage, plan) >= plan.early_stop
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
