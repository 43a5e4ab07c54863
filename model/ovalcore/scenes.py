"""Synthetic scenes with a known ellipse. The same generator state gives the same scene."""

import math
from typing import NamedTuple

import numpy as np

from .ellipse import Ellipse, Floats
from .errors import InputError

PAPER_ELLIPSE = Ellipse(0.0, 0.0, 2.0, 1.0, math.radians(30))
PAPER_POINTS = 100
PAPER_JITTER = 1e-4


class Scene(NamedTuple):
    """N x 2 points, the ellipse they came from, and the tolerance to fit them with, if one is known."""

    points: Floats
    truth: Ellipse
    tolerance: float | None


def paper_scene(
    rng: np.random.Generator, noise: str = "laplace", level: float = 1.0, outliers: int = 20
) -> Scene:
    """100 points around the paper's ellipse, of which `outliers` are moved in x and y.

    The moves are Laplacian or uniform, with a standard deviation of `level`.
    """
    if not 0 <= outliers <= PAPER_POINTS:
        raise InputError(f"outliers must be from 0 to {PAPER_POINTS}, not {outliers}")
    if not 0 <= level < math.inf:
        raise InputError(f"level must be a finite number of 0 or more, not {level}")
    if noise not in ("laplace", "uniform"):
        raise InputError(f"noise must be 'laplace' or 'uniform', not {noise!r}")
    angles = np.arange(PAPER_POINTS) * (math.tau / PAPER_POINTS)
    points = PAPER_ELLIPSE.at(angles) + PAPER_JITTER * rng.standard_normal((PAPER_POINTS, 2))
    # Every point gets a move of unit variance, so one seed gives nested scenes across levels and counts.
    if noise == "laplace":
        moves = rng.laplace(scale=math.sqrt(0.5), size=points.shape)
    else:
        moves = math.sqrt(12) * (rng.random(points.shape) - 0.5)
    moved = rng.permutation(PAPER_POINTS)[:outliers]
    points[moved] += level * moves[moved]
    return Scene(points, PAPER_ELLIPSE, None)


def pixel_scene(rng: np.random.Generator, count: int = 256, clutter: float = 0.2, arc: float = 1.0) -> Scene:
    """Whole pixels in raster order, as an edge detector gives them.

    A share `clutter` of them fills a square that is not centred on the ellipse. The rest lie on
    a share `arc` of its outline, with 0.5 px of noise.
    """
    if count < 1 or not 0 <= clutter <= 1 or not 0 < arc <= 1:
        raise InputError(
            f"a scene needs count >= 1, clutter in [0, 1] and arc in (0, 1], not {count}, {clutter} and {arc}"
        )
    cx, cy, a, ratio, theta = rng.uniform([300, 300, 30, 0.4, 0], [700, 700, 150, 1, math.pi]).tolist()
    truth = Ellipse(cx, cy, a, a * ratio, theta)
    strays = round(count * clutter)
    outline = truth.at(math.tau * (rng.random() + arc * rng.random(count - strays)))
    corner = np.array([cx, cy]) - a * rng.uniform(1.1, 1.9, 2)
    pixels = np.rint(np.vstack([rng.normal(outline, 0.5), corner + 3 * a * rng.random((strays, 2))]))
    return Scene(pixels[np.lexsort((pixels[:, 0], pixels[:, 1]))], truth, 1.0)
