"""The cocotb regression, on one build or on a spread of them.

Every build runs the benches of its solver. One with video also runs those of its front end, and of the whole.
"""

import dataclasses
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ovalcore.camera.contract import Sensor
from ovalcore.config import Config, Stage, for_points, on_streams
from ovalcore.contract.formats import Formats

from .runner import DESIGNS, VIDEO_DESIGNS, run_benches, simulator_environment


class Result(NamedTuple):
    build: str
    test: str
    failure: str | None  # names the first pass and signal that differ, and the seed


def standard_builds() -> dict[str, Config]:
    """The default and six small builds. They differ in profile, lanes, pace, stages, rounding and input."""
    fast, camera = Config(), Config.preset("camera")
    assert camera.video is not None
    # Its store and its table of arcs overflow in pictures that are quick to simulate.
    cramped = dataclasses.replace(
        camera.video, max_width=128, max_height=100, blur=5, max_edges=256, max_arcs=16, pixel_bits=10
    )
    cramped = dataclasses.replace(
        cramped, limit=15, queue=4, sensor=Sensor(frame_active="low", byte="second")
    )
    brief = dataclasses.replace(fast.search, window=16, windows=2, draws=6, guided_draws=6, local_draws=2)
    even = {
        name: dataclasses.replace(f, rounding="even") for name, f in fast.formats.items() if name != "scalar"
    }
    serial = fast.replace(
        lanes=1, point_cycles=6, max_points=32, max_starts=2, stages=_few(fast.stages, 2, 1), search=brief
    )
    return {
        "default": fast,
        "paper": Config.paper().replace(lanes=2, max_points=48, max_starts=2, norm="general"),
        "one-lane": fast.replace(
            lanes=1, max_points=32, max_starts=4, stages=_few(fast.stages, 4, 2), search=brief
        ),
        "two-cycle": serial.replace(point_cycles=2),
        "serial": serial,
        "odd": fast.replace(
            lanes=3,
            max_points=50,
            max_starts=5,
            coordinate_bits=12,
            norm="general",
            delta=0.5,
            search=dataclasses.replace(brief, window=32),
            bus_errors=False,
            formats=Formats(**even),
            stages=_few((*fast.stages, fast.stages[-1]), 5, 3, 2),
        ),
        "video": camera.replace(lanes=1, video=cramped),
    }


def _few(stages: tuple[Stage, ...], *starts: int) -> tuple[Stage, ...]:
    return tuple(dataclasses.replace(stage, starts=n) for stage, n in zip(stages, starts, strict=True))


def run_regression(
    builds: Mapping[str, Config],
    simulator: str,
    seed: int = 0,
    *,
    only: str | None = None,
    waves: Path | None = None,
    jobs: int | None = None,
) -> Iterator[Result]:
    """The results, a design at a time.

    `only` is a pattern for the tests' names, or the name of a video design. `waves` is a folder.
    """
    tasks = [(build, design) for build in builds for design in DESIGNS]
    for build, video in ((build, config.video) for build, config in builds.items() if config.video):
        tasks += [(build, design) for design in VIDEO_DESIGNS if design != "sensor" or video.sensor]
    if only in VIDEO_DESIGNS:  # which saves building the others
        tasks, only = [task for task in tasks if task[1] == only], None

    def run(task: tuple[str, str]) -> list[Result]:
        build, design = task
        file = waves and waves / f"{build}-{design}"
        config = builds[build] if design == "sensor" else on_streams(builds[build])
        if config.video and design not in VIDEO_DESIGNS:  # the nearest to its solver that has ports
            config = for_points(config, searches=False)
        outcomes = run_benches(design, config, simulator, seed, only=only, waves=file)
        return [Result(build, test, failure and f"{failure} (seed {seed})") for test, failure in outcomes]

    with simulator_environment(simulator):
        pool = ThreadPoolExecutor(jobs or os.cpu_count())
        try:
            for results in pool.map(run, tasks):
                yield from results
        finally:
            pool.shutdown(cancel_futures=True)


def regress(config: Config, simulator: str = "verilator", seed: int = 0) -> list[str]:
    """A message for each bench that fails on this build."""
    results = list(run_regression({"custom": config}, simulator, seed))
    return [f"{r.test}: {r.failure}" for r in results if r.failure] if results else ["no bench ran"]
