"""The work of `ovalcore fit`: read each file, fit it, and print the result."""

import argparse
import contextlib
import json
import os
import textwrap
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

import ovalcore
from ovalcore import images, plot
from ovalcore.errors import ConfigError, FitError, InputError
from ovalcore.host.expectations import checked_limits
from ovalcore.readers import Frame, read_frames
from ovalcore.result import Fit

from .fit_output import Record, describe, fit_record, quadrature_record, verdict
from .fit_trace import is_picture, write_trace
from .main import BAD_INPUT, NO_ELLIPSE
from .outputs import check_outputs
from .terminal import complain, printable, progress_bar

# The verdict expects scattered clutter, but a photograph has curves that a wrong ellipse can follow.
LEAST_SHARE_OF_EDGES = 0.25
READING_OPTIONS = ("columns", "decimal", "group", "parts", "likelihood")


class _Input(NamedTuple):
    frames: list[Frame]
    image: NDArray[np.float32] | None = None
    region: images.Region | None = None


class Report:
    """Prints results and messages past a progress bar, and keeps the worst exit code."""

    def __init__(self, bar: Any, as_json: bool, key: str, as_text: Callable[[Record], str]) -> None:
        """A record has an answer once it has `key`."""
        self._bar, self._as_json, self._key, self._as_text = bar, as_json, key, as_text
        self.exit_code = 0

    @contextlib.contextmanager
    def step(self, record: Record) -> Iterator[None]:
        """Prints `record` once the step has given it a fit or an error."""
        messages: list[tuple[str, object]] = []
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", UserWarning)
                warnings.simplefilter("ignore", DeprecationWarning)  # some libraries make theirs both
                warnings.showwarning = lambda text, *_, **__: messages.append(("warning", text))
                yield
        except ConfigError:
            raise  # it would be the same for every file
        except (FitError, InputError, OSError) as error:
            no_ellipse = isinstance(error, FitError)
            self.exit_code = max(self.exit_code, NO_ELLIPSE if no_ellipse else BAD_INPUT)
            record["error"] = str(error).removeprefix(f"{_place(record)}: ")
            messages.append(("no ellipse" if no_ellipse else "error", record["error"]))
        if warned := [str(message) for kind, message in messages if kind == "warning"]:
            record["warnings"] = warned
        with self._bar.external_write_mode():
            for kind, message in messages:
                complain(kind, f"{_place(record)}: {message}")
            if (self._as_json or "frame" in record) and (self._key in record or "error" in record):
                print(json.dumps(record, allow_nan=False), flush=True)
            elif record.get(self._key):
                print(self._as_text(record))


def fit_files(args: argparse.Namespace) -> int:
    """One bad file or frame does not stop the others. The exit code is that of the worst."""
    options = _fit_options(args)
    if args.trace is not None:
        is_picture(args.trace)
        options["trace"] = True
    check_plots(args)
    with progress_bar(len(args.files), "file") as bar:
        report = Report(bar, args.json or len(args.files) > 1, "status", describe)
        for file in args.files:
            _fit_file(file, args, options, report)
            bar.update()
    return report.exit_code


def _fit_file(file: str, args: argparse.Namespace, options: dict[str, Any], report: Report) -> None:
    source = _Input([])
    with report.step({"file": file}):
        source = _read(file, args)
    last: dict[object, Fit] = {}  # each individual's last ok fit, with --follow
    with progress_bar(len(source.frames), "frame") as bar:
        for frame in source.frames:
            with report.step(record := frame_record(file, frame)):
                result = _fit_frame(frame, source, {**options, "start": last.get(frame.individual)})
                # A plot that cannot be written does not lose the fit.
                record |= fit_record(result) | {"quadrature": quadrature_record(result)}
                if args.follow:
                    record["from_start"] = result.from_start
                    if result.status == "ok":
                        last[frame.individual] = result
                if args.plot is not None:
                    _draw(record, result, frame, source, plot_path(args.plot, file, frame))
                if args.trace is not None:
                    path, y_down = plot_path(args.trace, file, frame), source.image is not None
                    write_trace(path, result, frame.points, _title(record), y_down=y_down)
            bar.update()


def frame_record(file: str, frame: Frame) -> Record:
    names = {"file": file, "frame": frame.label, "individual": frame.individual}
    return {key: name for key, name in names.items() if name is not None}


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in READING_OPTIONS if (value := getattr(args, name)) is not None}


