"""Labelled pictures, and how an answer is held against a label."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ovalcore.camera.scenes.drawing import Drawing
from ovalcore.ellipse import Ellipse
from ovalcore.errors import InputError, require
from ovalcore.images import load_grey

TASKS = ("pupils", "scenes")
LABELS = "truth.json"
LEAST_OVERLAP = 0.8
_GROUND, _METAL, _SPECK = 30, 150, 100  # grey levels, and pixels
_SPOKES, _RINGS = 64, 32


def labelled_coins() -> Drawing:
    """scikit-image's photograph. Each label has the moments of a region of a watershed of its slopes."""
    data, filters, measure, segmentation = (
        require(f"skimage.{name}", "images") for name in ("data", "filters", "measure", "segmentation")
    )
    pixels = data.coins()
    seeds = np.select([pixels < _GROUND, pixels > _METAL], [1, 2])
    coins = segmentation.watershed(filters.sobel(pixels), seeds) == 2
    regions = measure.regionprops(measure.label(require("scipy.ndimage", "images").binary_fill_holes(coins)))
    truths = [
        Ellipse(
            r.centroid[1],
            r.centroid[0],
            r.axis_major_length / 2,
            r.axis_minor_length / 2,
            math.pi / 2 - r.orientation,
        )
        for r in regions
        if r.area > _SPECK
    ]
    return Drawing(pixels, truths)


def read_folder(folder: Path, most: int | None) -> dict[str, list[Drawing]]:
    """The pictures of each task, spread evenly over its folder if there are more than `most`."""
    if (folder / LABELS).is_file():
        drawings = _read(folder, most)
        return {TASKS[any(len(drawing.truths) != 1 for drawing in drawings)]: drawings}
    tasks = {task: _read(folder / task, most) for task in TASKS if (folder / task / LABELS).is_file()}
    if not tasks:
        raise InputError(f"{folder} holds no {LABELS}, and no folder pupils or scenes with one")
    return tasks


def _read(folder: Path, most: int | None) -> list[Drawing]:
    try:
        table = json.loads((folder / LABELS).read_bytes())
        labels = {name: [Ellipse(*map(float, row)) for row in rows] for name, rows in table.items()}
        if not labels or not all(
            min(e.a, e.b) > 0 and math.isfinite(sum(e)) for row in labels.values() for e in row
        ):
            raise ValueError("there is no picture, or an ellipse is impossible")
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder / LABELS} must give each picture's name a list of [cx, cy, a, b, theta]: {error}"
        ) from error
    names = list(labels)[:: math.ceil(len(labels) / (most or len(labels)))]
    files = {name: folder / (name if (folder / name).is_file() else f"{name}.png") for name in names}
    return [Drawing(load_grey(file), labels[name]) for name, file in files.items()]


def overlap(first: Ellipse, second: Ellipse) -> float:
    """Intersection over union, from points that are spread evenly over the smaller one."""
    small, large = sorted((first, second), key=lambda e: e.a * e.b)
    if not small.b > 0 or math.hypot(small.cx - large.cx, small.cy - large.cy) > small.a + large.a:
        return 0.0
    spokes = small.at(np.arange(_SPOKES) * math.tau / _SPOKES) - small[:2]
    points = np.sqrt((np.arange(_RINGS) + 0.5) / _RINGS)[:, None] * (spokes @ (1, 1j))
    turned = (points + complex(small.cx - large.cx, small.cy - large.cy)) * np.exp(-1j * large.theta)
    shared = small.a * small.b * np.mean(np.hypot(turned.real / large.a, turned.imag / large.b) <= 1)
    return float(shared / (small.a * small.b + large.a * large.b - shared))


def score(answers: Sequence[tuple[Ellipse, bool]], truths: Sequence[Ellipse]) -> tuple[int, int]:
    """The labels that were found, and the trusted answers that match none. A label matches only once."""
    left, wrong = list(truths), 0
    for ellipse, trusted in answers:
        match = next((truth for truth in left if overlap(ellipse, truth) >= LEAST_OVERLAP), None)
        if match is None:
            wrong += trusted
        else:
            left.remove(match)
    return len(truths) - len(left), wrong
