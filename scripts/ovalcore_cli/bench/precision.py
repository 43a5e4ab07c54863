"""How truly `find` measures discs of each radius, beside OpenCV's `fitEllipse`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ovalcore
from ovalcore.camera.scenes.drawing import beyond, exposed, paint
from ovalcore.ellipse import Ellipse
from ovalcore.errors import require

from ..terminal import progress_bar
from .study import machine

RADII, QUICK_RADII = (4, 6, 12, 25, 50, 100, 200, 400), (6, 25)
DISCS, QUICK_DISCS = 40, 8
BLUR, NOISE = (0.7, 1.5), 2  # standard deviations: in pixels, and in grey levels
DARK, LIGHT = (30, 60), (170, 220)
MOST_ERROR = 1  # pixel, in the centre and in the radius, for a disc to be found

Pixels = NDArray[np.uint8]


def measure(quick: bool) -> dict[str, Any]:
    rng, rows = np.random.default_rng(0), []
    radii, count = (QUICK_RADII, QUICK_DISCS) if quick else (RADII, DISCS)
    with progress_bar(len(radii), "radius") as bar:
        for radius in radii:
            discs = [draw_disc(rng, radius) for _ in range(count)]
            for method, fitter in METHODS.items():
                errors = [np.subtract(found, truth) for pixels, truth in discs if (found := fitter(pixels))]
                rows.append({"radius": radius, "method": method, "discs": count, **summed(errors)})
            bar.update()
    return {"machine": machine(), "precision": rows, "skipped": {}}


def draw_disc(rng: np.random.Generator, radius: float) -> tuple[Pixels, Ellipse]:
    side = max(2 * int(radius) + 48, 96)
    cx, cy = side / 2 + rng.uniform(-3, 3, 2)
    truth = Ellipse(cx, cy, radius, radius, 0)
    canvas = np.full((side, side), rng.uniform(*LIGHT))
    paint(canvas, beyond(truth, canvas.shape), rng.uniform(*DARK))
    return exposed(_opencv().GaussianBlur(canvas, (0, 0), rng.uniform(*BLUR)), rng, NOISE), truth


def summed(errors: list[NDArray[np.float64]]) -> dict[str, Any]:
    """Each is an ellipse less the truth."""
    pairs = np.reshape([(math.hypot(x, y), (a + b) / 2) for x, y, a, b, _ in errors], (-1, 2))
    centre, radius = pairs[(abs(pairs) <= MOST_ERROR).all(axis=1)].T
    if not len(centre):
        return {"found": 0}
    figures = {"centre": np.sqrt(np.mean(centre**2)), "bias": radius.mean(), "spread": radius.std()}
    return {"found": len(centre), **{name: float(value) for name, value in figures.items()}}


def _opencv() -> Any:
    return require("cv2", "baselines")


def _found(pixels: Pixels) -> Ellipse | None:
    return next((fit.ellipse for fit in ovalcore.find(pixels) if fit.status == "ok"), None)


def _mask(pixels: Pixels) -> Pixels:
    cv2 = _opencv()
    return cv2.threshold(pixels, 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)[1]


def _fitted(contours: Any) -> Ellipse:
    (cx, cy), (width, height), _ = _opencv().fitEllipse(max(contours, key=len))
    return Ellipse(cx, cy, max(width, height) / 2, min(width, height) / 2, 0)


def _on_pixels(pixels: Pixels) -> Ellipse:
    """The usual recipe."""
    cv2 = _opencv()
    return _fitted(cv2.findContours(_mask(pixels), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0])


def _on_level(pixels: Pixels) -> Ellipse:
    """The line half way between the two greys, which needs a lone disc on even ground."""
    inside = _mask(pixels) > 0
    level = (np.quantile(pixels[inside], 0.25) + np.median(pixels[~inside])) / 2
    contours = require("skimage.measure", "images").find_contours(pixels, level)
    return _fitted([contour[:, ::-1].astype(np.float32) for contour in contours])


METHODS: dict[str, Callable[[Pixels], Ellipse | None]] = {
    "`find`": _found,
    "`fitEllipse`, Otsu's contour": _on_pixels,
    "`fitEllipse`, sub-pixel contour": _on_level,
}
