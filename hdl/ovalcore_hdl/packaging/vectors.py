"""The frames of the plain Verilog bench, and the model's answers to them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.contract.packet import Packet, Status, beat
from ovalcore.contract.settings import reset_settings, stage_key
from ovalcore.core.frame import run_frame
from ovalcore.core.timing.latency import latency

from .scenes import Scene, among_outliers, threshold_scenes

MOST_CYCLES = 50_000  # of one frame; an interpreting simulator takes minutes for more


class Vector(NamedTuple):
    title: str
    writes: dict[str, int]  # to the registers, before the frame
    tag: int
    beats: list[int]
    packet: Packet
    cycles: int


def bench_vectors(config: Config, given: Sequence[Scene] = ()) -> list[Vector]:
    """The `given` frames come first and have the tag 0, so that their packets depend on no other frame."""
    vectors: list[Vector] = []
    written, last = reset_settings(config), None
    for number, (title, points, settings) in enumerate([*given, *_scenes(config), *threshold_scenes(config)]):
        run, wanted = run_frame(points, config, settings, last=last), reset_settings(config) | dict(settings)
        tag = 0 if number < len(given) else 0xA0 + number - len(given)
        vectors.append(
            Vector(
                title,
                {name: value for name, value in wanted.items() if value != written[name]},
                tag,
                [beat(config, x, y) for x, y in points.tolist()],
                run.packet.labelled(tag, number),
                latency(config, len(points), settings, run.course).cycles,
            )
        )
        written, last = wanted, run.packet if run.packet.status == Status.OK else last
    return vectors


def _scenes(config: Config) -> Iterator[Scene]:
    short = {"settle_steps": 1}
    for index, stage in enumerate(config.stages):
        short |= {stage_key(index, n): min(2, getattr(stage, n)) for n in ("starts", "passes")}

    def scene(title: str, count: int, settings: dict[str, int]) -> Scene:
        title += ", on a shortened schedule" if settings else ", with the reset settings"
        return Scene(title, among_outliers(config, count), settings)

    count = min(60, config.max_points)
    yield scene(
        "an ellipse among outliers", count, {} if latency(config, count).cycles <= MOST_CYCLES else short
    )
    yield scene("too few points", 4, short)
    if latency(config, config.max_points + 1, short).cycles <= MOST_CYCLES:
        yield scene("one point beyond capacity", config.max_points + 1, short)
