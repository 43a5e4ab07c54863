"""`fit` and `fit_many`."""

import math
import numbers
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cache, lru_cache
from importlib.metadata import entry_points
from operator import length_hint
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .config import NORMS, PROFILES, Config, as_config
from .contract.coordinates import at_ports, in_core, middle
from .contract.packet import Packet, Status, Way
from .contract.settings import Settings, reset_settings, start_settings
from .core.frame import NO_START, Start, run_frames
from .core.plan import LENGTH_SETTINGS
from .core.timing.latency import Course, latency
from .dynamics import record_dynamics
from .ellipse import Ellipse
from .errors import ConfigError, FitError, InputError
from .host.compiling import announce_compiling
from .host.expectations import NO_LIMITS, Limits, checked_limits, is_real
from .host.last_step import settled
from .host.mapping import Mapping, has_a_crowd, readings
from .host.points import as_points
from .host.starts import checked_start, start_words
from .result import Fit, in_coordinates, read_packet

announce_compiling()

Answer = tuple[Packet, int | None]  # the result, and the cycles that it took
Engine = Callable[[NDArray[np.int64], Config, Settings], Answer]

_MODEL_ENGINES = ("fixed", "float")
# These norms take no settling steps, so the default schedule's last stage must converge by itself.
_UNSETTLED_ENDING: dict[str, Any] = {"passes": 64, "last_lambda": 0.004}
_UNSETTLED_START: dict[str, Any] = {"passes": 64, "decay": 0.05, "momentum": 0.6}
_MOST_IN_A_CHUNK, _SMALL_SET = 128, 2000


class _Default(str):
    """A default that yields to `config`, which the same word does not when a caller passes it."""


_FAST, _L0 = _Default("fast"), _Default("l0")


class _Job(NamedTuple):
    config: Config
    settings: Settings
    engine: str
    tolerance: float | None
    limits: Limits
    start: Ellipse | None = None
    traces: bool = False


class _Frame(NamedTuple):
    points: NDArray[np.float64]
    mapping: Mapping
    words: NDArray[Any]  # the coordinates that the engine takes
    settings: Settings  # the registers that depend on the mapping
    start: Start


def fit(
    points: ArrayLike,
    *,
    tolerance: float | None = None,
    profile: str = _FAST,
    norm: str = _L0,
    engine: str = "fixed",
    starts: int | None = None,
    config: Config | str | os.PathLike[str] | None = None,
    radius: tuple[float | None, float | None] | None = None,
    min_ratio: float | None = None,
    start: Ellipse | Fit | None = None,
    trace: bool = False,
) -> Fit:
    """Fit an ellipse to N x 2 points in any units, many of which may be outliers.

    tolerance: the inlier distance in those units. By default it is chosen from the points.
    profile: "fast" or "paper".
    norm: "l0", "l1", "l2" or "general".
    engine: "fixed" (the bit-accurate model), "float", "icarus", "verilator" or "serial".
    starts: how many ellipses the search starts from. More find harder ellipses and take longer.
    config: a `Config`, a TOML file or a preset's name. Its profile and norm become the defaults.
    radius: the least and the greatest semi-axis to look for, in the points' units.
    min_ratio: the least b / a to look for. 1 fits a circle.
    start: an ellipse near the answer, such as the last frame's. If it does not end ok, the search runs.
    trace: True gives the result a `trace`, with the network's state after each pass.

    Raises FitError if no ellipse comes from the points, and InputError if an argument is unusable.
    """
    job = _starting(_job(tolerance, profile, norm, engine, starts, config, radius, min_ratio), start)
    if not isinstance(trace, bool | np.bool_):
        raise InputError(f"trace must be True or False, not {trace!r}")
    return _fit(points, job._replace(traces=True) if trace else job)


def _fit(points: ArrayLike, job: _Job) -> Fit:
    frames = _frames(points, job)
    return _read(frames, _answer([frames], job)[0], job)


