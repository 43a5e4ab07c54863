"""The host's end of the camera board: its lines of text, as the samples that `track` gives."""

import re
import time
import warnings
import zlib
from collections.abc import Generator, Iterator
from typing import Any

from ovalcore.camera.contract import (
    BREAKING_FAULTS,
    END,
    FRAME_FLAG_MEANINGS,
    RECORD_WORDS,
    FrameFlag,
    Report,
)
from ovalcore.camera.host.results import fit_without_points
from ovalcore.camera.host.samples import Sample, read_sample
from ovalcore.errors import LossWarning, ToolError
from ovalcore_hdl.boards import protocol

from ..serial_link import open_port

_LINE = re.compile(rb"((?:[0-9a-f]{1,8} )+)([0-9a-f]{8})" + protocol.END[:-1])
_LONGEST_LINE = 1 << 17
_FAULTS = {
    FrameFlag.SHORT_LINE: "the sensor's lines are shorter than the build's video.width",
    FrameFlag.LONG_LINE: "the sensor's lines are longer than the build's video.width, and are cropped",
    FrameFlag.EARLY_START: "the sensor's frames have fewer lines than the build's video.height",
    FrameFlag.NO_START: "the sensor's frames have more lines than the build's video.height, and are cropped",
    FrameFlag.OVERFLOW: "the sensor's pixels or frames come faster than the core takes them",
}


def board_samples(name: str, patience: float) -> Generator[Sample, None, None]:
    """Goes on until it is closed, or no frame has come for `patience` seconds.

    Indices and times count from the first frame that is heard. A dropped or broken frame has no sample.
    """
    said: set[str] = set()

    def warn(text: str) -> None:
        if text not in said:
            said.add(text)
            warnings.warn(text, LossWarning, stacklevel=1)

    index, cycles, before, trouble = 0, 0, None, ""
    with open_port(name, patience) as port:
        deadline = time.monotonic() + patience
        for line in _lines(port):
            if line is not None and (report := _checked(line)) is None:
                trouble = "the lines are damaged, or do not come from a bitstream with video"
                if before:  # the first line may have begun before the port was opened
                    warn(f"a line from {name} is damaged, so its frame is left out")
            elif line is not None and report is not None:
                end, flags = report.end, report.end.flags
                if FrameFlag.DAMAGED in flags:
                    raise ToolError(f"on the board on {name}, {FRAME_FLAG_MEANINGS[FrameFlag.DAMAGED]}")
                if before:
                    step = (end.sequence - before.sequence) % 2**32
                    if not 0 < step < 2**31:
                        raise ToolError(f"the board on {name} was reset")
                    if step > 1:
                        warn("the serial line does not carry every frame; the frame numbers show the gaps")
                    index, cycles = index + step, cycles + (end.time - before.time) % 2**32
                before, trouble = end, "; ".join(text for flag, text in _FAULTS.items() if flag in flags)
                if flags & BREAKING_FAULTS:
                    warn(f"frames are left out: {trouble}")
                else:
                    if trouble:
                        warn(trouble)
                    pupil = fit_without_points(report.found[0]) if report.found else None
                    yield read_sample(index, cycles / protocol.CLOCK_HZ, pupil, report)
                    deadline, trouble = time.monotonic() + patience, ""
            if time.monotonic() > deadline:
                advice = "check the port's name, the bitstream, and the sensor's wires, table and polarities"
                raise ToolError(f"no frame came on {name} for {patience:g} s: {trouble or advice}")


def _lines(port: Any) -> Iterator[bytes | None]:
    """None stands for a short wait in which no line ended."""
    rest = b""
    while True:
        *lines, rest = (rest[-_LONGEST_LINE:] + port.read(port.in_waiting or 1)).split(protocol.END[-1:])
        yield from lines or [None]


def _checked(line: bytes) -> Report | None:
    found = _LINE.fullmatch(line)
    if not found or int(found[2], 16) != zlib.crc32(found[1]):
        return None
    words = [int(word, 16) for word in found[1].split()]
    is_packet = len(words) % RECORD_WORDS == 0 and words[-RECORD_WORDS] & END == END
    return Report.from_words(words) if is_packet else None
