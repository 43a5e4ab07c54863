"""Addresses in the scalar unit's memory, through which its routines meet the rest of the core.

Lengths in coordinate units are held as fractions of the coordinate range, counts as multiples of
2**-COUNT_FRACTION, and levels as log2 of a normalised distance.
"""

import math
from itertools import count, islice

from ...contract import tables
from ...contract.keys import Keys
from ...contract.packet import Flag

COUNT_FRACTION = 11
POINT = 2.0**-COUNT_FRACTION
WIDEST_BAND, BANDS = 2, 11  # the histogram counts points nearer than 2**-2, 2**-3, ... 2**-12
TOLERANCES = 3  # points are also counted within 1, 2 and 4 tolerances
PATTERN_WORDS = 7

_free = count()


def _cells(number: int) -> tuple[int, ...]:
    return tuple(islice(_free, number))


# Inputs: wires from the datapath. Those that begin IS_ or APPLIES_ are negative for yes.
HISTOGRAM = _cells(BANDS)[0]
INLIERS = _cells(TOLERANCES)[0]
LANE_CONIC = _cells(6)[0]  # the coefficients that the lanes last used
ORIGIN_X, ORIGIN_Y, POINTS, GIVEN_TOLERANCE, IS_LINEAR, APPLIES_STEPS, IS_CIRCLE = _cells(7)
COUNT, SUM_X, SUM_Y, SUM_DISTANCE = _cells(4)  # `paper` only; the rest are `fast` only
ZOOM, BOX_ZOOM, GIVEN_LEVEL, IS_FIRST_STEP, MIN_RADIUS, MAX_RADIUS, MIN_RATIO = _cells(7)
BEST_LEVEL, IS_FROM_START, HOLD, IS_LAST_STEP = _cells(4)
FITTED = _cells(1)[0]  # the points in the last settling step
START = _cells(5)[0]  # cx, cy, a, b and theta
PATTERN = _cells(PATTERN_WORDS)[0]
INPUTS_END = PATTERN + PATTERN_WORDS

# Constants of the build.
COORDINATE_STEP, TARGET, LEAST_ZOOM, MOST_ZOOM, DAMPING, CIRCLE_LEVEL, BOX_AREA, START_LEVEL = _cells(8)
START_NOISE = _cells(1)[0]  # the most noise that the first step from a start may take out
IS_GEOMETRIC, CAN_SEARCH = _cells(2)

# Outputs: the datapath picks these up as they are written.
NEXT_ORIGIN_X, NEXT_ORIGIN_Y, NEXT_ZOOM, TRIM, LAMBDA_FLOOR = _cells(5)
TOLERANCE_LEVEL, BAND_LEVEL, OUTLINE_LEVEL, IS_CLEAN, FULL_WEIGHT_LEVEL, IS_BOOSTED = _cells(6)
IS_AT_REST, IS_SURE = _cells(2)  # for an early stop; see `certainty.py`
CONIC = _cells(7)[0]  # only a start sets G
# A flag is raised by a negative value.
TOO_FEW, NO_ELLIPSE, DEGENERATE, CHANCE, SHORT_ARC, NARROW, UNSETTLED, MISFIT, PATCHY, OUT_OF_LIMITS = _cells(
    10
)
FLAGS = tuple(flag.value for flag in Flag if flag not in Flag.SATURATED | Flag.THINNED | Flag.DAMAGED)
OUTPUTS = range(NEXT_ORIGIN_X, OUT_OF_LIMITS + 1)

# Kept from one routine to the next.
SPREAD, UNIT, TOLERANCE, SCALE = _cells(4)
BOOSTED, UNBOOSTED = _cells(2)  # the factor on the drive, and its inverse; see `weighing.py`
# Of the last settling step:
NOISE, NOISE_LEVEL = _cells(2)  # the mean square distance that it leaves, and log2 of the root of that
GAIN, SLOPES = _cells(2)  # how far it lowers the mean of r², and the mean of |∇r|²; both times BOOSTED
IS_KEPT = _cells(1)[0]  # negative if it was applied
PIVOTS = _cells(5)[0]
SHEAR_RATIO = _cells(1)[0]  # the last multiplier of its elimination
KEPT_STEPS, SPARE_POINTS, SURE_LEVEL, NARROW_LEVEL, WIDEST_LEVEL = _cells(5)  # see `noise.py`
TRIES_ALL, TRIAL_NOISE = _cells(2)  # negative while a step is a trial over every point; what it may leave
MAJOR, MINOR, OFF_CENTRE, COVERAGE, RMS, MOVEMENT = _cells(6)
START_MARGIN, START_SHEAR, START_STRETCH, HOLD_SHARE = _cells(4)  # the margin is negative for no ellipse

RESULT = _cells(16)[0]  # the computed words of the packet, in order
RESULTS = range(RESULT, RESULT + 16)
GRAM = 192  # six drives of eight cells each, written by the datapath
SCRATCH = GRAM + 48  # local to a routine
END = SCRATCH + 48
assert next(_free) <= GRAM


def constants(config: Keys) -> dict[int, int]:
    """Also of the other cells that cannot change in this build."""
    step, (least, most) = 2.0 ** (1 - config.coordinate_bits), tables.zoom_range(config)
    values = {
        COORDINATE_STEP: step,
        TARGET: config.mean_distance * step,
        LEAST_ZOOM: least,
        MOST_ZOOM: most,
        CIRCLE_LEVEL: math.log2(0.92 * tables.HALF_BOX * config.mean_distance),
        BOX_AREA: 3.6 * (tables.HALF_BOX * config.mean_distance) ** 2,  # few boxes are square
        START_LEVEL: math.log2(tables.START_SIZE * config.mean_distance) + 1 - config.coordinate_bits,
        # A start that is judged is close, so its misfit is the noise. The video front end's may be rough.
        START_NOISE: config.parts.verdict,
        IS_GEOMETRIC: -config.parts.geometric,
        CAN_SEARCH: -config.parts.draws,
    }
    if not config.parts.geometric:
        values |= {FULL_WEIGHT_LEVEL: 31, IS_BOOSTED: 0, BOOSTED: 1, UNBOOSTED: 1}
    if not config.parts.hold:
        values[HOLD] = values[HOLD_SHARE] = 0
    if not config.parts.stages:
        values[IS_FROM_START] = -1
    return {cell: config.formats.scalar.encode(value) for cell, value in values.items()} | {DAMPING: 2}