def _fit_options(args: argparse.Namespace) -> dict[str, Any]:
    """Only what the user gave, so that a configuration's own profile and norm hold."""
    if args.files.count("-") > 1:
        raise InputError("standard input can be read only once, so give - only once")
    if args.port is not None:
        if args.engine != "serial":
            raise InputError("--port goes with --engine serial")
        os.environ["OVALCORE_PORT"] = args.port
    checked_limits(args.radius, args.min_ratio)  # once, and not for each file
    names = ("tolerance", "profile", "norm", "engine", "starts", "radius", "min_ratio")
    given = {name: getattr(args, name) for name in names}
    given["config"] = None if args.config is None else ovalcore.Config.load(args.config)
    if args.follow and "paper" in (args.profile, getattr(given["config"], "profile", None)):
        raise InputError("--follow needs the fast profile")
    return {name: value for name, value in given.items() if value is not None}


def check_plots(args: argparse.Namespace) -> None:
    if args.plot is not None:
        plot.plot_format(args.plot)
    _check_names(args, [(file, None) for file in args.files], "file", ", and give files with different names")


def _check_names(
    args: argparse.Namespace, fits: list[tuple[str, Frame | None]], each: str, advice: str = ""
) -> None:
    """Of the plots and the traces that these files or frames will get."""
    outputs = []
    for kind in ("plot", "trace"):
        if (pattern := getattr(args, kind, None)) is not None:
            paths = [plot_path(pattern, file, frame) for file, frame in fits]
            if len(set(paths)) < len(paths):
                raise InputError(f"each {each} needs its own {kind}: put {{}} in --{kind}{advice}")
            outputs += [(f"--{kind}", path) for path in paths]
    check_outputs(args, outputs)


def plot_path(pattern: str, file: str, frame: Frame | None = None) -> str:
    """Labels are quoted, as they come from the file and may hold slashes."""
    labels = (frame.label, frame.individual) if frame else ()
    suffix = "".join(f"-{quote(str(label), safe='')}" for label in labels if label is not None)
    return pattern.replace("{}", ("stdin" if file == "-" else Path(file).stem) + suffix)


def _place(record: Record) -> str:
    name = "standard input" if record["file"] == "-" else record["file"]
    return name + "".join(f", {key} {record[key]}" for key in ("frame", "individual") if key in record)


def _read(file: str, args: argparse.Namespace) -> _Input:
    given = reading_options(args)
    if file == "-" or not images.is_image(file, arrays=not given):
        if args.roi:
            raise InputError("--roi is for images, and this is not one")
        frames = read_frames(file, **given)
        if args.follow and frames[0].label is None:
            raise InputError(
                "--follow needs frames, and all these points would be one: name their column with --group"
            )
        if frames[0].label is not None:
            _check_names(args, [(file, frame) for frame in frames], "frame")
        return _Input(frames)
    if given:
        raise InputError(f"--{next(iter(given))} is for files of points, and this is an image")
    image = images.load_image(file)
    region = images.clip_region(args.roi, image.shape) if args.roi else None
    points = images.edges_of(image, region)
    if len(points) == 0:
        raise FitError(f"the {'region' if region else 'image'} has no edges")
    return _Input([Frame(None, points)], image, region)


def _fit_frame(frame: Frame, source: _Input, options: dict[str, Any]) -> Fit:
    if frame.error is not None:
        raise InputError(frame.error)
    if source.image is None:
        return ovalcore.fit(frame.points, **options)
    result = ovalcore.fit(frame.points, **{"tolerance": images.IMAGE_TOLERANCE, **options})
    if (share := result.inliers.mean()) < LEAST_SHARE_OF_EDGES:
        warnings.warn(
            f"only {share:.0%} of the edge points lie on this ellipse, so it may be the wrong one; "
            "give a --roi close around the object",
            stacklevel=2,
        )
    return result


def _title(record: Record) -> str:
    name = _place(record | {"file": Path(record["file"]).name})
    return f"{printable(name)}\n{textwrap.fill(verdict(record), 80)}"


def _draw(record: Record, result: Fit, frame: Frame, source: _Input, path: str) -> None:
    title = _title(record)
    figure = plot.plot_fit(
        frame.points, result.ellipse, result.inliers, image=source.image, roi=source.region, title=title
    )
    plot.save_figure(figure, path)
