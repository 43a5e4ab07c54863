"""Run the cocotb benches, which hold the Verilog to the model bit for bit.

Without --config they run on the default build and on some small ones, one of them with video.
Exits with 1 on any failure.
"""

import argparse

from ..options import add_config_argument, add_points_arguments, natural_int, positive_int


def add_arguments(parser: argparse.ArgumentParser) -> None:
    design = parser.add_argument_group("what to check")
    add_config_argument(design)
    design.add_argument("--build", metavar="NAME", help="only this one of the standard builds")
    design.add_argument(
        "--verilog",
        nargs="+",
        default=[],
        dest="source",
        metavar="FILE",
        help="your own copy or netlist, and any cell models; the configuration is the TOML file beside it",
    )
    design.add_argument("--top", metavar="MODULE", help="the top module of --verilog (default: ovalcore)")
    add_points_arguments(design)

    tests = parser.add_argument_group("how")
    tests.add_argument(
        "--sim", choices=["icarus", "verilator"], default="verilator", help="default: verilator"
    )
    tests.add_argument("--seed", type=natural_int, default=0, help="default: 0")
    tests.add_argument("--only", metavar="PATTERN", help="run the tests whose names match this expression")
    tests.add_argument("--list", action="store_true", help="name the tests, and run none")
    tests.add_argument(
        "--jobs", type=positive_int, metavar="N", help="simulators at once (default: all cores)"
    )

    output = parser.add_argument_group("output")
    output.add_argument("--coverage", action="store_true", help="report functional coverage")
    output.add_argument("--junit", metavar="FILE", help="write the results as JUnit XML")
    output.add_argument(
        "--logs", metavar="DIR", help="keep the logs of failures here (default: a new temporary folder)"
    )
    output.add_argument(
        "--waves", nargs="?", const="waves", metavar="DIR", help="save waveforms (default folder: waves)"
    )


def run(args: argparse.Namespace) -> int:
    from ..regressing import regress

    return regress(args)
