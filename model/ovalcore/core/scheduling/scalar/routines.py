"""The scalar unit's routines, and how each overlaps the work around it.

Times are in cycles after an instruction's address, by `isa.clocks`. The core's bench holds them to the RTL.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ....config import Config
from ...scalar import bands, certainty, noise, reframing, settling, start, verdict, weighing, whole_frame
from ...scalar import cells as at
from .isa import RESULT_LATENCY

IDLE_TIME = RESULT_LATENCY - 2  # another routine may then be started, or a batch that reads the conic
PORT_TIME = 12  # by then every unit that watches a cell has acted on it
BEST_BAND_LATENCY = at.BANDS + 5  # from a survey's counts to the best band
LONGEST_TAIL = 30  # instructions after `done`: the next batch's sums need the registers' write port


def head_start(config: Config) -> int:
    """The cycles before a survey's counts in which the scalar unit can weigh the conic that it surveys."""
    return 16 if config.parts.geometric and not config.parts.serial else 0


@dataclass(frozen=True, eq=False)
class Routine:
    """The model's `steps` as one schedule. A `sequel` takes over where the `late` cells may be read."""

    name: str
    steps: tuple[Callable[..., Any], ...] = ()
    late: Mapping[int, int] = field(default_factory=dict)  # the first instruction that may read each cell
    awaited: Mapping[int, int] = field(default_factory=dict)  # `done` comes so long after these are written
    lag: int | None = PORT_TIME  # and so long after the last instruction
    sequel: "Routine | None" = None
    geometric_steps: tuple[Callable[..., Any], ...] = ()  # follow the others, with geometric settling
    starts_early: bool = False  # by the `head_start`, so its `late` cells come as much later

    def late_in(self, config: Config) -> dict[int, int]:
        return {cell: first + head_start(config) * self.starts_early for cell, first in self.late.items()}

    def steps_in(self, config: Config) -> tuple[Callable[..., Any], ...]:
        return self.steps + self.geometric_steps * config.parts.geometric


_DRIVE = {settling.gram(settling.DRIVE, k): 8 for k in range(6)}  # the last of the probes' sums
_VIEW = dict.fromkeys((at.NEXT_ORIGIN_X, at.NEXT_ORIGIN_Y, at.NEXT_ZOOM), -3)
_HISTOGRAM = {at.HISTOGRAM + band: at.BANDS for band in range(at.BANDS)}  # it goes round once first
_INLIERS = dict.fromkeys(range(at.INLIERS, at.INLIERS + at.TOLERANCES), 0)
_SURVEYED = (*_INLIERS, *range(at.PATTERN, at.INPUTS_END))
_DESCRIBING = 220  # about what the last surveys take in a build that is wide enough for this to matter

TAKE_START = Routine("take_start", (start.aim, start.shape), {at.ORIGIN_X: 26, at.ORIGIN_Y: 26}, _VIEW, None)
REFRAME = Routine("reframe", (reframing.reframe,))
CHOOSE = Routine(
    "choose",
    (bands.choose,),
    {at.BEST_LEVEL: BEST_BAND_LATENCY} | _HISTOGRAM | _INLIERS,
    {at.BAND_LEVEL: -6, at.IS_CLEAN: -6, at.FULL_WEIGHT_LEVEL: -6, at.IS_BOOSTED: -LONGEST_TAIL},
    -LONGEST_TAIL,
    geometric_steps=(noise.follow, weighing.weigh),
    starts_early=True,
)
SETTLE = Routine(
    "settle",
    (settling.settle,),
    _DRIVE,
    {at.IS_AT_REST: PORT_TIME + 1},
    IDLE_TIME,
    geometric_steps=(noise.review, certainty.rest),
)
PLACE = Routine("place", (verdict.place,))
JUDGE = Routine("judge")
DESCRIBE = Routine(
    "describe",
    (verdict.describe, verdict.judge),
    dict.fromkeys(_SURVEYED, _DESCRIBING),
    lag=IDLE_TIME,
    sequel=JUDGE,
)

CENTRE = Routine("centre", (whole_frame.centre,))
PREPARE = Routine("prepare", (whole_frame.prepare,))
CHOOSE_WHOLE = Routine("choose", (whole_frame.choose,))
CONCLUDE = Routine("conclude", (whole_frame.conclude,))


def routines(config: Config) -> tuple[Routine, ...]:
    if config.parts.moments:
        return CENTRE, PREPARE, CHOOSE_WHOLE, SETTLE, CONCLUDE
    ending = (DESCRIBE, JUDGE) if config.parts.verdict else (PLACE,)
    return TAKE_START, *[REFRAME] * config.parts.draws, CHOOSE, SETTLE, *ending
