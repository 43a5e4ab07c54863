"""How often the default build finds the ellipse, and whether its verdict can be believed."""

import math
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import ovalcore
from ovalcore.ellipse import Ellipse
from ovalcore.scenes import Scene, paper_scene, pixel_scene

from .timing import is_found

MORE_STARTS = 32


def _few_points(rng: np.random.Generator) -> Scene:
    truth = Ellipse(0, 0, 1, rng.uniform(0.1, 1), rng.uniform(0, math.pi))
    return Scene(truth.at(rng.uniform(0, math.tau, rng.integers(5, 11))), truth, None)


def _thin(rng: np.random.Generator) -> Scene:
    truth = Ellipse(0, 0, 200, 20, rng.uniform(0, math.pi))
    outline = rng.normal(truth.at(rng.uniform(0, math.tau, 205)), 0.5)
    return Scene(np.rint(np.vstack([outline, rng.uniform(-250, 250, (51, 2))])), truth, 1.0)


def _nothing(rng: np.random.Generator) -> Scene:
    """Its true ellipse is far from the points, so every answer is wrong."""
    return Scene(np.rint(rng.uniform(0, 300, (256, 2))), Ellipse(-1e6, 0, 1, 1, 0), 1.0)


KINDS: dict[str, Callable[[np.random.Generator], Scene]] = {
    "Paper's ellipse, 20 Laplacian outliers of σ 1.41": partial(paper_scene, level=math.sqrt(2)),
    "Paper's ellipse, 20 uniform outliers of σ 2.4": partial(paper_scene, noise="uniform", level=2.4),
    "Paper's ellipse, 40 uniform outliers of σ 1.5": partial(
        paper_scene, noise="uniform", level=1.5, outliers=40
    ),
    **{f"256 pixels, {share:.0%} clutter": partial(pixel_scene, clutter=share) for share in (0.2, 0.5, 0.7)},
    "256 pixels, 60% arc, 40% clutter": partial(pixel_scene, clutter=0.4, arc=0.6),
    "256 pixels, b/a = 0.1, 20% clutter": _thin,
    "5 to 10 exact points at random angles": _few_points,
    "256 pixels, no ellipse": _nothing,
}


def accuracy(kind: str, trials: int) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    scenes = [KINDS[kind](rng) for _ in range(trials)]
    errors, found, trusted = _outcomes(scenes, None)
    return {
        "kind": kind,
        "scenes": trials,
        "found": sum(found),
        "found_with_more_starts": sum(_outcomes(scenes, MORE_STARTS)[1]),
        "median_error": statistics.median(errors) if 2 * sum(found) > trials else None,
        "found_but_weak": sum(f and not t for f, t in zip(found, trusted, strict=True)),
        "wrong_but_ok": sum(t and not f for f, t in zip(found, trusted, strict=True)),
    }


def _outcomes(scenes: list[Scene], starts: int | None) -> tuple[list[float], list[bool], list[bool]]:
    results = ovalcore.fit_many([s.points for s in scenes], tolerance=scenes[0].tolerance, starts=starts)
    errors = [
        math.inf if isinstance(result, Exception) else result.ellipse.gap(scene.truth)
        for result, scene in zip(results, scenes, strict=True)
    ]
    trusted = [not isinstance(result, Exception) and result.status == "ok" for result in results]
    return errors, list(map(is_found, errors, scenes)), trusted
