"""The cocotb regression, on one build or on a spread of them.

Every build runs the benches of its solver. One with video also runs those of its front end, and of the whole.
"""

import dataclasses
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from ovalcore.camera.contract import Sensor
from ovalcore.config import Config, Stage, for_points, on_streams
from ovalcore.contract.formats import Formats
from ovalcore.errors import require
from ovalcore_hdl.packaging.scenes import Scene

from .coverage import Bin, coverage_plan
from .own_verilog import OwnVerilog
from .runner import VIDEO_DESIGNS, Ran, list_benches, run_benches, shows_only_ports, simulator_environment


class Result(NamedTuple):
    build: str
    test: str
    failure: str | None  # names the first pass and signal that differ, and the seed
    design: str
    log: str  # of all that design's tests


def standard_builds() -> dict[str, Config]:
    """The default, `lpnn` and six small builds, which differ in profile, lanes, pace, rounding and input."""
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
        "lpnn": Config.preset("lpnn"),
        "one-lane": fast.replace(
            lanes=1, max_points=32, max_starts=4, stages=_few(fast.stages, 4, 2), search=brief
        ),
        "two-cycle": serial.replace(point_cycles=2),
        "serial": serial,
        "odd": fast.replace(
            lanes=3,
            depth=2,
            max_points=50,
            max_starts=5,
            coordinate_bits=12,
            unsigned=True,
            start=dataclasses.replace(fast.start, follow=True),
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


class _Task(NamedTuple):
    build: str
    design: str
    config: Config  # of that design


def _tasks(
    builds: Mapping[str, Config], only: str | None, own: OwnVerilog | None
) -> tuple[list[_Task], str | None]:
    """The designs to run, and the pattern for their tests."""
    tasks = []
    for build, config in builds.items():
        streamed, video = on_streams(config), config.video
        if own:  # which has only the top's ports
            tasks.append(_Task(build, "camera" if video else "core", config))
            continue
        solver = for_points(streamed, searches=False) if video else config  # the nearest that has ports
        # The units lie behind the ports, where coordinates are signed.
        tasks += [
            _Task(build, "units", solver.replace(unsigned=False, cores=1)),
            _Task(build, "core", solver),
        ]
        for design in VIDEO_DESIGNS if video else ():
            if design != "sensor" or (video and video.sensor):
                tasks.append(_Task(build, design, config if design == "sensor" else streamed))
    if only in VIDEO_DESIGNS:  # which saves building the others
        return [task for task in tasks if task.design == only], None
    return tasks, only


def list_tests(
    builds: Mapping[str, Config],
    *,
    only: str | None = None,
    own: OwnVerilog | None = None,
    scenes: Sequence[Scene] = (),
) -> Iterator[tuple[str, str]]:
    """The build and the name of each test that `run_regression` would run."""
    tasks, pattern = _tasks(builds, only, own)
    for build, design, config in tasks:
        for name in list_benches(design, config, own, scenes):
            if re.search(pattern or "", name):
                yield build, name.removeprefix(f"{__package__}.")


def run_regression(
    builds: Mapping[str, Config],
    simulator: str,
    seed: int = 0,
    *,
    only: str | None = None,
    waves: Path | None = None,
    jobs: int | None = None,
    own: OwnVerilog | None = None,
    scenes: Sequence[Scene] = (),
    coverage: dict[str, Counter[Bin]] | None = None,
) -> Iterator[Result]:
    """The results, a design at a time.

    `only` is a pattern for the tests' names, or the name of a video design. `waves` is a folder. `own`
    replaces the generated Verilog, and `scenes` are more frames for the core. `coverage` gets each build's
    hits of every bin in its plan.
    """
    tasks, pattern = _tasks(builds, only, own)

    for build, design, config in tasks:
        if coverage is not None and design == "core":
            require("cocotb_coverage", "sim")
            plan = coverage_plan(config, ports_only=shows_only_ports(config, own))
            coverage[build] = Counter({(point, case): 0 for point, cases in plan.items() for case in cases})

    def run(task: _Task) -> Ran:
        build, design, config = task
        file = waves and waves / f"{build}-{design}"
        return run_benches(
            design,
            config,
            simulator,
            seed,
            only=pattern,
            waves=file,
            own=own,
            scenes=scenes,
            coverage=coverage is not None,
        )

    with simulator_environment(simulator):
        pool = ThreadPoolExecutor(jobs or os.cpu_count())
        try:
            for (build, design, _), ran in zip(tasks, pool.map(run, tasks), strict=True):
                if coverage and ran.hits:
                    coverage[build].update(ran.hits)
                for test, failure in ran.outcomes:
                    yield Result(build, test, failure and f"{failure} (seed {seed})", design, ran.log)
        finally:
            pool.shutdown(cancel_futures=True)


def regress(config: Config, simulator: str = "verilator", seed: int = 0) -> list[str]:
    """A message for each bench that fails on this build."""
    results = list(run_regression({"custom": config}, simulator, seed))
    return [f"{r.test}: {r.failure}" for r in results if r.failure] if results else ["no bench ran"]
