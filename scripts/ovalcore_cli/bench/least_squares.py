"""The error of `fit` on ordinary points, beside orthogonal least squares and OpenCV's `fitEllipse`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import ovalcore
from ovalcore.ellipse import Ellipse, Floats
from ovalcore.errors import FitError, require

WRONG = 3  # times the error that least squares stays within in nine scenes of ten


class Measurement(NamedTuple):
    truth: Ellipse
    outline: Floats
    strays: Floats = np.empty((0, 2))

    @property
    def points(self) -> Floats:
        return np.vstack([self.outline, self.strays])

    @property
    def is_circle(self) -> bool:
        return self.truth.a == self.truth.b


def _any_ellipse(rng: np.random.Generator, ratio: float, size: float) -> Ellipse:
    cx, cy = rng.uniform(-2 * size, 2 * size, 2).tolist()
    return Ellipse(cx, cy, size, size * ratio, rng.uniform(0, math.pi))


def sampled(
    rng: np.random.Generator, count: int, ratio: float, noise: float, arc: float = 1.0, clutter: int = 0
) -> Measurement:
    """At random places on a share `arc` of the outline. `noise` is a share of the major semi-axis."""
    truth = _any_ellipse(rng, ratio, 100.0)
    outline = rng.normal(truth.at(math.tau * (rng.random() + arc * rng.random(count))), noise * truth.a)
    return Measurement(truth, outline, truth[:2] + truth.a * rng.uniform(-1.4, 1.4, (clutter, 2)))


def probed(rng: np.random.Generator, count: int, ratio: float, strays: int = 1) -> Measurement:
    """Precise touches at even steps round a part, of which the `strays` are 2 to 8% too far in or out."""
    truth = _any_ellipse(rng, ratio, 100.0)
    touches = rng.permutation(
        rng.normal(truth.at(math.tau * (rng.random() + np.arange(count) / count)), 0.03)
    )
    misses = rng.choice([-1, 1], (strays, 1)) * rng.uniform(0.02, 0.08, (strays, 1))
    return Measurement(truth, touches[strays:], touches[:strays] + misses * (touches[:strays] - truth[:2]))


def counted(rng: np.random.Generator, count: int) -> Measurement:
    """An encoder's two channels, as whole numbers that often repeat."""
    truth = _any_ellipse(rng, 0.9, 25.0)
    return Measurement(truth, np.rint(rng.normal(truth.at(math.tau * rng.random(count)), 2.0)))


KINDS: dict[str, Callable[[np.random.Generator], Measurement]] = {
    "200 points all round": partial(sampled, count=200, ratio=0.6, noise=0.01),
    "The same among 200 strays": partial(sampled, count=200, ratio=0.6, noise=0.01, clutter=200),
    "b / a = 0.06": partial(sampled, count=100, ratio=0.06, noise=0.003),
    "b / a = 0.2, 30 points": partial(sampled, count=30, ratio=0.2, noise=0.015),
    "A circle with noise of 10%": partial(sampled, count=400, ratio=1.0, noise=0.1),
    "A circle from 45 degrees": partial(sampled, count=500, ratio=1.0, noise=0.012, arc=1 / 8),
    "8 probes of a circle, one astray": partial(probed, count=8, ratio=1.0),
    "12 probes of an ellipse, one astray": partial(probed, count=12, ratio=0.75),
    "10,000 whole numbers": partial(counted, count=10_000),
}


def orthogonal_fit(points: Floats, start: Ellipse, circle: bool) -> Ellipse:
    """The least sum of squared orthogonal distances that SciPy finds from `start`."""

    def ellipse_of(values: Floats) -> Ellipse:
        cx, cy, a, b, theta = [*values, values[2], 0.0] if circle else values
        return Ellipse(cx, cy, a, b, theta) if a >= b else Ellipse(cx, cy, b, a, theta + math.pi / 2)

    def signed_distances(values: Floats) -> Floats:
        ellipse = ellipse_of(values)
        own = (points - ellipse[:2]) @ [1, 1j] * np.exp(-1j * ellipse.theta)
        return np.copysign(
            ellipse.distances(points), np.hypot(own.real / ellipse.a, own.imag / ellipse.b) - 1
        )

    solve = require("scipy.optimize", "baselines").least_squares
    return ellipse_of(solve(signed_distances, start[:3] if circle else start, method="lm", ftol=1e-6).x)


def _opencv(scene: Measurement) -> Ellipse:
    (cx, cy), (width, height), degrees = require("cv2", "baselines").fitEllipse(
        scene.points.astype(np.float32)
    )
    angle = math.radians(degrees) + (height > width) * math.pi / 2
    return Ellipse(cx, cy, max(width, height) / 2, min(width, height) / 2, angle)


def compare(
    make: Callable[[np.random.Generator], Measurement], trials: int, **options: Any
) -> dict[str, Any]:
    """Median errors over that of least squares, which is told the strays. `options` go to `fit`."""
    rng = np.random.default_rng(0)
    scenes = [make(rng) for _ in range(trials)]
    least = [orthogonal_fit(s.outline, s.truth, s.is_circle).gap(s.truth) for s in scenes]
    errors, trusted = np.full(trials, math.inf), np.zeros(trials, bool)
    for i, scene in enumerate(scenes):
        try:
            result = ovalcore.fit(scene.points, min_ratio=1 if scene.is_circle else None, **options)
        except FitError:
            continue
        errors[i], trusted[i] = result.ellipse.gap(scene.truth), result.status == "ok"
    return {
        "scenes": trials,
        "least_squares_error": float(np.median(least) / scenes[0].truth.a),
        "ratio": float(np.median(errors) / np.median(least)),
        "opencv_ratio": float(np.nanmedian([_opencv(s).gap(s.truth) for s in scenes]) / np.median(least)),
        "weak": int(np.sum(~trusted)),
        "wrong_but_ok": int(np.sum(trusted & (errors > WRONG * np.quantile(least, 0.9)))),
    }
