"""Tells the repeats that are measurements from those of padding or a sensor at rest."""

import numpy as np
from numpy.typing import NDArray

from ..ellipse import Floats

Counts = NDArray[np.int64]
TYPICAL_QUANTILE, MOST_OVER_TYPICAL = 0.75, 4


def independent_counts(distinct: Floats, counts: Counts) -> Counts:
    """How many of each distinct point's repeats are evidence.

    Whole numbers, or any values on a grid, repeat by chance where they are dense. A point then has neighbours
    in its row or column, and is about as frequent as others. Any other point counts as often as its
    neighbours do, and at least once.
    """
    counts = counts // counts.min(initial=counts.max(initial=1))  # the whole set may have been given twice
    if counts.max(initial=1) == 1:
        return counts
    neighbours = _neighbours(distinct, counts)
    most = MOST_OVER_TYPICAL * int(np.quantile(counts, TYPICAL_QUANTILE))
    return np.where((neighbours > 0) & (counts <= most), counts, np.clip(neighbours // 4, 1, most))


def _neighbours(distinct: Floats, counts: Counts) -> Counts:
    """The points at the next x in the same row, and at the next y in the same column, on both sides."""
    ranks = [np.unique(axis, return_inverse=True)[1] for axis in distinct.T]
    total = np.zeros_like(counts)
    for along, across in (ranks, ranks[::-1]):
        places = across * (len(distinct) + 1) + along
        order = places.argsort()
        touching = np.diff(places[order]) == 1
        before, after = order[:-1][touching], order[1:][touching]
        total[before] += counts[after]
        total[after] += counts[before]
    return total
