"""Frames through the simulated core, back to back."""

from collections.abc import Sequence
from typing import NamedTuple

from ovalcore.config import Config
from ovalcore_tb.rig.points import Answer, Frame, answers, send_frames
from ovalcore_tb.rig.script import Script
from ovalcore_tb.rig.simulation import Simulation


class Streamed(NamedTuple):
    answers: list[Answer]
    interval: float  # the mean cycles from one result to the next


def streamed(simulator: str, frames: Sequence[Frame], config: Config) -> Streamed:
    """The last frame also goes first, so that every frame's result has one before it."""
    script = Script(config)
    send_frames(script, [frames[-1], *frames])
    (run,) = Simulation(config, simulator).run(script).runs
    ends = [cycles[-1] for _, cycles in run.packets]
    return Streamed(answers(run)[1:], (ends[-1] - ends[0]) / len(frames))
