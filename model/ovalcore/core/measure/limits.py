"""Whether a conic is an ellipse of a size and shape that the user looks for. It compares logarithms."""

from ...contract.settings import RATIO_FRACTION
from ...contract.sites import ZOOM_FRACTION
from ...contract.tables import DRAFT_FRACTION, FINE_LOG_FRACTION
from ..arithmetic import Record, inlined
from ..dataflow import Logic, Whole

OCTAVE = 1 << FINE_LOG_FRACTION
SLACK = 6  # on the logarithm of a square: about 3% of a length, which the verdict does not allow
LARGEST = 9 * OCTAVE  # a semi-axis of 23
NO_LIMIT = -64 * OCTAVE
LIMIT_BITS = 14
_DROPPED, _LOW = 8, 12  # bits of a 38-bit value: the rest of it makes two operands


@inlined
def _halves(logic: Logic, value: Whole) -> tuple[Whole, Whole]:
    return value >> _LOW, logic.low_bits(value, _LOW)


@inlined
def margin(
    logic: Logic,
    A: Whole,
    B: Whole,
    C: Whole,
    D: Whole,
    E: Whole,
    F: Whole,
    lowest: Whole,
    highest: Whole,
    flattest: Whole,
) -> tuple[Whole]:
    """Negative unless the conic is an ellipse with b², a² and (b / a)² within these levels."""
    determinant = ((A * C << 2) - B * B) >> 2  # a quarter of it, which fits a block RAM's word
    x, y = B * E - (C * D << 1), B * D - (A * E << 1)  # the centre, times the determinant
    x_high, x_low = _halves(logic, x >> _DROPPED)
    y_high, y_low = _halves(logic, y >> _DROPPED)
    high, low = _halves(logic, determinant >> (_DROPPED - 2))
    bulk = (x_high * D + y_high * E) + ((high * F << 1) + ((x_low * D + y_low * E + (low * F << 1)) >> _LOW))
    across, up = logic.magnitude(A - C), logic.magnitude(B)
    long, short = logic.pick(across - up, up, across), logic.pick(across - up, across, up)
    longer = (short >> 1) - (long >> 3)
    steep = logic.magnitude(A + C) + long + logic.pick(longer, 0, longer)  # twice the larger eigenvalue

    area, steepness = logic.fine_log2(logic.magnitude(determinant)), logic.fine_log2(steep)
    ratio = area + 2 * OCTAVE - (steepness << 1)
    size = logic.fine_log2(logic.magnitude(bulk >> (DRAFT_FRACTION - _LOW)))
    to_minor = area + steepness - (2 * DRAFT_FRACTION - _DROPPED - 2) * OCTAVE
    shaped = (determinant - 1) >> 35 | ratio - flattest
    return (shaped | size - (to_minor + lowest) | (highest + to_minor + ratio) - size,)


@inlined
def limit_levels(logic: Logic, zoom: int, plan: Record) -> tuple[int, int, int]:
    """The limits as `margin` takes them, in a view with this zoom."""
    mantissa = (1 << ZOOM_FRACTION) + zoom % (1 << ZOOM_FRACTION)
    scale = (
        logic.fine_log2(mantissa) + ((zoom >> ZOOM_FRACTION) - ZOOM_FRACTION - plan.length_fraction) * OCTAVE
    )
    lowest = 2 * (logic.fine_log2(plan.min_radius) + scale) - SLACK
    highest = 2 * (logic.fine_log2(plan.max_radius) + scale) + SLACK
    flattest = 2 * (logic.fine_log2(plan.min_ratio) - RATIO_FRACTION * OCTAVE) - SLACK
    flattest = NO_LIMIT if plan.circles else flattest
    return (
        lowest if plan.min_radius else NO_LIMIT,
        min(highest, LARGEST) if plan.max_radius else LARGEST,
        flattest,
    )
