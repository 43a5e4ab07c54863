"""The work of `ovalcore find`: search each picture, and print its ellipses."""

import argparse
import math
import warnings
from pathlib import Path
from typing import Any

import ovalcore
from ovalcore import images, plot
from ovalcore.errors import FitError
from ovalcore.result import Fit

from .fit_files import Report, check_plots, plot_path
from .fit_output import Record, fit_record, verdict
from .terminal import printable, progress_bar

_OPTIONS = ("engine", "polarity", "radius", "min_ratio", "limit", "effort", "binning")


def find_files(args: argparse.Namespace) -> int:
    """One bad picture does not stop the others. The exit code is that of the worst."""
    options = {name: getattr(args, name) for name in _OPTIONS}
    options["config"] = ovalcore.Config.load(args.config)
    on_model: dict[str, Any] = {**options, "engine": "fixed"}
    with warnings.catch_warnings(action="ignore"):
        ovalcore.find([[0]], **on_model)  # reports a bad option once, and not for each file
    check_plots(args)
    with progress_bar(len(args.files), "picture") as bar:
        report = Report(bar, args.json or len(args.files) > 1, "ellipses", _table)
        for file in args.files:
            record: Record = {"file": file, "warnings": []}
            with report.step(record):
                fits = ovalcore.find(file, roi=args.roi, **options)
                record["ellipses"] = [fit_record(fit) | {"polarity": fit.polarity} for fit in fits]
                if args.plot is not None:
                    with warnings.catch_warnings(action="ignore"):  # `find` has given them
                        pixels = images.load_grey(file)
                    region = args.roi and images.clip_region(args.roi, pixels.shape)
                    trusted, weak = (_outlines(fits, status) for status in ("ok", "weak"))
                    figure = plot.plot_found(
                        pixels, trusted, weak, roi=region, title=printable(Path(file).name)
                    )
                    plot.save_figure(figure, plot_path(args.plot, file))
                if not fits:
                    raise FitError(f"none was found in the {'region' if args.roi else 'picture'}")
            bar.update()
    return report.exit_code


def _outlines(fits: list[Fit], status: str) -> list[ovalcore.Ellipse]:
    return [fit.ellipse for fit in fits if fit.status == status]


def _table(record: Record) -> str:
    timed = any(found["cycles"] is not None for found in record["ellipses"])
    names = ("cx", "cy", "a", "b", "degrees", "support", *["cycles"] * timed)
    lines = ["".join(f"{name:>9}" for name in names) + "  inside  status"]
    for found in record["ellipses"]:
        lengths = "".join(f"{found[name]:9.2f}" for name in names[:4])
        figures = f"{math.degrees(found['theta']):9.1f}{found['coverage']:9.0%}"
        lines.append(
            lengths
            + figures
            + (f"{found['cycles']:9}" if timed else "")
            + f"  {found['polarity']:8}{verdict(found)}"
        )
    return "\n".join(lines)
