"""`explore`: checks the request, runs the study and writes its files."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import ArrayLike

from ovalcore.config import Config, as_config
from ovalcore.config.checks import check_range
from ovalcore.ellipse import Floats
from ovalcore.errors import FitError, InputError, require
from ovalcore.host.points import as_points
from ovalcore.recordings import Source

from ..runner import Runner
from ..staging import output_folder
from . import verification
from .camera import output as camera_output
from .camera import study as camera
from .camera.shots import read_shots
from .cost import check_target
from .output.files import write_files
from .output.summary import summary
from .pace import Rate
from .sharing import checked_room
from .study import Request, run_study, scenes_for
from .trials import Trial

Sets = Mapping[str, ArrayLike] | Iterable[ArrayLike]
MOST_SCENES = 100_000
MOST_CYCLES = 10**12
FRAMES, QUICK_FRAMES = 300, 60  # of each recording


@dataclass(frozen=True)
class Exploration:
    """What `explore` found. Errors are in the units of the points."""

    recommended: Config | None  # None if no configuration meets the target and the deadline or the rate
    max_error: float
    confirmed: Trial | None  # the recommendation, on scenes that the search did not use
    uniform: Trial | None  # the narrowest single width that meets the target, on those scenes
    front: list[Trial]  # cheapest first
    trials: list[Trial]  # all that the search measured
    failures: list[str] | None  # of the regression; None if it did not run
    summary: str
    cycles: int | None = None  # the most that the recommendation takes by a deadline; of 95% of `frames`
    least_cycles: int | None = None  # of any build found that meets the target, if none meets the deadline
    rate: int | None = None  # the frames a second of the recommendation, or of the fastest if none is enough


def explore(
    output: str | os.PathLike[str],
    sets: Sets | None = None,
    *,
    max_error: float | None = None,
    max_cycles: int | None = None,
    min_rate: float | None = None,
    clock_mhz: float | None = None,
    config: Config | str | os.PathLike[str] | None = None,
    tolerance: float | None = None,
    target: str = "ecp5",
    device: str | None = None,
    share: float = 1.0,
    frames: Iterable[Source] | None = None,
    quick: bool = False,
    scenes: int | None = None,
    headroom: float = 2.0,
    operand_bits: int | None = None,
    any_norm: bool = False,
    seed: int = 0,
    verify: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    announce: Callable[[str], None] = lambda step: None,
) -> Exploration:
    """Find the cheapest formats for `config` that keep its fits within `max_error` of the float engine's.

    With `max_cycles` it also searches the lanes, the schedule and the capacity, for a build that answers the
    largest set in so many cycles. With a `device` it gives the fastest build that fits in a `share` of that
    part, or the cheapest that also meets the deadline. With `min_rate`, in frames a second at `clock_mhz`, it
    searches the depth and the cores too, for the cheapest build that keeps up with the sets.

    `frames` are pictures or recordings, each as `track` takes one, in place of `sets`. The build then has a
    front end, `pupil` by default, and errors are in pixels from its own answers. `scenes` limits the frames.

    `sets` are N x 2 point sets, in a list or by name; without them it uses built-in scenes. `announce`
    hears of each step. The other arguments are the flags of `ovalcore explore`. Workers are spawned, so a
    script calls this under `if __name__ == "__main__":`, or with `jobs=1`.
    """
    folder = output_folder(output)
    check_target(target)
    for name, length in (("max_error", max_error), ("tolerance", tolerance)):
        if length is not None:
            check_range(name, length, 1e-300, 1e300)
    check_range("headroom", headroom, 1, 1024)
    check_range("seed", seed, 0, math.inf, int)
    counts = (
        ("scenes", scenes, 1, MOST_SCENES),
        ("max_cycles", max_cycles, 1, MOST_CYCLES),
        ("operand_bits", operand_bits, 8, 52),
        ("jobs", jobs, 1, 1024),
    )
    for name, count, least, most in counts:
        if count is not None:
            check_range(name, count, least, most, int)
    check_range("share", share, 0.01, 1)
    room = checked_room(device, share, target)
    rate = _checked_rate(min_rate, clock_mhz, max_cycles)
    # What can be refused is refused before the folder is made and the long work starts.
    require("matplotlib", "plot")
    if verify is not None:
        verification.check_tools(verify)
    if frames is not None:
        for name, given in (
            ("sets", sets),
            ("min_rate", min_rate),
            ("tolerance", tolerance),
            ("operand_bits", operand_bits),
            ("any_norm", any_norm or None),
        ):
            if given is not None:
                raise InputError(f"{name} is for point sets, not for pictures and recordings")
        build = as_config(config) or Config.preset("pupil")
        shots = read_shots(frames, build, scenes or (QUICK_FRAMES if quick else FRAMES))
        wanted = camera.Request(
            build, shots, max_error or camera.DEFAULT_ERROR, max_cycles, room, target, quick
        )
        return _explore_camera(folder, wanted, verify, announce)
    request = Request(
        as_config(config) or Config(),
        _named(sets),
        max_error,
        tolerance,
        target,
        quick,
        scenes,
        headroom,
        operand_bits,
        any_norm,
        seed,
        max_cycles,
        room,
        rate,
    )
    if rate and request.config.video:
        raise InputError("min_rate is for a build that takes points, not for one with video")
    prepared = scenes_for(request)

    with Runner(folder, jobs=jobs, scheduler=scheduler) as runner:
        study = run_study(request, prepared, runner, announce)
    if runner.resumed:
        announce(f"{runner.resumed:,} of {runner.resumed + runner.computed:,} tasks came from the journal")
    write_files(folder, study, None)
    verified = None
    if verify is not None and study.choice:
        verified = verification.verify(study, verify, announce)
        write_files(folder, study, verified)
    cycles = study.cycles or study.least_cycles
    return Exploration(
        study.choice.searched.config if study.choice else None,
        study.max_error,
        study.choice.confirmed if study.choice else None,
        study.uniform[1].confirmed if study.uniform else None,
        study.front,
        list(study.search.trials.values()),
        verified.failures if verified else None,
        summary(study, verified, folder),
        study.cycles,
        study.least_cycles,
        rate.reached(cycles) if rate and cycles else None,
    )


def _checked_rate(min_rate: float | None, clock_mhz: float | None, max_cycles: int | None) -> Rate | None:
    if min_rate is None and clock_mhz is None:
        return None
    if min_rate is None or clock_mhz is None:
        raise InputError("min_rate is in frames a second at clock_mhz, so give both or neither")
    if max_cycles is not None:
        raise InputError("give max_cycles for the latency of one frame or min_rate for a stream, not both")
    check_range("min_rate", min_rate, 1e-3, 1e12)
    check_range("clock_mhz", clock_mhz, 1e-3, 1e4)
    return Rate(min_rate, clock_mhz)


def _explore_camera(
    folder: Path, request: camera.Request, verify: str | None, announce: Callable[[str], None]
) -> Exploration:
    study = camera.run_study(request, announce)
    choice, failures, checks = study.choice, None, list[str]()
    folder.mkdir(parents=True, exist_ok=True)
    camera_output.write_files(folder, study, checks)
    if verify is not None and choice:
        failures, checks = verification.verify_camera(choice.config, request, verify, announce)
        camera_output.write_files(folder, study, checks)
    text = camera_output.summary(study, checks, folder)
    config, cycles = (choice.config, choice.cycles) if choice else (None, None)
    return Exploration(config, request.max_error, None, None, [], [], failures, text, cycles)


def _named(sets: Sets | None) -> dict[str, Floats]:
    if sets is None:
        return {}
    if isinstance(sets, str | os.PathLike) or not isinstance(sets, Iterable):
        raise InputError(f"sets must be a list or a dict of N x 2 point sets, not {sets!r}")
    pairs = sets.items() if isinstance(sets, Mapping) else ((f"set {i + 1}", s) for i, s in enumerate(sets))
    named = {}
    for name, points in pairs:
        try:
            named[str(name)] = as_points(points)
        except (FitError, InputError) as error:
            raise type(error)(f"{name}: {error}") from None
    if not named:
        raise InputError("sets is empty; pass None to use the built-in scenes")
    return named
