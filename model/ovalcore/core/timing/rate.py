"""The mean time between results, for frames that are sent back to back."""

from collections.abc import Iterable
from statistics import fmean

from ...config import Config
from ...contract.settings import Settings
from .latency import Course, gap, latency

# Frames that share a core queue for its units, so the mean is a little over that of the busiest. This norm of
# the loads gives it within about 5% of the simulated Verilog.
_NORM = 4


def cycles_a_frame(
    config: Config, frames: Iterable[tuple[int, Course]], settings: Settings | None = None
) -> float:
    """Each of the `frames` is its number of beats, and the course that the model took.

    It is exact for one frame at a time, and else an estimate. Frames that `follow` go one at a time.
    """
    sizes, each = zip(
        *((size, latency(config, size, settings, course)) for size, course in frames), strict=True
    )
    alone, port = fmean(own.interval for own in each), fmean(sizes) + gap(config)
    if (settings or {}).get("follow", config.start.follow):
        return alone
    loads = [alone / config.contexts]
    if config.contexts > 1:
        loads += [fmean(own.lanes_held for own in each), fmean(own.sweeping for own in each)]
    return max(port, float(sum(load**_NORM for load in loads) ** (1 / _NORM)) / config.cores)
