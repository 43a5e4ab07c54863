"""Find the ellipses in pictures, as the camera core does.

Exits with 0 if every picture has an ellipse (ok or weak), 1 if one has none, and 2 for bad input.
"""

import argparse

from ..options import add_force_argument, add_search_arguments, positive_int


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="PICTURE", help="PNG, JPEG, TIFF, .npy and others")
    parser.add_argument(
        "--json", action="store_true", help="print one JSON line for each picture (always, for several)"
    )
    parser.add_argument(
        "--plot", metavar="PNG", help="draw the answers; for several pictures, put {} for each one's name"
    )
    add_force_argument(parser)
    parser.add_argument(
        "--config",
        default="camera",
        metavar="TOML",
        help="camera (every ellipse, the default), pupil (the best dark one), or a saved configuration",
    )
    wanted = add_search_arguments(parser, help="the part of the picture to search")
    wanted.add_argument("--limit", type=positive_int, metavar="N", help="the most answers for a picture")


def run(args: argparse.Namespace) -> int:
    from ..find_files import find_files

    return find_files(args)
