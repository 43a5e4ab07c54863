"""The work of `ovalcore track` on files: each recording in turn, with a tracker for each eye."""

import argparse
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import ovalcore
from ovalcore.errors import FitError, InputError
from ovalcore.recordings import open_recording

from ..main import BAD_INPUT, NO_ELLIPSE
from ..outputs import check_outputs
from ..terminal import complain
from .recorder import Targets, record

_FLAGS = ("output", "plot", "overlay")


def track_files(args: argparse.Namespace, options: dict[str, Any]) -> int:
    """One bad recording does not stop the others. The exit code is that of the worst."""
    targets = [_targets(args, file) for file in args.files]
    if len(targets) > 1 and targets[0].prints_csv:
        raise InputError("each recording needs its own table: give -o with {} in the name, or --json")
    check_targets(args, targets)
    ovalcore.track([], **options)  # reports a bad option once, and not for each recording
    exit_code = 0
    for file, target in zip(args.files, targets, strict=True):
        try:
            recording = open_recording(file, args.fps, args.levels)
            eyes = [ovalcore.track(recording, roi=roi, **options) for roi in args.roi or [None]]
            record(islice(zip(*eyes, strict=True), args.frames), target, recording)
        except (FitError, InputError) as error:
            if len(targets) == 1:
                raise
            no_pupil = isinstance(error, FitError)
            exit_code = max(exit_code, NO_ELLIPSE if no_pupil else BAD_INPUT)
            complain(
                "no ellipse" if no_pupil else "error", error if file in str(error) else f"{file}: {error}"
            )
    return exit_code


def check_targets(args: argparse.Namespace, targets: Iterable[Targets]) -> None:
    outputs = [(f"--{flag}", getattr(target, flag)) for target in targets for flag in _FLAGS]
    for flag, name in outputs:
        if name and outputs.count((flag, name)) > 1:
            raise InputError(
                f"two recordings would both be written to {name}: put {{}} in {flag}, "
                "and give recordings with different names"
            )
    check_outputs(args, outputs)


def _targets(args: argparse.Namespace, file: str) -> Targets:
    """`{}` stands for a file's name without its suffix, or for a folder's whole name."""
    path = Path(file)
    name = path.resolve().name if path.is_dir() else path.stem
    output, plot, overlay = ((given := getattr(args, flag)) and given.replace("{}", name) for flag in _FLAGS)
    return Targets(output, plot, overlay, args.json, file if len(args.files) > 1 else None)
