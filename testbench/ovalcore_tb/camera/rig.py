"""Frames of pixels through the rig."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ovalcore.camera.contract import RECORD_WORDS, Report
from ovalcore.camera.core.framing import TLAST, TUSER, Beats
from ovalcore.config import Config
from ovalcore.errors import ToolError

from ..rig.script import Script
from ..rig.simulation import Received, Simulation

_CLOSING_CYCLES = 250_000  # more than the controller spends on a frame beyond its effort


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: NDArray[np.unsignedinteger[Any]]  # each goes to the low end of TDATA
    writes: Mapping[str, int] = field(default_factory=dict)  # before this frame; they hold for later ones
    blanking: int | None = None  # idle cycles before the writes; None waits for every earlier packet


class Answer(NamedTuple):
    report: Report
    cycles: list[int]  # from the frame's last pixel to the end of each record


def simulate_pictures(
    simulator: str, pictures: Iterable[Picture], config: Config, *, verilog: str | None = None
) -> list[Answer]:
    """Sends the frames in turn after one reset. It writes `width` and `height` where they must change."""
    script, count = Script(config), 0
    for picture in pictures:
        if picture.blanking is None:
            script.await_packets(count)
        else:
            script.idle(picture.blanking)
        height, width = picture.pixels.shape
        size = {name: n for name, n in (("width", width), ("height", height)) if n != script.value(name)}
        script.write({**size, **picture.writes})
        place = np.arange(height * width)
        _send(script, picture.pixels.ravel(), place % width == width - 1, place == 0)
        count += 1
    script.await_packets(count)
    (run,) = Simulation(config, simulator, verilog=verilog).run(script).runs
    if len(run.packets) != count:
        raise ToolError(f"the core sent {len(run.packets)} packets for {count} frames")
    return [answer(packet, last) for packet, last in zip(run.packets, run.last_in, strict=True)]


def send_beats(script: Script, beats: Beats, gaps: ArrayLike = 0) -> None:
    """A stream as the model has it, which may hold several frames, or broken ones."""
    marks = beats & (TLAST | TUSER)
    _send(script, beats ^ marks, marks & TLAST != 0, marks & TUSER != 0, gaps)


def _send(script: Script, pixels: ArrayLike, tlast: ArrayLike, tuser: ArrayLike, gaps: ArrayLike = 0) -> None:
    script.allow(2000 * script.value("effort") + _CLOSING_CYCLES)
    script.send(pixels, tlast, tuser, gaps)


def answer(packet: Received, last_pixel: int = 0) -> Answer:
    """`last_pixel` is the cycle from which the records are timed."""
    if len(packet.words) % RECORD_WORDS:
        raise ToolError(f"a packet ends within a record, after {len(packet.words)} words")
    ends = packet.cycles[RECORD_WORDS - 1 :: RECORD_WORDS]
    return Answer(Report.from_words(packet.words), [cycle - last_pixel for cycle in ends])
