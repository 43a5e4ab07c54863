"""The `fast` profile's two views of a frame, and the levels that follow from each one's zoom."""

from ...contract.sites import LEVEL_FRACTION, ZOOM_FRACTION
from ..arithmetic import Record, inlined, kernel, rough_log2, whole
from ..intake.extent import ZOOM
from ..measure.support import OCTAVE
from ..scalar import cells as at
from ..scalar.alu import Alu
from .workspace import Memory

BOX, CIRCLE = range(2)  # the whole box, and around the best circle or a start
LEAST_LEVEL, MOST_LEVEL = -13 * OCTAVE, 5 * OCTAVE  # of a tolerance
NOMINAL_LEVEL = -5 * OCTAVE  # stands in for a tolerance until one is chosen
MITCHELL_SHORTFALL = 2
NO_FLOOR = -32 * OCTAVE
FLOOR_UNDER_TOLERANCE, LEAST_REACH_OVER_TOLERANCE = OCTAVE, OCTAVE // 2
_TO_LEVELS = ZOOM_FRACTION - LEVEL_FRACTION


@inlined
def tolerance_level(zoom: int, plan: Record) -> int:
    fine = rough_log2(plan.tolerance, ZOOM_FRACTION) + zoom - (plan.length_fraction << ZOOM_FRACTION)
    level = min(max((fine >> _TO_LEVELS) + MITCHELL_SHORTFALL, LEAST_LEVEL), MOST_LEVEL)
    return level if plan.tolerance else NOMINAL_LEVEL


@inlined
def score_levels(reach: int, zoom: int, box_zoom: int, plan: Record) -> tuple[int, int]:
    """The reach and the floor of a score. Both are the same distances in either view, so scores compare."""
    reach, tolerance = reach + ((zoom - box_zoom) >> _TO_LEVELS), tolerance_level(zoom, plan)
    if plan.tolerance:
        return max(reach, tolerance + LEAST_REACH_OVER_TOLERANCE), tolerance - FLOOR_UNDER_TOLERANCE
    return reach, NO_FLOOR


@kernel
def show_view(view: int, alu: Alu, memory: Memory, plan: Record) -> None:
    for axis in range(2):
        memory.cell[at.ORIGIN_X + axis] = memory.views[view, axis] << (
            alu.fraction + 1 - plan.coordinate_bits
        )
    memory.cell[at.ZOOM] = memory.views[view, ZOOM] << (alu.fraction - ZOOM_FRACTION)
    memory.cell[at.BOX_ZOOM] = memory.views[BOX, ZOOM] << (alu.fraction - ZOOM_FRACTION)


@kernel
def take_view(alu: Alu, memory: Memory, plan: Record) -> None:
    """The second view becomes the one that the scalar unit has chosen."""
    limit = 1 << (plan.coordinate_bits - 1)
    for axis in range(2):
        origin = whole(memory.cell[at.NEXT_ORIGIN_X + axis], alu.fraction + 1 - plan.coordinate_bits)
        memory.views[CIRCLE, axis] = min(max(origin, -limit), limit - 1)
    memory.views[CIRCLE, ZOOM] = whole(memory.cell[at.NEXT_ZOOM], alu.fraction - ZOOM_FRACTION)
