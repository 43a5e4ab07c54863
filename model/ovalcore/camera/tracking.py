"""`track`."""

import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from importlib.metadata import entry_points
from typing import Any, NamedTuple

import numpy as np

from ..config import Config
from ..errors import ConfigError, InputError, LossWarning
from ..images import clip_region
from ..recordings import Recording, Source, open_recording
from .contract import LENGTH_FRACTION, MOST_GLINTS, SHARE_FRACTION, Report
from .core.intake import Intake
from .core.picture import Camera
from .host.options import BINNINGS, Options, checked_options, checked_whole
from .host.reduction import Reduction, reduce
from .host.results import read_fits
from .host.samples import Sample, read_sample

LEAST_BINNED = 10  # of the minor semi-axis, in the core's pixels; glints cover too much of a smaller one
CLEARLY_SEEN = 0.7 * 2**SHARE_FRACTION  # of a pupil's outline, before the binning that shows it is kept


class CoreFrame(NamedTuple):
    time: float | None
    frame: Reduction
    settings: dict[str, int]


def track(
    source: Source | Recording,
    *,
    config: Config | str | os.PathLike[str] | None = "pupil",
    engine: str = "fixed",
    roi: Sequence[float] | None = None,
    polarity: str | None = None,
    radius: tuple[float | None, float | None] | None = None,
    min_ratio: float | None = None,
    limit: int | None = None,
    effort: int | None = None,
    binning: int | None = None,
    glints: int = MOST_GLINTS,
    glint_level: int | None = None,
    fps: float | None = None,
    levels: tuple[float, float] | None = None,
) -> Iterator[Sample]:
    """Follows a pupil through a video, a TIFF stack, a folder of pictures or any iterable of arrays.

    It gives a sample for each frame, as it goes. A simulator runs once, on all frames, before the first.

    glints: the most that come with a pupil, from 0 to 4.
    glint_level: what a glint's pixels exceed, in 256ths of full scale.
    fps: frames a second, for a source that has no times or wrong ones.
    levels: the values of black and white. Without them 8 bits keep their levels, and the rest is stretched.

    The other options are those of `find`, and the build must be one for pupils. Raises InputError at once if
    an argument is unusable, and at the place of any damage, after the frames before it.
    """
    build = "pupil" if config is None else config
    options = checked_options(
        build, engine, roi, polarity, radius, min_ratio, limit, effort, binning, caller="track"
    )
    if not options.video.seeks_pupil:
        raise ConfigError('track needs a build for pupils: the preset pupil, or subject = "pupil" in [video]')
    wishes = {"tracking": 1, "glints": checked_whole("glints", glints, 0, MOST_GLINTS)}
    if glint_level is not None:
        wishes["glint_level"] = checked_whole("glint_level", glint_level, 0, 255)
    options = replace(options, wishes=options.wishes | wishes)
    jobs = core_frames(open_recording(source, fps, levels), options)
    return (_in_model if engine == "fixed" else _in_simulator)(jobs, options)


def core_frames(recording: Recording, options: Options) -> Iterator[CoreFrame]:
    """Each frame as the core takes it, with the registers that go with it."""
    settings: dict[str, int] = {}
    is_settled = False
    for time, pixels in recording.grey(options.video.pixel_bits):
        frame = reduce(pixels, clip_region(options.roi, pixels.shape), options.video)
        if frame.factor > options.coarsest and not settings:
            warnings.warn(
                f"the frames are larger than the core takes, so they are averaged {frame.factor} x "
                f"{frame.factor}, which hides so small a pupil: give a roi",
                LossWarning,
                stacklevel=3,
            )
        if not is_settled:
            settings, is_settled = _probed(frame, options, settings)
        yield CoreFrame(time, frame, settings)


def _probed(frame: Reduction, options: Options, before: dict[str, int]) -> tuple[dict[str, int], bool]:
    """The settings for a frame, and whether to keep them.

    Binning goes by the picture's size, unless that hides the pupil or leaves it too small to measure well.
    """
    coarsest = options.binning_for(frame)
    choices = [options.settings(frame, side) for side in reversed(BINNINGS) if side <= coarsest]
    if options.binning or len(choices) == 1:
        return choices[0], True
    chosen = before or choices[0], False
    for settings in choices:
        found = Camera(options.build).take(frame.pixels, settings).found
        if found and not found[0].doubts:
            chosen = settings, found[0].support >= CLEARLY_SEEN
            if found[0].b >> LENGTH_FRACTION + settings["binning"] >= LEAST_BINNED:
                break
    return chosen


def _in_model(jobs: Iterable[CoreFrame], options: Options) -> Iterator[Sample]:
    camera = Camera(options.build)
    for index, job in enumerate(jobs):
        report = camera.take(job.frame.pixels, job.settings)
        yield _sample(index, job, report, [None], camera.intake, options)


def _in_simulator(jobs: Iterable[CoreFrame], options: Options) -> Iterator[Sample]:
    """The frames wait in a file. The model goes through them too, for the edges, which are not sent."""
    sent: list[CoreFrame] = []
    damage = None

    def pictures(spool: Any) -> Iterator[tuple[np.ndarray, dict[str, int]]]:
        nonlocal damage
        try:
            for job in jobs:
                np.save(spool, job.frame.pixels)
                sent.append(job._replace(frame=job.frame._replace(pixels=np.empty((0, 0), np.uint8))))
                yield job.frame.pixels, job.settings
        except InputError as error:
            if not sent:
                raise
            damage = error

    simulator = entry_points(group="ovalcore.engines")[options.engine].load()
    with tempfile.TemporaryFile() as spool:
        answers, camera = simulator.pictures(pictures(spool), options.build), Camera(options.build)
        spool.seek(0)
        for index, (job, (report, cycles)) in enumerate(zip(sent, answers, strict=True)):
            camera.take(np.load(spool), job.settings)
            yield _sample(index, job, report, cycles, camera.intake, options)
    if damage:
        raise damage


def _sample(
    index: int, job: CoreFrame, report: Report, cycles: Sequence[int | None], intake: Intake, options: Options
) -> Sample:
    fits = read_fits(report.found, cycles, intake, job.frame, circles=options.limits.ratio == 1)
    # The registers hold whole pixels, which the limits need not be.
    pupil = next((fit for fit in fits if options.limits.hold(fit.a, fit.b)), None)
    return read_sample(index, job.time, pupil, report, job.frame)
