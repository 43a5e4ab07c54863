"""Which parts a build has. The model, the RTL and the latency ask this, and never for the profile."""

from typing import NamedTuple


class Parts(NamedTuple):
    stages: bool = False  # passes from fixed starts, and the ranking of what they reach
    draws: bool = False  # the box, the sample, and starts that are drawn from it
    start: bool = False  # passes from a given ellipse
    follow: bool = False  # registers give that ellipse, or the last answer does
    hold: bool = False  # settling steps can keep that ellipse's shape
    limits: bool = False  # on the radius and the ratio, down to a circle
    verdict: bool = False  # the answer's outline is surveyed and judged
    geometric: bool = False  # settling steps minimise distances, in a band that follows the noise
    weights: bool = False  # rows of X are weighted, and the drive is averaged
    neurons: bool = False  # u and ζ are integrated; otherwise u rests at r and ζ at 0
    moments: bool = False  # the paper's order of work: a scale from the mean distance, and no sample
    serial: bool = False  # units take several clocks for a point or an operation, to share their multipliers


PAPER = Parts(stages=True, neurons=True, moments=True)
FOLLOWING = Parts(start=True, follow=True, limits=True, verdict=True, geometric=True, weights=True)
SEARCHING = FOLLOWING._replace(stages=True, draws=True)
# The front end starts each fit, picks its points by their distance, and judges it.
VIDEO = FOLLOWING._replace(follow=False, hold=True, verdict=False, geometric=False)


def parts_of(profile: str, *, video: bool, searches: bool, serial: bool, weighted: bool) -> Parts:
    if profile == "paper":
        return PAPER._replace(weights=weighted)
    return (VIDEO if video else SEARCHING if searches else FOLLOWING)._replace(serial=serial)
