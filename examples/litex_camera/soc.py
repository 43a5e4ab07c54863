"""A LiteX SoC in which a RISC-V CPU prints pupils from the core's interrupt, with a sensor on a ULX3S.

With no --fpga it simulates the SoC at its pins on a drawn eye, and compares each line with the model.
It needs the `litex` extra, and riscv64-unknown-elf-gcc.
"""

import argparse
import dataclasses
import os
import re
import select
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from amaranth import ClockSignal, Instance

import ovalcore
from ovalcore.camera.contract import ANGLE_FRACTION, LENGTH_FRACTION, FrameFlag, Report
from ovalcore.camera.core.picture import Camera
from ovalcore.camera.scenes.drawn_eye import draw_recording
from ovalcore.errors import require
from ovalcore_cli.synth.bitstream import build_bitstream
from ovalcore_hdl.boards.protocol import BAUD, CLOCK_HZ
from ovalcore_hdl.camera.boards.sensor_table import read_sensor_table
from ovalcore_hdl.camera.boards.serial_camera import CameraDesign, for_board
from ovalcore_hdl.camera.ports.sensor_port import PINS
from ovalcore_hdl.packaging.package import package_files
from ovalcore_tb.cache import cached_verilog
from ovalcore_tb.camera.simulated_camera import simulated_camera

HERE, TOOLS = Path(__file__).parent, "riscv64-unknown-elf-"
MEMORY_BYTES = 2048  # of the ROM, and of the RAM


def build_soc(verilog: Path, pixel_bits: int):
    from ovalcore_hdl.boards.litex_core import add_ovalcore

    require("pythondata_cpu_vexriscv", "litex")
    io = require("litex.build.generic_platform", "litex")
    widths = dict.fromkeys(PINS, 1) | {"data": pixel_bits}
    pads = [
        *((name, 0, io.Pins(1)) for name in ("clk", "rst")),
        ("serial", 0, *(io.Subsignal(name, io.Pins(1)) for name in ("tx", "rx"))),
        ("sensor", 0, *(io.Subsignal(name, io.Pins(bits)) for name, bits in widths.items())),
    ]
    platform = io.GenericPlatform("", pads, name="soc")
    soc = require("litex.soc.integration.soc_core", "litex").SoCCore(
        platform,
        clk_freq=CLOCK_HZ,
        cpu_type="vexriscv",
        cpu_variant="minimal",
        integrated_rom_size=MEMORY_BYTES,
        integrated_sram_size=MEMORY_BYTES,
        uart_baudrate=BAUD,
        with_timer=False,
    )
    soc.crg = require("litex.build.io", "litex").CRG(platform.request("clk"), platform.request("rst"))

    add_ovalcore(soc, verilog, sensor=platform.request("sensor"))  # all that your own SoC needs

    soc.finalize()
    return soc


def firmware(soc, folder: Path) -> list[int]:
    """The ROM's words. `folder` has ovalcore.h. LiteX's Builder would give these addresses in its headers."""
    if not shutil.which(f"{TOOLS}gcc"):
        raise ovalcore.ToolError(f"{TOOLS}gcc is missing: sudo apt-get install gcc-riscv64-unknown-elf")
    regions = soc.bus.regions
    names = {"CORE_BASE": regions["ovalcore"].origin, "CORE_IRQ": soc.irq.locs["ovalcore"]}
    names["STACK_TOP"] = regions["sram"].origin + MEMORY_BYTES
    for device, region in soc.csr.regions.items():
        names |= {f"{device}_{csr.name}".upper(): region.origin + 4 * n for n, csr in enumerate(region.obj)}
    options = ["-march=rv32i", "-misa-spec=2.2", "-mabi=ilp32", "-Os", "-ffreestanding", "-nostdlib", "-Wall"]
    options += [f"-D{name}={value:#x}" for name, value in names.items()]
    sources = ["-I.", "-T", HERE.absolute() / "firmware.ld", HERE.absolute() / "firmware.c", "-lgcc"]
    subprocess.run([f"{TOOLS}gcc", *options, *sources, "-o", "firmware"], cwd=folder, check=True)
    subprocess.run([f"{TOOLS}objcopy", "-O", "binary", "firmware", "rom.bin"], cwd=folder, check=True)
    rom = (folder / "rom.bin").read_bytes()
    if len(rom) > MEMORY_BYTES:
        raise ovalcore.ToolError(f"the firmware has {len(rom)} bytes, and the ROM {MEMORY_BYTES}")
    return np.frombuffer(rom.ljust(MEMORY_BYTES, b"\0"), "<u4").tolist()


