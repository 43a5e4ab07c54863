"""`fit` and `fit_many`."""

import math
import numbers
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from importlib.metadata import entry_points
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .config import PROFILES, Config
from .errors import ConfigError, FitError, InputError
from .mapping import map_points
from .network import run_frame
from .packet import Packet
from .points import as_points
from .result import Fit, read_packet
from .settings import Settings, encode_tolerance, reset_settings

# Takes integer coordinates, a build and register values; gives the result and the cycles it took.
Engine = Callable[[NDArray[np.int64], Config, Settings], tuple[Packet, int | None]]


class _Default(str):
    """A default that yields to `config`, which the same word does not when a caller passes it."""


_FAST, _L0 = _Default("fast"), _Default("l0")


class _Job(NamedTuple):
    config: Config
    settings: Settings
    engine: str
    tolerance: float | None


def fit(
    points: ArrayLike,
    *,
    tolerance: float | None = None,
    profile: str = _FAST,
    norm: str = _L0,
    engine: str = "fixed",
    starts: int | None = None,
    config: Config | str | os.PathLike[str] | None = None,
) -> Fit:
    """Fit an ellipse to N x 2 points in any units, many of which may be outliers.

    tolerance: the inlier distance in those units. By default it is chosen from the points.
    profile: "fast" or "paper".
    norm: "l0", "l1", "l2" or "general".
    engine: "fixed" (the bit-accurate model), "float", "icarus", "verilator" or "serial".
    starts: how many ellipses the search starts from. More find harder ellipses and take longer.
    config: a `Config`, a TOML file or a preset's name. Its profile and norm become the defaults.

    Raises FitError if no ellipse comes from the points, and InputError if an argument is unusable.
    """
    return _fit(points, _job(tolerance, profile, norm, engine, starts, config))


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
) -> list[Fit | FitError | InputError]:
    """`fit` for each set, on all cores. A set that fails has its error in its place in the list."""
    job, batch = _job(tolerance, profile, norm, engine, starts, config), list(sets)
    if workers is None:
        workers = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(workers, numbers.Integral) or workers < 1:
        raise InputError(f"workers must be a whole number from 1 up, not {workers!r}")

    def attempt(points: ArrayLike) -> Fit | FitError | InputError:
        try:
            return _fit(points, job)
        except (FitError, InputError) as error:
            return error

    size = max(1, min(32, len(batch) // (8 * workers)))
    pool = ThreadPoolExecutor(1 if engine == "serial" else workers)
    try:
        chunks = pool.map(lambda at: [attempt(s) for s in batch[at : at + size]], range(0, len(batch), size))
        return [result for chunk in chunks for result in chunk]
    finally:
        pool.shutdown(cancel_futures=True)


def _fit(points: ArrayLike, job: _Job) -> Fit:
    array = as_points(points)
    mapping = map_points(array, job.config)
    in_steps = 0 if job.tolerance is None else max(job.tolerance / mapping.step, 1e-9)
    settings = {**job.settings, "tolerance": encode_tolerance(job.config, in_steps)}
    cycles = None
    if job.engine == "float":
        packet = run_frame(mapping.coordinates, job.config, settings, exact=False).packet
    else:
        packet, cycles = _engine(job.engine)(
            np.rint(mapping.coordinates).astype(np.int64), job.config, settings
        )
    return read_packet(packet, cycles, array, mapping, job.tolerance, job.config)


def _job(tolerance: Any, profile: Any, norm: Any, engine: Any, starts: Any, config: Any) -> _Job:
    if tolerance is not None:
        real = not isinstance(tolerance, bool) and issubclass(type(tolerance), numbers.Real)
        if not (real and 0 < tolerance < math.inf and int(tolerance) < 1 << 1023):
            raise InputError(f"tolerance must be a positive, finite number, not {tolerance!r}")
        tolerance = float(tolerance)
    for name, value in (("profile", profile), ("norm", norm), ("engine", engine)):
        if not isinstance(value, str):
            raise InputError(f"{name} must be a string, not {value!r}")
    if starts is not None:
        if isinstance(starts, bool) or not isinstance(starts, numbers.Integral):
            raise InputError(f"starts must be a whole number, not {starts!r}")
        starts = int(starts)
    if isinstance(config, str | os.PathLike):
        config = Config.load(config)
    elif not isinstance(config, Config | None):
        raise InputError(f"config must be a Config or the path of a TOML file, not {config!r}")
    if engine != "float":
        _engine(engine)
    chosen = (None if isinstance(word, _Default) else word for word in (profile, norm))
    return _Job(*_build(config, *chosen, starts), engine, tolerance)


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
    wanted = config if norm is None else config.replace(norm=norm)
    wanted = wanted if starts is None else wanted.with_starts(starts)
    if wanted.max_starts > config.max_starts or wanted.norm == "general" != config.norm:
        return wanted, {}
    reset = reset_settings(config)
    return config, {name: value for name, value in reset_settings(wanted).items() if value != reset[name]}


def _fixed(coordinates: NDArray[np.int64], config: Config, settings: Settings) -> tuple[Packet, None]:
    return run_frame(coordinates, config, settings).packet, None


@cache
def _engine(name: str) -> Engine:
    """The RTL engines register themselves, so that the model imports nothing above it."""
    if name == "fixed":
        return _fixed
    installed = entry_points(group="ovalcore.engines")
    if name not in installed.names:
        names = ", ".join(["fixed", "float", *sorted(installed.names)])
        raise InputError(f"engine must be one of {names}, not {name!r}")
    return installed[name].load()
