"""Builds a design for cocotb, and runs benches on it."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch
from xml.etree import ElementTree

from ovalcore.config import Config
from ovalcore.errors import ToolError, require
from ovalcore_hdl.packaging.scenes import Scene
from ovalcore_hdl.verilog import TOP, core_verilog

from .cache import cached_build, cached_verilog
from .camera.exercise import machine_verilog
from .camera.units import sensor_verilog, video_units_verilog
from .collisions import spoil_collisions
from .coverage import Bin
from .own_verilog import OwnVerilog
from .tools import search_path, simulator_version, tail
from .units import units_verilog


class Design(NamedTuple):
    top: str
    generate: Callable[[Config], str]
    benches: tuple[str, ...]  # modules of this package


DESIGNS = {
    "units": Design(
        "units", units_verilog, ("benches.front_end", "benches.network", "benches.control", "benches.scalar")
    ),
    "core": Design(TOP, core_verilog, ("benches.core", "benches.registers")),
}
# A build with video runs these, and its solver the ones above.
VIDEO_DESIGNS = {
    "video_units": Design("units", video_units_verilog, ("camera.benches.video_units",)),
    "controller": Design("machine", machine_verilog, ("camera.benches.controller",)),
    "sensor": Design("sensor", sensor_verilog, ("camera.benches.sensor",)),
    "camera": Design(TOP, core_verilog, ("camera.benches.camera",)),
}
SIMULATION = "simulation"  # stands for a test's name when the simulator itself fails
# The longest frame that a bench runs with the build's own schedule.
MOST_CYCLES = {"icarus": 40_000, "verilator": 200_000}
# Python is the slow part of a bench, so an optimised model would cost more to compile than it saves.
_VERILATOR_FLAGS = ["-Wno-fatal", "-Wno-lint", "--output-split", "0", "-CFLAGS", "-O0", "--no-timing"]


class Outcome(NamedTuple):
    test: str
    failure: str | None


def shows_only_ports(config: Config, own: OwnVerilog | None) -> bool:
    """The benches cannot look inside a user's Verilog, nor tell which of several cores has a frame."""
    return bool(own) or config.cores > 1


@contextlib.contextmanager
def simulator_environment(simulator: str) -> Iterator[None]:
    """cocotb's runner finds its tools and options in the environment."""
    require("cocotbext.axi", "sim")
    with patch.dict(os.environ, PATH=search_path(simulator)):
        for name in ("PYTEST_CURRENT_TEST", "VERILATOR_ROOT", "WAVES", "GUI", "MAKEFLAGS"):
            os.environ.pop(name, None)
        yield


class Ran(NamedTuple):
    outcomes: list[Outcome]
    log: str
    hits: Counter[Bin]  # of the coverage plan's bins


def run_benches(
    name: str,
    config: Config,
    simulator: str,
    seed: int,
    *,
    only: str | None = None,
    waves: Path | None = None,
    own: OwnVerilog | None = None,
    scenes: Sequence[Scene] = (),
    coverage: bool = False,
) -> Ran:
    """Call it inside `simulator_environment`. `only` is a pattern for the tests, and `waves` names a file.

    `own` replaces the generated Verilog, and `scenes` are more frames for the core.
    """
    runner = require("cocotb_tools.runner", "sim").get_runner(simulator)
    runner.log.disabled = True
    top = own.top if own else (DESIGNS | VIDEO_DESIGNS)[name].top
    build = _build(runner, name, top, config, simulator, waves is not None, own)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for contents in (file for place in (own.folders if own else ()) for file in place.glob("*.hex")):
            shutil.copy(contents, folder)
        environment = _bench_environment(folder, config, own, scenes)
        if coverage and name in DESIGNS:
            environment["OVALCORE_BENCH_COVERAGE"] = str(folder / "coverage.xml")
        with contextlib.suppress(RuntimeError, SystemExit):  # the results tell what went wrong
            runner.test(
                _modules(name),
                top,
                hdl_toplevel_lang="verilog",
                seed=seed,
                test_filter=only,
                waves=waves is not None,
                plusargs=["+dumpfile_path=dump.fst"],
                extra_env=environment | {"OVALCORE_BENCH_CYCLES": str(MOST_CYCLES[simulator])},
                build_dir=build,
                test_dir=folder,
                log_file=folder / "test.log",
            )
        for dump in folder.glob("dump.*") if waves else ():
            assert waves is not None
            shutil.move(dump, waves.with_suffix(dump.suffix))
        log = (folder / "test.log").read_text(errors="replace")
        return Ran(_outcomes(folder, log), log, _hits(folder / "coverage.xml"))


