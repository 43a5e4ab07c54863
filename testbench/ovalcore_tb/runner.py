"""Builds a design for cocotb, and runs benches on it."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch
from xml.etree import ElementTree

from ovalcore.config import Config
from ovalcore.errors import ToolError, require
from ovalcore_hdl.verilog import TOP, core_verilog

from .cache import cached_build, cached_verilog
from .camera.exercise import machine_verilog
from .camera.units import sensor_verilog, video_units_verilog
from .collisions import spoil_collisions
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
# The longest frame that a bench runs with the build's own schedule.
_MOST_CYCLES = {"icarus": 6_000, "verilator": 200_000}
# Python is the slow part of a bench, so an optimised model would cost more to compile than it saves.
_VERILATOR_FLAGS = ["-Wno-fatal", "-Wno-lint", "--output-split", "0", "-CFLAGS", "-O0", "--no-timing"]


class Outcome(NamedTuple):
    test: str
    failure: str | None


@contextlib.contextmanager
def simulator_environment(simulator: str) -> Iterator[None]:
    """cocotb's runner finds its tools and options in the environment."""
    require("cocotbext.axi", "sim")
    with patch.dict(os.environ, PATH=search_path(simulator)):
        for name in ("PYTEST_CURRENT_TEST", "VERILATOR_ROOT", "WAVES", "GUI", "MAKEFLAGS"):
            os.environ.pop(name, None)
        yield


def run_benches(
    name: str,
    config: Config,
    simulator: str,
    seed: int,
    *,
    only: str | None = None,
    waves: Path | None = None,
) -> list[Outcome]:
    """Call it inside `simulator_environment`. `only` is a pattern for the tests, and `waves` names a file."""
    design, runner = (
        (DESIGNS | VIDEO_DESIGNS)[name],
        require("cocotb_tools.runner", "sim").get_runner(simulator),
    )
    runner.log.disabled = True
    build = _build(runner, name, config, simulator, waves is not None)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        config.save(folder / "config.toml")
        with contextlib.suppress(RuntimeError, SystemExit):  # the results tell what went wrong
            runner.test(
                [f"{__package__}.{bench}" for bench in design.benches],
                design.top,
                hdl_toplevel_lang="verilog",
                seed=seed,
                test_filter=only,
                waves=waves is not None,
                plusargs=["+dumpfile_path=dump.fst"],
                extra_env={
                    "COCOTB_REWRITE_ASSERTION_FILES": "",  # numba cannot compile a rewritten assert
                    "OVALCORE_BENCH_CONFIG": str(folder / "config.toml"),
                    "OVALCORE_BENCH_CYCLES": str(_MOST_CYCLES[simulator]),
                },
                build_dir=build,
                test_dir=folder,
                log_file=folder / "test.log",
            )
        for dump in folder.glob("dump.*") if waves else ():
            assert waves is not None
            shutil.move(dump, waves.with_suffix(dump.suffix))
        return _outcomes(folder)


def _build(runner: Any, name: str, config: Config, simulator: str, waves: bool) -> Path:
    design = (DESIGNS | VIDEO_DESIGNS)[name]
    verilog = spoil_collisions(cached_verilog(name, config, design.generate))
    flags = _VERILATOR_FLAGS if simulator == "verilator" else []

    def build(folder: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:  # make cannot work in a path with spaces
            source, log = Path(scratch, "design.v"), Path(scratch, "build.log")
            source.write_text(verilog)
            options = {"build_args": flags, "build_dir": scratch, "waves": waves, "log_file": log}
            try:
                runner.build(sources=[source], hdl_toplevel=design.top, timescale=("1ns", "1ps"), **options)
            except RuntimeError as error:
                raise ToolError(f"{simulator} cannot build the {name}: {tail(log.read_text())}") from error
            shutil.copy(Path(scratch, design.top if simulator == "verilator" else "sim.vvp"), folder)

    # A Verilator build links to cocotb's libraries where they are installed.
    cocotb = version("cocotb"), require("cocotb", "sim").__file__
    return cached_build(
        f"cocotb-{simulator}", (simulator_version(simulator), cocotb, flags, waves, verilog), build
    )


def _outcomes(folder: Path) -> list[Outcome]:
    try:
        cases = ElementTree.parse(folder / "results.xml").iter("testcase")
    except (OSError, ElementTree.ParseError):
        log = tail((folder / "test.log").read_text(errors="replace"))
        return [Outcome("simulation", f"it ended with no results: {log}")]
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
