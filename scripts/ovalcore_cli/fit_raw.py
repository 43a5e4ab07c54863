"""The work of `ovalcore fit --raw`: the packet that a build sends for each frame of whole numbers."""

import argparse
import math

from ovalcore import images
from ovalcore.config import Config
from ovalcore.contract.packet import FATAL_FLAGS, FLAG_MEANINGS, Packet, Status, word_fraction
from ovalcore.core.frame import run_frame
from ovalcore.core.timing.latency import latency
from ovalcore.errors import FitError, InputError
from ovalcore.readers import Frame, read_frames

from .fit_files import Report, frame_record, reading_options
from .fit_output import Record
from .raw_frames import raw_points
from .terminal import progress_bar

_SETTINGS = ("tolerance", "radius", "min_ratio", "starts", "follow", "profile", "norm")
_NOT_RAW = ("plot", "trace", "roi", "engine", "port")


class _Core:
    """The model of a core from its reset on. It counts its results, and keeps the last that was ok."""

    def __init__(self, config: Config) -> None:
        self._config, self._results = config, 0
        self._last: Packet | None = None

    def answer(self, frame: Frame) -> tuple[Packet, Record]:
        config, points = self._config, raw_points(frame, self._config)
        run = run_frame(points, config, last=self._last)
        packet = run.packet.labelled(0, self._results)
        self._results += 1
        self._last = packet if packet.status == Status.OK else self._last
        fractions = {name: word_fraction(config, name) for name in packet._fields}
        return packet, {
            "status": packet.status.name.lower(),
            "way": packet.way.name.lower(),
            "flags": [flag.name for flag in packet.flags],
            "cycles": latency(config, len(points), course=run.course).cycles,
            "words": packet.words,
            "values": {
                name: math.ldexp(word, -fractions[name]) if fractions[name] else word
                for name, word in packet._asdict().items()
            },
        }


def fit_raw(args: argparse.Namespace) -> int:
    """All the frames go to one core in turn. One that it cannot take is reported, and is not sent."""
    core = _Core(_build(args))
    with progress_bar(len(args.files), "file") as bar:
        report = Report(bar, args.json or len(args.files) > 1, "status", _describe)
        for file in args.files:
            frames: list[Frame] = []
            with report.step({"file": file}):
                options = reading_options(args)
                if file != "-" and images.is_image(file, arrays=not options):
                    raise InputError("--raw is for files of points, and this is an image")
                frames = read_frames(file, **options)
            for frame in frames:
                with report.step(record := frame_record(file, frame)):
                    packet, answer = core.answer(frame)
                    record |= answer
                    if packet.status == Status.NONE:
                        raise FitError("; ".join(FLAG_MEANINGS[flag] for flag in packet.flags & FATAL_FLAGS))
            bar.update()
    return report.exit_code


def _build(args: argparse.Namespace) -> Config:
    for name in (*_SETTINGS, *_NOT_RAW):
        if (value := getattr(args, name)) is not None and value is not False:
            advice = "; change them in the file of --config" * (name in _SETTINGS)
            raise InputError(
                f"--{name.replace('_', '-')} does not go with --raw, "
                f"which only prints the model's packets under the build's reset settings{advice}"
            )
    config = Config() if args.config is None else Config.load(args.config)
    if config.video:
        raise InputError("--raw is for a build that takes points, and this one takes video")
    return config


def _describe(record: Record) -> str:
    rows = enumerate(zip(record["words"], record["values"].items(), strict=True))
    lines = [f"{index:<3}{name:<11}{word:08x}  {value:.10g}" for index, (word, (name, value)) in rows]
    facts = record | {"flags": " ".join(record["flags"]) or "none"}
    return "\n".join([*(f"{name:<14}{facts[name]}" for name in ("status", "way", "flags", "cycles")), *lines])
