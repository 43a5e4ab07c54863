"""How near a fit is to the truth, and what a set of trials adds up to."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ovalcore.ellipse import Ellipse, Floats
from ovalcore.scenes import PAPER_ELLIPSE

# A fit succeeds when every parameter is this near the truth, with theta in radians.
SUCCESS_WITHIN = 0.1
# A failed fit is charged these deviations, and no fit is charged more.
WORST = np.array([PAPER_ELLIPSE.a] * 4 + [math.pi / 2])
# A method holds at a level while this share of its trials succeeds.
HOLDING_RATE = 0.9

Outcome = Mapping[str, Any]


class Score(NamedTuple):
    trials: int
    successes: int
    failed_fits: int
    deviation: Floats  # the mean absolute deviation of cx, cy, a, b and theta

    @property
    def rate(self) -> float:
        return self.successes / self.trials


def deviations(outcome: Outcome) -> Floats:
    if outcome["ellipse"] is None:
        return WORST
    errors = np.abs(np.subtract(Ellipse(*outcome["ellipse"]), PAPER_ELLIPSE))
    errors[4] = min(errors[4] % math.pi, -errors[4] % math.pi)
    return np.fmin(errors, WORST)


def succeeded(outcome: Outcome) -> bool:
    return bool(deviations(outcome).max() <= SUCCESS_WITHIN)


def score(outcomes: Sequence[Outcome]) -> Score:
    return Score(
        trials=len(outcomes),
        successes=sum(map(succeeded, outcomes)),
        failed_fits=sum(outcome["ellipse"] is None for outcome in outcomes),
        deviation=np.mean([deviations(outcome) for outcome in outcomes], axis=0),
    )


def holds_to(scores: Mapping[float, Score], rate: float = HOLDING_RATE) -> float | None:
    """The last level before the success rate first falls below `rate`, or None if it starts below."""
    last = None
    for level in sorted(scores):
        if scores[level].rate < rate:
            break
        last = level
    return last
