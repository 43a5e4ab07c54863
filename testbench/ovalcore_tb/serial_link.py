"""The host's end of the board's serial protocol. Every wait has a limit, and every reply is checked."""

import contextlib
import errno
import os
import re
import secrets
import time
import zlib
from collections.abc import Iterator
from typing import Any

from ovalcore.errors import ToolError, require
from ovalcore_hdl.boards.protocol import BAUD, END, READ, RESET, WORD_DIGITS
from ovalcore_hdl.boards.uart import FRAME_BITS

_BYTE_SECONDS = FRAME_BITS / BAUD
_BUFFERED_BYTES = 1 << 16  # more than a driver holds back after a write has returned
# pyserial configures the port anew whenever a timeout is set, which can lose bytes in flight. So the port
# gets its timeouts once, for one short read and one short write, and `Link` keeps the deadlines.
_READ_SECONDS, _WRITE_BYTES = 0.05, 4096
_REPLY = re.compile(rb"((?:[0-9a-f]{8} )+)([0-9a-f]{8})" + END)
_CAUSES = {
    errno.EACCES: "permission denied; on Linux, join the group that owns it, usually dialout",
    errno.EAGAIN: "another program is using it",
}


class Link:
    """`patience` is how many seconds the board may take beyond what the line and the core need.

    `port` must have been opened with timeouts, as `open_port` does.
    """

    def __init__(self, port: Any, patience: float) -> None:
        self._port, self._crc, self._unanswered = port, 0, 0
        self.name, self.patience = port.name, patience

    def reset(self) -> None:
        """Resets the board, and skips whatever an interrupted user of it left on the line."""
        # The board keeps only the address's low digits, but the others make the CRC of this reply unique.
        self.send(RESET)
        self._crc = 0
        self.send(secrets.token_hex(4).encode() + b"000" + READ)
        deadline, heard = time.monotonic() + self.patience, False
        while (left := deadline - time.monotonic()) > 0:
            line = self._line(left)
            heard |= bool(line)
            if self._accept(line[-_length(2) :], 2):
                return
        if heard:
            raise ToolError(
                f"the replies on {self.name} are damaged, or do not come from ovalcore's bitstream"
            )
        raise ToolError(
            f"no board answers on {self.name} within {self.patience:g} s; "
            "check the port's name, and that the bitstream is loaded"
        )

    def send(self, request: bytes) -> None:
        for start in range(0, len(request), _WRITE_BYTES):
            self._port.write(request[start : start + _WRITE_BYTES])
        self._crc = zlib.crc32(request, self._crc)
        self._unanswered += len(request)

    def ask(self, request: bytes, words: int, work: float = 0) -> list[int]:
        """The reply, which has that many words and takes the core `work` seconds."""
        self.send(request)
        travel = (min(self._unanswered, _BUFFERED_BYTES) + _length(words)) * _BYTE_SECONDS
        line = self._line(self.patience + work + travel)
        if not line:
            raise ToolError(
                f"the board on {self.name} stopped answering: bytes were lost, or it was switched off"
            )
        if not (reply := self._accept(line, words)):
            raise ToolError(f"bytes to or from the board on {self.name} were lost or damaged; try again")
        return reply

    def _line(self, seconds: float) -> bytes:
        """The bytes up to the end of a line, or as many as come in that time."""
        deadline, line = time.monotonic() + seconds, b""
        while True:
            line += self._port.read_until(END[-1:])
            if line.endswith(END[-1:]) or time.monotonic() >= deadline:
                return line

    def _accept(self, line: bytes, words: int) -> list[int] | None:
        found = _REPLY.fullmatch(line)
        if not found or len(line) != _length(words) or int(found[2], 16) != zlib.crc32(found[1], self._crc):
            return None
        self._crc, self._unanswered = zlib.crc32(line, self._crc), 0
        return [int(word, 16) for word in found[1].split()]


def _length(words: int) -> int:
    return words * (WORD_DIGITS + 1) + WORD_DIGITS + len(END)


@contextlib.contextmanager
def open_link(name: str, patience: float) -> Iterator[Link]:
    """A link to a board that has just been reset."""
    with open_port(name, patience) as port:
        link = Link(port, patience)
        link.reset()
        yield link


@contextlib.contextmanager
def open_port(name: str, patience: float) -> Iterator[Any]:
    """`name` is a device, never one of pyserial's URLs."""
    serial = require("serial", "board")
    try:
        writing = patience + _WRITE_BYTES * _BYTE_SECONDS
        port = serial.Serial(name, BAUD, timeout=_READ_SECONDS, write_timeout=writing, exclusive=True)
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        cause = _CAUSES.get(number) or os.strerror(number) if number else error
        raise ToolError(f"cannot open the serial port {name}: {cause}") from error
    with port:
        try:
            yield port
        except serial.SerialTimeoutException as error:
            port.reset_output_buffer()  # or closing would wait for it to drain
            raise ToolError(f"the serial port {name} has stopped taking bytes") from error
        except OSError as error:
            raise ToolError(f"the serial port {name} failed; was the board unplugged? ({error})") from error
