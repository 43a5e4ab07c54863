"""Frames that make a fault in the threshold unit show in the packet, for benches that see only the ports.

Settling would mend most errors of the network, so these frames turn it off, and end after a pass or two.
"""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ovalcore.config import NORMS, Config
from ovalcore.contract.coordinates import at_ports, middle
from ovalcore.contract.keys import ROUNDS
from ovalcore.contract.packet import ELLIPSE_WORDS, Packet, word_fraction
from ovalcore.contract.settings import Settings, setting_table, stage_key, start_settings
from ovalcore.core.frame import Start, run_frame
from ovalcore.ellipse import Ellipse

_OUTLINE = Ellipse(0.1, -0.05, 0.5, 0.3, math.pi / 6)  # in halves of the coordinates' range
_FEW_POINTS = 12


class Scene(NamedTuple):
    title: str
    points: NDArray[np.int64]
    settings: Settings  # those not named have their reset values


def among_outliers(config: Config, count: int) -> NDArray[np.int64]:
    """Every fifth point is an outlier."""
    rng = random.Random(count)  # unlike numpy's, its stream is the same in every release
    points = _ring(count)
    points[::5] = [[1.4 * rng.random() - 0.7 for _ in "xy"] for _ in points[::5]]
    return _coordinates(config, points)


def cluttered_frames(config: Config, count: int, clutter: float, frames: int) -> Iterator[NDArray[np.int64]]:
    """Each has an ellipse of its own, with noise of 0.7% of a, and that share of its points all around it."""
    rng = random.Random(count)
    for _ in range(frames):
        outline = Ellipse(0, 0, 0.5, 0.5 * rng.uniform(0.4, 1), rng.uniform(0, math.pi))
        points = outline.at(np.array([rng.uniform(0, math.tau) for _ in range(count)]))
        points += [[rng.gauss(0, 0.0035) for _ in "xy"] for _ in points]
        for k in rng.sample(range(count), round(count * clutter)):
            points[k] = [rng.uniform(-0.75, 0.75) for _ in "xy"]
        yield _coordinates(config, points)


def threshold_scenes(config: Config) -> list[Scene]:
    """One for each norm, and two on each side of the curve with a residual at λ and just beyond it."""
    table, points = setting_table(config), among_outliers(config, _FEW_POINTS)
    bare = _bare(config, passes=2)
    scenes = [
        Scene(f"the norm {NORMS[mode]}", points, bare | {"threshold": mode})
        for mode in range(table["threshold"].high + 1)
    ]
    for side, scale in (("outside", 1.4), ("inside", 0.6)):
        ring = _ring(_FEW_POINTS)
        ring[3] = _OUTLINE[:2] + scale * (ring[3] - _OUTLINE[:2])
        scenes += _around_lambda(config, _coordinates(config, ring), side)
    return scenes


def _around_lambda(config: Config, points: NDArray[np.int64], side: str) -> Iterator[Scene]:
    """In one pass of l0 the answer changes only where λ reaches a residual, so bisection finds the largest.

    A comparison that is off by one gives one of these two frames the other's answer.
    """
    name = stage_key(len(config.stages) - 1, "threshold") if config.parts.stages else "start_threshold"
    bare = _bare(config, passes=1) | {"threshold": NORMS.index("l0")}

    def answer(lam: int) -> Packet:
        return run_frame(points, config, bare | {name: lam}).packet

    short, enough = 0, setting_table(config)[name].high
    with_all = answer(enough)
    if answer(short) == with_all:  # one small step of the `paper` profile may not reach the packet's bits
        return
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if answer(middle) == with_all else (middle, enough)
    yield Scene(f"a point {side} the curve, at lambda", points, bare | {name: enough})
    yield Scene(f"a point {side} the curve, just beyond lambda", points, bare | {name: short})


def _bare(config: Config, passes: int) -> dict[str, int]:
    settings = {"settle": 0, "settle_steps": 1, "early_stop": 0}
    if not config.parts.stages:
        size = 1 << (config.coordinate_bits - 1)
        words = [
            round(math.ldexp(value * (1 if name == "theta" else size), word_fraction(config, name)))
            for name, value in zip(ELLIPSE_WORDS, _OUTLINE, strict=True)
        ]
        # λ does not fall below the tolerance.
        return (
            settings
            | start_settings(at_ports(config, Start(*words)))
            | {"start_passes": passes, "start_settle_steps": 1, "tolerance": 1}
        )
    for stage in range(len(config.stages)):
        settings |= {stage_key(stage, "starts"): 1, stage_key(stage, "passes"): passes}
    if config.parts.follow:
        settings |= {"follow": 0} | dict(zip(ROUNDS, (2, 0, 0), strict=True))
    return settings


def _ring(count: int) -> NDArray[np.float64]:
    return _OUTLINE.at(np.arange(count) * math.tau / count)


def _coordinates(config: Config, points: NDArray[np.float64]) -> NDArray[np.int64]:
    return np.rint(np.ldexp(points, config.coordinate_bits - 1)).astype(np.int64) + middle(config)
