"""Argument types and flags that several commands share."""

import argparse
import contextlib
import math
from typing import Any

from ovalcore.camera.contract import MOST_BINNING, POLARITIES
from ovalcore.config import PRESETS, Config


def positive_int(text: str) -> int:
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of 1 or more, not {text!r}")
    return int(text)


def natural_int(text: str) -> int:
    if not text.strip().isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number of 0 or more, not {text!r}")
    return int(text)


def positive_float(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"expected a number above 0, not {text!r}")
    return value


def probability(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= (value := float(text)) <= 1:
            return value
    raise argparse.ArgumentTypeError(f"expected a number from 0 to 1, not {text!r}")


def region(text: str) -> tuple[float, ...]:
    try:
        corners = tuple(map(float, text.split(",")))
    except ValueError:
        corners = ()
    if len(corners) != 4 or not all(map(math.isfinite, corners)):
        raise argparse.ArgumentTypeError(f"expected four numbers x0,y0,x1,y1, not {text!r}")
    return corners


def add_runner_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that go to `runner.Runner`."""
    parser.add_argument(
        "--jobs", type=positive_int, metavar="N", help="processes to use (default: all cores)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")


def add_force_argument(parser: Any) -> None:
    parser.add_argument(
        "--force", action="store_true", help="replace a picture or recording that ovalcore did not write"
    )


def add_config_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--config", metavar="TOML", help=f"a saved configuration, or one of {', '.join(PRESETS)}"
    )


def add_points_arguments(parser: argparse._ActionsContainer) -> None:
    """The flags that `raw_frames.given_scenes` reads."""
    parser.add_argument(
        "--points",
        nargs="+",
        default=[],
        dest="files",
        metavar="FILE",
        help="add these frames to the bench, as the whole numbers that the core takes",
    )
    parser.add_argument("--columns", metavar="X,Y", help="their x and y columns, by name or by number from 1")
    parser.add_argument("--group", metavar="COLUMN", help="a frame for each value of this column")


def add_build_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that `build_config` reads."""
    add_config_argument(parser)
    parser.add_argument("--lanes", type=positive_int, metavar="N", help="points in each clock, 1 to 16")
    parser.add_argument("--depth", type=positive_int, metavar="N", help="frames at once in each core, 1 to 4")
    parser.add_argument("--cores", type=positive_int, metavar="N", help="behind the same ports, 1 to 16")
    parser.add_argument("--max-points", type=positive_int, metavar="N", help="the capacity")


def build_config(args: argparse.Namespace, default: str = "default") -> Config:
    """`default` is the preset for when there is no --config."""
    from ovalcore.camera.host.effort import with_effort

    config = Config.preset(default) if args.config is None else Config.load(args.config)
    changes = {"lanes": args.lanes, "depth": args.depth, "cores": args.cores, "max_points": args.max_points}
    return with_effort(
        config.replace(**{name: value for name, value in changes.items() if value is not None})
    )


def radius_range(text: str) -> tuple[float | None, float | None]:
    """LOW,HIGH, of which either may be left out."""
    try:
        low, high = (float(word) if word.strip() else None for word in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be two numbers, as in 20,60, not {text!r}") from None
    return low, high


def add_search_arguments(parser: argparse.ArgumentParser, **roi: Any) -> Any:
    """The flags that `find` and `track` share. It gives their group. `roi` completes that flag."""
    parser.add_argument(
        "--engine", choices=["fixed", "icarus", "verilator"], default="fixed", help="default: fixed"
    )
    wanted = parser.add_argument_group("what to look for")
    wanted.add_argument("--roi", type=region, metavar="X0,Y0,X1,Y1", **roi)
    wanted.add_argument(
        "--polarity", choices=POLARITIES, help="of the inside (default: any; dark for a pupil)"
    )
    wanted.add_argument(
        "--radius", type=radius_range, metavar="LOW,HIGH", help="limits on the semi-axes, in pixels"
    )
    wanted.add_argument("--min-ratio", type=float, metavar="RATIO", help="the least b / a; 1 fits circles")
    wanted.add_argument(
        "--effort", type=positive_int, metavar="N", help="the most cycles after the last pixel, in thousands"
    )
    wanted.add_argument(
        "--binning",
        type=int,
        choices=[1 << power for power in range(MOST_BINNING + 1)],
        help="the side of the squares of pixels that the core averages (default: by the picture's size)",
    )
    return wanted
