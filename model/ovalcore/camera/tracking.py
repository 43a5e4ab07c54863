"""`track`."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from importlib.metadata import entry_points
from typing import Any, NamedTuple

import numpy as np

from ..config import Config
from ..errors import ConfigError, InputError
from ..images import clip_region
from ..recordings import Recording, Source, open_recording
from .contract import MOST_GLINTS, Report
from .core.intake import Intake
from .core.picture import Camera
from .host.effort import check_effort
from .host.options import Options, checked_options, checked_whole
from .host.reduction import Reduction
from .host.results import read_fits
from .host.samples import Sample, read_sample
from .host.viewfinder import Viewfinder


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
    glints: int | None = None,
    glint_level: int | None = None,
    fps: float | None = None,
    levels: tuple[float, float] | None = None,
) -> Iterator[Sample]:
    """Follows a pupil through a video, a TIFF stack, a folder of pictures or any iterable of arrays.

    It gives a sample for each frame, as it goes. A simulator runs once, on all frames, before the first.

    glints: the most that come with a pupil, from 0 to 4. Without it, as the [video] table says, or 4.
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
    if effort is not None:
        check_effort(options.build, effort)
    if glints is None:
        glints = MOST_GLINTS if options.video.glints is None else options.video.glints
    wishes = {"tracking": 1, "glints": checked_whole("glints", glints, 0, MOST_GLINTS)}
    if glint_level is not None:
        wishes["glint_level"] = checked_whole("glint_level", glint_level, 0, 255)
    options = replace(options, wishes=options.wishes | wishes)
    jobs = core_frames(open_recording(source, fps, levels), options)
    return (_in_model if engine == "fixed" else _in_simulator)(jobs, options)


def core_frames(recording: Recording, options: Options) -> Iterator[CoreFrame]:
    """Each frame as the core takes it, with the registers that go with it."""
    viewfinder = Viewfinder(options)
    for time, pixels in recording.grey(options.video.pixel_bits):
        yield CoreFrame(time, *viewfinder.view(pixels, clip_region(options.roi, pixels.shape)))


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
