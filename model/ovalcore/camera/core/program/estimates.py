"""Series and estimates that the programs share."""

import math

from ..controller.fixed import INTEGER, Number, Q, greatest, least, unsigned
from ..edges import SOFTNESS_FRACTION
from ..words import LENGTH, SHARE

UNIT = Q(14)  # of a sine
VARIANCE = Q(8)  # in square pixels
_OCTAVES = unsigned(11, 8)
# Slopes are compared along a line or a column, up to 45 degrees off the normal. This is the mean of cos².
MEAN_SLANT = 0.8
MOST_SHRINKING = 1.5  # pixels; beyond it the outline is no larger than its blur


def times(x: Number, y: Number) -> Number:
    return UNIT(x * UNIT(y))


def sine_and_cosine(theta: Number) -> tuple[Number, Number]:
    """From 0 to pi, by Taylor's series about the middle, with the terms adjusted to end early."""
    turn = UNIT(theta) - math.pi / 2
    square = times(turn, turn)
    cosine_of_turn = 1 + times(square, times(square, 0.0415 - times(square, 0.00128)) - 0.49994)
    sine_of_turn = times(turn, 0.9997 + times(square, times(square, 0.0075) - 0.16565))
    return cosine_of_turn, -sine_of_turn


def share(part: Number, whole: Number) -> Number:
    """No more than 1."""
    return least(unsigned(SHARE.fraction + 1, SHARE.fraction).quotient(part, whole), 1)


def power_of_two(octaves: Number) -> Number:
    """Within 0.3%, for octaves that are not negative."""
    rest = VARIANCE(octaves - INTEGER(octaves))
    return (1 + VARIANCE(rest * (0.656 + VARIANCE(rest * 0.344)))) << INTEGER(octaves)


def blur_variance(softness: int, points: int) -> Number:
    """Of the optics and the filters together, from the sum of the points' softness.

    Each was rounded down, and a second difference adds a quarter to the variance that it measures.
    """
    octaves = _OCTAVES.quotient(2 * softness + points, points << (SOFTNESS_FRACTION + 1))
    return VARIANCE((power_of_two(octaves) - 0.25) * MEAN_SLANT)


def shrinking(a: Number, b: Number, variance: Number) -> tuple[Number, Number]:
    """What a blur has taken from each semi-axis.

    It moves an outline inward by the variance times half the curvature. That is a / b² at the ends and
    b / a² at the sides; the factors are those of a least-squares fit to it, for ratios of 0.3 to 1. The true
    outline curves a little less.
    """
    fraction = unsigned(14, LENGTH.fraction)
    by_a, by_b = fraction.quotient(variance, 2 * a), fraction.quotient(variance, 2 * b)
    ratio, flatter = SHARE(unsigned(9, 8).quotient(b, a)), 1 - least(fraction.quotient(by_b, b), 0.25)
    at_ends = LENGTH(by_b * unsigned(12, 8).quotient(a, b) * 0.75 + by_a * 0.25)
    at_sides = LENGTH(by_a * greatest(SHARE(ratio * 1.3125) - 0.3125, 0))
    return least(LENGTH(at_ends * flatter), MOST_SHRINKING), least(LENGTH(at_sides * flatter), MOST_SHRINKING)
