"""From a configuration to a bitstream for the ULX3S."""

import json
from pathlib import Path
from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.errors import InputError, require
from ovalcore_hdl.boards.ulx3s import Ulx3s
from ovalcore_hdl.verilog import TOP
from ovalcore_tb.cache import cached_verilog

from .flow import count_cells
from .targets import TARGETS, Resources
from .yowasp import run_yowasp


class Bitstream(NamedTuple):
    data: bytes
    used: Resources
    fmax_mhz: float
    speed_grade: int


def write_sources(config: Config, fpga: str, folder: Path) -> int:
    """Writes the design, its pins and its Yosys script. Gives the board's speed grade."""
    platform = getattr(require("amaranth_boards.ulx3s", "board"), f"ULX3S_{fpga.upper()}_Platform")()
    platform.add_file(f"{TOP}.v", cached_verilog("core", config))
    platform.prepare(Ulx3s(config), "top", script_after_synth="tee -q -o cells.json stat -json").extract(
        folder
    )
    return int(platform.speed)


def build_bitstream(config: Config, fpga: str, folder: Path, *, progress: bool = False) -> Bitstream:
    """Works in `folder`. nextpnr fails if the design misses the board's clock."""
    target, speed = TARGETS[f"ecp5-{fpga}"], write_sources(config, fpga, folder)
    run_yowasp("yosys", ["top.ys"], folder, progress=progress)
    used = count_cells(json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"])
    rows = zip(used._fields, used, target.capacity or (), strict=True)
    if excess := [f"{need} {name} of {most}" for name, need, most in rows if need > most]:
        raise InputError(f"this build needs {' and '.join(excess)}; try fewer --lanes, or a larger --fpga")

    arguments = [str(target.device), "--speed", str(speed), "--package", "CABGA381", "--lpf", "top.lpf"]
    arguments += ["--placer", "static", "--router", "router2", "--seed", "1"]
    arguments += ["--json", "top.json", "--textcfg", "top.config", "--report", "timing.json"]
    run_yowasp("nextpnr", arguments, folder, progress=progress)
    run_yowasp("ecppack", ["--compress", "top.config", "top.bit"], folder)
    fmax = min(
        clock["achieved"] for clock in json.loads((folder / "timing.json").read_text())["fmax"].values()
    )
    return Bitstream((folder / "top.bit").read_bytes(), used, fmax, speed)
