"""Follow a pupil through a recording or from a board, with its glints and blinks, as the camera core does.

With no -o, --json, --plot or --overlay, the rows go to standard output. For several recordings, put {} in
the outputs' names. Exits with 0, or with 1 if no frame has a pupil, 2 for bad input or damage and 130 after
Ctrl-C or SIGTERM. The frames up to there are written.
"""

import argparse
from contextlib import closing
from itertools import islice

from ovalcore.errors import InputError

from ..options import (
    add_force_argument,
    add_search_arguments,
    natural_int,
    positive_float,
    positive_int,
    radius_range,
)

_OPTIONS = (
    "config",
    "engine",
    "polarity",
    "radius",
    "min_ratio",
    "effort",
    "binning",
    "glints",
    "glint_level",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "files", nargs="*", default=[], metavar="RECORDING", help="a video, a TIFF or .npy stack, or a folder"
    )
    source.add_argument("--port", metavar="DEVICE", help="record from a board with a sensor, until Ctrl-C")
    parser.add_argument("--frames", type=positive_int, metavar="N", help="stop after so many frames")
    parser.add_argument("-o", "--output", metavar="CSV", help="write a row for each frame")
    parser.add_argument("--json", action="store_true", help="print a JSON line for each frame")
    parser.add_argument("--plot", metavar="PNG", help="draw the centre and the diameter against time")
    parser.add_argument("--overlay", metavar="MP4", help="write the frames with the answers drawn on them")
    add_force_argument(parser)
    parser.add_argument(
        "--config", default="pupil", metavar="TOML", help="a build for pupils (default: pupil)"
    )
    read = parser.add_argument_group("how to read it")
    read.add_argument("--fps", type=positive_float, help="frames a second, in place of the file's times")
    read.add_argument(
        "--levels",
        type=radius_range,
        metavar="BLACK,WHITE",
        help="default: 8 bits as they are, others stretched",
    )
    wanted = add_search_arguments(
        parser, action="append", help="the part of the picture to search; once for each eye"
    )
    wanted.add_argument(
        "--glints", type=natural_int, metavar="N", help="the most (default: as --config says, or 4)"
    )
    wanted.add_argument(
        "--glint-level", type=natural_int, metavar="N", help="what they exceed, from 0 to 255"
    )


def run(args: argparse.Namespace) -> int:
    from ..track.recorder import Targets, record
    from ..track.recordings import check_targets, track_files

    if args.port is None:
        return track_files(args, {name: getattr(args, name) for name in _OPTIONS})
    from ovalcore_tb.camera.serial_samples import board_samples
    from ovalcore_tb.serial_engine import patience

    check_targets(args, [targets := Targets(args.output, args.plot, args.overlay, args.json)])
    _refuse_options(args)
    with closing(board_samples(args.port, patience())) as samples:
        record(zip(islice(samples, args.frames), strict=True), targets)
    return 0


def _refuse_options(args: argparse.Namespace) -> None:
    """A board's settings are in its bitstream. Its lines need no `--config` to be read."""
    add_arguments(parser := argparse.ArgumentParser())
    for name in (*_OPTIONS, "roi", "fps", "levels"):
        if name != "config" and getattr(args, name) != parser.get_default(name):
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to --port: a board's settings are those of the "
                "[video] table that `ovalcore board` was given"
            )
