"""The answer that `fit` gives."""

import math
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .config import Config
from .contract.packet import (
    FATAL_FLAGS,
    FLAG_MEANINGS,
    HARMLESS_FLAGS,
    WORD_FRACTION,
    Flag,
    Packet,
    Status,
    Way,
    length_fraction,
)
from .ellipse import Ellipse, Floats, stretched
from .errors import FitError
from .host.covariance import UNKNOWN_ANGLE_VARIANCE, in_user_units, regular_covariance
from .host.expectations import Limits
from .host.mapping import Mapping
from .host.quadrature import Quadrature, quadrature_of
from .orthogonal import inliers_and_rms

if TYPE_CHECKING:
    from .dynamics import Dynamics

MOST_POINTS_FOR_ERRORS = 20_000
_NO_FLAGS = Flag(0)


@dataclass(frozen=True, eq=False)
class Fit:
    """An ellipse in the units of the points, and how far to trust it."""

    cx: float
    cy: float
    a: float  # semi-axes, a >= b
    b: float
    theta: float  # of the major axis, in [0, pi), from +x toward +y
    conic: Floats = field(repr=False)  # A to F, with unit norm and A + C > 0
    inliers: NDArray[np.bool_] = field(repr=False)  # one entry for each row that was passed
    rms: float  # orthogonal distance of the inliers, or of the nearest point if there are none
    status: str  # "ok" or "weak"
    reason: str | None  # why it is weak
    tolerance: float  # the inlier distance, as given or as chosen
    coverage: float  # about 1 for inliers all around the ellipse, 0.3 to 0.5 for half of it
    cycles: int | None  # first beat in to last beat out; None from the float and serial engines
    # Some or all of the points and their inlier marks, copied, as the caller may reuse its array.
    _sample: tuple[Floats, NDArray[np.bool_]] | None = field(default=None, repr=False)
    _circle: bool = field(default=False, repr=False)  # a == b was imposed
    from_start: bool = False  # it came from the given start, and not from the search
    polarity: str | None = None  # from a picture: "dark" if the inside is the darker side, or "light"
    # A factor on the covariance, and errors of a and b that no scatter of the points shows.
    _widening: tuple[float, Any] = field(default=(1.0, 0.0), repr=False)
    _sample_share: float = field(default=1.0, repr=False)  # of the points that the ellipse was fitted to
    trace: "Dynamics | None" = field(default=None, repr=False)  # from `fit(..., trace=True)`

    @cached_property
    def _regular_covariance(self) -> Floats:
        points, inliers = self._sample or (np.empty((0, 2)), np.empty(0, bool))
        result = regular_covariance(points, inliers, self.ellipse, self._circle, self._sample_share)
        factor, lengths = self._widening
        result[:4, :4] *= factor
        result[2:4, 2:4] += np.outer(lengths / self.a, lengths / self.a)
        return result

    @cached_property
    def covariance(self) -> Floats:
        """The 5 x 5 covariance of cx, cy, a, b and theta. Its diagonal is infinite if there is none."""
        return in_user_units(self._regular_covariance, self.ellipse)

    @cached_property
    def quadrature(self) -> Quadrature:
        """The ellipse as a cosine in x and a sine in y: their offsets, amplitudes and phase."""
        return quadrature_of(self.ellipse, self._regular_covariance)

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """Those of cx, cy, a, b and theta, by name, with None where there is none to give."""
        variances = np.diag(self.covariance).tolist()
        if variances[4] >= UNKNOWN_ANGLE_VARIANCE:
            variances[4] = math.inf
        errors = (math.sqrt(variance) if variance < math.inf else None for variance in variances)
        return dict(zip(Ellipse._fields, errors, strict=True))

    @property
    def ellipse(self) -> Ellipse:
        return Ellipse(self.cx, self.cy, self.a, self.b, self.theta)

    def to_opencv(self) -> Any:
        """A rotated rectangle, as `cv2.fitEllipse` returns and `cv2.ellipse` draws."""
        from .interop import to_opencv

        return to_opencv(self.ellipse)

    def to_skimage(self) -> Any:
        """A `skimage.measure.EllipseModel`."""
        from .interop import to_skimage

        return to_skimage(self.ellipse)

    def to_patch(self, **style: Any) -> Any:
        """A `matplotlib.patches.Ellipse`."""
        from .interop import to_patch

        return to_patch(self.ellipse, **style)


