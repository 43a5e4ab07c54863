"""From a given ellipse to a view around it, and to a state of the network in that view."""

import math

from ..arithmetic import Word, Words, inlined, kernel
from . import cells as at
from .alu import Alu

# Least-squares polynomials in t² on [0, π/2], highest power first: sin(t) / t within 1e-6, and cos(t) 7e-6.
SINE = (-0.00018523, 0.00831323, -0.16665681, 0.99999925)
COSINE = (-0.00127111, 0.04148743, -0.49991221, 0.9999933)
FLOOR_OVER_TOLERANCE, HIGHEST_FLOOR = 0.4, -2.0  # of λ, in octaves
MITCHELL_EXCESS = 0.06  # in octaves: what a root by `log2` and `exp2` is too high on average


@kernel
def aim(alu: Alu, cell: Words) -> None:
    """Centres and zooms the view on the start."""
    half = alu.times(cell[at.COORDINATE_STEP], 0.5)
    for axis in range(2):
        cell[at.NEXT_ORIGIN_X + axis] = alu.add(cell[at.START + axis], half)
    zoom = alu.sub(cell[at.START_LEVEL], alu.log2(cell[at.START + 2]))
    cell[at.NEXT_ZOOM] = alu.larger(alu.smaller(zoom, cell[at.MOST_ZOOM]), cell[at.LEAST_ZOOM])


@kernel
def shape(alu: Alu, cell: Words) -> None:
    """The start's conic with unit norm, and G where h2 = 0. It reads the origin that the view took."""
    one, a = alu.const(1.0), cell[at.START + 2]
    b = alu.if_negative(cell[at.IS_CIRCLE], a, cell[at.START + 3])
    is_ellipse = alu.smaller(alu.sub(a, b), alu.sub(b, cell[at.DAMPING]))
    cell[at.START_MARGIN] = alu.if_negative(is_ellipse, alu.const(-1.0), one)

    ratio = alu.larger(alu.smaller(alu.div(b, a), one), alu.const(0.0))
    round, oval = alu.mul(ratio, ratio), alu.msc(one, ratio, ratio)
    sine, cosine = _direction(alu, cell[at.START + 4])
    leaning = alu.mul(oval, sine)
    A, C = alu.mac(round, leaning, sine), alu.msc(one, leaning, sine)
    B = alu.mul(leaning, alu.times(cosine, -2.0))
    trace = alu.plus(round, 1.0)
    cell[at.START_SHEAR] = alu.div(B, trace)
    cell[at.START_STRETCH] = alu.div(alu.times(alu.sub(A, C), 0.5), trace)

    # The origin is a whole coordinate, so the centre is a little off it.
    x = _in_view(alu, cell, alu.sub(cell[at.START], cell[at.ORIGIN_X]))
    y = _in_view(alu, cell, alu.sub(cell[at.START + 1], cell[at.ORIGIN_Y]))
    minor = _in_view(alu, cell, b)
    depth = alu.mul(minor, minor)
    D = alu.msc(alu.mul(alu.times(A, -2.0), x), B, y)
    E = alu.msc(alu.mul(alu.times(C, -2.0), y), B, x)
    F = alu.msc(alu.msc(alu.minus(depth), D, alu.times(x, 0.5)), E, alu.times(y, 0.5))

    scale = _inverse_root(alu, alu.mac(alu.mac(alu.mac(alu.mul(A, A), C, C), B, B), depth, depth))
    for k, value in enumerate((A, B, C, D, E, F, alu.times(ratio, 2.0))):
        cell[at.CONIC + k] = alu.mul(value, scale)

    level = alu.add(alu.log2(cell[at.GIVEN_TOLERANCE]), alu.sub(cell[at.NEXT_ZOOM], cell[at.START_LEVEL]))
    level = alu.smaller(alu.plus(level, FLOOR_OVER_TOLERANCE), alu.const(HIGHEST_FLOOR))
    cell[at.LAMBDA_FLOOR] = alu.exp2(level)


@inlined
def _in_view(alu: Alu, cell: Words, length: Word) -> Word:
    """The factors of 16, 4 and 64 keep the product's low bits."""
    zoomed = alu.mul(alu.times(length, 16.0), alu.exp2(alu.plus(cell[at.NEXT_ZOOM], 2.0)))
    return alu.div(zoomed, alu.times(cell[at.COORDINATE_STEP], 64.0))


@inlined
def _direction(alu: Alu, theta: Word) -> tuple[Word, Word]:
    """The sine and cosine of an axis, for theta from −π/2 to 3π/2."""
    quarter = alu.const(math.pi / 2)
    turn = alu.if_negative(alu.sub(quarter, theta), alu.plus(theta, -math.pi), theta)
    turn = alu.larger(alu.smaller(turn, quarter), alu.const(-math.pi / 2))
    square, sine, cosine = alu.mul(turn, turn), alu.const(SINE[0]), alu.const(COSINE[0])
    for k in range(1, len(SINE)):
        sine = alu.mac(alu.const(SINE[k]), sine, square)
        cosine = alu.mac(alu.const(COSINE[k]), cosine, square)
    return alu.mul(sine, turn), cosine


@inlined
def _inverse_root(alu: Alu, value: Word) -> Word:
    """Within 0.3%, by one of Newton's steps. It takes half as long as a root and a division."""
    guess = alu.exp2(alu.msc(alu.const(-MITCHELL_EXCESS), alu.log2(value), alu.const(0.5)))
    return alu.msc(alu.times(guess, 1.5), alu.mul(guess, guess), alu.mul(guess, alu.times(value, 0.5)))
