"""The scalar unit's work before and after the network runs: normalising, and settling the winner.

A routine has no branch that depends on data. The model compiles it, and the RTL's assembler turns
the same source into a program.
"""

from . import cells as at
from .alu import Alu
from .arithmetic import Word, Words, kernel

POINT = 2.0**-at.COUNT_FRACTION
TRIM_DISTANCES = 4.0  # later estimates of the centre leave out points this many mean distances away
NOMINAL_TOLERANCE = 0.02  # guides the search when no tolerance is given
LEAST_TOLERANCE = 2.0**-13
LAMBDA_PER_TOLERANCE = 0.4
EVERY_POINT = 31.0  # a level that no distance reaches
FEW_INLIERS = 10


@kernel
def centre(alu: Alu, cell: Words) -> None:
    """Moves the origin to the centroid of a sweep, and finds the mean distance from the old origin."""
    half = alu.times(cell[at.COORDINATE_STEP], 0.5)
    for axis in range(2):
        move = alu.div(cell[at.SUM_X + axis], cell[at.COUNT])
        cell[at.NEXT_ORIGIN_X + axis] = alu.add(alu.add(cell[at.ORIGIN_X + axis], half), move)
    cell[at.SPREAD] = alu.div(cell[at.SUM_DISTANCE], cell[at.COUNT])
    cell[at.TRIM] = alu.times(cell[at.SPREAD], TRIM_DISTANCES)


@kernel
def prepare(alu: Alu, cell: Words) -> None:
    """Chooses the normalising scale, and brings the tolerance into normalised units."""
    zoom = alu.log2(alu.div(cell[at.TARGET], cell[at.SPREAD]))
    cell[at.ZOOM] = alu.smaller(alu.larger(zoom, cell[at.LEAST_ZOOM]), cell[at.MOST_ZOOM])
    cell[at.UNIT] = alu.div(cell[at.COORDINATE_STEP], alu.exp2(cell[at.ZOOM]))
    given = alu.larger(alu.div(cell[at.GIVEN_TOLERANCE], cell[at.UNIT]), alu.const(LEAST_TOLERANCE))
    cell[at.TOLERANCE] = _if_given(alu, cell, given, alu.const(NOMINAL_TOLERANCE))
    cell[at.TOLERANCE_LEVEL] = alu.log2(cell[at.TOLERANCE])
    cell[at.LAMBDA_FLOOR] = alu.times(cell[at.TOLERANCE], LAMBDA_PER_TOLERANCE)


@kernel
def choose(alu: Alu, cell: Words) -> None:
    """Picks the band of points that the next settling step fits, and the tolerance if none is given.

    The best band saves the most bits: each point in it, past the five that any conic can meet,
    saves one bit for each halving of the band.
    """
    most, level = alu.const(0.0), alu.const(EVERY_POINT)
    for band in range(at.BANDS):
        bits = at.WIDEST_BAND + band - 1.0
        saved = alu.mac(alu.const(-5 * POINT * bits / 8), cell[at.HISTOGRAM + band], alu.const(bits / 8))
        level = alu.if_negative(alu.sub(most, saved), alu.const(-bits), level)  # twice the band
        most = alu.larger(most, saved)

    around_given = alu.plus(cell[at.TOLERANCE_LEVEL], 1.0)
    few = alu.plus(cell[at.INLIERS], -FEW_INLIERS * POINT)
    around_given = alu.if_negative(few, alu.larger(around_given, level), around_given)
    band_level = _if_given(alu, cell, around_given, level)
    cell[at.BAND_LEVEL] = alu.if_negative(cell[at.IS_LINEAR], alu.const(EVERY_POINT), band_level)

    chosen = alu.exp2(alu.if_negative(level, level, alu.const(-6.0)))
    cell[at.TOLERANCE] = _if_given(alu, cell, cell[at.TOLERANCE], chosen)
    cell[at.TOLERANCE_LEVEL] = alu.log2(cell[at.TOLERANCE])


