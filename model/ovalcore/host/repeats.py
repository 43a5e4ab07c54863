"""Tells the repeats that are measurements from those of padding or a sensor at rest."""

import numpy as np
from numpy.typing import NDArray

from ..ellipse import Floats

Counts = NDArray[np.int64]
LEAST_SIDES = 3  # a line of pixels has neighbours on two
TYPICAL_QUANTILE, MOST_OVER_TYPICAL = 0.75, 4
WHOLE_SET = 0.9  # if this share of the counts have one factor, the set itself was given so often


def independent_counts(distinct: Floats, counts: Counts) -> Counts:
    """How many of each distinct point's repeats are evidence.

    Whole numbers, or any values on a grid, repeat by chance where they are dense. A point then has neighbours
    on at least three sides, and is about as frequent as others. Any other point counts no more often than its
    four neighbours do in the mean, and at least once.
    """
    if counts.max(initial=1) == 1:
        return counts
    copies = np.bincount(counts).argmax()
    if np.mean(counts % copies == 0) > WHOLE_SET:
        counts = -(-counts // copies)
    sides, neighbours = _neighbours(distinct, counts)
    most = MOST_OVER_TYPICAL * int(np.quantile(counts, TYPICAL_QUANTILE))
    is_dense = (sides >= LEAST_SIDES) & (counts <= most)
    return np.where(is_dense, counts, np.minimum(counts, np.clip(neighbours // 4, 1, most)))


def _neighbours(distinct: Floats, counts: Counts) -> tuple[Counts, Counts]:
    """On how many sides the next x in a point's row, or y in its column, is taken, and by how many points."""
    ranks = [np.unique(axis, return_inverse=True)[1] for axis in distinct.T]
    sides, total = np.zeros_like(counts), np.zeros_like(counts)
    for along, across in (ranks, ranks[::-1]):
        places = across * (len(distinct) + 1) + along
        order = places.argsort()
        touching = np.diff(places[order]) == 1
        pairs = order[:-1][touching], order[1:][touching]
        for own, other in (pairs, pairs[::-1]):
            sides[own] += 1
            total[own] += counts[other]
    return sides, total
