"""Maps a user's points onto the core's integer coordinates. Their order has no effect."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..config import Config
from ..contract.settings import encode_length
from ..errors import FitError
from .points import fixing_points, refuse_collinear, refuse_too_few, warn_of_skipped
from .repeats import Counts, independent_counts

Floats = NDArray[np.float64]
_compiled = njit(cache=True, nogil=True, error_model="numpy")

# A point is wild if it is this many times farther from the median than three quarters of the points.
WILD = 12.0
VERY_WILD = 40.0  # than all but three, which in a small set are over a quarter
# The three quarters may be a sensor at rest, and the wild points its outline. These bound that reading.
LEAST_FAR_POINTS, FARTHEST_OUTLINE = 8, 2000.0
UNEQUAL_SIDES = 16.0  # a box this much longer than wide has its axes in different units
_LEAST_SIDE = 1e-11  # of the coordinates' size; a narrower side is their rounding
_LEAST_CROWD = 16
_THINNING_CELLS, _MOST_OF_A_CELL = 32, 1 / 16


class Mapping(NamedTuple):
    """point = middle + coordinate · (x_step, y_step)"""

    coordinates: Floats  # not yet rounded
    middle_x: float
    middle_y: float
    x_step: float
    y_step: float
    far: NDArray[np.bool_] | None = None  # in a second reading, the points that the first leaves out
    whole: Floats | None = None  # the coordinates of all the points, if `coordinates` are only some of them

    @property
    def step(self) -> float:
        """Of a distance from the curve, which runs along the narrow axis if the units differ."""
        return min(self.x_step, self.y_step)

    def tolerance_word(self, config: Config, tolerance: float | None) -> int:
        """The register's value for a distance in the points' units. Only None gives 0, which chooses one."""
        return 0 if tolerance is None else encode_length(config, max(tolerance / self.step, 1e-9))


def map_points(points: Floats, config: Config) -> Mapping:
    """Leaves out idle repeats and wild values, fills the coordinate range, and thins to the capacity."""
    return readings(points, config)[0]


def readings(
    points: Floats, config: Config, *, stretches: bool = False, circle: bool = False
) -> list[Mapping]:
    """`map_points`, and if many points are wild, a second mapping that keeps them.

    With `stretches`, axes in very different units each fill the range.
    """
    distinct, counts = _distinct(points)
    finite = int(counts.sum())
    warn_of_skipped(len(points) - finite)
    refuse_too_few(len(distinct), finite, circle)
    counts = independent_counts(distinct, counts) if finite > len(distinct) else counts
    limit = (1 << (config.coordinate_bits - 1)) - 1
    reach, x, y = _reaches(distinct)
    if not config.normalise:
        step = 2.0**config.formats.position.integer / (limit + 1)
        near = reach <= step * limit / 2
        if near.sum() < fixing_points(circle):
            raise FitError(f"too few points lie within {limit * step:g} of the middle, and normalise is off")
        return [_mapping(distinct[near], counts[near], (x, y, step, step), config, circle)]

    def filling(kept: NDArray[np.bool_] | slice) -> Mapping:
        return _mapping(distinct[kept], counts[kept], _box(distinct[kept], limit, stretches), config, circle)

    tame, has_wild = _tame_reach(reach)
    if not has_wild:
        return [filling(slice(None))]
    near, wide = reach <= tame, reach <= tame / WILD * FARTHEST_OUTLINE
    found = [filling(near)]
    if not config.parts.moments and wide.sum() - near.sum() >= LEAST_FAR_POINTS:
        far = np.maximum(abs(points[:, 0] / 2 - x / 2), abs(points[:, 1] / 2 - y / 2))
        with suppress(FitError):
            found.append(filling(wide)._replace(far=(far > tame) & (far <= tame / WILD * FARTHEST_OUTLINE)))
    return found


def has_a_crowd(mapping: Mapping, config: Config) -> bool:
    """Whether a quarter of the points, and enough for an outline, lie within an eighth of the range."""
    least = max(_LEAST_CROWD, len(mapping.coordinates) / 4)
    if len(mapping.coordinates) < least:
        return False
    bits = config.coordinate_bits
    column, row = ((mapping.coordinates.astype(np.int64) + (1 << (bits - 1))) >> (bits - 4)).T
    cells = np.bincount(16 * row + column, minlength=256).reshape(16, 16)
    pairs = cells[1:] + cells[:-1]
    return bool((pairs[:, 1:] + pairs[:, :-1]).max() >= least)


def _mapping(
    points: Floats, counts: Counts, box: tuple[float, float, float, float], config: Config, circle: bool
) -> Mapping:
    limit = (1 << (config.coordinate_bits - 1)) - 1
    coordinates, off_line = _spread(points, *box, limit)
    refuse_collinear(off_line, circle)
    if counts.sum() > len(points):
        coordinates = coordinates.repeat(counts, axis=0)
    if len(coordinates) <= config.max_points:
        return Mapping(_shuffled(coordinates, limit), *box)
    raster = _in_raster_order(coordinates)
    return Mapping(_thin(raster, config), *box, whole=raster)


def _shuffled(coordinates: Floats, limit: int) -> Floats:
    """The search reads the points in order, so theirs must come from their values."""
    return coordinates.take(_keys(coordinates, limit).argsort(), axis=0)


def _in_raster_order(coordinates: Floats) -> Floats:
    """Rounded, so that any order of the same points gives the same array."""
    grid = np.rint(coordinates).astype(np.int64)
    keys = np.sort((grid[:, 1] << 32) + grid[:, 0])
    y = (keys + 2**31) >> 32
    return np.column_stack([keys - (y << 32), y]).astype(float)


def _thin(raster: Floats, config: Config) -> Floats:
    """One point from each equal share of the raster order, at a varying place so as to miss no side."""
    share = np.arange(config.max_points)
    places = (share + share * (math.sqrt(5) - 1) / 2 % 1) / config.max_points
    if config.parts.moments:
        return raster[(places * len(raster)).astype(np.int64)]
    shares = np.cumsum(_thinning_weights(raster.astype(np.int64), config))
    return _shuffled(raster[np.searchsorted(shares, places * shares[-1])], 1 << config.coordinate_bits)


def _thinning_weights(grid: NDArray[np.int64], config: Config) -> Floats:
    """1, but less in a cell that would otherwise take more than its share of the capacity."""
    column, row = ((grid + (1 << (config.coordinate_bits - 1))) * _THINNING_CELLS >> config.coordinate_bits).T
    cell = row * _THINNING_CELLS + column
    counts = np.bincount(cell)
    most = counts.max()
    while most > _MOST_OF_A_CELL * (kept := np.minimum(counts, most).sum()) and kept > 2 * config.max_points:
        most //= 2
    return np.minimum(1, most / counts[cell])


@_compiled
def _distinct(points: Floats) -> tuple[Floats, Counts]:
    """Each finite point once, by a hash table, and how often it came."""
    bits = 2
    while 1 << bits < 2 * len(points):
        bits += 1
    table, found = np.zeros(1 << bits, np.int32), np.empty_like(points)
    count, counts = 0, np.zeros(len(points), np.int64)
    for i in range(len(points)):
        x, y = points[i, 0] + 0.0, points[i, 1] + 0.0  # adding 0 turns -0 into 0
        if not (math.isfinite(x) and math.isfinite(y)):
            continue
        slot = np.int64(
            _mix(_mix(np.float64(x).view(np.uint64)) + np.float64(y).view(np.uint64)) >> (64 - bits)
        )
        while table[slot] and (found[table[slot] - 1, 0] != x or found[table[slot] - 1, 1] != y):
            slot = (slot + 1) % len(table)
        if not table[slot]:
            found[count, 0], found[count, 1] = x, y
            count += 1
            table[slot] = count
        counts[table[slot] - 1] += 1
    return found[:count], counts[:count]


@_compiled
def _mix(word: np.uint64) -> np.uint64:
    return (word ^ (word >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)


@_compiled
def _ranked(values: Floats, rank: int) -> float:
    """The value that sorting would put at `rank`. It reorders `values`.

    Numba's `np.partition` takes seconds to compile, and is quadratic on the ordered values of outlines.
    """
    low, high, state = 0, len(values) - 1, np.uint64(1)
    while low < high:
        state = _mix(state + np.uint64(high))
        pivot = values[low + np.int64(state >> np.uint64(33)) % (high - low + 1)]
        i, j = low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if rank > j else low, j if rank < i else high
    return values[rank]


@_compiled
def _reaches(points: Floats) -> tuple[Floats, float, float]:
    """Each point's distance from the median, halved so that no difference overflows, and the median."""
    count = len(points)
    x, y = _ranked(points[:, 0].copy(), count // 2), _ranked(points[:, 1].copy(), count // 2)
    reach = np.empty(count)
    for i in range(count):
        reach[i] = max(abs(points[i, 0] / 2 - x / 2), abs(points[i, 1] / 2 - y / 2))
    return reach, x, y


@_compiled
def _box(points: Floats, limit: int, stretches: bool) -> tuple[float, float, float, float]:
    """The middle, and the steps in x and y."""
    left, right, low, high = math.inf, -math.inf, math.inf, -math.inf
    for i in range(len(points)):
        left, right = min(left, points[i, 0] / 2), max(right, points[i, 0] / 2)
        low, high = min(low, points[i, 1] / 2), max(high, points[i, 1] / 2)
    x, y, width, height = left + right, low + high, right - left, high - low
    resolved = width > _LEAST_SIDE * max(abs(x), height) and height > _LEAST_SIDE * max(abs(y), width)
    if not (stretches and resolved and max(width, height) / UNEQUAL_SIDES > min(width, height)):
        width = height = max(width, height)
    return x, y, max(width / limit, 5e-324), max(height / limit, 5e-324)


@_compiled
def _spread(
    points: Floats, x: float, y: float, x_step: float, y_step: float, limit: int
) -> tuple[Floats, int]:
    """The coordinates, and `_off_line` for them."""
    coordinates = np.empty_like(points)
    for i in range(len(points)):
        coordinates[i, 0] = min(max((points[i, 0] - x) / x_step, -limit), limit)
        coordinates[i, 1] = min(max((points[i, 1] - y) / y_step, -limit), limit)
    return coordinates, _off_line(coordinates)


@_compiled
def _keys(coordinates: Floats, limit: int) -> NDArray[np.uint64]:
    """A hash of each point's rounded value. Repeats in a row get other keys, or the core would drop them."""
    offset = limit + 0.618  # whole pixels land on halves, where the last bit of a scale would change the key
    keys = np.empty(len(coordinates), np.uint64)
    for i in range(len(coordinates)):
        u, v = coordinates[i, 0], coordinates[i, 1]
        if i and u == coordinates[i - 1, 0] and v == coordinates[i - 1, 1]:
            keys[i] = _mix(keys[i - 1])
        else:
            keys[i] = _mix(_mix(np.uint64(u + offset) << np.uint64(32) | np.uint64(v + offset)))
    return keys


@_compiled
def _tame_reach(reaches: Floats) -> tuple[float, bool]:
    """The reach beyond which a point is wild, and whether any is."""
    reach, least = reaches.copy(), min(4, len(reaches) - 1)
    most, all_but_three = max(least, 3 * len(reach) // 4), max(least, len(reach) - 4)
    tame = WILD * _ranked(reach, most)
    if all_but_three < most:
        tame = min(tame, VERY_WILD * _ranked(reach, all_but_three))
    return tame, reach.max() > tame


@_compiled
def _off_line(points: Floats) -> int:
    """0 if one line passes within a step of every point, 1 if of all but one, and otherwise 2."""
    # Such a line runs through the two outermost points once the stray, if it is one of them, is set aside.
    nobody = len(points)
    first, last = _ends(points, nobody)
    fewest = 2
    for stray in (nobody, first, last):
        i, j = _ends(points, stray)
        dx, dy = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1]
        missed, length = 0, math.hypot(dx, dy)
        for k in range(len(points)):
            missed += abs((points[k, 0] - points[i, 0]) * dy - (points[k, 1] - points[i, 1]) * dx) > length
        fewest = min(fewest, missed)
    return fewest


@_compiled
def _ends(points: Floats, skipped: int) -> tuple[int, int]:
    """The two outermost points along the longer side of the bounding box."""
    ends, widest = (0, 0), -1.0
    for axis in range(2):
        least = most = 1 if skipped == 0 else 0
        for k in range(len(points)):
            if k != skipped:
                least = k if points[k, axis] < points[least, axis] else least
                most = k if points[k, axis] > points[most, axis] else most
        if points[most, axis] - points[least, axis] > widest:
            ends, widest = (least, most), points[most, axis] - points[least, axis]
    return ends