def list_benches(name: str, config: Config, own: OwnVerilog | None, scenes: Sequence[Scene]) -> list[str]:
    """The tests' full names. A bench takes its build as it is imported, so that happens in a new process."""
    require("cocotbext.axi", "sim")
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", f"{__package__}.benches.listing", *_modules(name)]
        environment = os.environ | _bench_environment(Path(scratch), config, own, scenes)
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise ToolError(f"cannot list the benches of the {name}: {tail(done.stderr)}")
    return done.stdout.split()


def _modules(name: str) -> list[str]:
    return [f"{__package__}.{bench}" for bench in (DESIGNS | VIDEO_DESIGNS)[name].benches]


def _bench_environment(
    folder: Path, config: Config, own: OwnVerilog | None, scenes: Sequence[Scene]
) -> dict[str, str]:
    """What `benches.common` reads."""
    config.save(folder / "config.toml")
    (folder / "scenes.json").write_text(
        json.dumps([(scene.title, scene.points.tolist()) for scene in scenes])
    )
    return {
        "COCOTB_REWRITE_ASSERTION_FILES": "",  # numba cannot compile a rewritten assert
        "OVALCORE_BENCH_CONFIG": str(folder / "config.toml"),
        "OVALCORE_BENCH_SCENES": str(folder / "scenes.json"),
        "OVALCORE_BENCH_PORTS_ONLY": "1" if shows_only_ports(config, own) else "",
        "OVALCORE_BENCH_OWN_VERILOG": "1" if own else "",
    }


def _build(
    runner: Any, name: str, top: str, config: Config, simulator: str, waves: bool, own: OwnVerilog | None
) -> Path:
    flags = _VERILATOR_FLAGS if simulator == "verilator" else []
    if not own:
        generated = cached_verilog(name, config, (DESIGNS | VIDEO_DESIGNS)[name].generate)
        sources = {"design.v": spoil_collisions(generated).encode()}
    elif simulator == "verilator":
        sources, flags = (
            {"ports.vlt": own.verilator_control(), **own.sources},
            [*flags, "--no-public-flat-rw"],
        )
    else:
        sources = own.sources

    def build(folder: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:  # make cannot work in a path with spaces
            files, log = [Path(scratch, file) for file in sources], Path(scratch, "build.log")
            for file in files:
                file.write_bytes(sources[file.name])
            options = {"build_args": flags, "build_dir": scratch, "waves": waves, "log_file": log}
            options["includes"] = own.folders if own else []
            try:
                runner.build(sources=files, hdl_toplevel=top, timescale=("1ns", "1ps"), **options)
            except RuntimeError as error:
                said = re.sub(rf"{re.escape(scratch)}/(\d+_)?", "", log.read_text(errors="replace"))
                raise ToolError(f"{simulator} cannot build the {name}: {tail(said)}") from error
            shutil.copy(Path(scratch, top if simulator == "verilator" else "sim.vvp"), folder)

    # A Verilator build links to cocotb's libraries where they are installed.
    cocotb = version("cocotb"), require("cocotb", "sim").__file__
    key = simulator_version(simulator), cocotb, flags, waves, top, sources, own and own.key()
    return cached_build(f"cocotb-{simulator}", key, build)


def _hits(file: Path) -> Counter[Bin]:
    points = ElementTree.parse(file).getroot() if file.exists() else ElementTree.Element("top")
    return Counter(
        {
            (point.tag.replace("_", " "), case.attrib["bin"]): int(case.attrib["hits"])
            for point in points
            for case in point
        }
    )


def _outcomes(folder: Path, log: str) -> list[Outcome]:
    try:
        cases = ElementTree.parse(folder / "results.xml").iter("testcase")
    except (OSError, ElementTree.ParseError):
        return [Outcome(SIMULATION, f"it ended with no results: {tail(log)}")]
    outcomes = []
    for case in cases:
        problem = next((child for child in case if child.tag in ("failure", "error")), None)
        if problem is not None:
            outcomes.append(
                Outcome(case.attrib["name"], problem.get("message") or tail(problem.text or "failed"))
            )
        elif case.find("skipped") is None:
            outcomes.append(Outcome(case.attrib["name"], None))
    return outcomes
