"""The board design in Verilator, behind a pseudo-terminal. It is simulated down to the UART's pins."""

import contextlib
import os
import subprocess
import tty
from collections.abc import Iterator
from pathlib import Path

from ovalcore.config import Config
from ovalcore_hdl.boards.protocol import BAUD, CLOCK_HZ
from ovalcore_hdl.boards.serial_core import SerialCore
from ovalcore_hdl.verilog import convert

from .cache import cached_verilog
from .rig.compiling import compiled


def board_command(config: Config, baud: float = BAUD) -> list[str]:
    """Runs the board, with standard input and output as a host that talks at `baud`."""
    sources = {
        "board.v": cached_verilog("board", config, lambda build: convert(SerialCore(build), "board")),
        "ovalcore.v": cached_verilog("core", config),
        "main.cpp": Path(__file__).with_suffix(".cpp").read_text(),
    }
    return [*compiled("verilator", "board", sources), str(CLOCK_HZ / baud)]


@contextlib.contextmanager
def simulated_board(config: Config, baud: float = BAUD) -> Iterator[str]:
    """Gives the name of a port that the `serial` engine can open."""
    command = board_command(config, baud)
    with pseudo_terminal() as (name, line), subprocess.Popen(command, stdin=line, stdout=line) as process:
        try:
            yield name
        finally:
            process.kill()


@contextlib.contextmanager
def pseudo_terminal() -> Iterator[tuple[str, int]]:
    """The name that a host opens, and the descriptor of the board's end."""
    board_end, host_end = os.openpty()
    try:
        tty.setraw(host_end)
        yield os.ttyname(host_end), board_end
    finally:
        os.close(board_end)
        os.close(host_end)
