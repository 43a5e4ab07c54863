"""Run the paper's experiments beside the methods it compares, and write a report.

An interrupted run resumes when it is given the same output folder.
"""

import argparse

from ..options import add_force_argument, add_runner_arguments, natural_int, positive_int, region


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument(
        "--experiment",
        type=int,
        choices=[1, 2, 3, 4],
        action="append",
        help="run only this one; may be repeated",
    )
    parser.add_argument(
        "--trials", type=positive_int, metavar="N", help="at each level (default: 100; quick: 3)"
    )
    parser.add_argument("--quick", action="store_true", help="few trials, at every other level")
    parser.add_argument(
        "--method",
        action="append",
        metavar="NAME",
        help="run only this one, such as fast, l0-fixed or l0-lpnn; may be repeated",
    )
    parser.add_argument("--seed", type=natural_int, default=0, help="of the scenes (default: 0)")
    parser.add_argument(
        "--image", action="append", metavar="FILE", help="your own image for Experiment 4; may be repeated"
    )
    parser.add_argument("--roi", type=region, metavar="X0,Y0,X1,Y1", help="the part of each --image to use")
    add_force_argument(parser)
    add_runner_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from ..outputs import check_outputs, in_folder
    from ..reproduce.study import reproduce

    figures = ("experiment[1-3].png", "experiment4-*.png", "settling.png", "thresholds.png")
    check_outputs(args, in_folder(args.output, *figures))
    return reproduce(args)
