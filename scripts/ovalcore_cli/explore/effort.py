"""How much work an exploration does. It follows from the request alone, never from a clock."""

from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.contract.keys import ROUNDS

# Work is counted in points times passes. A point costs about this much less than a pass, and than a fit.
PASS_WORK, FIT_WORK = 40, 100_000
QUICK_WORK, FULL_WORK, TASK_WORK = 2.5e7, 8e7, 1.5e7  # of one trial, and of one task
FEW_SCENES = 16


class Effort(NamedTuple):
    searching: int  # scenes
    confirming: int
    chunk: int  # scenes in a task
    shakes: int
    offsets: tuple[int, ...]  # fraction bits tried around the fewest that a signal needs
    roundings: tuple[str, ...]
    looser: tuple[float, ...]  # multiples of the target at which the front is also searched
    rounds: int  # of the descent
    climbs: int


def effort(config: Config, points: int, quick: bool, scenes: int | None) -> Effort:
    passes = sum(stage.starts * stage.passes for stage in config.stages)
    if config.parts.draws:
        passes += sum(getattr(config.search, name) for name in ROUNDS)
        points = min(points, config.search.window)
    work = passes * (points + PASS_WORK) + FIT_WORK
    affordable, chunk = (QUICK_WORK if quick else FULL_WORK) / work, max(1, round(TASK_WORK / work))
    if FULL_WORK / work < FEW_SCENES:  # long schedules, such as the paper's, get few trials too
        count = scenes or (2 if quick else 5)
        return Effort(count, 3 * count, chunk, 0, (), ("floor",), (), 1 if quick else 3, 0)
    count = scenes or max(FEW_SCENES // 2, min(round(affordable), 120 if quick else 400))
    if quick:
        return Effort(count, 4 * count, chunk, 4, (-4, -2, 2, 4), ("floor", "even"), (5,), 4, 5)
    return Effort(count, 4 * count, chunk, 4, tuple(range(-5, 6)), ("floor", "even"), (3, 10), 12, 9)