@kernel
def settle(alu: Alu, cell: Words) -> None:
    """One implicit step of the α rule with the band's points held: (X Xᵀ + damping) Δ = X (z − r).

    Explicit steps crawl along the flat valleys of short arcs, thin ellipses and tiny point sets.
    This step lands at their bottom. It is kept unless it would turn an ellipse into something else.
    """
    matrix, old, new = at.SCRATCH, at.SCRATCH + 30, at.SCRATCH + 36
    for column in range(6):
        drive = at.GRAM + 8 * column
        cell[matrix + column] = cell[drive + 5]
        cell[matrix + 6 + column] = cell[drive + 3]
        cell[matrix + 12 + column] = cell[drive + 4]
        cell[matrix + 18 + column] = cell[drive + 1]
        cell[matrix + 24 + column] = alu.sub(cell[drive], cell[drive + 2])
    _solve(alu, cell, matrix)

    for k in range(6):
        cell[old + k] = cell[at.LANE_CONIC + k]
    cell[new] = alu.add(cell[old], cell[matrix + 29])
    cell[new + 1] = alu.add(cell[old + 1], cell[matrix + 23])
    cell[new + 2] = alu.sub(cell[old + 2], cell[matrix + 29])
    cell[new + 3] = alu.add(cell[old + 3], cell[matrix + 11])
    cell[new + 4] = alu.add(cell[old + 4], cell[matrix + 17])
    cell[new + 5] = alu.add(cell[old + 5], cell[matrix + 5])

    yes, no = alu.const(-1.0), alu.const(0.0)
    allowed = alu.if_negative(_discriminant(alu, cell, old), _discriminant(alu, cell, new), yes)
    keep = alu.if_negative(cell[at.APPLIES_STEPS], allowed, no)
    for k in range(6):
        cell[new + k] = alu.if_negative(keep, cell[new + k], cell[old + k])
    # Brings the largest coefficient near 1 without a division. The sign makes A + C positive.
    largest = alu.const(2.0**-3)
    for k in range(3):
        largest = alu.larger(largest, alu.larger(alu.size(cell[new + k]), alu.size(cell[new + 3 + k])))
    scale = alu.exp2(alu.times(alu.log2(largest), -1.0))
    scale = alu.if_negative(alu.add(cell[new], cell[new + 2]), alu.times(scale, -1.0), scale)
    for k in range(6):
        cell[at.CONIC + k] = alu.mul(cell[new + k], scale)
    cell[at.MOVEMENT] = alu.mul(alu.mul(cell[at.MOVEMENT], scale), scale)


@kernel
def _solve(alu: Alu, cell: Words, matrix: int) -> None:
    """Gaussian elimination on five rows of six cells. The solution replaces the last column.

    The first three pivots are the total weight of the band's points and their variances, so the
    verdict's coverage comes out on the way.
    """
    pivots, gain = at.SCRATCH + 42, alu.const(0.0)
    for row in range(5):
        diagonal = matrix + 7 * row
        cell[diagonal] = alu.add(cell[diagonal], cell[at.DAMPING])
    for row in range(5):
        start = matrix + 6 * row
        cell[pivots + row] = alu.larger(cell[start + row], cell[at.DAMPING])
        drive = cell[start + 5]
        for column in range(row + 1, 6):
            cell[start + column] = alu.div(cell[start + column], cell[pivots + row])
            for below in range(matrix + 6 * row + 6, matrix + 30, 6):
                cell[below + column] = alu.msc(cell[below + column], cell[below + row], cell[start + column])
        gain = alu.mac(gain, drive, cell[start + 5])
    for column in range(4, 0, -1):
        for above in range(matrix, matrix + 6 * column, 6):
            cell[above + 5] = alu.msc(cell[above + 5], cell[above + column], cell[matrix + 6 * column + 5])

    weight = cell[pivots]
    cell[at.MOVEMENT] = alu.div(gain, weight)  # the mean square by which the residuals change
    cell[at.INLIER_AREA] = alu.div(alu.mul(alu.sqrt(cell[pivots + 1]), alu.sqrt(cell[pivots + 2])), weight)
    least = weight
    for row in range(1, 5):
        least = alu.smaller(least, cell[pivots + row])
    cell[at.LEAST_PIVOT] = least


@kernel
def _discriminant(alu: Alu, cell: Words, conic: int) -> Word:
    """B² − 4AC, which is negative for an ellipse."""
    return alu.msc(alu.mul(cell[conic + 1], cell[conic + 1]), alu.times(cell[conic], 4.0), cell[conic + 2])


@kernel
def _if_given(alu: Alu, cell: Words, given: Word, automatic: Word) -> Word:
    return alu.if_negative(alu.times(cell[at.GIVEN_TOLERANCE], -1.0), given, automatic)