def soc_sources(config: ovalcore.Config) -> dict[str, str]:
    """The Verilog of the SoC with its firmware, of its CPU, and of the core."""
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in package_files(config, cached_verilog("core", config)).items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        soc = build_soc(Path(scratch, "ovalcore.v"), config.video.pixel_bits)
        soc.rom.mem.init = firmware(soc, Path(scratch))
        design = soc.platform.get_verilog(soc.get_fragment(), name="soc", regular_comb=False)
        sources = {Path(path).name: Path(path).read_text() for path, *_ in soc.platform.sources}

    def inlined(found: re.Match) -> str:
        return " ".join(
            f"{found[2]}[{n}] = 'h{word};" for n, word in enumerate(design.data_files[found[1]].split())
        )

    return sources | {"soc.v": re.sub(r'\$readmemh\("(\S+)", (\w+)\);', inlined, design.main_source)}


class SocCamera(CameraDesign):
    """The SoC, where `ovalcore board` has the core and its printer."""

    def run(self, m, running) -> None:
        m.submodules.soc = Instance(
            "soc",
            *(("i", f"sensor_{name}", getattr(self, name)) for name in PINS),
            i_clk=ClockSignal(),
            i_rst=~running,
            i_serial_rx=1,
            o_serial_tx=self.tx,
        )


def models_line(report: Report) -> str:
    if not report.found:
        return f"{report.end.sequence} {'blink' if FrameFlag.SHUT in report.end.flags else 'none'}"
    pupil = report.found[0]
    values = [*(word / 2**LENGTH_FRACTION for word in pupil[1:5]), pupil.theta / 2**ANGLE_FRACTION]
    numbers = " ".join(f"{value:.30f}"[:-26] for value in values)
    return f"{report.end.sequence} {'weak' if pupil.doubts else 'ok'} {numbers}"


def simulate(config: ovalcore.Config, frames: int = 4, width: int = 128, height: int = 96) -> int:
    config = config.replace(video=dataclasses.replace(config.video, width=width, height=height))
    eyes = draw_recording(np.random.default_rng(0), frames, width, height)
    pictures = [eye.pixels.astype(np.uint16) << config.video.pixel_bits - 8 for eye in eyes]
    with simulated_camera(config, design=SocCamera, sources=soc_sources(config)) as board:
        # An empty frame gives the CPU time to start.
        board.play([(pictures[0][:0], 0.0002), *((pixels, 0.004) for pixels in pictures)])
        with open(os.open(board.port, os.O_RDONLY | os.O_NOCTTY), "rb", buffering=0) as port:
            lines = port.read(4096).decode().splitlines() if select.select([port], [], [], 1)[0] else []
    camera = Camera(config)
    wanted = [models_line(camera.take(pixels, {})) for pixels in pictures]
    print(*lines, "Each line equals the model's." if lines == wanted else f"The model has {wanted}", sep="\n")
    return int(lines != wanted)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", default="tracker", help="a build for pupils (default: tracker)")
    parser.add_argument("--fpga", choices=["25f", "45f", "85f"], help="build a bitstream for this ULX3S")
    parser.add_argument("--sensor-table", metavar="FILE", help="as for `ovalcore board`")
    parser.add_argument("-o", "--output", type=Path, default="build/litex", help="the bitstream's folder")
    args = parser.parse_args(argv)
    config = for_board(ovalcore.Config.load(args.config))
    if not (config.video and config.video.seeks_pupil):
        raise ovalcore.InputError(f"{args.config} is not a build for pupils")
    if not args.fpga:
        return simulate(config)
    table = read_sensor_table(args.sensor_table) if args.sensor_table else ()
    args.output.mkdir(parents=True, exist_ok=True)
    parts = {"design": SocCamera(config, table), "sources": soc_sources(config)}
    built = build_bitstream(config, args.fpga, args.output, **parts, progress=True)
    print(f"{args.output / 'top.bit'}: {built.used}, {built.fmax_mhz:.1f} MHz")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (ovalcore.InputError, ovalcore.ToolError) as error:
        sys.exit(f"error: {error}")
