"""Frames that are chosen for what they show. They are the same for every seed, and so is their coverage."""

from collections.abc import Iterator

import numpy as np

from ovalcore.config import Config
from ovalcore.contract.settings import encode_length, setting_table, stage_key
from ovalcore.core.frame import run_frame
from ovalcore.ellipse import Ellipse
from ovalcore_hdl.packaging.scenes import Scene

from . import stimulus
from .coverage import coverage_plan, frame_bins

MOST_TRIALS, EXIT_TRIALS = 1800, 600
UNSETTLED_FRAMES = 12
_RARE = ("status", "flag", "way", "saturation")


def unsettled_scenes(config: Config) -> Iterator[Scene]:
    """Their packets hold the network's own answer, which settling would mend along with any fault."""
    rng = np.random.default_rng(0)
    for _ in range(UNSETTLED_FRAMES):
        points = stimulus.ellipse_points(rng, config, int(rng.integers(12, min(config.max_points, 64) + 1)))
        settings = stimulus.short_schedule(config, 2, 4) | {"settle": 0}
        if not config.parts.stages:
            settings |= stimulus.start_near(rng, config, points)
        yield Scene(
            "with no settling",
            points,
            settings | {"threshold": int(rng.choice(stimulus.threshold_modes(config)))},
        )


def rare_scenes(config: Config) -> Iterator[Scene]:
    """Each meets a bin that none before it did. The model tries hundreds, so that the RTL runs a few."""
    rng, plan = np.random.default_rng(0), coverage_plan(config)
    wanted = {(point, case) for point in _RARE for case in plan[point]} - {("flag", "THINNED")}
    for trial in range(MOST_TRIALS):
        points, settings = (_wild, _wild, _patches, _winding_up)[trial % 4](rng, config)
        if new := wanted.intersection(frame_bins(run_frame(points, config, settings), len(points))):
            yield Scene(", ".join(map(" ".join, sorted(new))), points, settings)
            if not (wanted := wanted - new):
                return


def exit_scenes(config: Config) -> Iterator[Scene]:
    """Each exit that the build's search has, with an answer that stands and one that does not.

    A frame that is longer than its sample settles in another order, so it is a case of its own.
    """
    rng, seen = np.random.default_rng(0), set()
    settings = stimulus.short_schedule(config, 2, 4) | {"settle_steps": 3}
    settings["early_stop"] = setting_table(config)["early_stop"].high >> 7
    long = min(config.max_points, config.search.window * config.search.windows + 1)
    for trial in range(EXIT_TRIALS):
        count = long if trial % 8 == 7 else min(config.max_points, 48)
        points = (stimulus.easy_points if trial % 2 else stimulus.ellipse_points)(rng, config, count)
        course = run_frame(points, config, settings).course
        case = (course.exit, course.stands, count == long) if count < long or course.stands else None
        if course.exit and case and case not in seen:
            seen.add(case)
            yield Scene(f"exit {course.exit} with {count} points", points, settings)


def _wild(rng: np.random.Generator, config: Config) -> tuple[stimulus.Points, dict[str, int]]:
    kind = stimulus.KINDS[rng.choice(len(stimulus.KINDS), p=[0.7, 0.15, 0.05, 0.05, 0.05])]
    points = kind(rng, config, int(rng.integers(4, min(config.max_points, 40) + 1)))
    settings = stimulus.random_settings(rng, config, 4, 3) | stimulus.random_start(rng, config, points)
    return points, settings | {"follow": 0} if config.parts.follow else settings  # each stands alone


def _winding_up(rng: np.random.Generator, config: Config) -> tuple[stimulus.Points, dict[str, int]]:
    """With the greatest step no constraint is ever met, and β and γ grow until they saturate."""
    (points, settings), table = _wild(rng, config), setting_table(config)
    step, passes = (stage_key(0, n) if config.parts.stages else f"start_{n}" for n in ("step", "passes"))
    greatest = {name: table[name].high for name in (step, "norm_rate", "ellipse_rate")}
    return points, settings | greatest | {passes: 24, "early_stop": 0}


def _patches(rng: np.random.Generator, config: Config) -> tuple[stimulus.Points, dict[str, int]]:
    """A few straight strokes that touch an ellipse, and lead away from it."""
    size, count, strokes = 2.0 ** (config.coordinate_bits - 4), min(config.max_points, 96), rng.integers(3, 6)
    outline = Ellipse(0, 0, size, size * rng.uniform(0.6, 1), rng.uniform(0, np.pi))
    angles = (np.arange(count) % strokes + rng.uniform(-0.1, 0.1)) * (2 * np.pi / strokes)
    along = rng.uniform(-1, 1, (count, 1)) * rng.uniform(0.2, 0.6)
    points = stimulus.placed(config, outline.at(angles) + along * outline.at(angles + np.pi / 2))
    settings = stimulus.short_schedule(config, 3, 4) | {"settle_steps": 2}
    if not config.parts.stages:
        settings |= stimulus.start_near(rng, config, points, 0)
    return points, settings | {"tolerance": encode_length(config, size * rng.uniform(0.01, 0.05))}
