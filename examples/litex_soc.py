"""Puts the core in a LiteX SoC, and fits a frame through the SoC's Wishbone bus in Icarus.

A simulated host stands in for a CPU, and does what firmware would. It needs the `litex` extra.
"""

import argparse
import contextlib
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import ovalcore
from ovalcore.contract.coordinates import middle
from ovalcore.contract.packet import Packet, beat, field_bits
from ovalcore.core.frame import run_frame
from ovalcore.core.timing.latency import latency
from ovalcore.errors import require
from ovalcore_hdl.ports.register_map import Interrupt, register_map
from ovalcore_tb.rig.compiling import compiled

TAG = 0x5A


def build_soc(verilog: Path):
    from ovalcore_hdl.boards.litex_core import add_ovalcore

    pins = require("litex.build.generic_platform", "litex")
    cores = require("litex.soc.integration.soc_core", "litex")
    host = require("litex.soc.interconnect.wishbone", "litex").Interface()
    ios = [("clk", 0, pins.Pins(1)), ("rst", 0, pins.Pins(1)), *host.get_ios("wb")]
    platform = pins.GenericPlatform("simulation", ios, name="soc")
    soc = cores.SoCMini(platform, clk_freq=50e6)
    soc.crg = require("litex.build.io", "litex").CRG(platform.request("clk"), platform.request("rst"))
    soc.comb += host.connect_to_pads(platform.request("wb"), mode="slave")
    soc.bus.add_master("host", host)

    add_ovalcore(soc, verilog, origin=0x8000_0000)  # all that your own SoC needs

    soc.finalize()
    return soc


class Host:
    """Reads and writes the SoC's bus, by way of litex_host.v."""

    def __init__(self, simulation: subprocess.Popen, soc, name: str) -> None:
        self._simulation, self.base = simulation, soc.bus.regions[name].origin
        region = soc.csr.regions[name]
        self.csrs, address = {}, region.origin
        for csr in region.obj:
            self.csrs[csr.name] = address
            address += 4 * -(-csr.size // 32)

    def access(self, address: int, value: int | None = None) -> int:
        print(f"{int(value is not None)} {address:x} {value or 0:x}", file=self._simulation.stdin, flush=True)
        match self._simulation.stdout.readline().split():
            case ["0", word]:
                return int(word, 16)
        raise ovalcore.ToolError(f"the bus refused the access to 0x{address:08x}")


@contextlib.contextmanager
def simulated_soc(verilog: Path):
    soc = build_soc(verilog)
    # Icarus can loop for ever on LiteX's usual combinational blocks.
    design = soc.platform.get_verilog(soc.get_fragment(), name="soc", regular_comb=False)
    sources = {
        "soc.v": design.main_source,
        "core.v": verilog.read_text(),
        "host.v": Path(__file__).with_name("litex_host.v").read_text(),
    }
    command = compiled("icarus", "host", sources)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as simulation:
        yield Host(simulation, soc, verilog.stem)


def send(host: Host, config: ovalcore.Config, points: np.ndarray) -> None:
    for count, (x, y) in enumerate(points.tolist(), 1):
        while host.access(host.csrs["waiting"]):
            pass
        address = host.csrs["last_point" if count == len(points) else "point"]
        words = 2 * field_bits(config) // 32
        for word in range(words):  # LiteX takes the high word first
            host.access(address + 4 * word, beat(config, x, y) >> 32 * (words - 1 - word) & 0xFFFFFFFF)


def fit(host: Host, config: ovalcore.Config, points: np.ndarray) -> Packet:
    at = {name: host.base + register.address for name, register in register_map(config).items()}
    host.access(at["irq_enable"], Interrupt.RESULT)
    host.access(host.csrs["tag"], TAG)
    send(host, config, points)
    if not any(host.access(host.csrs["ev_status"]) for _ in range(latency(config, len(points)).cycles)):
        raise ovalcore.ToolError("the core gave no result")
    host.access(at["irq_status"], Interrupt.RESULT)
    return Packet.from_words([host.access(at[f"result_{name}"]) for name in Packet._fields])


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("verilog", type=Path, help="the ovalcore.v that `ovalcore generate` wrote")
    verilog = parser.parse_args(argv).verilog
    with simulated_soc(verilog) as host:
        config = ovalcore.Config.load(verilog.with_suffix(".toml"))
        size = 1 << config.coordinate_bits - 4
        outline = ovalcore.Ellipse(-size, size, 3 * size, 2.5 * size, 0.5).at(np.arange(16) * np.pi / 8)
        points = np.rint(outline).astype(np.int64) + middle(config)
        packet = fit(host, config, points)
    model = run_frame(points, config).packet.labelled(TAG, 0)
    print(f"status {packet.status.name.lower()}, {packet.inliers} of {packet.points} points are inliers")
    print(
        "The packet equals the model's." if packet == model else f"{packet}\nDIFFERS from the model's {model}"
    )
    return int(packet != model)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (ovalcore.InputError, ovalcore.ToolError) as error:
        sys.exit(f"error: {error}")
