"""Detectors that run on a processor. Each is timed on a picture that is already in memory."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ovalcore.ellipse import Ellipse
from ovalcore.errors import ToolError

REPEATS = 3
TRUSTED_CONFIDENCE = 0.6  # below this, Pupil Labs' own software discards a pupil


class Detection(NamedTuple):
    answers: list[tuple[Ellipse, bool]]  # each with whether the detector trusts it
    seconds: float


def _fastest(prepare: Callable[[], Any], detect: Callable[[Any], Any]) -> tuple[Any, float]:
    """Each repeat has a new detector, as one that has seen the picture starts from its last answer."""
    times = []
    for _ in range(REPEATS):
        detector, start = prepare(), time.process_time()
        found = detect(detector)
        times.append(time.process_time() - start)
    return found, min(times)


def _peer(module: str, name: str, package: str) -> Any:
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise ToolError(f"it needs: pip install {package}") from error


def _ellipse(cx: float, cy: float, along: float, across: float, degrees: float) -> Ellipse:
    theta = math.radians(degrees + 90 * (across > along)) % math.pi
    return Ellipse(cx, cy, max(along, across), min(along, across), theta)


def _pupil_detector() -> Any:
    return _peer("pupil_detectors", "Detector2D", "pupil-detectors")


def _pupil(found: Any) -> list[tuple[Ellipse, bool]]:
    (cx, cy), (width, height) = found["ellipse"]["center"], found["ellipse"]["axes"]
    ellipse = _ellipse(cx, cy, width / 2, height / 2, found["ellipse"]["angle"])
    return [(ellipse, found["confidence"] >= TRUSTED_CONFIDENCE)] if ellipse.b > 0 else []


def pupil_labs(pixels: NDArray[np.uint8]) -> Detection:
    found, seconds = _fastest(_pupil_detector(), lambda detector: detector.detect(pixels))
    return Detection(_pupil(found), seconds)


def pupil_labs_tracker() -> Callable[[Iterable[NDArray[np.uint8]]], Iterator[Ellipse | None]]:
    """One detector takes all frames, so that it starts from its last answer."""
    create = _pupil_detector()

    def trusted(frames: Iterable[NDArray[np.uint8]]) -> Iterator[Ellipse | None]:
        detector = create()
        for pixels in frames:
            yield next((ellipse for ellipse, is_sure in _pupil(detector.detect(pixels)) if is_sure), None)

    return trusted


def edge_drawing(pixels: NDArray[np.uint8]) -> Detection:
    def detect(detector: Any) -> Any:
        detector.detectEdges(pixels)
        return detector.detectEllipses()

    create = _peer("cv2.ximgproc", "createEdgeDrawing", "opencv-contrib-python-headless")
    import_module("cv2").setNumThreads(1)
    found, seconds = _fastest(create, detect)
    rows = np.reshape([] if found is None else found, (-1, 6)).tolist()
    # A circle has only its radius, and an ellipse only its axes.
    return Detection([(_ellipse(x, y, r + a, r + b, turn), True) for x, y, r, a, b, turn in rows], seconds)
