"""Measure the speed, memory and success rate of the core, the engines and their rivals.

The tables are Markdown. A full run takes about five minutes.
"""

import argparse
import json

from ovalcore.errors import InputError, ToolError

from ..options import add_force_argument, positive_float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the measurements as JSON")
    parser.add_argument("--quick", action="store_true", help="100 points only, and few scenes or pictures")
    parser.add_argument(
        "--plot", metavar="PNG", help="draw the core's latency beside the compiled RANSAC's time"
    )
    add_force_argument(parser)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--pictures",
        nargs="?",
        const="",
        metavar="DIR",
        help="compare the camera core with Pupil Labs' detector and EdgeDrawing instead, "
        "on a photograph or a labelled folder, and then on drawn pictures",
    )
    instead.add_argument(
        "--tracking",
        nargs="*",
        metavar="RECORDING",
        help="only compare tracking with Pupil Labs' detector, on any recordings and then on drawn ones",
    )
    instead.add_argument(
        "--precision", action="store_true", help="measure discs of each radius instead, beside fitEllipse"
    )
    parser.add_argument(
        "--fmax-mhz",
        type=positive_float,
        metavar="MHZ",
        help="the core's clock (default: the recorded routed Fmax of each build)",
    )


def run(args: argparse.Namespace) -> int:
    from ovalcore.plot import plot_format, save_figure

    from ..bench import chart, pictures, precision, study, tables, tracking
    from ..outputs import check_outputs

    if args.plot is not None:
        if args.pictures is not None or args.tracking is not None or args.precision:
            raise InputError("--plot draws the results on points, not --pictures, --tracking or --precision")
        plot_format(args.plot)
        check_outputs(args, [("--plot", args.plot)])
    if args.pictures is not None:
        results = pictures.measure(args.pictures, args.quick, args.fmax_mhz)
        markdown = tables.pictures_markdown
    elif args.tracking is not None:
        results = tracking.measure(args.tracking, args.quick, args.fmax_mhz)
        markdown = tables.tracking_markdown
    elif args.precision:
        results, markdown = precision.measure(args.quick), tables.precision_markdown
    else:
        results = study.measure(study.QUICK if args.quick else study.FULL, args.fmax_mhz)
        # No extra installs Pupil Labs' detector, so here its absence is only noted.
        results["video"], markdown = tracking.measure([], args.quick, args.fmax_mhz), tables.markdown
    print(json.dumps(results, indent=2, allow_nan=False) if args.json else markdown(results))
    if args.plot is not None:
        save_figure(chart.race(results), args.plot)
    if results["skipped"]:
        raise ToolError("; ".join(f"skipped {method}: {why}" for method, why in results["skipped"].items()))
    return 0
