"""Follow a pupil through a recording or from a board, with its glints and blinks, as the camera core does.

With no -o, --json, --plot or --overlay, the rows go to standard output. Exits with 0, or with 1 if no frame
has a pupil, 2 for bad input or damage and 130 after Ctrl-C or SIGTERM. The frames up to there are written.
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

_OPTIONS = ("config", "engine", "roi", "polarity", "radius", "min_ratio", "effort", "binning")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "source", nargs="?", metavar="RECORDING", help="a video, a TIFF or .npy stack, or a folder"
    )
    source.add_argument("--port", metavar="DEVICE", help="record from a board with a sensor, until Ctrl-C")
    parser.add_argument("--frames", type=positive_int, metavar="N", help="stop after so many rows")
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
    wanted = add_search_arguments(parser)
    wanted.add_argument(
        "--glints", type=natural_int, metavar="N", help="the most (default: as --config says, or 4)"
    )
    wanted.add_argument(
        "--glint-level", type=natural_int, metavar="N", help="what they exceed, from 0 to 255"
    )


def run(args: argparse.Namespace) -> int:
    import ovalcore
    from ovalcore.recordings import open_recording

    from ..outputs import check_outputs
    from ..track.recorder import record

    check_outputs(args, [(f"--{flag}", getattr(args, flag)) for flag in ("output", "plot", "overlay")])
    if args.port is not None:
        from ovalcore_tb.camera.serial_samples import board_samples
        from ovalcore_tb.serial_engine import patience

        _refuse_options(args)
        with closing(board_samples(args.port, patience())) as samples:
            return record(islice(samples, args.frames), args)
    recording = open_recording(args.source, args.fps, args.levels)
    options = {name: getattr(args, name) for name in (*_OPTIONS, "glints", "glint_level")}
    return record(islice(ovalcore.track(recording, **options), args.frames), args, recording)


def _refuse_options(args: argparse.Namespace) -> None:
    """A board's settings are in its bitstream. Its lines need no `--config` to be read."""
    add_arguments(parser := argparse.ArgumentParser())
    for name in (*_OPTIONS, "glints", "glint_level", "fps", "levels"):
        if name != "config" and getattr(args, name) != parser.get_default(name):
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to --port: a board's settings are those of the "
                "[video] table that `ovalcore board` was given"
            )
