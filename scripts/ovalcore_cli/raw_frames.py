"""Files of points as the core takes them: whole numbers in its range, neither moved nor scaled."""

import argparse

import numpy as np
from numpy.typing import NDArray

from ovalcore.config import Config
from ovalcore.contract.coordinates import coordinate_range
from ovalcore.errors import InputError
from ovalcore.readers import Frame, read_frames
from ovalcore_hdl.packaging.scenes import Scene


def raw_points(frame: Frame, config: Config) -> NDArray[np.int64]:
    if frame.error is not None:
        raise InputError(frame.error)
    if not len(frame.points):
        raise InputError("there are no points")
    points, (low, high) = frame.points, coordinate_range(config)
    fits = ((points == np.rint(points)) & (low <= points) & (points <= high)).all(axis=1)
    if not fits.all():
        first = int(np.argmin(fits))
        x, y = points[first]
        raise InputError(
            f"point {first + 1} is ({x:.10g}, {y:.10g}), "
            f"and this build takes whole numbers from {low} to {high}"
        )
    return points.astype(np.int64)


def given_scenes(args: argparse.Namespace, config: Config) -> list[Scene]:
    """The frames that the flags of `options.add_points_arguments` name."""
    if not args.files and (args.columns or args.group):
        raise InputError("--columns and --group go with --points")
    if args.files and config.video:
        raise InputError("--points is for a build that takes points, and this one takes video")
    scenes = []
    for file in args.files:
        for frame in read_frames(file, columns=args.columns, group=args.group):
            title = file if frame.label is None else f"{file}, frame {frame.label}"
            try:
                scenes.append(Scene(title, raw_points(frame, config), {}))
            except InputError as error:
                raise InputError(f"{title}: {error}") from None
    return scenes
