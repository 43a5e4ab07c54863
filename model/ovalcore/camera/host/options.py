"""What a user asks of a build with video, and the registers that say it."""

import math
import numbers
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...config import Config, as_config
from ...errors import ConfigError, InputError
from ...host.expectations import Limits, checked_limits, is_real
from ..contract import (
    MOST_BINNING,
    POLARITIES,
    SHARE_FRACTION,
    Video,
    video_setting_table,
)
from .effort import with_effort
from .reduction import Reduction

ENGINES = ("fixed", "icarus", "verilator")
BINNINGS = tuple(1 << power for power in range(MOST_BINNING + 1))
ROUND_ENOUGH = 243  # 0.95: no measured outline is exactly a circle
# The search for a pupil suits an eye that is this many pixels high, and up to twice as many.
EYE_PIXELS = 176
# Averaging must leave the least semi-axis that is asked for, and the greatest, at least this long.
LEAST_AVERAGED, MOST_AVERAGED = 4, 16


@dataclass(frozen=True)
class Options:
    build: Config
    video: Video
    engine: str
    roi: Sequence[float] | None
    limits: Limits
    binning: int | None  # a side, if the user has chosen one
    wishes: dict[str, int]  # the registers that do not depend on the picture

    @property
    def coarsest(self) -> int:
        """The side of the largest squares that can be averaged without losing what is asked for."""
        low, high, _ = self.limits
        side = min(low / LEAST_AVERAGED if low else math.inf, high / MOST_AVERAGED)
        return max(int(min(side, 1 << 30)), 1)

    def binning_for(self, frame: Reduction) -> int:
        """The side of the squares that the core is to average."""
        if self.binning:
            return self.binning
        x0, y0, x1, y1 = frame.region
        most = min(min(x1 - x0, y1 - y0) // EYE_PIXELS, self.coarsest // frame.factor)
        return max(side for side in BINNINGS if side == 1 or (self.video.seeks_pupil and side <= most))

    def settings(self, frame: Reduction, binning: int) -> dict[str, int]:
        wishes = self.wishes | {"height": len(frame.pixels), "width": len(frame.pixels.T)}
        wishes |= {"binning": BINNINGS.index(binning)}
        sides = zip(("left", "top", "right", "bottom"), frame.region, strict=True)
        wishes |= {f"roi_{side}": at for side, at in sides}
        if self.limits.high < math.inf:
            wishes["most_radius"] = math.ceil(self.limits.high / frame.factor)
        if self.limits.low:
            wishes["least_radius"] = math.floor(self.limits.low / frame.factor)
        table = video_setting_table(self.video)
        return {name: min(max(value, table[name].low), table[name].high) for name, value in wishes.items()}


def checked_options(
    config: Config | str | os.PathLike[str],
    engine: Any,
    roi: Sequence[float] | None,
    polarity: Any,
    radius: Any,
    min_ratio: Any,
    limit: Any,
    effort: Any,
    binning: Any,
    *,
    caller: str = "find",
) -> Options:
    build = as_config(config)
    if build is None or build.video is None:
        raise ConfigError(
            f"{caller} needs a build with video: the preset camera or pupil, or a [video] table"
        )
    if not isinstance(engine, str) or engine not in ENGINES:
        raise InputError(f"engine must be one of {', '.join(ENGINES)} for pictures, not {engine!r}")
    video = build.video
    limits, wishes = checked_limits(radius, min_ratio), {"tracking": 0, "glints": 0}
    if polarity is not None:
        if not isinstance(polarity, str) or polarity not in POLARITIES:
            raise InputError(f"polarity must be one of {', '.join(POLARITIES)}, not {polarity!r}")
        wishes["polarity"] = POLARITIES.index(polarity)
    if min_ratio is not None:
        ratio = math.floor(math.ldexp(limits.ratio, SHARE_FRACTION))
        wishes["least_ratio"] = ratio if limits.ratio == 1 else min(ratio, ROUND_ENOUGH)
    if limit is not None:
        if not _is_whole(limit) or limit < 1:
            raise InputError(f"limit must be a whole number from 1 up, not {limit!r}")
        wishes["limit"] = int(limit)
    if effort is not None:
        most = video_setting_table(video)["effort"].high
        if not _is_whole(effort) or not 1 <= effort <= most:
            raise InputError(
                f"effort is in thousands of cycles: a whole number from 1 to {most}, not {effort!r}"
            )
        wishes["effort"] = int(effort)
    else:
        build = with_effort(build)
        video = build.video or video
    if binning is not None and not (_is_whole(binning) and binning in BINNINGS):
        raise InputError(f"binning must be one of {', '.join(map(str, BINNINGS))}, not {binning!r}")
    if binning is None and video.binning is not None:
        binning = BINNINGS[video.binning]
    if roi is None:
        far = sys.maxsize  # as far as the picture goes
        roi = video.roi_left or 0, video.roi_top or 0, video.roi_right or far, video.roi_bottom or far
    return Options(build, video, engine, roi, limits, binning and int(binning), wishes)


def checked_whole(name: str, value: Any, least: int, most: int) -> int:
    if not _is_whole(value) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def _is_whole(value: Any) -> bool:
    return is_real(value) and isinstance(value, numbers.Integral)
