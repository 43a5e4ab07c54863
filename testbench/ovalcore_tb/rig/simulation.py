"""Runs a script on a build, and reads what the driver printed."""

import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ovalcore.config import Config, on_streams
from ovalcore.errors import ToolError

from ..cache import cached_verilog
from ..collisions import spoil_collisions
from ..tools import run_tool, tail
from .compiling import compiled
from .script import Script


class Received(NamedTuple):
    """A packet, up to its TLAST."""

    words: list[int]
    cycles: list[int]  # in which each word was taken


@dataclass
class Run:
    """What happened between two resets."""

    packets: list[Received] = field(default_factory=list)
    first_in: list[int] = field(default_factory=list)  # the cycle of the first beat of each `send`
    last_in: list[int] = field(default_factory=list)
    reads: list[int] = field(default_factory=list)


class Trace(NamedTuple):
    runs: list[Run]
    cycles: int
    held: int  # cycles in which a beat was offered and TREADY was low


class Simulation:
    """`verilog` replaces the generated design, for instance by a netlist. Only Verilator has `coverage`.

    A build with a sensor's pins, or whose packets leave in another way at reset, runs `on_streams`.
    """

    def __init__(
        self, config: Config, simulator: str, *, verilog: str | None = None, coverage: bool = False
    ) -> None:
        self._simulator = simulator
        drivers = ("driver.v", "driver.cpp") if simulator == "verilator" else ("driver.v",)
        sources = {name: Path(__file__).with_name(name).read_text() for name in drivers}
        self.verilog = verilog or cached_verilog("core", on_streams(config))
        sources["ovalcore.v"] = spoil_collisions(self.verilog)
        top = "driver" if simulator == "verilator" else "clocked_driver"
        self._command = compiled(simulator, top, sources, ["--coverage-line"] * coverage)

    def run(self, script: Script, *, coverage: Path | None = None) -> Trace:
        """Starts from a reset. Raises ToolError if the core hangs, refuses an access or sends an x."""
        with tempfile.TemporaryDirectory() as scratch:
            script.save(Path(scratch, "script.bin"))
            output = run_tool(self._simulator, self._command, Path(scratch))
            if coverage is not None:
                shutil.copy(Path(scratch, "coverage.dat"), coverage)
        return _trace(output)


def _trace(output: str) -> Trace:
    runs, packet = [Run()], Received([], [])
    for line in output.splitlines():
        run = runs[-1]
        match line.split():
            case ["first", cycle]:
                run.first_in.append(int(cycle))
            case ["last", cycle]:
                run.last_in.append(int(cycle))
            case ["read", word]:
                run.reads.append(_defined(word, f"register read {len(run.reads)}"))
            case ["out", cycle, word, last]:
                where = f"word {len(packet.words)} of the result of frame {len(run.packets)}"
                packet.words.append(_defined(word, where))
                packet.cycles.append(int(cycle))
                if _defined(last, f"TLAST at {where}"):
                    run.packets.append(packet)
                    packet = Received([], [])
            case ["reset"]:
                runs.append(Run())
                packet = Received([], [])
            case ["refused"]:
                raise ToolError(f"the core refused a register access before frame {len(run.first_in)}")
            case ["hang"]:
                raise ToolError(f"the core hung with no result for frame {len(run.packets)}")
            case ["end", cycle, held]:
                return Trace(runs, int(cycle), int(held))
    raise ToolError(f"the simulation stopped early: {tail(output)}")


def _defined(digits: str, what: str) -> int:
    try:
        return int(digits.replace("x", "?"), 16)  # or 0x123456 would pass for a number
    except ValueError:
        raise ToolError(f"{what} is undefined: {digits}") from None
