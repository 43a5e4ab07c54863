"""The work of `ovalcore regress`: choose the builds, run them, and keep what a failure needs."""

import argparse
import re
import shlex
import sys
import tempfile
from collections import Counter
from pathlib import Path

from ovalcore.config import Config, on_streams
from ovalcore.errors import InputError
from ovalcore.files import write_atomically
from ovalcore_hdl.packaging.names import check_name
from ovalcore_hdl.verilog import TOP
from ovalcore_tb.coverage import Bin
from ovalcore_tb.own_verilog import OwnVerilog
from ovalcore_tb.regression import Result, list_tests, run_regression, standard_builds
from ovalcore_tb.runner import SIMULATION

from .junit import junit_xml
from .outputs import check_outputs
from .raw_frames import given_scenes
from .staging import output_folder
from .terminal import printable


def regress(args: argparse.Namespace) -> int:
    try:
        re.compile(args.only or "")
    except re.error as error:
        raise InputError(f"--only is not a regular expression: {error}") from error
    own = _own_verilog(args)
    builds = _builds(args, own)
    scenes = given_scenes(args, next(iter(builds.values())))
    if args.list:
        names = list(list_tests(builds, only=args.only, own=own, scenes=scenes))
        _refuse_none(names, args)
        print("\n".join(f"{build} {test}" for build, test in names))
        return 0

    logs, waves = (
        None if name is None else output_folder(name).absolute() for name in (args.logs, args.waves)
    )
    kept = [
        (flag, file)
        for flag, folder, kind in (("--logs", logs, "log"), ("--waves", waves, "fst"))
        for build in builds
        for file in (folder.glob(f"{build}-*.{kind}") if folder else ())
    ]
    check_outputs(args, [("--junit", args.junit), *kept])
    for folder in filter(None, (logs, waves, args.junit and output_folder(Path(args.junit).parent))):
        folder.mkdir(parents=True, exist_ok=True)  # so that an unusable one is refused before the work

    print(f"running on {args.sim}; the first run compiles for a few minutes", file=sys.stderr)
    results, notes = [], {}
    coverage: dict[str, Counter[Bin]] | None = {} if args.coverage else None
    options = {"only": args.only, "waves": waves, "jobs": args.jobs, "own": own, "scenes": scenes}
    for result in run_regression(builds, args.sim, args.seed, coverage=coverage, **options):
        results.append(result)
        if not result.failure:
            print(f"ok   {result.build} {result.test}", flush=True)
            continue
        logs = logs or Path(tempfile.mkdtemp(prefix="ovalcore-logs-"))
        write_atomically(log := logs / f"{result.build}-{result.design}.log", result.log)
        notes[result] = f"     log: {printable(log)}\n     repeat: {printable(_repeat(args, result))}"
        print(f"FAIL {result.build} {result.test}: {printable(result.failure)}\n{notes[result]}", flush=True)
    _refuse_none(results, args)
    for build, hits in (coverage or {}).items():
        print(_coverage_report(build, hits))
    print(f"{len(results) - len(notes)} passed, {len(notes)} failed")
    if args.junit is not None:
        write_atomically(args.junit, junit_xml(results, notes))
    return int(bool(notes))


def _own_verilog(args: argparse.Namespace) -> OwnVerilog | None:
    if not args.source:
        if args.top is not None:
            raise InputError("--top goes with --verilog")
        return None
    check_name(top := TOP if args.top is None else args.top)
    return OwnVerilog.read(args.source, top)


def _builds(args: argparse.Namespace, own: OwnVerilog | None) -> dict[str, Config]:
    if args.build is not None:
        standard = standard_builds()
        if args.config is not None:
            raise InputError("give --build or --config, not both")
        if args.build not in standard:
            raise InputError(f"--build must be one of {', '.join(standard)}, not {args.build!r}")
        builds = {args.build: standard[args.build]}
    elif args.config is None and not own:
        return {"default": Config()} if args.files else standard_builds()
    else:
        if own and args.config is None:
            args.config = str(Path(args.source[0]).with_name(f"{own.top}.toml"))
            if not Path(args.config).is_file():
                raise InputError(
                    f"--verilog needs its configuration: give --config, as {args.config} is missing"
                )
        builds = {"custom": Config.load(args.config)}
    if own and any(config != on_streams(config) for config in builds.values()):
        raise InputError(
            "--verilog takes a build with video only if it has no [video.sensor] table, and does not set "
            f"records_to_bus, keep_latest or time_stamps; run its generated bench, {own.top}_tb.v"
        )
    return builds


def _refuse_none(found: list, args: argparse.Namespace) -> None:
    if not found:
        raise InputError(f"no test matches --only {args.only!r}")


def _coverage_report(build: str, hits: Counter[Bin]) -> str:
    lines = [f"coverage of {build}: {len(+hits)} of {len(hits)} bins"]
    for point in dict.fromkeys(point for point, _ in hits):
        cases = [case for each, case in hits if each == point]
        empty = [case for case in cases if not hits[point, case]]
        lines.append(f"  {point:18}{len(cases) - len(empty):3} of {len(cases):<3}")
        lines[-1] = f"{lines[-1]} empty: {', '.join(empty)}" if empty else lines[-1].rstrip()
    return "\n".join(lines)


def _repeat(args: argparse.Namespace, result: Result) -> str:
    """The command for that one test. Its random numbers depend only on the seed and its name."""
    only = args.only if result.test == SIMULATION else rf"\.{re.escape(result.test)}$"
    build = {"build": result.build} if args.config is None else {"config": args.config}
    values = build | {"top": args.top, "columns": args.columns, "group": args.group}
    values |= {"sim": args.sim, "seed": args.seed, "only": only}
    words = ["ovalcore", "regress"]
    for flag, files in (("--verilog", args.source), ("--points", args.files)):
        words += [flag, *files] * bool(files)
    return shlex.join([*words, *(f"--{flag}={value}" for flag, value in values.items() if value is not None)])
