"""Ellipses that move: each fit is given the place where its ellipse was a frame ago."""

import cmath
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import ovalcore
from ovalcore.ellipse import Ellipse, Floats
from ovalcore.scenes import Scene

from .ransac import compiled_refit, refit_loop
from .timing import Fitter, error_of, is_found, stacked, timed_in_a_loop

STEP = 0.03  # of the minor semi-axis, from one frame to the next
MOST_ROUNDS = 6


def moved(ellipse: Ellipse, step: float, rng: np.random.Generator) -> Ellipse:
    """By `step` times its minor semi-axis, in any direction."""
    shift = cmath.rect(step * ellipse.b, rng.uniform(0, math.tau))
    return ellipse._replace(cx=ellipse.cx + shift.real, cy=ellipse.cy + shift.imag)


class Starts:
    """Makes fitters of these scenes' points from functions that also take a `start`."""

    def __init__(self, scenes: Sequence[Scene], step: float = STEP) -> None:
        rng = np.random.default_rng(1)
        self._scenes = scenes
        self._starts = {id(scene.points): moved(scene.truth, step, rng) for scene in scenes}

    def of(self, points: Floats) -> Ellipse:
        return self._starts[id(points)]

    def fitter(self, fit: Callable[..., Ellipse]) -> Fitter:
        return lambda points: fit(points, start=self.of(points))

    def found(self, fitter: Fitter) -> int:
        return sum(is_found(error_of(fitter, scene), scene) for scene in self._scenes)

    def matching_refit(self, found: int, tolerance: float) -> dict[str, Any]:
        """The compiled refit's row, with the fewest rounds that find `found` scenes, or else the most."""
        for rounds in range(1, MOST_ROUNDS + 1):
            fitter = self.fitter(partial(compiled_refit, tolerance=tolerance, rounds=rounds))
            if self.found(fitter) >= found:
                break

        def loop(some: Sequence[Scene]) -> Callable[[], object]:
            starts = np.array([self.of(scene.points) for scene in some])
            return partial(refit_loop, stacked(some), starts, tolerance, rounds)

        return timed_in_a_loop(fitter, loop, self._scenes) | {"rounds": rounds}


def core_from_starts(scenes: Sequence[Scene], starts: Starts, mhz: float | None) -> dict[str, Any]:
    """The model's fits and cycles, which the regression holds the RTL to."""
    cycles = []

    def fit(points: Floats, start: Ellipse) -> Ellipse:
        result = ovalcore.fit(points, tolerance=scenes[0].tolerance, start=start)
        cycles.append(result.cycles or 0)
        return result.ellipse

    found = starts.found(starts.fitter(fit))
    usual = float(np.median(cycles))
    spent = {"mean": float(np.mean(cycles)), "median": usual, "slowest": max(cycles)}
    times = {f"{name}_seconds": mhz and count / mhz / 1e6 for name, count in spent.items()}
    return {"found": found, "scenes": len(scenes), "median_cycles": usual, **times}
