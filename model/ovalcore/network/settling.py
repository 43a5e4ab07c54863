"""The scalar unit's settling step: an implicit step of the α rule, with the band's points held.

Explicit steps crawl along the flat valleys of short arcs, thin ellipses and tiny point sets.
Solving (X Xᵀ + damping) Δ = drive lands at their bottom.
"""

from . import cells as at
from .alu import Alu
from .arithmetic import Word, Words, kernel

MATRIX, OLD, NEW, PIVOTS, MOMENTS = (at.SCRATCH + offset for offset in (0, 30, 36, 42, 48))
DRIVE = at.GRAM + 8 * 5
STEP = MATRIX + 5  # the matrix's last column: the drive going in, and the step coming out
CLEAN_NOISE = 2.0**-8  # in mean distances


@kernel
def settle(alu: Alu, cell: Words) -> None:
    for k in range(6):
        cell[OLD + k] = cell[at.LANE_CONIC + k]
    for column in range(6):  # the rows follow `tables.SETTLING_BASIS`
        drive = at.GRAM + 8 * column
        cell[MATRIX + column] = cell[drive + 5]
        cell[MATRIX + 6 + column] = cell[drive + 3]
        cell[MATRIX + 12 + column] = cell[drive + 4]
        cell[MATRIX + 18 + column] = cell[drive + 1]
        cell[MATRIX + 24 + column] = alu.sub(cell[drive], cell[drive + 2])
    squares, slopes = _remove_bias(alu, cell)
    gain = _solve(alu, cell)
    cell[at.NOISE] = alu.div(alu.larger(alu.sub(squares, gain), alu.const(0.0)), slopes)

    cell[NEW] = alu.add(cell[OLD], cell[STEP + 24])
    cell[NEW + 1] = alu.add(cell[OLD + 1], cell[STEP + 18])
    cell[NEW + 2] = alu.sub(cell[OLD + 2], cell[STEP + 24])
    cell[NEW + 3] = alu.add(cell[OLD + 3], cell[STEP + 6])
    cell[NEW + 4] = alu.add(cell[OLD + 4], cell[STEP + 12])
    cell[NEW + 5] = alu.add(cell[OLD + 5], cell[STEP])
    # The step is kept unless it would turn an ellipse into something else.
    allowed = alu.if_negative(_discriminant(alu, cell, OLD), _discriminant(alu, cell, NEW), alu.const(-1.0))
    # A trial over every point is kept only if it meets them all.
    misfit = alu.sub(alu.msc(squares, slopes, alu.const(CLEAN_NOISE**2)), gain)
    applies = alu.if_negative(cell[at.TRIES_ALL], misfit, cell[at.APPLIES_STEPS])
    keep = alu.if_negative(applies, allowed, alu.const(0.0))
    cell[at.TRIES_ALL] = alu.const(0.0)
    for k in range(6):
        cell[NEW + k] = alu.if_negative(keep, cell[NEW + k], cell[OLD + k])

    # Brings the largest coefficient near 1 without a division. The sign makes A + C positive.
    largest = alu.const(2.0**-3)
    for k in range(3):
        largest = alu.larger(largest, alu.larger(alu.size(cell[NEW + k]), alu.size(cell[NEW + 3 + k])))
    scale = alu.exp2(alu.times(alu.log2(largest), -1.0))
    scale = alu.if_negative(alu.add(cell[NEW], cell[NEW + 2]), alu.times(scale, -1.0), scale)
    for k in range(6):
        cell[at.CONIC + k] = alu.mul(cell[NEW + k], scale)

    # The first three pivots are the band's total weight and its variances, so coverage comes for free.
    weight = cell[PIVOTS]
    cell[at.INLIER_AREA] = alu.div(alu.mul(alu.sqrt(cell[PIVOTS + 1]), alu.sqrt(cell[PIVOTS + 2])), weight)
    cell[at.MOVEMENT] = alu.mul(
        alu.mul(alu.div(gain, weight), scale), scale
    )  # the residuals' mean square change
    cell[at.LEAST_PIVOT] = weight
    for row in range(1, 5):
        cell[at.LEAST_PIVOT] = alu.smaller(cell[at.LEAST_PIVOT], cell[PIVOTS + row])


