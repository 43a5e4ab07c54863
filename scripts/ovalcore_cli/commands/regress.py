"""Run the cocotb benches, which hold the generated Verilog to the model bit for bit.

Without --config they run on the default build and on four small ones, one of them with video.
Exits with 1 on any failure.
"""

import argparse
import re
import sys
from pathlib import Path

from ovalcore.config import Config
from ovalcore.errors import InputError

from ..options import add_config_argument, natural_int, positive_int
from ..terminal import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sim", choices=["icarus", "verilator"], default="verilator", help="default: verilator"
    )
    parser.add_argument("--seed", type=natural_int, default=0, help="default: 0")
    parser.add_argument(
        "--waves", nargs="?", const="waves", metavar="DIR", help="save waveforms (default folder: waves)"
    )
    add_config_argument(parser)
    parser.add_argument("--only", metavar="PATTERN", help="run the tests whose names match this expression")
    parser.add_argument(
        "--jobs", type=positive_int, metavar="N", help="simulators at once (default: all cores)"
    )


def run(args: argparse.Namespace) -> int:
    from ovalcore_tb.regression import run_regression, standard_builds

    builds = standard_builds() if args.config is None else {"custom": Config.load(args.config)}
    try:
        re.compile(args.only or "")
    except re.error as error:
        raise InputError(f"--only is not a regular expression: {error}") from error
    waves = None if args.waves is None else Path(args.waves).absolute()
    if waves:
        waves.mkdir(parents=True, exist_ok=True)
    print(f"running on {args.sim}; the first run compiles for a few minutes", file=sys.stderr)
    passed = failed = 0
    for build, test, failure in run_regression(
        builds, args.sim, args.seed, only=args.only, waves=waves, jobs=args.jobs
    ):
        print(f"FAIL {build} {test}: {printable(failure)}" if failure else f"ok   {build} {test}", flush=True)
        passed, failed = passed + (not failure), failed + bool(failure)
    if not passed + failed:
        raise InputError(f"no test matches --only {args.only!r}")
    print(f"{passed} passed, {failed} failed")
    return int(failed > 0)
