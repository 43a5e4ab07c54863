"""The scalar unit's settling step: an implicit step of the α rule, with the band's points held.

Explicit steps crawl along the flat valleys of short arcs, thin ellipses and tiny point sets.
Solving (X W Xᵀ + damping) Δ = drive lands at their bottom. W holds the weights of `measure/weights.py`.
"""

from ..arithmetic import Word, Words, inlined, kernel
from . import cells as at
from .alu import Alu

MATRIX, OLD, NEW = (at.SCRATCH + offset for offset in (0, 30, 36))
A, B, C, D, E, F = range(6)
LIFT, SLIDE_X, SLIDE_Y, SHEAR, STRETCH = range(5)  # the directions of `tables.SETTLING_BASIS`
NORM_LEVEL = 0.35  # in octaves: it fills the lanes' words, and leaves a step room to grow a coefficient
HELD_SHEAR = 0.25  # the mean of (xy)² around a start that is a circle
LEAST_LEFT = 2.0**-10  # of the squares: a step's gain is not known better than to this share
DIRECTIONS = DRIVE = 5  # the drive is one more column


@inlined
def gram(column: int, coefficient: int) -> int:
    return at.GRAM + 8 * column + coefficient


@inlined
def matrix(row: int, column: int) -> int:
    return MATRIX + 6 * row + column


@inlined
def step(row: int) -> int:
    """The matrix's last column: the drive going in, and the step coming out."""
    return matrix(row, DRIVE)


@kernel
def settle(alu: Alu, cell: Words) -> None:
    for k in range(6):
        cell[OLD + k] = cell[at.LANE_CONIC + k]
    for column in range(6):
        cell[matrix(LIFT, column)] = cell[gram(column, F)]
        cell[matrix(SLIDE_X, column)] = cell[gram(column, D)]
        cell[matrix(SLIDE_Y, column)] = cell[gram(column, E)]
        cell[matrix(SHEAR, column)] = cell[gram(column, B)]
        cell[matrix(STRETCH, column)] = alu.sub(cell[gram(column, A)], cell[gram(column, C)])
    squares, slopes, lift = _remove_bias(alu, cell)
    _hold_shape(alu, cell)
    unboosted = cell[at.UNBOOSTED]
    gain = alu.mul(_solve(alu, cell), unboosted)
    left = alu.larger(alu.sub(squares, gain), alu.larger(alu.times(squares, LEAST_LEFT), alu.const(0.0)))
    slopes = cell[at.SLOPES] = alu.mul(slopes, cell[at.BOOSTED])
    cell[at.NOISE_LEVEL] = alu.msc(alu.times(alu.log2(left), 0.5), alu.log2(slopes), alu.const(0.5))
    cell[at.NOISE], cell[at.SHEAR_RATIO] = alu.div(left, slopes), cell[matrix(SHEAR, STRETCH)]

    cell[NEW + A] = alu.mac(cell[OLD + A], cell[step(STRETCH)], unboosted)
    cell[NEW + B] = alu.mac(cell[OLD + B], cell[step(SHEAR)], unboosted)
    cell[NEW + C] = alu.msc(cell[OLD + C], cell[step(STRETCH)], unboosted)
    cell[NEW + D] = alu.mac(cell[OLD + D], cell[step(SLIDE_X)], unboosted)
    cell[NEW + E] = alu.mac(cell[OLD + E], cell[step(SLIDE_Y)], unboosted)
    cell[NEW + F] = alu.mac(cell[OLD + F], alu.add(cell[step(LIFT)], lift), unboosted)
    # A trial over every point is kept only if it meets them all.
    misfit = alu.sub(alu.msc(squares, slopes, cell[at.TRIAL_NOISE]), gain)
    applies = alu.if_negative(cell[at.TRIES_ALL], misfit, cell[at.APPLIES_STEPS])
    # Any step is kept unless it would turn an ellipse into something else.
    allowed = alu.if_negative(_discriminant(alu, cell, OLD), _discriminant(alu, cell, NEW), alu.const(-1.0))
    keep = cell[at.IS_KEPT] = alu.larger(applies, allowed)
    cell[at.GAIN] = alu.if_negative(allowed, gain, alu.const(63.0))  # such a fit is far from settled
    cell[at.TRIES_ALL] = alu.const(0.0)

    # Brings the old norm near 4 / 3, with no division and no wait. The sign makes A + C positive.
    norm = alu.const(2.0**-6)
    for k in range(6):
        norm = alu.mac(norm, cell[OLD + k], cell[OLD + k])
    scale = alu.exp2(alu.msc(alu.const(NORM_LEVEL), alu.log2(norm), alu.const(0.5)))
    scale = cell[at.SCALE] = alu.if_negative(alu.add(cell[OLD + A], cell[OLD + C]), alu.minus(scale), scale)
    for k in range(6):
        cell[at.CONIC + k] = alu.mul(alu.if_negative(keep, cell[NEW + k], cell[OLD + k]), scale)


