"""Random frames, settings and builds, for the benches and the soak."""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ovalcore.config import NORMS, Config, Search, for_points
from ovalcore.contract.coordinates import middle
from ovalcore.contract.formats import ROUNDINGS, Format, Formats
from ovalcore.contract.keys import ROUNDS
from ovalcore.contract.settings import (
    CIRCLE,
    START_WORDS,
    encode_length,
    reset_settings,
    setting_table,
    stage_key,
    start_settings,
)
from ovalcore.core.frame import run_frame
from ovalcore.ellipse import Ellipse
from ovalcore.errors import ConfigError

Points = NDArray[np.int64]
Generator = np.random.Generator


def _limit(config: Config) -> int:
    return 1 << (config.coordinate_bits - 1)


def placed(config: Config, points: NDArray[np.float64] | Points) -> Points:
    """The nearest coordinates to these offsets from the middle of the range."""
    return np.clip(np.rint(points), -_limit(config), _limit(config) - 1).astype(np.int64) + middle(config)


def ellipse_points(rng: Generator, config: Config, count: int) -> Points:
    """All or part of an ellipse of any size, in noise and clutter."""
    a = _limit(config) * 2 ** rng.uniform(-5, -1)
    centre = rng.uniform(-1, 1, 2) * (_limit(config) - 2 * a)
    truth = Ellipse(centre[0], centre[1], a, a * rng.uniform(0.15, 1), rng.uniform(0, np.pi))
    points = truth.at(rng.uniform(0, 7) + rng.uniform(0, rng.choice([2, 4, 7, 7]), count))
    points += rng.normal(0, a * 2 ** rng.uniform(-12, -5), points.shape)
    stray = rng.random(count) < rng.choice([0, 0.2, 0.5])
    points[stray] = centre + a * rng.choice([1.5, 1.5, 20]) * rng.uniform(-1, 1, (stray.sum(), 2))
    return placed(config, points)


def easy_points(rng: Generator, config: Config, count: int) -> Points:
    """A whole ellipse in little noise and at most half clutter, where the search may stop early."""
    a = _limit(config) * 2 ** rng.uniform(-3, -1)
    points = Ellipse(0, 0, a, a * rng.uniform(0.5, 1), rng.uniform(0, np.pi)).at(
        rng.uniform(0, 2 * np.pi, count)
    )
    points += rng.normal(0, a * 2 ** rng.uniform(-10, -6), points.shape)
    stray = rng.random(count) < rng.uniform(0, 0.5)
    points[stray] = a * rng.uniform(-1.5, 1.5, (stray.sum(), 2))
    return placed(config, points)


def clutter_points(rng: Generator, config: Config, count: int) -> Points:
    scattered = rng.integers(-_limit(config), _limit(config), (count, 2))
    return placed(config, scattered >> rng.integers(config.coordinate_bits - 1))


def extreme_points(rng: Generator, config: Config, count: int) -> Points:
    """The ends of the coordinate range, and its middle."""
    values = [-_limit(config), _limit(config) - 1, -1, 0][: rng.choice([2, 4])]
    return placed(config, rng.choice(values, (count, 2)))


def collinear_points(rng: Generator, config: Config, count: int) -> Points:
    return placed(config, np.outer(rng.integers(-40, 40, count), rng.integers(-3, 4, 2)))


def identical_points(rng: Generator, config: Config, count: int) -> Points:
    return np.repeat((extreme_points if rng.integers(2) else clutter_points)(rng, config, 1), count, axis=0)


KINDS: tuple[Callable[[Generator, Config, int], Points], ...] = (
    ellipse_points,
    clutter_points,
    extreme_points,
    collinear_points,
    identical_points,
)


def random_points(rng: Generator, config: Config) -> Points:
    """Mostly ellipses of up to a few hundred points; sometimes a handful, or more than the capacity."""
    capacity = config.max_points
    sizes = [(1, 12), (5, min(capacity, 200)), (capacity - 2, capacity + 2), (capacity, 5 * capacity)]
    low, high = sizes[rng.choice(4, p=[0.15, 0.79, 0.03, 0.03])]
    kind = KINDS[rng.choice(len(KINDS), p=[0.76, 0.12, 0.04, 0.04, 0.04])]
    return kind(rng, config, int(rng.integers(low, high + 1)))


def mixed_points(rng: Generator, config: Config) -> Points:
    """Half are easy, so that they overtake the others."""
    if rng.integers(2):
        return random_points(rng, config)
    return easy_points(rng, config, int(rng.integers(20, 400 if rng.random() < 0.1 else 120)))


def threshold_modes(config: Config) -> range:
    return range(setting_table(config)["threshold"].high + 1)


def short_schedule(config: Config, starts: int = 3, passes: int = 3) -> dict[str, int]:
    """Settings that finish soon and still visit every state."""
    settings, reset = (
        {"settle_steps": 1} | ({"start_passes": passes} if config.parts.start else {}),
        reset_settings(config),
    )
    if config.parts.follow:
        settings["follow"] = 0  # so that the latency does not depend on the frame before
    for stage in range(len(config.stages)):
        settings[stage_key(stage, "starts")] = min(max(1, starts - stage), config.max_starts)
        settings[stage_key(stage, "passes")] = min(passes, reset[stage_key(stage, "passes")])
    return settings | dict.fromkeys(ROUNDS if config.parts.draws else (), starts + 1)


