"""Experiment 4: the edges of real images, with pepper noise."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ovalcore import images
from ovalcore.config import Config
from ovalcore.ellipse import Ellipse, Floats
from ovalcore.errors import InputError, require

from .scoring import Outcome

PEPPER_DENSITY = 0.001
# The capacity of the `paper` profile. No method gets more, so that all see the same points.
MOST_POINTS = Config.paper().max_points
# Images in scikit-image's wheel: the function that loads each, a region, and the credit.
SAMPLES = (
    (
        "coins",
        (298, 8, 378, 88),
        "Greek coins from Pompeii, Brooklyn Museum; no known copyright restrictions",
    ),
    ("cell", (280, 230, 550, 520), "A cell in saline, by Müller, Schürmann, Girardo, Cojoc and Guck; CC0"),
    ("coffee", (160, 5, 420, 215), "A coffee cup, by Rachel Michetti; CC0"),
)


class Photo(NamedTuple):
    name: str
    credit: str
    image: NDArray[Any]
    region: images.Region
    edges: Floats
    pepper: Floats
    points: Floats  # what the methods are given

    def support(self, outcome: Outcome) -> float:
        """The share of the edge points within a pixel of the ellipse. No true ellipse is known."""
        if outcome["ellipse"] is None:
            return 0.0
        return float(np.mean(Ellipse(*outcome["ellipse"]).distances(self.edges) <= images.IMAGE_TOLERANCE))


def load_photos(paths: Sequence[str] | None, roi: Sequence[float] | None, seed: int) -> list[Photo]:
    """The user's images, or else the samples."""
    rng = np.random.default_rng(seed)
    if paths:
        return [_photo(Path(path).name, "Your image", images.load_image(path), roi, rng) for path in paths]
    data = require("skimage.data", "images")
    return [_photo(name, credit, getattr(data, name)(), region, rng) for name, region, credit in SAMPLES]


def _photo(
    name: str, credit: str, image: NDArray[Any], roi: Sequence[float] | None, rng: np.random.Generator
) -> Photo:
    x0, y0, x1, y1 = region = images.clip_region(roi, image.shape)
    edges = images.edge_points(image, roi=region)
    if len(edges) < 5:
        raise InputError(f"{name} has only {len(edges)} edge points, and an ellipse needs five")
    rows, columns = np.nonzero(rng.random((y1 - y0, x1 - x0)) < PEPPER_DENSITY)
    pepper = np.column_stack([columns + x0, rows + y0]).astype(np.float64)
    both = np.vstack([edges, pepper])
    points = both[np.sort(rng.permutation(len(both))[:MOST_POINTS])]
    return Photo(name, credit, image, region, edges, pepper, points)
