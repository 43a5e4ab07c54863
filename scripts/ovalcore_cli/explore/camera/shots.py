"""The user's frames as the core takes them, and how far a build's answers are from those of another."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ovalcore.camera.contract import Found, Report
from ovalcore.camera.core.picture import Camera, Pixels
from ovalcore.camera.core.words import ANGLE, LENGTH
from ovalcore.camera.host.options import checked_options
from ovalcore.camera.tracking import core_frames
from ovalcore.config import Config
from ovalcore.ellipse import Ellipse
from ovalcore.errors import InputError
from ovalcore.images.files import SUFFIXES
from ovalcore.recordings import Recording, Source, open_recording

from ..tasks import LOST_BEYOND
from ..trials import MOST_LOST, quantiles


class Shot(NamedTuple):
    pixels: Pixels
    settings: dict[str, int]
    is_first: bool  # of its source, so that nothing is carried over to it


class Score(NamedTuple):
    """Over the answers that the reference calls ok. A lost one's error is infinite."""

    answers: int
    lost: int
    median: float
    p95: float

    def meets(self, max_error: float) -> bool:
        return self.p95 <= max_error and self.lost <= MOST_LOST * self.answers


def read_shots(sources: Iterable[Source], config: Config, most: int) -> list[Shot]:
    """The first `most` frames of each. A pupil is tracked through those of one source."""
    options = checked_options(config, "fixed", None, None, None, None, None, None, None, caller="explore")
    options = replace(options, wishes=options.wishes | {"tracking": int(options.video.seeks_pupil)})
    shots = [
        Shot(job.frame.pixels, job.settings, not index)
        for source in sources
        for index, job in enumerate(islice(core_frames(_opened(source), options), most))
    ]
    if not shots:
        raise InputError("there are no frames")
    return shots


def _opened(source: Source) -> Recording:
    """One picture is a recording of one frame. A TIFF file may be either."""
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in set(SUFFIXES) - {
        ".tif",
        ".tiff",
    }:
        return open_recording([source])
    return open_recording(source)


def answers(config: Config, shots: Sequence[Shot]) -> list[Report]:
    camera, reports = Camera(config), []
    for shot in shots:
        if shot.is_first:
            camera.reset()
        reports.append(camera.take(shot.pixels, shot.settings))
    return reports


def score(reports: Sequence[Report], references: Sequence[Report]) -> Score:
    """An ok answer that the reference lacks counts as lost too, since it may be a wrong one."""
    errors = []
    for report, reference in zip(reports, references, strict=True):
        found, wanted = _trusted(report), _trusted(reference)
        for ellipse in wanted:
            error = min((ellipse.gap(other) for other in found), default=math.inf)
            errors.append(error if error <= max(LOST_BEYOND * ellipse.a, 1) else math.inf)
        errors += [math.inf] * (len(found) - len(wanted))
    return Score(len(errors), errors.count(math.inf), *quantiles(errors or [0.0]))


def usual_cycles(reports: Sequence[Report]) -> int:
    """What 95% of the frames with an answer stay within, by the core's own meter."""
    answered = [report for report in reports if report.found] or reports
    return int(np.quantile([report.end.spent for report in answered], 0.95, method="higher"))


def _trusted(report: Report) -> list[Ellipse]:
    return [_ellipse(found) for found in report.found if not found.doubts]


def _ellipse(found: Found) -> Ellipse:
    cx, cy, a, b = (word / 2**LENGTH.fraction for word in (found.cx, found.cy, found.a, found.b))
    return Ellipse(cx, cy, a, b, found.theta / 2**ANGLE.fraction)
