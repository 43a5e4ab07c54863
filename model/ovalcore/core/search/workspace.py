"""Everything that the model reads and writes for one frame."""

from typing import NamedTuple

from ...contract.sites import LEVEL_FRACTION
from ..arithmetic import Record, Word, Words, inlined, whole
from ..scalar import cells
from ..scalar.alu import Alu

TRACE_HEAD = 12  # stage, pass, candidate, λ, the points within λ, all the points, and the six drives
# What a solver leaves in `tally`. The four from EXIT on tell of an early stop, as `timing.Course` does.
# From PASSES on are the passes of each stage, and then those from a start.
POINTS, INLIERS, COST, SATURATION, WAY, TRACED, WINNERS_ROW = range(7)
EXIT, EXIT_PASSES, EXIT_STEPS, STANDS, PASSES = range(7, 12)
NO_EXIT, AFTER_DRAWS, AFTER_STAGES = range(3)


class Memory(NamedTuple):
    """What both profiles need."""

    stages: Record
    starts: Words
    probes: Words
    weights: Words
    sigmoid: Words
    cell: Words
    views: Words  # the origin and the zoom: of the whole box, and around the best circle
    positions: Words
    X: Words  # of the whole frame
    work: Words  # rows of one word a point; the first two are r and e
    found: Words  # what `measure` finds
    neurons: Words
    candidates: Words
    conic: Words
    sums: Words
    ranks: Words
    histogram: Words
    tally: Words
    trace: Words


class Samples(NamedTuple):
    """What the `fast` profile needs besides. The last six have an entry for each view."""

    strides: Words
    lows: Words
    cells: Words
    earlier: Words
    shuffled: Words
    picker: Words
    sectors: Words
    pattern: Words
    drawn: Words  # the best draws, in the order that they join the last stage
    X: Words
    windows: Words  # X again, a window at a time
    ends: Words  # of each window in X
    filled: Words  # the number of windows
    sizes: Words
    pools: Words


@inlined
def level_in(cell: int, memory: Memory, plan: Record) -> int:
    return whole(memory.cell[cell], plan.scalar_fraction - LEVEL_FRACTION)


@inlined
def as_count(alu: Alu, count: Word) -> Word:
    return (alu.zero + count) * (1 << (alu.fraction - cells.COUNT_FRACTION))


@inlined
def saturations(plan: Record) -> int:
    """Those that can change a fit. A clipped gradient only misjudges a far outlier's distance."""
    lanes = plan.coefficient.saturations + plan.residual.saturations + plan.error.saturations
    neurons = plan.neuron.saturations + plan.neuron_copy.saturations + plan.neuron_step.saturations
    constraints = plan.constraint.saturations + plan.pull.saturations + plan.multiplier.saturations
    return lanes + neurons + constraints + plan.drive.saturations + plan.state.saturations
