"""Frames of points through the rig."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ovalcore.config import Config
from ovalcore.contract.packet import Packet, beat
from ovalcore.contract.settings import Settings, reset_settings
from ovalcore.core.timing.latency import latency_bound
from ovalcore.errors import ToolError

from .script import Script
from .simulation import Run, Simulation


@dataclass(frozen=True, eq=False)
class Frame:
    points: NDArray[np.int64]
    settings: Settings = field(default_factory=dict)  # those not named have their reset values
    tag: int = 0
    gaps: Sequence[int] = ()  # idle cycles before each beat
    stall: int = 0  # of 256 cycles, how many hold results back


class Answer(NamedTuple):
    packet: Packet
    cycles: int  # from the frame's first beat to the packet's last word, both counted


def simulate_frames(
    simulator: str, frames: Sequence[Frame], config: Config, *, verilog: str | None = None
) -> list[Answer]:
    """Sends the frames back to back after a reset."""
    script = Script(config)
    send_frames(script, frames)
    (run,) = Simulation(config, simulator, verilog=verilog).run(script).runs
    return answers(run)


def send_frames(script: Script, frames: Sequence[Frame], *, wait: bool = True) -> None:
    """Then it may `wait` for their results."""
    config = script.config
    for frame in frames:
        count, wanted = len(frame.points), reset_settings(config) | dict(frame.settings)
        script.allow(latency_bound(config, count, frame.settings))
        script.stall(frame.stall)
        script.write({name: value for name, value in wanted.items() if value != script.value(name)})
        tdata = np.array([beat(config, x, y) for x, y in frame.points.tolist()], np.uint64)
        script.send(tdata, np.arange(count) == count - 1, frame.tag, frame.gaps or 0)
    if wait:
        script.await_packets(len(frames))


def answers(run: Run) -> list[Answer]:
    """One for each frame that was sent."""
    if len(run.packets) != len(run.first_in):
        raise ToolError(f"the core sent {len(run.packets)} results for {len(run.first_in)} frames")
    for number, (words, _) in enumerate(run.packets):
        if len(words) != len(Packet._fields):
            raise ToolError(f"the result of frame {number} has {len(words)} words, not {len(Packet._fields)}")
    return [
        Answer(Packet.from_words(words), cycles[-1] - first + 1)
        for (words, cycles), first in zip(run.packets, run.first_in, strict=True)
    ]
