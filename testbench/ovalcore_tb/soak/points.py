"""The soak of a build that takes points: random frames and settings, with gaps and back-pressure."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ovalcore.config import Config
from ovalcore.contract.packet import TAG_BITS, Status
from ovalcore.core.frame import run_frame
from ovalcore.core.timing.latency import latency

from ..rig.points import Answer, Frame, answers, send_frames
from ..rig.script import Script
from ..rig.simulation import Run
from ..stimulus import mixed_points, random_settings, random_start

MOST_PASSES = 12


def random_frame(rng: np.random.Generator, config: Config, before: Frame | None = None) -> Frame:
    """One in ten runs the build's own schedule, unless that is the `paper` profile's long one.

    Some that follow have the points of the frame `before`, so that its answer holds as their start. Frames
    overlap only while no setting changes, so in a build that can overlap them most keep those before them.
    """
    points = mixed_points(rng, config)
    start = random_start(rng, config, points)
    if before and start == {"follow": 1} and rng.random() < 0.7:
        points = rng.permutation(before.points)
    whole = rng.random() < 0.15 and len(points) < 300 and sum(stage.passes for stage in config.stages) < 1000
    settings = (
        {}
        if whole
        else random_settings(rng, config, MOST_PASSES, config.max_starts if rng.random() < 0.1 else 6)
    )
    settings |= start
    if before and config.overlaps and rng.random() < (0.85 if _overlap(before) else 0.2):
        settings = dict(before.settings)
    gaps = rng.geometric(rng.choice([1, 0.9, 0.3]), len(points)) - 1
    return Frame(
        points,
        settings,
        int(rng.integers(1 << TAG_BITS)),
        gaps.tolist(),
        int(rng.choice([0, 128, 254])),
    )


def _overlap(frame: Frame) -> bool:
    return not frame.settings.get("follow") and not frame.settings.get("start_a")


def point_trials(rng: np.random.Generator, script: Script, frames: int) -> list["PointTrial"]:
    """The first has a few more frames, which a reset catches in flight."""
    first = PointTrial(rng, script, frames // 2)
    caught = [Frame(mixed_points(rng, script.config), script.written) for _ in range(rng.integers(1, 5))]
    send_frames(script, caught, wait=False)
    script.idle(int(rng.integers(latency(script.config, 20, script.written).cycles)))
    script.reset()
    return [first, PointTrial(rng, script, frames - frames // 2)]


class PointTrial:
    """Adds its frames to the script, and then judges what came of them."""

    def __init__(self, rng: np.random.Generator, script: Script, frames: int) -> None:
        self._config = script.config
        self._sent: list[Frame] = []
        for _ in range(frames):
            self._sent.append(random_frame(rng, script.config, self._sent[-1] if self._sent else None))
        send_frames(script, self._sent)

    def _answers(self, run: Run) -> list[Answer]:
        count = len(self._sent)
        return answers(replace(run, packets=run.packets[:count], first_in=run.first_in[:count]))

    def differences(self, run: Run) -> Iterator[str]:
        last = None
        for index, (frame, answer) in enumerate(zip(self._sent, self._answers(run), strict=True)):
            wanted = run_frame(frame.points, self._config, frame.settings, last=last).packet.labelled(
                frame.tag, index
            )
            last = wanted if wanted.status == Status.OK else last
            for name, got, word in zip(wanted._fields, answer.packet, wanted, strict=True):
                if got != word:
                    yield f"frame {index}: {name} is {got} in the RTL and {word} in the model"
                    break

    def outcomes(self, run: Run) -> Iterator[str]:
        for packet, _ in self._answers(run):
            yield from (str(outcome.name).lower() for outcome in (packet.status, packet.way, *packet.flags))