@kernel
def appraise(alu: Alu, cell: Words) -> tuple[Word, Word, Word]:
    """Of the last step: the area that its points span, the curve's mean square move, and the least pivot."""
    # The first three pivots are the band's total weight and its variances, so coverage comes for free.
    weight, across, up = cell[at.PIVOTS + LIFT], cell[at.PIVOTS + SLIDE_X], cell[at.PIVOTS + SLIDE_Y]
    area = alu.div(alu.mul(alu.sqrt(across), alu.sqrt(up)), weight)
    movement = alu.div(cell[at.GAIN], cell[at.SLOPES])
    round_pivot = alu.smaller(weight, alu.smaller(across, up))
    any_pivot = alu.smaller(alu.smaller(round_pivot, cell[at.PIVOTS + SHEAR]), cell[at.PIVOTS + STRETCH])
    return area, movement, alu.if_negative(cell[at.IS_CIRCLE], round_pivot, any_pivot)


@kernel
def _remove_bias(alu: Alu, cell: Words) -> tuple[Word, Word, Word]:
    """Takes the noise's share out of the drive, as Taubin's fit does. Left in, it shrinks partial ellipses.

    Returns the sums of r², boosted, and of |∇r|², whose ratio is the variance of the noise. Also a step of F
    that undoes the bias of the weights, which favour the points inside the curve, where |∇r| is less.
    """
    a2, c2 = alu.times(cell[OLD + A], 2.0), alu.times(cell[OLD + C], 2.0)
    b, d, e = cell[OLD + B], cell[OLD + D], cell[OLD + E]
    gx, gy = _gradient_sums(alu, cell, LIFT, a2, c2)
    x_gx, x_gy = _gradient_sums(alu, cell, SLIDE_X, a2, c2)
    y_gx, y_gy = _gradient_sums(alu, cell, SLIDE_Y, a2, c2)
    shear, stretch = alu.add(y_gx, x_gy), alu.times(alu.sub(x_gx, y_gy), 2.0)
    slopes = alu.add(alu.mac(alu.mul(d, gx), e, gy), alu.mac(alu.mac(alu.mul(a2, x_gx), c2, y_gy), b, shear))
    squares = alu.const(0.0)
    for k in range(6):
        squares = alu.msc(squares, cell[OLD + k], cell[gram(DRIVE, k)])

    # The present ratio includes the misfit, and the last step's may be of a wider band: take the less.
    present = alu.div(alu.larger(squares, alu.const(0.0)), slopes)
    noise = alu.smaller(alu.mul(cell[at.NOISE], cell[at.BOOSTED]), present)
    cell[step(SLIDE_X)] = alu.mac(cell[step(SLIDE_X)], noise, gx)
    cell[step(SLIDE_Y)] = alu.mac(cell[step(SLIDE_Y)], noise, gy)
    cell[step(SHEAR)] = alu.mac(cell[step(SHEAR)], noise, shear)
    cell[step(STRETCH)] = alu.mac(cell[step(STRETCH)], noise, stretch)
    # (4AC − B²) / (A + C) is A + C for a circle, and fades for a thin ellipse, whose sides and tips cancel.
    bend = alu.div(_discriminant(alu, cell, OLD), alu.add(cell[OLD + A], cell[OLD + C]))
    return squares, slopes, alu.if_negative(cell[at.IS_GEOMETRIC], alu.mul(noise, bend), alu.const(0.0))


