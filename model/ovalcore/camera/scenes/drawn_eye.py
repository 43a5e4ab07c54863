"""A drawn recording of an eye in infrared, with its truth. The same generator state gives the same one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...ellipse import Ellipse, Floats
from .drawing import beyond, exposed, paint

WHITE, SKIN, IRIS, PUPIL, LASH = 145.0, 130, 85, 22, 45
GAZE_FRAMES, SACCADE_FRAMES = 25, 4
BLINK_PERIOD, BLINK_FRAMES = 90, 20  # the first begins half a period in


class EyeFrame(NamedTuple):
    pixels: NDArray[np.uint8]
    pupil: Ellipse
    shown: float  # the share of its outline that the lids leave
    glints: Floats  # those in view


def draw_lidded_eye(
    rng: np.random.Generator, shape: tuple[int, int], pupil: Ellipse, lid: float, iris: float
) -> EyeFrame:
    """`lid` is the row of the middle of the upper lid's edge, and `iris` the iris's radius."""
    height, width = shape
    y, x = np.ogrid[:height, :width]

    def under_lids(x: Floats, y: Floats) -> Floats:
        arch, corner = np.maximum(1 - ((x - width / 2) / (2.4 * iris)) ** 2, 0), height / 2 + 0.4 * iris
        return np.maximum(corner + (lid - corner) * arch - y, y - corner - 0.6 * iris * arch)

    canvas = np.full(shape, WHITE)
    paint(canvas, beyond(pupil._replace(a=iris, b=iris * pupil.b / pupil.a), shape), IRIS, 5)
    paint(canvas, beyond(pupil, shape), PUPIL, 2.5)
    glints = np.add(pupil[:2], (width / 2, height / 2)) / 2 + iris * np.array([[-0.15, 0.12], [0.15, 0.12]])
    for gx, gy in glints:
        paint(canvas, np.hypot(x - gx, y - gy) - 2, 300, 2.5)
    paint(canvas, 0.5 - under_lids(x, y), SKIN, 2.5)
    paint(canvas, abs(under_lids(x, y) - 1) + 9 * (y > max(lid, height / 2 + 0.4 * iris)) - 1, LASH, 2)
    shown = np.mean(under_lids(*pupil.at(np.linspace(0, math.tau, 60, endpoint=False)).T) < 0)
    return EyeFrame(exposed(canvas, rng, 2), pupil, float(shown), glints[under_lids(*glints.T) < -5])


def draw_recording(
    rng: np.random.Generator, frames: int, width: int = 320, height: int = 240, *, first: int = 0
) -> Iterator[EyeFrame]:
    """The eye looks about, its pupil swells and shrinks, and it blinks. It is joined at the frame `first`."""
    iris, middle = 0.25 * min(width, height), np.array([width, height]) / 2
    size, ratio, theta = iris * rng.uniform(0.3, 0.4) + 2, rng.uniform(0.85, 0.97), rng.uniform(1.2, 1.9)
    before, goal = rng.uniform(-1, 1, (2, 2))
    for index in range(first, first + frames):
        if index % GAZE_FRAMES == 0:
            before, goal = goal, rng.uniform(-1, 1, 2)
        way = (1 - math.cos(math.pi * min(index % GAZE_FRAMES / SACCADE_FRAMES, 1))) / 2
        cx, cy = middle + (before + way * (goal - before)) * (0.5, 0.12) * iris
        a = size * (1 + 0.1 * math.sin(index / 30))
        phase = (index - BLINK_PERIOD / 2) % BLINK_PERIOD / BLINK_FRAMES
        shut = min(1.5 * math.sin(math.pi * phase) ** 2, 1) if phase < 1 else 0
        lid = height / 2 + iris * (1.85 * shut - 0.85)
        yield draw_lidded_eye(rng, (height, width), Ellipse(cx, cy, a, a * ratio, theta), lid, iris)