@kernel
def _remove_bias(alu: Alu, cell: Words) -> tuple[Word, Word]:
    """Takes the noise's share out of the drive, as Taubin's fit does. Left in, it shrinks partial ellipses.

    Returns the sums of r² and of |∇r|², whose ratio is the variance of the noise.
    """
    A2, B, C2, D, E = (
        alu.times(cell[OLD], 2.0),
        cell[OLD + 1],
        alu.times(cell[OLD + 2], 2.0),
        cell[OLD + 3],
        cell[OLD + 4],
    )
    for k in range(3):  # the sums of ∂r/∂x and of ∂r/∂y, times 1, x and y
        x, y, one = cell[at.GRAM + 8 * k + 3], cell[at.GRAM + 8 * k + 4], cell[at.GRAM + 8 * k + 5]
        cell[MOMENTS + k] = alu.mac(alu.mac(alu.mul(D, one), B, y), A2, x)
        cell[MOMENTS + 3 + k] = alu.mac(alu.mac(alu.mul(E, one), B, x), C2, y)
    gx, x_gx, y_gx = cell[MOMENTS], cell[MOMENTS + 1], cell[MOMENTS + 2]
    gy, x_gy, y_gy = cell[MOMENTS + 3], cell[MOMENTS + 4], cell[MOMENTS + 5]
    shear, stretch = alu.add(y_gx, x_gy), alu.times(alu.sub(x_gx, y_gy), 2.0)
    slopes = alu.add(alu.mac(alu.mul(D, gx), E, gy), alu.mac(alu.mac(alu.mul(A2, x_gx), C2, y_gy), B, shear))
    squares = alu.const(0.0)
    for k in range(6):
        squares = alu.msc(squares, cell[OLD + k], cell[DRIVE + k])

    # The present ratio includes the misfit, and the last step's may be of a wider band: take the less.
    noise = alu.smaller(cell[at.NOISE], alu.div(alu.larger(squares, alu.const(0.0)), slopes))
    cell[STEP + 6] = alu.mac(cell[STEP + 6], noise, gx)
    cell[STEP + 12] = alu.mac(cell[STEP + 12], noise, gy)
    cell[STEP + 18] = alu.mac(cell[STEP + 18], noise, shear)
    cell[STEP + 24] = alu.mac(cell[STEP + 24], noise, stretch)
    return squares, slopes


@kernel
def _solve(alu: Alu, cell: Words) -> Word:
    """Gaussian elimination on five rows of six cells. Returns how far the step lowers the sum of r²."""
    gain = alu.const(0.0)
    for row in range(5):
        cell[MATRIX + 7 * row] = alu.add(cell[MATRIX + 7 * row], cell[at.DAMPING])
    for row in range(5):
        start = MATRIX + 6 * row
        cell[PIVOTS + row] = alu.larger(cell[start + row], cell[at.DAMPING])
        drive = cell[start + 5]
        for column in range(row + 1, 6):
            cell[start + column] = alu.div(cell[start + column], cell[PIVOTS + row])
            for below in range(start + 6, MATRIX + 30, 6):
                cell[below + column] = alu.msc(cell[below + column], cell[below + row], cell[start + column])
        gain = alu.mac(gain, drive, cell[start + 5])
    for column in range(4, 0, -1):
        for above in range(MATRIX, MATRIX + 6 * column, 6):
            cell[above + 5] = alu.msc(cell[above + 5], cell[above + column], cell[STEP + 6 * column])
    return gain


@kernel
def _discriminant(alu: Alu, cell: Words, conic: int) -> Word:
    """B² − 4AC, which is negative for an ellipse."""
    return alu.msc(alu.mul(cell[conic + 1], cell[conic + 1]), alu.times(cell[conic], 4.0), cell[conic + 2])
