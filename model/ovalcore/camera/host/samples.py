"""What `track` gives for each frame."""

from dataclasses import dataclass

import numpy as np

from ...result import Fit
from ..contract import LENGTH_FRACTION, FrameFlag, Report
from .reduction import Reduction


@dataclass(frozen=True, eq=False)
class Sample:
    """One frame of a recording, in its own pixels."""

    index: int
    time: float | None  # in seconds, if the source or `fps` gives one
    pupil: Fit | None
    blink: bool  # a lid seems to cover the pupil; with no pupil and no blink, it is lost
    glints: tuple[tuple[float, float], ...]  # (x, y); the brightest on the darkest ground is first
    held: bool = False  # the pupil was followed from the frame before, with no search

    @property
    def status(self) -> str:
        """The pupil's "ok" or "weak", or else "blink" or "lost"."""
        return self.pupil.status if self.pupil else "blink" if self.blink else "lost"


def read_sample(
    index: int, time: float | None, pupil: Fit | None, report: Report, frame: Reduction | None = None
) -> Sample:
    """`frame` is what the core was given, if that was not the whole picture as it came."""
    places = np.ldexp([(glint.x, glint.y) for glint in report.glints], -LENGTH_FRACTION).reshape(-1, 2)
    glints = tuple(map(tuple, (frame.restored(places) if frame else places).tolist()))
    flags = report.end.flags
    return Sample(index, time, pupil, FrameFlag.SHUT in flags, glints, FrameFlag.HELD in flags)
