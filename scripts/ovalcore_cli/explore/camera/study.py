"""Cuts a video build for as long as it gives the same answers, and then chooses its sharing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ovalcore.camera.contract import reset_video_settings, video_setting_table
from ovalcore.camera.core.program.steps import SAMPLE, fit_charge
from ovalcore.config import Config
from ovalcore.errors import ConfigError, InputError

from ..sharing import Option, Room, best, sharings, weigh
from .cuts import cuts, with_video
from .shots import Score, Shot, answers, score, usual_cycles

DEFAULT_ERROR = 0.1  # pixels
MARGIN = 0.8  # the search aims under the target, as it favours what happens to suit its own frames


class Request(NamedTuple):
    config: Config
    shots: Sequence[Shot]
    max_error: float
    max_cycles: int | None
    room: Room | None
    target: str
    quick: bool


class Attempt(NamedTuple):
    cut: str
    config: Config
    score: Score
    kept: bool


@dataclass(frozen=True)
class Study:
    request: Request
    attempts: list[Attempt]
    options: list[Option]
    choice: Option | None
    confirmed: Score  # of the cuts, on the frames that the search did not use


def run_study(request: Request, announce: Callable[[str], None]) -> Study:
    """The first half of the frames is searched on, and the second confirms. A lone picture does both."""
    shots, half = request.shots, (len(request.shots) + 1) // 2
    unseen = slice(half if half < len(shots) else 0, None)
    announce(f"running the given build on {len(shots)} frame(s)")
    references = answers(request.config, shots)
    if not score(references[:half], references[:half]).answers:
        raise InputError("the given build finds no ellipse that is ok in these frames; try `ovalcore find`")

    announce("searching the memories, the words and the schedule")
    builds, attempts = [_sized(request.config, shots)], []
    waiting = list(cuts(request.config, quick=request.quick).items())
    while waiting:
        name, cut = waiting.pop(0)
        try:
            if (build := cut(builds[-1])) == builds[-1]:
                continue
            found = score(answers(build, shots[:half]), references[:half])
        except ConfigError:
            continue
        attempts.append(Attempt(name, build, found, found.meets(MARGIN * request.max_error)))
        if attempts[-1].kept:
            builds.append(build)
            waiting.append((name, cut))

    announce("confirming on the other frames")
    while True:
        build = builds.pop()
        confirmed = score(answers(build, shots)[unseen], references[unseen])
        if confirmed.meets(request.max_error) or not builds:
            break
    announce("weighing the ways to share the logic")
    shared = (_with_time(each, request.config) for each in sharings(build))
    options = weigh(shared, request.target, request.room, lambda each: usual_cycles(answers(each, shots)))
    choice = best(options, request.target, request.room, request.max_cycles)
    return Study(request, attempts, options, choice, confirmed)


def _sized(config: Config, shots: Sequence[Shot]) -> Config:
    """With line buffers no longer than the frames, and their size as the registers' reset values."""
    assert config.video
    height, width = map(max, zip(*(shot.pixels.shape for shot in shots), strict=True))
    sizes = {"max_width": width, "max_height": height, "width": width, "height": height}
    try:
        return with_video(config, **sizes)
    except ConfigError:  # smaller than any core, or than the build's region
        return config


def _with_time(build: Config, given: Config) -> Config:
    """A slower solver gets more `effort`, so that a search goes as far as in the given build."""
    assert given.video
    slower = fit_charge(build).rough.at(SAMPLE) / fit_charge(given).rough.at(SAMPLE)
    effort = round(reset_video_settings(given.video)["effort"] * max(slower, 1))
    return with_video(build, effort=min(effort, video_setting_table(given.video)["effort"].high))
