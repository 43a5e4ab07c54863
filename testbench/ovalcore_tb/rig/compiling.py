"""Compiles a design and its driver into a simulation that runs without Python."""

import shutil
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..cache import cached_build
from ..tools import run_tool, simulator_version

NOTICE = "ovalcore: compiling the core for Verilator, which takes a minute; later runs start at once"
_PROGRAM = "simulation"
_COMPILERS = {
    "verilator": [
        *("verilator", "--cc", "--exe", "--build", "-j", "0", "-Wno-fatal", "-Wno-lint"),
        *("-O3", "--x-assign", "fast", "--x-initial", "fast", "-MAKEFLAGS", "OPT_FAST=-O1 OPT_GLOBAL=-O0"),
        *("-o", f"../{_PROGRAM}", "--top-module"),
    ],
    "icarus": ["iverilog", "-g2012", "-o", _PROGRAM, "-s"],
}


def compiled(simulator: str, top: str, sources: Mapping[str, str], options: Sequence[str] = ()) -> list[str]:
    """The command that runs the simulation. `sources` has the text of each file."""
    command = [*_COMPILERS[simulator], top, *options, *sources]

    def build(folder: Path) -> None:
        if simulator == "verilator" and sys.stderr and sys.stderr.isatty():
            print(NOTICE, file=sys.stderr, flush=True)
        with tempfile.TemporaryDirectory() as scratch:  # make cannot work in a path with spaces
            for name, text in sources.items():
                Path(scratch, name).write_text(text)
            run_tool(simulator, command, Path(scratch))
            shutil.copy(Path(scratch, _PROGRAM), folder)

    folder = cached_build(f"{top}-{simulator}", (simulator_version(simulator), command, sources), build)
    return [*(["vvp", "-n"] if simulator == "icarus" else []), str(folder / _PROGRAM)]
