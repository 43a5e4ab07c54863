"""From a build's records to fits in the picture's pixels."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...ellipse import Ellipse, Floats
from ...orthogonal import inliers_and_rms
from ...result import Fit
from ..contract import ANGLE_FRACTION, DOUBT_MEANINGS, LENGTH_FRACTION, LIGHT, SHARE_FRACTION, Found
from ..core.edges import SOFTNESS_FRACTION
from ..core.intake import Intake
from ..core.program.estimates import MEAN_SLANT, MOST_SHRINKING
from ..core.store import POINT_SOFTNESS
from .reduction import Reduction

# The filters give neighbouring points some of the same noise, so each says less than one alone would.
SHARED_NOISE = 1.5
CORRECTION_ERROR = 0.12  # the share of the correction for blur by which it may be wrong


def read_fits(
    records: Sequence[Found], cycles: Sequence[int | None], intake: Intake, frame: Reduction, *, circles: bool
) -> Iterator[Fit]:
    """`intake` is what the core kept of the frame. `cycles` may go on beyond the records."""
    if not records:
        return
    stored = intake.stored()
    points, softness = frame.restored(intake.places(stored)), stored[:, POINT_SOFTNESS]
    pixel = frame.factor << intake.binning
    for found, count in zip(records, cycles, strict=False):
        cx, cy = frame.restored(np.ldexp([found.cx, found.cy], -LENGTH_FRACTION)).tolist()
        a, b, tolerance = (
            math.ldexp(frame.factor * word, -LENGTH_FRACTION) for word in (found.a, found.b, found.tolerance)
        )
        ellipse = Ellipse(cx, cy, a, b, math.ldexp(found.theta, -ANGLE_FRACTION))
        reach = np.sqrt((points[:, 0] - cx) ** 2 + (points[:, 1] - cy) ** 2)
        around = np.flatnonzero((reach > b - 4 * tolerance) & (reach < a + 4 * tolerance))
        lost = pixel * _shrinking(
            a / pixel, b / pixel, softness[around[abs(reach[around] - (a + b) / 2) < (a - b) / 2 + tolerance]]
        )
        sample = _unblurred(points[around], ellipse, lost)
        near, rms = inliers_and_rms(sample, *ellipse, tolerance)
        inliers = np.zeros(len(points), bool)
        inliers[around] = near
        yield Fit(
            *ellipse,
            conic=ellipse.conic(),
            inliers=inliers,
            rms=rms,
            tolerance=tolerance,
            cycles=count,
            **_verdict(found),
            _sample=(sample, near),
            _circle=circles,
            _widening=(SHARED_NOISE, CORRECTION_ERROR * lost),
        )


def fit_without_points(found: Found) -> Fit:
    """A record from hardware, whose edge points stay there. So it has no inliers, and no finite `rms`."""
    cx, cy, a, b, tolerance = (math.ldexp(word, -LENGTH_FRACTION) for word in (*found[1:5], found.tolerance))
    ellipse = Ellipse(cx, cy, a, b, math.ldexp(found.theta, -ANGLE_FRACTION))
    return Fit(
        *ellipse,
        ellipse.conic(),
        np.zeros(0, bool),
        math.inf,
        tolerance=tolerance,
        cycles=None,
        **_verdict(found),
    )


def _verdict(found: Found) -> dict[str, Any]:
    return {
        "status": "weak" if found.doubts else "ok",
        "reason": "; ".join(DOUBT_MEANINGS[doubt] for doubt in found.doubts) or None,
        "coverage": math.ldexp(found.support, -SHARE_FRACTION),
        "polarity": "light" if found.header & LIGHT else "dark",
    }


def _shrinking(a: float, b: float, softness: np.ndarray) -> Floats:
    """What the core has added to each semi-axis for the blur: its `shrinking`, in floats for speed."""
    if not len(softness):
        return np.zeros(2)
    octaves = math.ldexp(int(softness.sum()) / len(softness) + 0.5, -SOFTNESS_FRACTION)
    half = MEAN_SLANT * (2**octaves - 0.25) / 2  # of the blur's variance
    flatter = 1 - min(half / b**2, 0.25)
    curvatures = 0.75 * a / b**2 + 0.25 / a, max(1.3125 * b / a - 0.3125, 0) / a
    return np.array([min(half * flatter * curvature, MOST_SHRINKING) for curvature in curvatures])


def _unblurred(points: Floats, ellipse: Ellipse, lost: Floats) -> Floats:
    """The edges as they would lie with no blur, so that their distance from the ellipse is error."""
    cos, sin = math.cos(ellipse.theta), math.sin(ellipse.theta)
    axes, lengths = np.array([[cos, sin], [-sin, cos]]), np.array(ellipse[2:4])
    return (points - ellipse[:2]) @ axes.T * (lengths / (lengths - lost)) @ axes + ellipse[:2]
