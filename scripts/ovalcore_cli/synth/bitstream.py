"""From a configuration to a bitstream for the ULX3S."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from amaranth.lib.wiring import Component

from ovalcore.config import Config
from ovalcore.errors import InputError, require
from ovalcore_hdl.boards.ulx3s import Ulx3s
from ovalcore_hdl.verilog import TOP
from ovalcore_tb.cache import cached_verilog

from .flow import packed, run_nextpnr
from .targets import TARGETS, Resources, Target
from .yowasp import run_yowasp

CROWDED = 0.8  # of the LUTs


class Bitstream(NamedTuple):
    data: bytes
    used: Resources
    fmax_mhz: float
    speed_grade: int


def placer_for(target: Target, used: Resources) -> str:
    """The static placer gives the faster clock, but its last step does not end on a crowded device."""
    return "heap" if target.capacity and used.lut > CROWDED * target.capacity.lut else "static"


def write_sources(
    config: Config,
    fpga: str,
    folder: Path,
    design: Component | None = None,
    sources: Mapping[str, str] | None = None,
) -> int:
    """Writes the design, its pins and its Yosys script. Gives the board's speed grade."""
    platform = getattr(require("amaranth_boards.ulx3s", "board"), f"ULX3S_{fpga.upper()}_Platform")()
    for name, text in (sources or {f"{TOP}.v": cached_verilog("core", config)}).items():
        platform.add_file(name, text)
    platform.prepare(Ulx3s(config, design), "top").extract(folder)
    return int(platform.speed)


def build_bitstream(
    config: Config,
    fpga: str,
    folder: Path,
    *,
    design: Component | None = None,
    sources: Mapping[str, str] | None = None,
    progress: bool = False,
) -> Bitstream:
    """Works in `folder`. nextpnr fails if the design misses the board's clock.

    `design` goes on the pins in place of the usual one, and `sources` has the Verilog that it instantiates.
    """
    target, speed = TARGETS[f"ecp5-{fpga}"], write_sources(config, fpga, folder, design, sources)
    run_yowasp("yosys", ["top.ys"], folder, progress=progress)
    used = packed(folder / "top.json")
    if excess := target.excess(used):
        smaller = "--config tracker" if config.video else "fewer --lanes"
        raise InputError(f"this build needs {excess}; try {smaller}, or a larger --fpga")

    options = ["--speed", str(speed), "--lpf", "top.lpf", "--textcfg", "top.config", "--seed", "1"]
    fmax = run_nextpnr(target, folder / "top.json", options, progress, placer_for(target, used))
    run_yowasp("ecppack", ["--compress", "top.config", "top.bit"], folder)
    return Bitstream((folder / "top.bit").read_bytes(), used, fmax, speed)
