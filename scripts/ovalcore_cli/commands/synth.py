"""Synthesise the core, and on ECP5 place and route it.

Exits with 1 if the build does not fit the device.
"""

import argparse
import contextlib
import json
import tempfile
from pathlib import Path
from typing import Any

from ovalcore.errors import InputError

from ..options import add_build_arguments, build_config, natural_int, positive_float
from ..synth.targets import SPEED_GRADE, SPEED_GRADES, TARGETS, grouped
from ..terminal import complain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--target", required=True, choices=TARGETS)
    add_build_arguments(parser)
    parser.add_argument("--no-route", action="store_true", help="report resources only")
    parser.add_argument(
        "--speed", type=int, choices=SPEED_GRADES, help=f"the ECP5's speed grade (default: {SPEED_GRADE})"
    )
    parser.add_argument(
        "--goal-mhz",
        type=positive_float,
        metavar="MHZ",
        help="route again the paths that miss this clock, which is slow if it is out of reach",
    )
    parser.add_argument("--seed", type=natural_int, default=1, help="of the placer (default: 1)")
    parser.add_argument("-o", "--output", metavar="DIR", help="keep the netlist, logs and timing report here")
    parser.add_argument("--json", action="store_true", help="print one JSON line")


def run(args: argparse.Namespace) -> int:
    from ..synth.flow import route, synthesise, synthesised_blocks
    from ..synth.routed import proven_goal_mhz

    config, target = build_config(args), TARGETS[args.target]
    for flag, value in (("--speed", args.speed), ("--goal-mhz", args.goal_mhz)):
        if value and target.family != "ecp5":
            raise InputError(f"{flag} is for the ECP5 targets; {args.target} is not routed")
    speed = args.speed or SPEED_GRADE
    goal = args.goal_mhz or proven_goal_mhz(config, args.target, speed)
    with contextlib.ExitStack() as stack:
        folder = Path(args.output or stack.enter_context(tempfile.TemporaryDirectory()))
        folder.mkdir(parents=True, exist_ok=True)
        used = synthesise(config, target.family, folder, progress=True)
        report: dict[str, Any] = {"target": args.target, **used._asdict()}
        blocks, excess = grouped(synthesised_blocks(folder)), target.excess(used)
        if target.capacity:
            report["fits"] = not excess
            if not excess and not args.no_route:
                fmax = route(target, folder, args.seed, speed=speed, goal_mhz=goal, progress=True)
                report |= {"fmax_mhz": round(fmax, 2), "speed_grade": speed}
    if args.json:
        print(json.dumps(report | {"blocks": {name: part._asdict() for name, part in blocks.items()}}))
    else:
        print("\n".join(f"{k:12}{v}" for k, v in report.items()), end="\n\n")
        for name, counts in (("block", used._fields), *blocks.items()):
            print(f"{name:24}" + "".join(f"{count:>7}" for count in counts))
    if excess:
        complain(
            "too large",
            f"the build needs {excess}; try --config tiny or tracker, or `ovalcore explore --device`",
        )
    return int(bool(excess))
