"""Find the cheapest word lengths for an accuracy, and the build for a deadline, a frame rate or a part.

It takes point sets, or pictures and recordings for a build with a video front end. Writes
recommended.toml, a table and report.html. An interrupted run on points resumes when it is given the
same output folder. Exits with 1 if no configuration meets all that is asked, or if --verify fails.
"""

import argparse
import sys

from ovalcore.config import PROFILES, Config
from ovalcore.errors import ConfigError, InputError

from ..options import (
    add_build_arguments,
    add_runner_arguments,
    build_config,
    natural_int,
    positive_float,
    positive_int,
)
from ..synth.targets import TARGETS

# What an exploration writes in its folder, or removes from it.
_WRITTEN = [
    "recommended.toml",
    "uniform.toml",
    "results.csv",
    "builds.csv",
    "cuts.csv",
    "report.html",
    "journal.jsonl",
]
_LOGIC = ("lanes", "depth", "cores")
_CHOSEN_BY = {"device": ("lanes",), "max_cycles": _LOGIC, "min_rate": _LOGIC}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="point sets, pictures or recordings (default: built-in scenes)",
    )
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument(
        "--max-error",
        type=positive_float,
        metavar="E",
        help="the most that 95%% of fits may differ from the float engine's, in the units of the points "
        "(default: 0.1%% of the typical major semi-axis, or 2.5%% in the paper profile)",
    )
    parser.add_argument(
        "--max-cycles",
        type=positive_int,
        metavar="N",
        help="a deadline for the largest point set; also searches the lanes, window, schedule and capacity",
    )
    parser.add_argument(
        "--min-rate",
        type=positive_float,
        metavar="FRAMES_A_SECOND",
        help="a rate for the point sets, sent back to back; searches as --max-cycles does, and the depth and "
        "cores too",
    )
    parser.add_argument("--clock-mhz", type=positive_float, metavar="MHZ", help="the clock for --min-rate")
    parser.add_argument(
        "--device",
        choices=[name for name, target in TARGETS.items() if target.capacity],
        help="gives the fastest build that fits this part, or with --max-cycles or --min-rate the cheapest",
    )
    parser.add_argument(
        "--share", type=positive_float, default=1.0, metavar="S", help="of that part, up to 1 (default: 1)"
    )
    parser.add_argument("--quick", action="store_true", help="fewer scenes and a shorter search")
    parser.add_argument(
        "--verify",
        nargs="?",
        const="verilator",
        choices=["verilator", "icarus"],
        help="also run the choice through the regression (default: on verilator) and Yosys",
    )

    parser.add_argument("--profile", choices=PROFILES, help="default: fast, or that of --config")
    add_build_arguments(parser)
    parser.add_argument("--target", choices=["ecp5", "xc7"], default="ecp5", help="default: ecp5")
    add_runner_arguments(parser)

    search = parser.add_argument_group("the search")
    search.add_argument("--scenes", type=positive_int, metavar="N", help="to search on; more confirm it")
    search.add_argument(
        "--headroom",
        type=positive_float,
        default=2.0,
        metavar="FACTOR",
        help="each format holds this times its signal's peak (default: 2)",
    )
    search.add_argument(
        "--operand-bits", type=positive_int, metavar="N", help="the widest multiplier operand"
    )
    search.add_argument("--any-norm", action="store_true", help="allow for l0, l1 and l2 chosen at run time")
    search.add_argument("--seed", type=natural_int, default=0, help="of the scenes (default: 0)")

    reading = parser.add_argument_group("the points, as for `ovalcore fit`")
    reading.add_argument("--tolerance", type=positive_float, metavar="DISTANCE", help="the inlier distance")
    reading.add_argument("--columns", metavar="X,Y", help="the x and y columns, by name or by number from 1")
    reading.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")


def run(args: argparse.Namespace) -> int:
    from ovalcore.images import is_image
    from ovalcore.readers import read_points
    from ovalcore.recordings import is_recording

    from ..explore import explore
    from ..outputs import check_outputs, in_folder

    if not args.files and (args.columns or args.decimal):
        raise InputError("--columns and --decimal are for files of points, and none is given")
    for flag, keys in _CHOSEN_BY.items():
        for key in keys:
            if getattr(args, flag) and getattr(args, key):
                raise InputError(f"--{flag.replace('_', '-')} chooses the {key}, so leave out --{key}")
    check_outputs(args, in_folder(args.output, *_WRITTEN))
    files = list(dict.fromkeys(args.files))
    config = _config(args, "pupil" if any(map(is_recording, files)) else "default")
    # For a build with no front end, a picture stands for its edge points.
    is_seen = [is_recording(file) or bool(config.video and is_image(file)) for file in files]
    if any(is_seen) and not all(is_seen):
        raise InputError("give point sets, or pictures and recordings, but not both")
    sets = {f: read_points(f, columns=args.columns, decimal=args.decimal) for f in files if not any(is_seen)}
    passed_on = (
        "max_error tolerance target device share quick scenes headroom operand_bits any_norm seed"
        " min_rate clock_mhz verify jobs scheduler"
    )
    result = explore(
        args.output,
        sets or None,
        frames=files if any(is_seen) else None,
        config=config,
        max_cycles=args.max_cycles,
        announce=lambda step: print(step, file=sys.stderr, flush=True),
        **{name: getattr(args, name) for name in passed_on.split()},
    )
    print(result.summary)
    return int(result.recommended is None or bool(result.failures))


def _config(args: argparse.Namespace, preset: str) -> Config:
    config = build_config(args, "paper" if args.profile == "paper" else preset)
    if args.profile not in (None, config.profile):
        raise ConfigError(
            f"the profile {args.profile!r} conflicts with the configuration's {config.profile!r}"
        )
    return config