def fit_many(
    sets: Iterable[ArrayLike],
    *,
    workers: int | None = None,
    tolerance: float | None = None,
    profile: str = _FAST,
    norm: str = _L0,
    engine: str = "fixed",
    starts: int | None = None,
    config: Config | str | os.PathLike[str] | None = None,
    radius: tuple[float | None, float | None] | None = None,
    min_ratio: float | None = None,
    start: Ellipse | Fit | None = None,
    follow: bool = False,
) -> list[Fit | FitError | InputError]:
    """`fit` for each set, on all cores. A set that fails has its error in its place in the list.

    With `follow` they are fitted in turn, each from the last ok answer, and from `start` until there is one.
    """
    job = _starting(_job(tolerance, profile, norm, engine, starts, config, radius, min_ratio), start)
    if not isinstance(follow, bool | np.bool_):
        raise InputError(f"follow must be True or False, not {follow!r}")
    if workers is None:
        workers = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(workers, numbers.Integral) or workers < 1:
        raise InputError(f"workers must be a whole number from 1 up, not {workers!r}")
    if follow:
        return _follow(sets, job)

    batch = list(sets)
    size = max(1, min(_MOST_IN_A_CHUNK, len(batch) // (8 * workers)))
    pool, turn = ThreadPoolExecutor(1 if engine == "serial" else workers), Lock()
    try:
        chunks = pool.map(lambda at: _fit_chunk(batch[at : at + size], job, turn), range(0, len(batch), size))
        return [result for chunk in chunks for result in chunk]
    finally:
        pool.shutdown(cancel_futures=True)


def _follow(sets: Iterable[ArrayLike], job: _Job) -> list[Fit | FitError | InputError]:
    if not job.config.parts.start:
        raise InputError("follow needs the fast profile")
    results: list[Fit | FitError | InputError] = []
    for points in sets:
        try:
            result = _fit(points, job)
        except (FitError, InputError) as error:
            results.append(error)
        else:
            results.append(result)
            job = job._replace(start=result.ellipse) if result.status == "ok" else job
    return results


def _fit_chunk(sets: list[ArrayLike], job: _Job, turn: Lock) -> list[Fit | FitError | InputError]:
    """Threads that pass the GIL around for each small set mostly wait, so they take long turns instead."""

    def attempt(step: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return step(*arguments, job)
        except (FitError, InputError) as error:
            return error

    in_python = turn if max(map(length_hint, sets)) <= _SMALL_SET else nullcontext()
    with in_python:
        each = [attempt(_frames, points) for points in sets]
    answers = iter(_answer([frames for frames in each if isinstance(frames, list)], job))
    with in_python:
        return [attempt(_read, f, next(answers)) if isinstance(f, list) else f for f in each]


def _frames(points: ArrayLike, job: _Job) -> list[_Frame]:
    array, config, limits = as_points(points), job.config, job.limits
    # Limits are on lengths, which axes in different units do not have.
    stretches, frames = config.parts.limits and limits == NO_LIMITS, []
    for mapping in readings(array, config, stretches=stretches, circle=limits.ratio == 1):
        words = (
            mapping.coordinates if job.engine == "float" else np.rint(mapping.coordinates).astype(np.int64)
        )
        settings = {"tolerance": mapping.tolerance_word(config, job.tolerance)}
        if config.parts.limits:
            settings |= limits.words(config, mapping.step)
        start = start_words(job.start, mapping, config) if job.start else NO_START
        frames.append(_Frame(array, mapping, words, settings, start))
    return frames


def _answer(sets: list[list[_Frame]], job: _Job) -> list[list[Answer]]:
    """For each reading of each set.

    The draws may miss a small outline among scattered points. So a crowded frame that is doubted goes once
    more, in reverse, which changes the draws.
    """
    solved = iter(_solve([frame for frames in sets for frame in frames], job))
    answers = [[next(solved) for _ in frames] for frames in sets]
    doubted = [
        (frames[0]._replace(words=frames[0].words[::-1].copy()), frames, own)
        for frames, own in zip(sets, answers, strict=True)
        if own[0][0].status != Status.OK
        and job.config.parts.draws
        and has_a_crowd(frames[0].mapping, job.config)
    ]
    for (turned, frames, own), again in zip(doubted, _solve([d[0] for d in doubted], job), strict=True):
        if again[0].status == Status.OK:
            frames[0], own[0] = turned, again
    return answers


def _solve(frames: list[_Frame], job: _Job) -> list[Answer]:
    if not frames:
        return []
    if job.engine not in _MODEL_ENGINES:
        return [_on_core(frame, job) for frame in frames]
    # The ratio is the same in every frame, and chooses the starts.
    shared = {name: word for name, word in frames[0].settings.items() if name not in LENGTH_SETTINGS}
    lengths = [[*(f.settings.get(name, 0) for name in LENGTH_SETTINGS), *f.start] for f in frames]
    runs = run_frames([f.words for f in frames], lengths, job.config, {**job.settings, **shared})
    if job.engine == "float":
        return [(run.packet, None) for run in runs]
    changes = tuple(job.settings.items())
    return [(run.packet, _cycles(job.config, run.packet.points, changes, run.course)) for run in runs]


def _on_core(frame: _Frame, job: _Job) -> Answer:
    """A mapping is to signed coordinates, and the core's ports may take unsigned ones."""
    config = job.config
    registers = _registers(frame._replace(start=at_ports(config, frame.start)), job)
    packet, cycles = _engine(job.engine)(frame.words + middle(config), config, registers)
    return in_core(config, packet), cycles


def _registers(frame: _Frame, job: _Job) -> Settings:
    """All that a core is told before this frame."""
    return {**job.settings, **frame.settings, **(start_settings(frame.start) if job.start else {})}


@lru_cache(maxsize=4096)
def _cycles(config: Config, points: int, changes: tuple[tuple[str, int], ...], course: Course) -> int:
    return latency(config, points, dict(changes), course).cycles


def _read(frames: list[_Frame], answers: list[Answer], job: _Job) -> Fit:
    """The second reading wins if it is trusted, and fits most of the points that the first leaves out.

    It also wins if it alone is where the start held.
    """

    def fit_of(frame: _Frame, answer: Answer) -> Fit:
        packet, cycles = answer
        ellipse = _last_step(packet, frame.mapping, job)
        result = read_packet(
            packet, cycles, frame.points, frame.mapping, job.tolerance, job.config, job.limits, ellipse
        )
        if not job.traces:
            return result
        # The core sends no states, so the model runs the frame again. It has the same bits.
        signed = job.config.replace(unsigned=False)
        trace = record_dynamics(frame.words, frame.mapping, signed, _registers(frame, job))
        return replace(result, trace=trace)

    if len(frames) > 1:
        with suppress(FitError):
            wide = fit_of(frames[1], answers[1])
            holds = wide.from_start and answers[0][0].way != Way.START
            if wide.status == "ok" and (holds or wide.inliers[frames[1].mapping.far].mean() > 0.5):
                return wide
    return fit_of(frames[0], answers[0])


def _last_step(packet: Packet, mapping: Mapping, job: _Job) -> Ellipse | None:
    """For a set that was thinned: the core's ellipse settled on all its points, where steps apply."""
    if mapping.whole is None or packet.status == Status.NONE or not job.config.parts.geometric:
        return None
    settings = reset_settings(job.config) | dict(job.settings)
    norm = NORMS[settings["threshold"]]
    if not (settings["settle"] and norm in ("l0", "l2")):
        return None
    ellipse, tolerance = in_coordinates(packet, job.config)
    return settled(
        mapping.whole,
        ellipse,
        math.inf if norm == "l2" else tolerance,
        is_given=job.tolerance is not None,
        circle=job.limits.ratio == 1,
    )


def _job(
    tolerance: Any,
    profile: Any,
    norm: Any,
    engine: Any,
    starts: Any,
    config: Any,
    radius: Any,
    min_ratio: Any,
) -> _Job:
    if tolerance is not None:
        if not (is_real(tolerance) and 0 < tolerance < math.inf and int(tolerance) < 1 << 1023):
            raise InputError(f"tolerance must be a positive, finite number, not {tolerance!r}")
        tolerance = float(tolerance)
    for name, value in (("profile", profile), ("norm", norm), ("engine", engine)):
        if not isinstance(value, str):
            raise InputError(f"{name} must be a string, not {value!r}")
    if starts is not None:
        if isinstance(starts, bool) or not isinstance(starts, numbers.Integral):
            raise InputError(f"starts must be a whole number, not {starts!r}")
        starts = int(starts)
    config = as_config(config)
    if engine not in _MODEL_ENGINES:
        _engine(engine)
    chosen = (None if isinstance(word, _Default) else word for word in (profile, norm))
    config, settings = _build(config, *chosen, starts)
    limits = checked_limits(radius, config.min_ratio or None if min_ratio is None else min_ratio)
    if limits != NO_LIMITS and not config.parts.limits:
        raise InputError("radius and min_ratio need the fast profile")
    return _Job(config, settings, engine, tolerance, limits)


def _starting(job: _Job, start: object) -> _Job:
    if start is None:
        if not job.config.parts.stages:
            raise InputError("this configuration leaves the search out, so a fit needs a start")
        return job
    if not job.config.parts.start:
        raise InputError("start needs the fast profile")
    return job._replace(start=checked_start(start.ellipse if isinstance(start, Fit) else start))


@lru_cache(maxsize=64)
def _build(
    config: Config | None, profile: str | None, norm: str | None, starts: int | None
) -> tuple[Config, Settings]:
    """The core to use and the registers to write. An option that a register can carry needs no new build."""
    if profile is not None and profile not in PROFILES:
        raise ConfigError(f"profile must be one of {', '.join(PROFILES)}, not {profile!r}")
    if config is None:
        config = Config.paper() if profile == "paper" else Config()
    elif profile not in (None, config.profile):
        raise ConfigError(f"the profile {profile!r} conflicts with the configuration's {config.profile!r}")
    if config.video:  # it has no port for points, so they go to a core with its other keys
        config = config.replace(video=None)
    wanted = config if norm is None else config.replace(norm=norm)
    wanted = wanted if starts is None else wanted.with_starts(starts)
    if wanted.norm in ("l1", "general") and config.stages[1:] == Config().stages[1:]:
        wanted = wanted.replace(stages=(wanted.stages[0], replace(wanted.stages[1], **_UNSETTLED_ENDING)))
    if wanted.norm in ("l1", "general") and replace(config.start, follow=False) == Config().start:
        wanted = wanted.replace(start=replace(wanted.start, **_UNSETTLED_START))
    if wanted.max_starts > config.max_starts or wanted.norm == "general" != config.norm:
        return wanted, {}
    reset = reset_settings(config)
    return config, {name: value for name, value in reset_settings(wanted).items() if value != reset[name]}


@cache
def _engine(name: str) -> Engine:
    """The RTL engines register themselves, so that the model imports nothing above it."""
    installed = entry_points(group="ovalcore.engines")
    if name not in installed.names:
        names = ", ".join([*_MODEL_ENGINES, *sorted(installed.names)])
        raise InputError(f"engine must be one of {names}, not {name!r}")
    return installed[name].load()
