"""Fit an ellipse to the points of a file, or to the edges of an image.

Exits with 0 for a fit (ok or weak), 1 for no ellipse and 2 for bad input.
"""

import argparse

from ..options import add_force_argument, positive_float, positive_int, probability, radius_range, region


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a table, a log, .npy, .mat, PLY, PNG, JPEG or TIFF; - for standard input",
    )
    output = parser.add_argument_group("output")
    output.add_argument(
        "--json", action="store_true", help="print one JSON line (always, for several files or frames)"
    )
    output.add_argument(
        "--plot", metavar="PNG", help="draw the fit; for several files or frames, put {} for each one's name"
    )
    output.add_argument(
        "--trace",
        metavar="FILE",
        help="write the network's state after each pass to a .csv, or draw it in a picture; {} as for --plot",
    )
    output.add_argument(
        "--raw",
        action="store_true",
        help="print the core's exact packet for whole numbers, which are otherwise moved and scaled",
    )
    add_force_argument(output)

    method = parser.add_argument_group("fitting")
    method.add_argument(
        "--tolerance",
        type=positive_float,
        metavar="DISTANCE",
        help="how far an inlier may be from the ellipse (default: chosen from the points; 1 px for images)",
    )
    method.add_argument(
        "--radius",
        type=radius_range,
        metavar="LOW,HIGH",
        help="the least and the greatest semi-axis to look for",
    )
    method.add_argument(
        "--min-ratio", type=float, metavar="RATIO", help="the least b / a to look for; 1 fits a circle"
    )
    method.add_argument("--starts", type=positive_int, metavar="N", help="more starts cope with more clutter")
    method.add_argument(
        "--follow", action="store_true", help="start each frame of a file from the last one that was ok"
    )
    method.add_argument("--profile", choices=["fast", "paper"], help="default: fast, or that of --config")
    method.add_argument(
        "--norm", choices=["l0", "l1", "l2", "general"], help="default: l0, or that of --config"
    )
    method.add_argument(
        "--engine", choices=["fixed", "float", "icarus", "verilator", "serial"], help="default: fixed"
    )
    method.add_argument("--config", metavar="TOML", help="a saved configuration")
    method.add_argument("--port", metavar="DEVICE", help="the board's serial port, for --engine serial")

    reading = parser.add_argument_group("reading")
    reading.add_argument("--columns", metavar="X,Y", help="the x and y columns, by name or by number from 1")
    reading.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, where a file is ambiguous"
    )
    reading.add_argument("--group", metavar="COLUMN", help="fit one ellipse for each value of this column")
    reading.add_argument(
        "--parts", metavar="NAMES", help="the DeepLabCut body parts to fit, as in 'pupil*' (default: all)"
    )
    reading.add_argument(
        "--likelihood",
        type=probability,
        metavar="P",
        help="leave out DeepLabCut landmarks that are less likely (default: 0.6)",
    )
    reading.add_argument("--roi", type=region, metavar="X0,Y0,X1,Y1", help="the part of an image to search")


def run(args: argparse.Namespace) -> int:
    from ..fit_files import fit_files
    from ..fit_raw import fit_raw

    return fit_raw(args) if args.raw else fit_files(args)
