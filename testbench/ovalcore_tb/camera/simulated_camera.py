"""The camera board's design in Verilator, from a sensor's pins to a pseudo-terminal."""

import contextlib
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ovalcore.camera.contract import Sensor
from ovalcore.camera.core.framing import Pixels
from ovalcore.config import Config
from ovalcore.errors import ToolError
from ovalcore_hdl.boards.protocol import BAUD, CLOCK_HZ
from ovalcore_hdl.camera.boards.sensor_table import Table, Write
from ovalcore_hdl.camera.boards.serial_camera import CameraDesign, SerialCamera
from ovalcore_hdl.verilog import convert

from ..cache import cached_verilog
from ..collisions import spoil_collisions
from ..rig.compiling import compiled
from ..simulated_board import pseudo_terminal

_FRAME, _LINE = 1 << 15, 1 << 14
_LINE_BLANKING = 4  # clocks


def sensor_levels(sensor: Sensor, pixels: Pixels, seconds: float) -> NDArray[np.uint16]:
    """The pins in each clock of a frame that lasts so long with its blanking."""
    lines = np.repeat(pixels.astype(np.uint16), 1 if sensor.byte == "every" else 2, axis=1) | _LINE
    if sensor.byte != "every":
        lines[:, int(sensor.byte == "first") :: 2] ^= 0xFF
    frame = np.pad(lines, ((0, 0), (0, _LINE_BLANKING))).ravel() | _FRAME
    blanking = max(round(seconds * sensor.clock_mhz * 1e6) - len(frame) - 1, _LINE_BLANKING)
    inverted = _FRAME * (sensor.frame_active == "low") | _LINE * (sensor.line_active == "low")
    return (np.pad(frame, (1, blanking)) ^ inverted).astype(np.uint16)


class SimulatedCamera(NamedTuple):
    port: str  # for `ovalcore track --port`
    sensor: Sensor
    command: list[str]
    line: int

    def play(self, frames: Iterable[tuple[Pixels, float]]) -> list[Write]:
        """Powers the board up, and shows it each frame for so many seconds. Gives the sensor's writes."""
        levels = b"".join(sensor_levels(self.sensor, *frame).tobytes() for frame in frames)
        done = subprocess.run(self.command, input=levels, stdout=self.line, stderr=subprocess.PIPE)
        if done.returncode:
            raise ToolError(f"the simulated board ended with {done.returncode}; 1 is for an unanswered write")
        writes = map(bytes.fromhex, done.stderr.decode().splitlines())
        return [Write(write[0], write[1:]) for write in writes]


@contextlib.contextmanager
def simulated_camera(
    config: Config,
    table: Table = (),
    *,
    design: type[CameraDesign] = SerialCamera,
    sources: Mapping[str, str] | None = None,
) -> Iterator[SimulatedCamera]:
    """`config` is from `for_board`. The sensor has the address of the table's first write.

    `sources` has the Verilog that `design` instantiates, if that is more than the core.
    """
    assert config.video is not None
    sensor = config.video.sensor or Sensor()
    given = sources or {"ovalcore.v": cached_verilog("core", config)}
    sources = {
        "board.v": convert(design(config, table), "board"),
        **{name: spoil_collisions(text) for name, text in given.items()},
        "main.cpp": Path(__file__).with_suffix(".cpp").read_text(),
    }
    address = next((step.device for step in table if isinstance(step, Write)), 0)
    arguments = (
        CLOCK_HZ / BAUD,
        CLOCK_HZ / 1e6 / sensor.clock_mhz,
        int(sensor.clock_edge == "rising"),
        address,
    )
    command = [*compiled("verilator", "board", sources), *map(str, arguments)]
    with pseudo_terminal() as (name, line):
        yield SimulatedCamera(name, sensor, command, line)
