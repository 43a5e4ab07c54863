"""Times a fitter on scenes, and scores what it finds."""

import contextlib
import math
import statistics
import time
import timeit
import tracemalloc
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import ovalcore
from ovalcore.ellipse import Ellipse, Floats
from ovalcore.errors import FitError
from ovalcore.scenes import Scene

Fitter = Callable[[Floats], Ellipse]
Loop = Callable[[Sequence[Scene]], Callable[[], object]]  # prepares one compiled call that fits these scenes

FOUND_WITHIN = 0.05  # of the semi-major axis
REPEATS, REPEATS_UNDER_SECONDS = 5, 0.05
COPIES = 16  # of one scene in a compiled loop, so that the call from Python hardly counts


def error_of(fitter: Fitter, scene: Scene) -> float:
    try:
        return fitter(scene.points).gap(scene.truth)
    except FitError:
        return math.inf


def is_found(error: float, scene: Scene) -> bool:
    return error < FOUND_WITHIN * scene.truth.a


def timed(fitter: Fitter, scenes: Sequence[Scene], budget: float) -> dict[str, Any]:
    """Takes the scenes in order until `budget` seconds of CPU time are spent."""
    seconds, errors, end = [], [], time.process_time() + budget
    for scene in scenes:
        fastest, ellipse = math.inf, None
        for _ in range(REPEATS):
            start = time.process_time()
            try:  # noqa: SIM105 (a context manager would show in the fastest times)
                ellipse = fitter(scene.points)
            except FitError:
                pass
            fastest = min(fastest, time.process_time() - start)
            if fastest > REPEATS_UNDER_SECONDS:
                break
        seconds.append(fastest)
        errors.append(math.inf if ellipse is None else ellipse.gap(scene.truth))
        if time.process_time() > end:
            break
    return _summary(statistics.mean(seconds), seconds, errors, scenes)


def timed_in_a_loop(fitter: Fitter, loop: Loop, scenes: Sequence[Scene]) -> dict[str, Any]:
    """For a compiled rival, which in a product would not be called from Python for each frame.

    The mean is from one loop over all the scenes. The median and the slowest are from loops that repeat one
    scene, which the processor's branch predictor may learn.
    """

    def each(some: Sequence[Scene]) -> float:
        return min(timeit.repeat(loop(some), timer=time.process_time, repeat=REPEATS, number=1)) / len(some)

    seconds = [each([scene] * COPIES) for scene in scenes]
    return _summary(each(scenes), seconds, [error_of(fitter, scene) for scene in scenes], scenes)


def stacked(scenes: Sequence[Scene]) -> Floats:
    return np.array([scene.points for scene in scenes])


def _summary(
    mean: float, seconds: list[float], errors: list[float], scenes: Sequence[Scene]
) -> dict[str, Any]:
    return {
        "mean_seconds": mean,
        "median_seconds": statistics.median(seconds),
        "slowest_seconds": max(seconds),
        "found": sum(map(is_found, errors, scenes)),
        "scenes": len(seconds),
    }


def peak_bytes(fitter: Fitter, count: int) -> int:
    """What Python, numpy and numba allocate for a warm fit. Clean points let a RANSAC stop at once."""
    points = Ellipse(500, 500, 100, 60, 0.5).at(np.arange(count) * (math.tau / count))
    with contextlib.suppress(FitError):
        fitter(points[:: max(1, count // 100)].copy())
    tracemalloc.start()
    try:
        with contextlib.suppress(FitError):
            fitter(points)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def batch_gain(scenes: Sequence[Scene], fits: int) -> dict[str, Any]:
    """`fit_many` on one core and on all, by the wall clock: the best of three runs each."""
    batch = [scenes[k % len(scenes)].points for k in range(fits)]

    def rate(workers: int | None) -> float:
        start = time.perf_counter()
        ovalcore.fit_many(batch, tolerance=scenes[0].tolerance, workers=workers)
        return fits / (time.perf_counter() - start)

    one, every = (max(rate(workers) for _ in range(3)) for workers in (1, None))
    return {"points": len(batch[0]), "one_core_per_second": one, "all_cores_per_second": every}
