"""A point's weight in a settling step, 1 / |∇r|², which turns its residual into a distance."""

from ...contract.sites import LEVEL_FRACTION
from ..arithmetic import Record, Words, kernel, raised, rounded, saturate_all, shifted_to_nearest
from ..scalar.weighing import BOOST, MOST_HALVINGS
from .distance import LEVEL, SECTOR, SLOPE

HALF_OCTAVE_BITS = LEVEL_FRACTION - 1  # half an octave more of |∇r| halves the weight


@kernel
def band_errors(
    r: Words, count: int, found: Words, band: int, octants: int, full_weight: int, boosts: bool,
    error: Words, plan: Record,
) -> int:  # fmt: skip
    """error = −r · weight for the points below the level `band` in one of the `octants`, and else 0.

    The weight is 1 up to the slope `full_weight`, a level of |∇r| in last bits, and 2**BOOST times more if it
    `boosts`. Returns the number of those points.
    """
    inside, peak = 0, r[0] * 0
    for i in range(count):
        chosen = (found[LEVEL, i] < band) & (octants >> (found[SECTOR, i] >> 1))
        steeper = (found[SLOPE, i] >> HALF_OCTAVE_BITS) - (full_weight >> HALF_OCTAVE_BITS)
        shift = min(max(steeper, 0), MOST_HALVINGS) + (0 if boosts else BOOST)
        error[i] = rounded(-shifted_to_nearest(r[i] * (2 << BOOST), shift + 1) * chosen, plan.error)
        inside, peak = inside + chosen, raised(peak, error[i])
    saturate_all(error, count, peak, plan.error)
    return inside