@kernel
def _gradient_sums(alu: Alu, cell: Words, column: int, a2: Word, c2: Word) -> tuple[Word, Word]:
    """The sums of ∂r/∂x and of ∂r/∂y, times 1, x or y."""
    x, y, one = cell[gram(column, D)], cell[gram(column, E)], cell[gram(column, F)]
    return (
        alu.mac(alu.mac(alu.mul(cell[OLD + D], one), cell[OLD + B], y), a2, x),
        alu.mac(alu.mac(alu.mul(cell[OLD + E], one), cell[OLD + B], x), c2, y),
    )


@inlined
def _hold_shape(alu: Alu, cell: Words) -> None:
    """Pulls B and A − C toward the start's, as strongly as HOLD more points all around it would."""
    weight = alu.mul(cell[at.HOLD_SHARE], cell[gram(LIFT, F)])
    trace, half = alu.add(cell[OLD + A], cell[OLD + C]), alu.const(0.5)
    stretched = alu.msc(alu.mul(cell[OLD + A], half), cell[OLD + C], half)
    for row, share, wanted, present in (
        (SHEAR, weight, cell[at.START_SHEAR], cell[OLD + B]),
        (STRETCH, alu.times(weight, 4.0), cell[at.START_STRETCH], stretched),
    ):
        cell[matrix(row, row)] = alu.mac(cell[matrix(row, row)], share, alu.const(HELD_SHEAR))
        miss = alu.msc(present, wanted, trace)
        cell[step(row)] = alu.msc(cell[step(row)], alu.times(share, HELD_SHEAR), miss)


@kernel
def _solve(alu: Alu, cell: Words) -> Word:
    """Gaussian elimination. Returns how far the step lowers the sum of r², boosted twice.

    The matrix is symmetric, so only its lower half is read. The upper half takes the ratios.
    """
    gain = alu.const(0.0)
    for row in range(DIRECTIONS):
        cell[matrix(row, row)] = alu.add(cell[matrix(row, row)], cell[at.DAMPING])
    for row in range(DIRECTIONS):
        pivot, drive = cell[matrix(row, row)], cell[step(row)]
        cell[at.PIVOTS + row] = alu.larger(pivot, cell[at.DAMPING])
        free = drive
        if row >= SHEAR:  # a circle takes no step that would make it oval
            free = alu.if_negative(cell[at.IS_CIRCLE], alu.const(0.0), drive)
        for column in range(row + 1, DIRECTIONS):
            ratio = cell[matrix(row, column)] = alu.div(cell[matrix(column, row)], pivot)
            for below in range(column, DIRECTIONS):
                cell[matrix(below, column)] = alu.msc(
                    cell[matrix(below, column)], cell[matrix(below, row)], ratio
                )
            # Nor need the drive wait for a division of its own.
            cell[step(column)] = alu.msc(cell[step(column)], drive, ratio)
        cell[step(row)] = alu.div(free, cell[at.PIVOTS + row])
        gain = alu.mac(gain, drive, cell[step(row)])
    for column in range(DIRECTIONS - 1, 0, -1):
        for above in range(column):
            cell[step(above)] = alu.msc(cell[step(above)], cell[matrix(above, column)], cell[step(column)])
    return gain


@kernel
def _discriminant(alu: Alu, cell: Words, conic: int) -> Word:
    """B² − 4AC, which is negative for an ellipse."""
    return alu.msc(
        alu.mul(cell[conic + B], cell[conic + B]), alu.times(cell[conic + A], 4.0), cell[conic + C]
    )
