"""One run of the benchmark: every method on the same scenes."""

import os
import platform
import re
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import ovalcore
from ovalcore.config import Config
from ovalcore.ellipse import Ellipse, Floats
from ovalcore.errors import ToolError
from ovalcore.scenes import Scene, pixel_scene

from ..reproduce.baselines import opencv_direct, skimage_ransac
from ..synth.routed import routed_fmax_mhz
from ..terminal import progress_bar
from . import least_squares
from .accuracy import KINDS, accuracy
from .core import simulated
from .moving import Starts, core_from_starts
from .ransac import compiled_ransac, ransac_loop
from .timing import Fitter, batch_gain, error_of, is_found, peak_bytes, stacked, timed, timed_in_a_loop

TOLERANCE = 1.0  # pixels
CONFIDENCES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99, 0.999, 0.9999, 0.999999)
# Beyond these the other methods find nothing, or take minutes for one scene.
MOST_CLUTTER_FOR_ALL, MOST_POINTS_FOR_ALL = 0.5, 1000
CORE, FIXED, COMPILED_RANSAC, COMPILED_REFIT = "core", "fixed", "compiled RANSAC", "compiled refit"


class Plan(NamedTuple):
    sizes: tuple[int, ...]
    clutters: tuple[float, ...]
    scenes: int  # of each size and clutter
    budget: float  # seconds for one method on them, after which the rest are left out
    batch: int  # fits in a call of `fit_many`
    trials: int  # scenes in a row of the accuracy table


FULL = Plan((100, 1000, 10_000), (0.2, 0.5, 0.7, 0.8), 200, 5.0, 10_000, 1000)
QUICK = Plan((100,), (0.2, 0.5), 20, 1.0, 1000, 50)


def measure(plan: Plan, clock_mhz: float | None) -> dict[str, Any]:
    """A method whose package or tool is missing is listed under "skipped", with the reason."""
    results: dict[str, Any] = {"machine": machine(), "software": [], "core": [], "moving": [], "skipped": {}}
    cells = list(product(plan.sizes, plan.clutters))
    with progress_bar(len(cells) + 2, "step", label="bench") as bar:
        for count, clutter in cells:
            _measure_cell(count, clutter, plan, clock_mhz, results)
            if clutter <= MOST_CLUTTER_FOR_ALL and count <= MOST_POINTS_FOR_ALL:
                results["moving"] += _measure_moving(count, clutter, plan, clock_mhz)
            bar.update()
        results["fit_many"] = batch_gain(make_scenes(*cells[0], plan.scenes), plan.batch)
        bar.update()
        results["accuracy"] = [accuracy(kind, plan.trials) for kind in KINDS]
        try:
            results["least_squares"] = [
                {"kind": kind, **least_squares.compare(make, min(plan.trials, plan.scenes))}
                for kind, make in least_squares.KINDS.items()
            ]
        except ToolError as error:
            results["skipped"]["least squares"] = str(error)
        bar.update()
    return results


def make_scenes(count: int, clutter: float, scenes: int) -> list[Scene]:
    """Pixels moved by up to a quarter, so that none repeats: `fit` would count those only once."""
    rng = np.random.default_rng(0)
    made = (pixel_scene(rng, count, clutter) for _ in range(scenes))
    return [s._replace(points=s.points + rng.uniform(-0.25, 0.25, s.points.shape)) for s in made]


def matching_confidence(scenes: Sequence[Scene], found: int) -> float:
    """The cheapest setting at which the compiled RANSAC finds `found` of the scenes, or else the dearest."""

    def finds(confidence: float) -> int:
        fitter = partial(compiled_ransac, tolerance=TOLERANCE, confidence=confidence)
        return sum(is_found(error_of(fitter, scene), scene) for scene in scenes)

    return next((c for c in CONFIDENCES if finds(c) >= found), CONFIDENCES[-1])


def _timed_ransac(scenes: Sequence[Scene], confidence: float) -> dict[str, Any]:
    fitter = partial(compiled_ransac, tolerance=TOLERANCE, confidence=confidence)
    row = timed_in_a_loop(
        fitter, lambda some: partial(ransac_loop, stacked(some), TOLERANCE, confidence), scenes
    )
    return row | {"confidence": confidence}


def _ovalcore(**options: Any) -> Fitter:
    def fitter(points: Floats) -> Ellipse:
        return ovalcore.fit(points, tolerance=TOLERANCE, **options).ellipse

    return fitter


def _measure_cell(count: int, clutter: float, plan: Plan, mhz: float | None, results: dict[str, Any]) -> None:
    scenes, cell = make_scenes(count, clutter, plan.scenes), {"points": count, "clutter": clutter}
    config = Config()
    fixed = _ovalcore(config=config)
    confidence = matching_confidence(scenes, sum(is_found(error_of(fixed, s), s) for s in scenes))
    fitters: dict[str, Fitter] = {
        FIXED: fixed,
        "float": _ovalcore(config=config, engine="float"),
        "paper": _ovalcore(profile="paper"),
        COMPILED_RANSAC: partial(compiled_ransac, tolerance=TOLERANCE, confidence=confidence),
        "scikit-image RANSAC": partial(skimage_ransac, threshold=TOLERANCE),
        "OpenCV direct": opencv_direct,
    }
    if clutter > MOST_CLUTTER_FOR_ALL or count > MOST_POINTS_FOR_ALL:
        fitters = {method: fitters[method] for method in (FIXED, COMPILED_RANSAC)}
    for method, fitter in fitters.items():
        try:
            row = {**cell, "method": method, "peak_bytes": peak_bytes(fitter, count)}
            row |= (
                _timed_ransac(scenes, confidence)
                if method == COMPILED_RANSAC
                else timed(fitter, scenes, plan.budget)
            )
            results["software"].append(row)
        except ToolError as error:
            results["skipped"][method] = str(error)
    try:
        results["core"].append(cell | simulated(scenes, config, mhz))
    except ToolError as error:
        results["skipped"][CORE] = str(error)


def _measure_moving(count: int, clutter: float, plan: Plan, mhz: float | None) -> list[dict[str, Any]]:
    """Each rival runs at its cheapest setting that finds as many as the core."""
    scenes = make_scenes(count, clutter, plan.scenes)
    starts = Starts(scenes)
    core = core_from_starts(scenes, starts, mhz or routed_fmax_mhz(Config()))
    rows = {
        CORE: core,
        COMPILED_RANSAC: _timed_ransac(scenes, matching_confidence(scenes, core["found"])),
        COMPILED_REFIT: starts.matching_refit(core["found"], TOLERANCE),
    }
    return [{"points": count, "clutter": clutter, "method": method, **row} for method, row in rows.items()]


def machine() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return {
        "processor": named[1] if named else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        **{package: version(package) for package in ("numpy", "numba")},
    }
