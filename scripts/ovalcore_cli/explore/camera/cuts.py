"""The ways to make a video build smaller. Each gives the build with one more notch taken."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ovalcore.config import Config

from .. import space

Cut = Callable[[Config], Config]  # with no further notch, it gives the same or raises ConfigError
WORD_NOTCH = 2  # fraction bits
# A held pupil starts on its answer, so a recording would allow cuts that the next search does not survive.
LEAST_FRACTION, LEAST_PASSES = 10, 4


def with_video(config: Config, **changes: Any) -> Config:
    assert config.video
    return config.replace(video=replace(config.video, **changes))


def _halved(key: str, config: Config) -> Config:
    return with_video(config, **{key: getattr(config.video, key) // 2})


def _shorter_blur(config: Config) -> Config:
    assert config.video
    return with_video(config, blur=config.video.blur - 2)


def _narrower(signal: str, config: Config) -> Config:
    fraction = space.signals(config)[signal].fraction - WORD_NOTCH
    return space.with_fraction(config, signal, fraction) if fraction >= LEAST_FRACTION else config


def _fewer_passes(config: Config) -> Config:
    passes = config.start.passes - 2
    return config.replace(start=replace(config.start, passes=passes)) if passes >= LEAST_PASSES else config


def cuts(config: Config, *, quick: bool) -> dict[str, Cut]:
    """The largest savings come first, since each cut uses up some of the error that is allowed."""
    found: dict[str, Cut] = {
        "max_points": lambda build: build.replace(max_points=build.max_points // 2),
        "max_edges": partial(_halved, "max_edges"),
        "max_arcs": partial(_halved, "max_arcs"),
    }
    if not quick:
        found |= {signal: partial(_narrower, signal) for signal in space.signals(config)}
        found["blur"] = _shorter_blur
        found["passes"] = _fewer_passes
    return found


def describe(config: Config) -> dict[str, object]:
    """Every key that the search may change."""
    keys = ("max_width", "max_height", "max_edges", "max_arcs", "blur", "merged_stages", "effort")
    return {
        **{key: getattr(config, key) for key in ("lanes", "point_cycles", "max_points")},
        **{key: getattr(config.video, key) for key in keys},
        "start_passes": config.start.passes,
        **{name: str(format) for name, format in space.signals(config).items()},
    }
