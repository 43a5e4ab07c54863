"""The frames of the plain Verilog bench, and the model's answers to them."""

import math
import random
from typing import NamedTuple

import numpy as np

from ovalcore.config import Config
from ovalcore.contract.packet import Packet, beat
from ovalcore.contract.settings import stage_key
from ovalcore.core.frame import run_frame
from ovalcore.core.timing.latency import latency
from ovalcore.ellipse import Ellipse

MOST_CYCLES = 50_000  # of one frame; an interpreting simulator takes minutes for more


class Vector(NamedTuple):
    title: str
    writes: dict[str, int]  # to the registers, before the frame
    tag: int
    beats: list[int]
    packet: Packet
    cycles: int


def bench_vectors(config: Config) -> list[Vector]:
    short = {"settle_steps": 1}
    for index, stage in enumerate(config.stages):
        short |= {stage_key(index, n): min(2, getattr(stage, n)) for n in ("starts", "passes")}
    count = min(60, config.max_points)
    frames = [
        ("an ellipse among outliers", count, {} if latency(config, count).cycles <= MOST_CYCLES else short),
        ("too few points", 4, short),
    ]
    if latency(config, config.max_points + 1, short).cycles <= MOST_CYCLES:
        frames.append(("one point beyond capacity", config.max_points + 1, short))

    vectors: list[Vector] = []
    written: dict[str, int] = {}
    for number, (title, size, settings) in enumerate(frames):
        points, tag = _scene(config, size), 0xA0 + number
        vectors.append(
            Vector(
                title + (", on a shortened schedule" if settings else ", with the reset settings"),
                {name: value for name, value in settings.items() if name not in written},
                tag,
                [beat(config, x, y) for x, y in points],
                run_frame(points, config, settings).packet.labelled(tag, number),
                latency(config, size, settings).cycles,
            )
        )
        written = settings
    return vectors


def _scene(config: Config, count: int) -> list[list[int]]:
    """Every fifth point is an outlier."""
    rng = random.Random(count)  # unlike numpy's, its stream is the same in every release
    points = Ellipse(0.1, -0.05, 0.5, 0.3, math.pi / 6).at(np.arange(count) * math.tau / count)
    points[::5] = [[1.4 * rng.random() - 0.7 for _ in "xy"] for _ in points[::5]]
    return np.rint(np.ldexp(points, config.coordinate_bits - 1)).astype(int).tolist()
