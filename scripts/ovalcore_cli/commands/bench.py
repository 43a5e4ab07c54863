"""Measure the speed, memory and success rate of the core, the engines and their rivals.

The tables are Markdown. A full run takes about a quarter of an hour, most of it in scikit-image.
"""

import argparse
import json

from ovalcore.errors import ToolError

from ..options import positive_float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the measurements as JSON")
    parser.add_argument("--quick", action="store_true", help="100 points only, and few scenes")
    parser.add_argument(
        "--fmax-mhz",
        type=positive_float,
        metavar="MHZ",
        help="the core's clock (default: the recorded routed Fmax of each build)",
    )


def run(args: argparse.Namespace) -> int:
    from ..bench import study, tables

    results = study.measure(study.QUICK if args.quick else study.FULL, args.fmax_mhz)
    print(json.dumps(results, indent=2, allow_nan=False) if args.json else tables.markdown(results))
    if results["skipped"]:
        raise ToolError("; ".join(f"skipped {method}: {why}" for method, why in results["skipped"].items()))
    return 0
