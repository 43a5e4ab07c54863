"""The work of `ovalcore fit`: read each file, fit it, and print the result."""

import argparse
import contextlib
import json
import math
import os
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ovalcore
from ovalcore import images, plot
from ovalcore.errors import ConfigError, FitError, InputError
from ovalcore.readers import read_points

from .main import BAD_INPUT, NO_ELLIPSE
from .terminal import complain, printable, progress_bar

# The verdict expects scattered clutter, but a photograph has curves that a wrong ellipse can follow.
LEAST_SHARE_OF_EDGES = 0.25


def fit_files(args: argparse.Namespace) -> int:
    """One bad file does not stop the others. The exit code is that of the worst."""
    options = _fit_options(args)
    plots = _plot_paths(args.plot, args.files)
    as_json = args.json or len(args.files) > 1
    worst = 0
    with progress_bar(len(args.files), "file") as bar:
        for file, plot_path in zip(args.files, plots, strict=True):
            messages: list[tuple[str, object]] = []
            record: dict[str, Any] = {"file": file}
            try:
                with _collect_warnings(file, messages):
                    _fit_file(record, args, options, plot_path)
            except ConfigError:
                raise  # it would be the same for every file
            except (FitError, InputError, OSError) as error:
                no_ellipse = isinstance(error, FitError)
                worst = max(worst, NO_ELLIPSE if no_ellipse else BAD_INPUT)
                record["error"] = str(error).removeprefix(f"{_name(file)}: ")
                messages.append(
                    ("no ellipse" if no_ellipse else "error", f"{_name(file)}: {record['error']}")
                )
            with bar.external_write_mode():
                for kind, message in messages:
                    complain(kind, message)
                if as_json:
                    print(json.dumps(record, allow_nan=False), flush=True)
                elif "status" in record:
                    print(_describe(record))
            bar.update()
    return worst


def _fit_options(args: argparse.Namespace) -> dict[str, Any]:
    """Only what the user gave, so that a configuration's own profile and norm hold."""
    if args.files.count("-") > 1:
        raise InputError("standard input can be read only once, so give - only once")
    if args.port is not None:
        if args.engine != "serial":
            raise InputError("--port goes with --engine serial")
        os.environ["OVALCORE_PORT"] = args.port
    given = {name: getattr(args, name) for name in ("tolerance", "profile", "norm", "engine", "starts")}
    if args.config is not None:
        given["config"] = ovalcore.Config.load(args.config)
    return {name: value for name, value in given.items() if value is not None}


def _plot_paths(pattern: str | None, files: list[str]) -> list[str | None]:
    if pattern is None:
        return [None] * len(files)
    plot.plot_format(pattern)
    paths = [pattern.replace("{}", "stdin" if file == "-" else Path(file).stem) for file in files]
    if len(set(paths)) < len(paths):
        raise InputError(
            "each file needs its own plot: put {} in --plot, and give files with different names"
        )
    inputs = {os.path.realpath(file) for file in files}
    for path in paths:
        if os.path.realpath(path) in inputs:
            raise InputError(f"--plot would overwrite the input {path}")
    return list(paths)


@contextlib.contextmanager
def _collect_warnings(file: str, messages: list[tuple[str, object]]) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda text, *_, **__: messages.append(("warning", f"{_name(file)}: {text}"))
        yield


def _name(file: str) -> str:
    return "standard input" if file == "-" else file


def _fit_file(
    record: dict[str, Any], args: argparse.Namespace, options: dict[str, Any], plot_path: str | None
) -> None:
    """Fills `record` before it draws, so that a plot that cannot be written does not lose the fit."""
    file, image, region = record["file"], None, None
    if file != "-" and images.is_image(file):
        if args.columns or args.decimal:
            raise InputError("--columns and --decimal are for files of points, and this is an image")
        image = images.read_image(file)
        region = images.clip_region(args.roi, image.shape) if args.roi else None
        points = images.edge_points(image, roi=region)
        if len(points) == 0:
            raise FitError(f"the {'region' if region else 'image'} has no edges")
        options = {"tolerance": images.IMAGE_TOLERANCE} | options
    else:
        if args.roi:
            raise InputError("--roi is for images, and this is not one")
        points = read_points(file, columns=args.columns, decimal=args.decimal)
    result = ovalcore.fit(points, **options)
    if image is not None and (share := result.inliers.mean()) < LEAST_SHARE_OF_EDGES:
        warnings.warn(
            f"only {share:.0%} of the edge points lie on this ellipse, so it may be the wrong one; "
            "give a --roi close around the object",
            stacklevel=2,
        )
    record |= {name: _finite(value) for name, value in result.ellipse._asdict().items()}
    record |= {
        "conic": [_finite(value) for value in result.conic],
        "inliers": int(np.count_nonzero(result.inliers)),
        "points": len(points),
        "rms": _finite(result.rms),
        "status": result.status,
        "reason": result.reason,
        "tolerance": _finite(result.tolerance),
        "coverage": _finite(result.coverage),
        "cycles": result.cycles,
    }
    if plot_path is not None:
        title = f"{printable(Path(_name(file)).name)}\n{textwrap.fill(_verdict(record), 80)}"
        figure = plot.plot_fit(points, result.ellipse, result.inliers, image=image, roi=region, title=title)
        plot.save_figure(figure, plot_path)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _verdict(record: dict[str, Any]) -> str:
    return record["status"] + (f": {record['reason']}" if record["reason"] else "")


def _describe(record: dict[str, Any]) -> str:
    # Five digits of the minor axis, however far away or small the ellipse is.
    last_place = math.floor(math.log10(record["b"])) - 4

    def length(name: str) -> str:
        value = round(record[name], -last_place) + 0.0
        digits = math.floor(math.log10(abs(value))) - last_place + 1 if value else 1
        return f"{value:.{min(max(digits, 1), 17)}g}"

    theta = record["theta"]
    rms = "" if record["rms"] is None else f", rms {record['rms']:.3g}"
    lines = {
        "status": _verdict(record),
        "centre": f"cx {length('cx')}, cy {length('cy')}",
        "semi-axes": f"a {length('a')}, b {length('b')}",
        "angle": f"theta {theta:.4f} rad ({math.degrees(theta):.2f} degrees from +x toward +y)",
        "inliers": f"{record['inliers']} of {record['points']} within {record['tolerance']:.3g}{rms}",
    }
    if record["cycles"] is not None:
        lines["cycles"] = str(record["cycles"])
    return "\n".join(f"{label:<11}{text}" for label, text in lines.items())
