"""Synthetic grey pictures with known ellipses. The same generator state gives the same picture."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...ellipse import Ellipse, Floats


class Drawing(NamedTuple):
    pixels: NDArray[np.uint8]
    truths: list[Ellipse]


def beyond(ellipse: Ellipse, shape: tuple[int, ...]) -> Floats:
    """About how far each pixel is outside the outline. It is exact close to the outline."""
    y, x = np.indices(shape)
    turned = (x - ellipse.cx + 1j * (y - ellipse.cy)) * np.exp(-1j * ellipse.theta)
    u, v = turned.real / ellipse.a, turned.imag / ellipse.b
    size = np.hypot(u, v) + 1e-9
    return (size - 1) * size / (np.hypot(u / ellipse.a, v / ellipse.b) + 1e-9 / ellipse.b)


def paint(canvas: Floats, outside: Floats, level: float, softness: float = 1.0) -> None:
    """Fills where `outside` is negative, with a ramp of `softness` pixels."""
    canvas += (level - canvas) * np.clip(0.5 - outside / softness, 0, 1)


def exposed(canvas: Floats, rng: np.random.Generator, noise: float) -> NDArray[np.uint8]:
    return np.clip(np.rint(rng.normal(canvas, noise)), 0, 255).astype(np.uint8)


def draw_eye(rng: np.random.Generator, width: int = 640, height: int = 480) -> Drawing:
    """An eye in infrared: a pupil in an iris, under a lid with lashes, and two glints."""
    shape, side = (height, width), min(width, height)
    cx, cy = rng.uniform(0.4, 0.6, 2) * (width, height)
    a = rng.uniform(0.05, 0.1) * side
    pupil = Ellipse(cx, cy, a, a * rng.uniform(0.65, 1), rng.uniform(0, math.pi))
    canvas, skin = np.full(shape, 190.0), rng.uniform(130, 170)
    iris = pupil._replace(a=0.22 * side, b=0.22 * side * pupil.b / a)
    paint(canvas, beyond(iris, shape), rng.uniform(65, 110), 5)
    paint(canvas, beyond(pupil, shape), rng.uniform(15, 35), 2)
    for dx, dy in rng.uniform(-a, a, (2, 2)):
        paint(canvas, beyond(Ellipse(cx + dx, cy + dy, side / 120, side / 120, 0), shape), 255)
    lids = Ellipse(width / 2, cy + 0.22 * side - a * rng.uniform(0.7, 1.8), 0.45 * width, 0.22 * side, 0)
    paint(canvas, -beyond(lids, shape), skin, 4)
    for x, y in lids.at(rng.uniform(3.6, 5.8, 16)):
        lash = Ellipse(x, y - 0.03 * side, 0.06 * side, 1, rng.uniform(1, 2.1))
        paint(canvas, beyond(lash, shape), 50)
    return Drawing(exposed(canvas, rng, 3), [pupil])


def draw_scene(rng: np.random.Generator, width: int = 640, height: int = 480, count: int = 5) -> Drawing:
    """Dark discs, light discs and drawn outlines that may overlap a little, and a bar, on uneven ground."""
    shape, side = (height, width), min(width, height)
    y, x = np.indices(shape)
    canvas = 130 + rng.uniform(-30, 30) * x / width + rng.uniform(-30, 30) * y / height
    left, top = rng.uniform(0, 0.7, 2) * (width, height)
    paint(canvas, np.maximum(abs(x - left) - 0.2 * side, abs(y - top) - 0.03 * side), 70)
    truths: list[Ellipse] = []
    for _ in range(50 * count):
        a = rng.uniform(0.05, 0.17) * side + 4
        cx, cy = rng.uniform(a, (width - a, height - a))
        if len(truths) < count and all(math.hypot(cx - e.cx, cy - e.cy) > 0.9 * (a + e.a) for e in truths):
            truths.append(Ellipse(cx, cy, a, a * rng.uniform(0.45, 1), rng.uniform(0, math.pi)))
            outside, kind = beyond(truths[-1], shape), rng.integers(3)
            paint(canvas, abs(outside) - 1 if kind == 2 else outside, (30, 230, 20)[kind], 1.5)
    return Drawing(exposed(canvas, rng, 3), truths)
