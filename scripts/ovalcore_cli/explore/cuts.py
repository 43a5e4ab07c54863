"""The ways in which a build's search can be made shorter or smaller, each by notches."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ovalcore.config import Config
from ovalcore.contract.keys import ROUNDS

FEWEST_POINTS = 16  # of a window, and of the capacity

Notches = tuple[str, ...]  # sorted names of CUTS, each as often as it is made


def _with_search(config: Config, **changes: Any) -> Config:
    return config.replace(search=replace(config.search, **changes)) if config.parts.draws else config


def _fewer_draws(config: Config) -> Config:
    return _with_search(config, **{name: getattr(config.search, name) // 2 for name in ROUNDS})


def _fewer_passes(config: Config) -> Config:
    return config.replace(stages=tuple(replace(s, passes=max(1, 3 * s.passes // 4)) for s in config.stages))


def _half_capacity(config: Config) -> Config:
    return config.replace(max_points=max(FEWEST_POINTS, 2 * (config.max_points // 4)))


# At its end, each gives the same build back.
CUTS: dict[str, Callable[[Config], Config]] = {
    "draws": _fewer_draws,
    "starts": lambda config: config.with_starts(max(1, 2 * config.stages[0].starts // 3)),
    "passes": _fewer_passes,
    "window": lambda config: _with_search(config, window=max(FEWEST_POINTS, config.search.window // 2)),
    "windows": lambda config: _with_search(config, windows=max(1, config.search.windows // 2)),
    "settle_steps": lambda config: config.replace(settle_steps=max(1, config.settle_steps - 1)),
    "capacity": _half_capacity,
}


def cut(config: Config, notches: Sequence[str]) -> Config:
    for name in notches:
        config = CUTS[name](config)
    return config


def without_spare_room(config: Config, points: int) -> Config:
    """The same search, with no memory for frames far past `points` or for starts that it does not use."""
    while points <= (smaller := _half_capacity(config)).max_points < config.max_points:
        config = smaller
    return config.replace(max_starts=config.stages[0].starts)


def describe(config: Config) -> dict[str, object]:
    """What a deadline or a rate searches, by the keys of the configuration."""
    search = ("window", "windows", *ROUNDS) if config.parts.draws else ()
    return {
        "lanes": config.lanes,
        "depth": config.contexts,
        "cores": config.cores,
        "max_points": config.max_points,
        **{name: getattr(config.search, name) for name in search},
        "starts": " ".join(str(stage.starts) for stage in config.stages),
        "passes": " ".join(str(stage.passes) for stage in config.stages),
        "settle_steps": config.settle_steps,
    }