def typical_limits(config: Config) -> list[dict[str, int]]:
    """A range of sizes, a least ratio, and circles alone. The `paper` profile has none of these."""
    if not config.parts.limits:
        return [{}]
    low, high = (encode_length(config, _limit(config) / share) for share in (16, 4))
    return [{"min_radius": low, "max_radius": high, "min_ratio": ratio} for ratio in (CIRCLE // 2, CIRCLE)]


def random_settings(rng: Generator, config: Config, most_passes: int, most_starts: int) -> dict[str, int]:
    """Any legal values. The wilder ones drive the network into saturation."""
    table, wildness = setting_table(config), rng.choice([0, 0.1, 0.7], p=[0.5, 0.3, 0.2])
    settings = {
        name: int(rng.choice([s.low, s.high, int(rng.integers(s.low, s.high + 1))]))
        for name, s in table.items()
        if rng.random() < wildness
    }
    for stage in range(len(config.stages)):
        settings[stage_key(stage, "starts")] = int(rng.integers(min(most_starts, config.max_starts))) + 1
        settings[stage_key(stage, "passes")] = int(rng.integers(most_passes)) + 1
    if config.parts.start:
        settings["start_passes"] = int(rng.integers(most_passes + 1))
        settings["start_settle_steps"] = int(rng.integers(1, 3))
        settings |= {
            name: int(rng.integers(most_passes + 1)) * int(rng.random() < 0.85)
            for name in ROUNDS
            if name not in settings or most_passes < 10
        }
        if rng.random() < 0.25:
            settings |= {
                name: word
                for name, word in typical_limits(config)[rng.integers(2)].items()
                if rng.integers(2)
            }
    settings["settle_steps"] = int(rng.integers(1, 5))
    if rng.random() < 0.4:
        settings["threshold"] = int(rng.choice(threshold_modes(config)))
    if rng.random() < 0.5:
        settings["tolerance"] = encode_length(config, _limit(config) * 2 ** rng.uniform(-15, -6))
    if rng.random() < 0.4:
        settings["early_stop"] = (table["early_stop"].high >> int(rng.integers(10))) * int(rng.integers(2))
    return settings


def start_near(rng: Generator, config: Config, points: Points, spread: float = 0.02) -> dict[str, int]:
    """The search's answer, moved by about that share of its size."""
    cx, cy, a, b, theta = run_frame(points, for_points(config, searches=True)).packet.ellipse_words
    cx, cy, a, b = (word + int(rng.normal(0, spread) * b) for word in (cx, cy, a, b))
    return start_settings((cx, cy, max(a, b), min(a, b), theta))


def nonsense_start(rng: Generator) -> dict[str, int]:
    """Words of any size and sign, and the ends of their range."""
    words = rng.integers(-(2**31), 2**31, len(START_WORDS)) >> rng.integers(32, size=len(START_WORDS))
    ends = rng.choice([-(2**31), -1, 0, 1, 2**31 - 1], len(words))
    return start_settings(np.where(rng.random(len(words)) < 0.3, ends, words).tolist())


def random_start(rng: Generator, config: Config, points: Points) -> dict[str, int]:
    """None, the last answer, one that is near, one that is far, or nonsense."""
    if not config.parts.follow:
        return {}
    kind = rng.choice(
        5, p=[0.4, 0.15, 0.25, 0.1, 0.1] if config.parts.stages else [0.05, 0.15, 0.6, 0.1, 0.1]
    )
    if kind < 2:
        return {"follow": int(kind)}
    start = nonsense_start(rng) if kind == 4 else start_near(rng, config, points, 0.02 if kind == 2 else 0.5)
    return start | {"follow": int(rng.integers(2))}


def random_build(rng: Generator, point_cycles: int = 1) -> Config:
    """A small legal build with random formats, roundings and options. A serial one is `fast`, on one lane."""
    is_wide = point_cycles == 1
    while True:
        base = Config.paper(mu=1e-3, steps=4) if is_wide and rng.random() < 0.35 else Config()
        base = Config.preset("lpnn") if base.parts.neurons and rng.integers(2) else base
        formats = {
            name: Format(
                old.integer + int(rng.integers(-2, 2)),
                old.fraction + int(rng.integers(-8, 4)),
                str(rng.choice(ROUNDINGS)),
            )
            for name, old in base.formats.items()
        }
        formats["scalar"] = Format(6, int(rng.integers(20, 29)))
        starts = int(rng.integers(1, 6))
        stages = [dataclasses.replace(base.stages[-1], starts=starts, passes=3)] * int(rng.integers(1, 5))
        try:
            return base.replace(
                norm=str(rng.choice(NORMS)),
                lanes=int(rng.choice([1, 1, 2, 3])) if is_wide else 1,
                point_cycles=point_cycles,
                max_points=2 * int(rng.integers(8, 33)),
                max_starts=starts,
                coordinate_bits=int(rng.integers(8, 23)),
                gain_bits=int(rng.integers(4, 18)),
                normalise=bool(rng.random() < 0.8),
                eta=float(2 ** rng.uniform(0, 14)),
                delta=float(rng.random()),
                formats=Formats(**formats),
                stages=tuple(stages),
                search=dataclasses.replace(
                    Search(int(rng.choice([16, 32])), *rng.integers(1, 5, 5).tolist()),
                    enabled=base.parts.moments or bool(rng.random() < 0.75),
                ),
                bus_errors=bool(rng.integers(2)),
                unsigned=bool(rng.integers(2)),
                depth=int(rng.integers(1, 5)) if is_wide and base.parts.draws else None,
            )
        except ConfigError:
            continue
