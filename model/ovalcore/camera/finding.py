"""`find`."""

import math
import os
import warnings
from collections.abc import Iterator, Sequence
from importlib.metadata import entry_points

from numpy.typing import ArrayLike

from ..config import Config
from ..errors import LossWarning
from ..images import clip_region, load_grey
from ..result import Fit
from .contract import MOST_ANSWERS, FrameFlag, Report, reset_video_settings
from .core.framing import Pixels
from .core.intake import take_in
from .core.picture import Camera
from .host.options import Options, checked_options
from .host.reduction import Reduction, Region, reduce, tile_reach, tiles
from .host.results import read_fits

Losses = dict[str, None]  # messages, each once and in order


def find(
    image: ArrayLike | str | os.PathLike[str],
    *,
    config: Config | str | os.PathLike[str] | None = "camera",
    engine: str = "fixed",
    roi: Sequence[float] | None = None,
    polarity: str | None = None,
    radius: tuple[float | None, float | None] | None = None,
    min_ratio: float | None = None,
    limit: int | None = None,
    effort: int | None = None,
    binning: int | None = None,
) -> list[Fit]:
    """The ellipses in a picture or an image file, best first, in the whole picture's pixels.

    config: "camera" for every ellipse, "pupil" for the one best dark one, or another build with video.
    engine: "fixed" (the bit-accurate model), "icarus" or "verilator".
    roi: (x0, y0, x1, y1). Only edges within it count.
    polarity: "dark" or "light" for ellipses whose inside is that, or "any".
    radius: the least minor and the greatest major semi-axis. Either may be None.
    min_ratio: the least b / a. 1 fits true circles, and from 0.95 to 1 counts as 0.95.
    limit: the most answers.
    effort: the most cycles after the last pixel, in thousands.
    binning: 1, 2 or 4, the side of the squares of pixels that the core averages. For a pupil it goes by
        the picture's size.

    Options that are left out have the build's reset values. Raises InputError if an argument is unusable,
    and warns with a LossWarning if anything was dropped, averaged down or cut short.
    """
    build = "camera" if config is None else config
    options = checked_options(build, engine, roi, polarity, radius, min_ratio, limit, effort, binning)
    pixels = load_grey(image, options.video.pixel_bits)
    losses: Losses = {}
    fits = list(_in_parts(pixels, clip_region(options.roi, pixels.shape), options, losses))
    for message in losses:
        warnings.warn(message, LossWarning, stacklevel=2)
    return fits[: 1 if options.video.seeks_pupil else options.wishes.get("limit")]


def _in_parts(pixels: Pixels, region: Region, options: Options, losses: Losses) -> list[Fit]:
    """The whole region in one frame, unless that would average away the sizes that are asked for."""
    video, factor = options.video, options.coarsest
    frame = reduce(pixels, region, video)
    if frame.factor <= factor:
        if frame.factor > 1:
            losses[
                f"the picture is larger than the core's {video.max_width} x {video.max_height}, so it was "
                f"averaged {frame.factor} x {frame.factor}, which hides small ellipses: give a radius or roi"
            ] = None
        return _in_frame(frame, options, losses)
    high = options.limits.high
    reach = math.ceil(min(high + 2 * factor, tile_reach(video, factor)))
    fits = [fit for fit in _in_frame(frame, options, losses) if fit.a > reach] if high > reach else []
    large = list(fits)
    for whole, (x0, y0, x1, y1) in tiles(region, reach, video, factor):
        for fit in _in_frame(reduce(pixels, whole, video), options, losses):
            x, y = min(max(fit.cx, region[0]), region[2] - 1), min(max(fit.cy, region[1]), region[3] - 1)
            # Two tiles may put one centre on either side of their border, so each answers for a pixel more.
            is_own = x0 - factor <= x < x1 + factor and y0 - factor <= y < y1 + factor
            if is_own and not any(
                _repeats(fit, other, frame.factor if other in large else factor) for other in fits
            ):
                fits.append(fit)
    return sorted(fits, key=lambda fit: (fit.status != "ok", -fit.coverage))


def _repeats(fit: Fit, other: Fit, pixel: int) -> bool:
    apart = max(abs(mine - its) for mine, its in zip(fit.ellipse[:4], other.ellipse[:4], strict=True))
    return apart < 2 * pixel and fit.polarity == other.polarity


def _in_frame(frame: Reduction, options: Options, losses: Losses) -> list[Fit]:
    """If binning that the user did not ask for gives nothing ok, the pupil may be a small one."""
    binning = options.binning_for(frame)
    fits, report = _run(frame, options, binning)
    while binning > 1 and not options.binning and not _any_ok(fits):
        binning //= 2
        finer = _run(frame, options, binning)
        if _any_ok(finer[0]) or not fits:
            fits, report = finer
    # The store of a pupil's build is meant to overflow with noise, and its search to end early.
    if not (options.video.seeks_pupil and _any_ok(fits)):
        losses |= dict.fromkeys(_losses(report))
    return fits


def _any_ok(fits: list[Fit]) -> bool:
    return any(fit.status == "ok" for fit in fits)


def _run(frame: Reduction, options: Options, binning: int) -> tuple[list[Fit], Report]:
    settings = options.settings(frame, binning)
    cycles: Sequence[int | None]
    if options.engine == "fixed":
        camera = Camera(options.build)
        report = camera.take(frame.pixels, settings)
        intake, cycles = camera.intake, [None] * len(report.found)
    else:
        simulator = entry_points(group="ovalcore.engines")[options.engine].load()
        report, cycles = simulator.picture(frame.pixels, options.build, settings)
        intake = take_in(frame.pixels, options.video, reset_video_settings(options.video) | settings)
    fits = read_fits(report.found, cycles, intake, frame, circles=options.limits.ratio == 1)
    # The registers hold whole pixels, which the limits need not be.
    return [fit for fit in fits if options.limits.hold(fit.a, fit.b)], report


def _losses(report: Report) -> Iterator[str]:
    flags = report.end.flags
    if FrameFlag.CROWDED in flags:
        yield (
            "the picture has more edges than the core holds, so the weakest were dropped and ellipses may be "
            "missing: search it in parts with roi, or raise max_edges and max_arcs"
        )
    if FrameFlag.HURRIED in flags:
        yield (
            f"the search was cut short by its effort or by its room for {MOST_ANSWERS} answers, so ellipses "
            "may be missing: raise effort, or give a roi or a radius"
        )
