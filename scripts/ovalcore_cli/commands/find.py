"""Find the ellipses in pictures, as the camera core does.

Exits with 0 if every picture has an ellipse (ok or weak), 1 if one has none, and 2 for bad input.
"""

import argparse

from ovalcore.contract.video import MOST_BINNING, POLARITIES

from ..options import positive_int, radius_range, region


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="PICTURE", help="PNG, JPEG, TIFF, .npy and others")
    parser.add_argument(
        "--json", action="store_true", help="print one JSON line for each picture (always, for several)"
    )
    parser.add_argument(
        "--plot", metavar="PNG", help="draw the answers; for several pictures, put {} for each one's name"
    )
    parser.add_argument(
        "--config",
        default="camera",
        metavar="TOML",
        help="camera (every ellipse, the default), pupil (the best dark one), or a saved configuration",
    )
    parser.add_argument(
        "--engine", choices=["fixed", "icarus", "verilator"], default="fixed", help="default: fixed"
    )
    wanted = parser.add_argument_group("what to look for")
    wanted.add_argument("--roi", type=region, metavar="X0,Y0,X1,Y1", help="the part of the picture to search")
    wanted.add_argument(
        "--polarity", choices=POLARITIES, help="of the inside (default: any; dark for a pupil)"
    )
    wanted.add_argument(
        "--radius", type=radius_range, metavar="LOW,HIGH", help="limits on the semi-axes, in pixels"
    )
    wanted.add_argument("--min-ratio", type=float, metavar="RATIO", help="the least b / a; 1 fits circles")
    wanted.add_argument("--limit", type=positive_int, metavar="N", help="the most answers for a picture")
    wanted.add_argument(
        "--effort", type=positive_int, metavar="N", help="the most cycles after the last pixel, in thousands"
    )
    wanted.add_argument(
        "--binning",
        type=int,
        choices=[1 << power for power in range(MOST_BINNING + 1)],
        help="the side of the squares of pixels that the core averages (default: by the picture's size)",
    )


def run(args: argparse.Namespace) -> int:
    from ..find_files import find_files

    return find_files(args)
