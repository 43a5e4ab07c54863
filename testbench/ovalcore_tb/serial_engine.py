"""The `serial` engine of `ovalcore.fit`: the core on a board, at the port that OVALCORE_PORT names."""

import math
import os

import numpy as np
from numpy.typing import NDArray

from ovalcore.config import Config
from ovalcore.contract.packet import Packet, beat
from ovalcore.contract.settings import Settings, reset_settings
from ovalcore.core.timing.latency import latency
from ovalcore.errors import InputError, ToolError
from ovalcore_hdl.boards.protocol import CLOCK_HZ, LAST_POINT, POINT, READ, WRITE
from ovalcore_hdl.ports.axi_lite import OKAY
from ovalcore_hdl.ports.register_map import build_id, register_map

from .serial_link import Link, open_link

PATIENCE, MOST_PATIENCE = 3.0, 86_400.0  # seconds
_BATCH = 256  # points in one write, so that a stalled port is noticed early in a long frame


def serial(points: NDArray[np.int64], config: Config, settings: Settings) -> tuple[Packet, None]:
    """Every fit starts with a reset, so none depends on what the one before left behind."""
    port = os.environ.get("OVALCORE_PORT")
    if not port:
        raise InputError("the serial engine needs the board's port: give --port, or set OVALCORE_PORT")
    with open_link(port, patience()) as link:
        return run_on_board(link, points, config, settings), None


def run_on_board(link: Link, points: NDArray[np.int64], config: Config, settings: Settings) -> Packet:
    config = _board_build(link, config)
    registers, reset = register_map(config), reset_settings(config)
    for name, value in settings.items():
        if value != reset[name] and link.ask(b"%x%08x" % (registers[name].address, value) + WRITE, 1) != [
            OKAY
        ]:
            raise ToolError(f"the board on {link.name} refused the value {value} for its register {name}")
    *leading, last = (b"%x" % beat(config, x, y) for x, y in points.tolist())
    for start in range(0, len(leading), _BATCH):
        link.send(POINT.join(leading[start : start + _BATCH]) + POINT)
    solving = latency(config, len(points), settings).cycles / CLOCK_HZ
    return Packet.from_words(link.ask(last + LAST_POINT, len(Packet._fields), solving))


def _board_build(link: Link, config: Config) -> Config:
    """`config` with the board's lanes, which change no bit of a result. Any other difference is refused."""
    registers = register_map(config)
    build, lanes = (link.ask(b"%x" % registers[name].address + READ, 2)[1] for name in ("build", "lanes"))
    try:
        if build == build_id(config.replace(lanes=lanes)):
            return config.replace(lanes=lanes)
    except InputError:  # this configuration is impossible with those lanes
        pass
    raise ToolError(
        f"the board on {link.name} holds build 0x{build:08X}, and this fit needs another; give --config the "
        "ovalcore.toml that came with the bitstream, and no profile, norm or starts beyond that build"
    )


def patience() -> float:
    """In seconds."""
    text = os.environ.get("OVALCORE_TIMEOUT") or str(PATIENCE)
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= MOST_PATIENCE:
        raise InputError(
            f"OVALCORE_TIMEOUT must be seconds, above 0 and up to {MOST_PATIENCE:g}, not {text!r}"
        )
    return seconds
