"""The constant tables in the core's memories."""

import math

from ..ellipse import Ellipse
from .keys import Keys
from .sites import ZOOM_FRACTION

WEIGHT_INDEX_BITS = 5
SIGMOID_STEP_BITS = 4  # the table steps by 1/16
SIGMOID_ENTRIES = 256
SIGMOID_FRACTION = 12
# The directions in which a settling step moves A to F. None of them changes A + C.
SETTLING_BASIS = (
    (0, 0, 0, 0, 0, 1),
    (0, 0, 0, 1, 0, 0),
    (0, 0, 0, 0, 1, 0),
    (0, 1, 0, 0, 0, 0),
    (1, 0, -1, 0, 0, 0),
)
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# The starts of each profile: the farthest centre, the least and greatest radius, and the least b / a.
_STARTS = {"fast": (0.36, 0.72, 1.1, 0.54), "paper": (0.35, 0.45, 0.9, 0.42)}
HALF_BOX = 1.62  # the `fast` profile scales the points' box to this half side, times `mean_distance`
START_SIZE = 1.15  # a start's major semi-axis is scaled to about this, times `mean_distance`
DRAFT_FRACTION = 16
NORM_STEP_BITS, SLACK_STEP_BITS, ROOT_ENTRIES = 6, 8, 512
FINE_LOG_FRACTION = 6


def _van_der_corput(index: int, base: int) -> float:
    return (index % base + _van_der_corput(index // base, base)) / base if index else 0.0


def start_ellipse(config: Keys, index: int, circles: bool = False) -> Ellipse:
    """A circle on the origin, then a low-discrepancy series of centres, sizes and shapes."""
    if index == 0:
        return Ellipse(0, 0, config.start_radius, config.start_radius, 0)
    spread, smallest, largest, thinnest = _STARTS[config.profile]
    offset = config.mean_distance * spread * math.sqrt(_van_der_corput(index, 3))
    radius = config.mean_distance * (smallest + (largest - smallest) * _van_der_corput(index, 5))
    squash = 1.0 if circles else math.sqrt(thinnest ** _van_der_corput(index, 7))
    bearing, angle = index * _GOLDEN_ANGLE, 0.0 if circles else math.pi * (index * math.sqrt(2) % 1)
    return Ellipse(
        offset * math.cos(bearing), offset * math.sin(bearing), radius / squash, radius * squash, angle
    )


def start_states(config: Keys, circles: bool = False) -> list[list[int]]:
    """A to G for each start. G = 0 would stay 0, so G starts where h2 = 0."""
    states = []
    for index in range(config.max_starts):
        conic = start_ellipse(config, index, circles).conic().tolist()
        slack = math.sqrt(4 * conic[0] * conic[2] - conic[1] ** 2)
        states.append([config.formats.state.encode(value) for value in (*conic, slack)])
    return states


def probe_states(config: Keys) -> list[list[int]]:
    """Conics whose drives are the columns of X Xᵀ along the settling basis."""
    return [[config.formats.state.encode(-value) for value in (*row, 0)] for row in SETTLING_BASIS]


def row_weights(config: Keys) -> list[int]:
    """2 / (2 + x² + y²) on a grid of |x| and |y|. A weight need not be exact: it does not move a zero."""
    cell = 2.0 ** (config.formats.position.integer - WEIGHT_INDEX_BITS)
    squares = [((i + 0.5) * cell) ** 2 for i in range(1 << WEIGHT_INDEX_BITS)]
    return [max(1, config.formats.feature.encode(2 / (2 + x + y))) for y in squares for x in squares]


def even_weight(config: Keys) -> int:
    """The weight of every row under `l2`: the largest power of two that keeps the box's squares below 2."""
    edge = 2.0**config.formats.position.integer
    farthest = min(edge, 1.125 * HALF_BOX * config.mean_distance) if config.normalise else edge
    return max(1, config.formats.feature.encode(min(1, 2.0 ** math.floor(math.log2(1.99 / farthest**2)))))


def box_zoom(config: Keys) -> int:
    """The zoom for a box whose side is one coordinate unit."""
    return round(math.ldexp(math.log2(2 * HALF_BOX * config.mean_distance), ZOOM_FRACTION))


def zoom_range(config: Keys) -> tuple[int, int]:
    """In octaves. Without normalising, the coordinate range maps onto the position range."""
    bits = config.coordinate_bits
    fixed = max(-bits, min(1, config.formats.position.integer + 1 - bits))
    return (-bits, 1) if config.normalise else (fixed, fixed)


def shuffle_strides(config: Keys) -> list[int]:
    """For each number of whole windows, a stride near the golden section that visits all their places."""
    window, strides = config.search.window, []
    for count in range(-(-config.max_points // window) + 1):
        places = window * max(1, count)
        first = int(places * _GOLDEN_ANGLE / math.tau) | 1
        strides.append(next(s for s in range(first, places, 2) if math.gcd(s, places) == 1))
    return strides


def inverse_roots() -> list[int]:
    """1 / |α| by the steps of |α|², which is at least a quarter."""
    squares = (max(0.25, (i + 0.5) / (1 << NORM_STEP_BITS)) for i in range(ROOT_ENTRIES))
    return [min(round((1 << DRAFT_FRACTION) / math.sqrt(s)), (2 << DRAFT_FRACTION) - 1) for s in squares]


def roots() -> list[int]:
    """G by the steps of 4AC − B²."""
    squares = ((i + 0.5) / (1 << SLACK_STEP_BITS) for i in range(ROOT_ENTRIES))
    return [round((1 << DRAFT_FRACTION) * math.sqrt(square)) for square in squares]


def log_mantissas() -> list[int]:
    """log2(1 + m), which mends Mitchell's logarithm."""
    steps = 1 << FINE_LOG_FRACTION
    return [min(steps - 1, round(steps * math.log2(1 + (i + 0.5) / steps))) for i in range(steps)]


def sigmoid_table() -> list[int]:
    """1 / (1 + exp(−t)) for t from −8 to 8. The ends are exact, so far outliers leak nothing."""
    steps = [(i + 0.5 - SIGMOID_ENTRIES / 2) / (1 << SIGMOID_STEP_BITS) for i in range(SIGMOID_ENTRIES)]
    one = 1 << SIGMOID_FRACTION
    return [0, *(round(one / (1 + math.exp(-t))) for t in steps[1:-1]), one]