@cache
def _explain(flags: Flag) -> str:
    return "; ".join(FLAG_MEANINGS[flag] for flag in flags)


def unmapped(mapped: Ellipse, mapping: Mapping) -> Ellipse:
    """From the core's coordinates to the points' units."""
    x, y, a, b, theta = mapped
    cx, cy = mapping.middle_x + x * mapping.x_step, mapping.middle_y + y * mapping.y_step
    if mapping.x_step == mapping.y_step or not b > 0:
        return Ellipse(cx, cy, a * mapping.step, b * mapping.step, theta)
    longer = max(mapping.x_step, mapping.y_step)
    _, _, a, b, theta = stretched(mapped, mapping.x_step / longer, mapping.y_step / longer)
    return Ellipse(cx, cy, a * longer, b * longer, theta)


def in_coordinates(packet: Packet, config: Config) -> tuple[Ellipse, float]:
    """A packet's ellipse and tolerance, in the core's coordinates."""
    lengths = packet.cx, packet.cy, packet.a, packet.b, packet.tolerance
    x, y, a, b, tolerance = (math.ldexp(word, -length_fraction(config)) for word in lengths)
    return Ellipse(x, y, a, b, math.ldexp(packet.theta, -WORD_FRACTION)), tolerance


def read_packet(
    packet: Packet,
    cycles: int | None,
    points: Floats,
    mapping: Mapping,
    tolerance: float | None,
    config: Config,
    limits: Limits,
    settled: Ellipse | None,
) -> Fit:
    """Brings the core's answer back into the user's units, and marks the inliers among all the points.

    An ellipse that was `settled` on all the points, in the core's coordinates, replaces the packet's.
    """
    status = packet.status
    if status == Status.NONE:
        raise FitError(f"no ellipse fits these points: {_explain(packet.flags & FATAL_FLAGS)}")
    mapped, used = in_coordinates(packet, config)
    mapped = settled or mapped
    ellipse = unmapped(mapped, mapping)
    if not (ellipse.b > 0 and all(map(math.isfinite, ellipse))):
        raise FitError("the ellipse is too large or too small for a 64-bit float")
    # The core raises a tolerance that is finer than it can resolve.
    tolerance = (
        used * mapping.step if tolerance is None or used * mapping.step > 1.01 * tolerance else tolerance
    )
    inliers, rms = inliers_and_rms(points, *ellipse, tolerance)
    if mapping.x_step != mapping.y_step:  # each axis is measured in its own unit
        middle, steps = (mapping.middle_x, mapping.middle_y), (mapping.x_step, mapping.y_step)
        inliers, rms = inliers_and_rms((points - middle) / steps, *mapped, tolerance / mapping.step)
        rms *= mapping.step
    flags = packet.flags & ~HARMLESS_FLAGS if status == Status.WEAK else _NO_FLAGS
    flags = flags if limits.hold(ellipse.a, ellipse.b) else flags | Flag.OUT_OF_LIMITS
    stride = -(-len(points) // MOST_POINTS_FOR_ERRORS)
    return Fit(
        *ellipse,
        conic=ellipse.conic(),
        inliers=inliers,
        rms=rms,
        status="weak" if flags else "ok",
        reason=_explain(flags) if flags else None,
        tolerance=tolerance,
        coverage=math.ldexp(packet.coverage, -WORD_FRACTION),
        cycles=cycles,
        _sample=(points[::stride].copy(), inliers[::stride].copy()),
        _sample_share=1 / stride if settled else 1.0,
        _circle=limits.ratio == 1,
        from_start=packet.way == Way.START,
    )
