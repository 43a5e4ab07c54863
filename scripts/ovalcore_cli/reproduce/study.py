"""`ovalcore reproduce` from end to end: check the options, measure, and write the files."""

import argparse
import shlex
from pathlib import Path
from typing import Any

from ovalcore.ellipse import Ellipse
from ovalcore.errors import InputError, require

from ..report import write_csv
from ..runner import Runner
from ..terminal import printable
from .measure import Plan, Results, measure
from .methods import METHODS
from .page import describe_options, write_page
from .photos import load_photos
from .scoring import Outcome, Score, score, succeeded
from .sweeps import SWEEPS

TRIALS, QUICK_TRIALS = 100, 3
PACKAGES = {"sbm": "cvxpy", "rcls": "cvxpy", "opencv": "cv2", "ransac": "skimage"}


def reproduce(args: argparse.Namespace) -> int:
    plan, folder = _plan(args), Path(args.output)
    with Runner(folder, jobs=args.jobs, scheduler=args.scheduler) as runner:
        results = measure(plan, runner)
    _write_tables(folder, plan, results)
    write_page(folder, plan, results, _command(args, plan))
    print(f"{runner.computed} fits run, {runner.resumed} reused; see {printable(folder / 'report.html')}")
    return 0


def _plan(args: argparse.Namespace) -> Plan:
    """Anything that is wrong or missing shows here, before the long run."""
    for name in args.method or ():
        if name not in METHODS:
            raise InputError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
    methods = [name for name in METHODS if name in (args.method or METHODS)]
    experiments = args.experiment or (1, 2, 3, 4)
    if args.image and 4 not in experiments:
        raise InputError("--image is for Experiment 4, which --experiment leaves out")
    if args.roi and not args.image:
        raise InputError("--roi goes with --image")
    require("matplotlib", "plot")
    for name in PACKAGES.keys() & methods:
        require(PACKAGES[name], "baselines")
    return Plan(
        sweeps=[sweep.thinned() if args.quick else sweep for sweep in SWEEPS if sweep.number in experiments],
        photos=load_photos(args.image, args.roi, args.seed) if 4 in experiments else [],
        methods=methods,
        trials=args.trials or (QUICK_TRIALS if args.quick else TRIALS),
        seed=args.seed,
        quick=args.quick,
    )


def _command(args: argparse.Namespace, plan: Plan) -> str:
    """The command that gives this report again. It has no local paths, as reports get passed on."""
    words = ["ovalcore", "reproduce", "-o", "DIR", "--trials", str(plan.trials), "--seed", str(plan.seed)]
    repeated = {
        "--experiment": args.experiment,
        "--method": args.method,
        "--image": [Path(path).name for path in args.image or ()],
        "--roi": args.roi and [",".join(f"{corner:g}" for corner in args.roi)],
    }
    words += [f"{flag}={value}" for flag, values in repeated.items() for value in values or ()]
    return shlex.join(words + ["--quick"] * plan.quick)


def _write_tables(folder: Path, plan: Plan, results: Results) -> None:
    sweeps = [
        ({"experiment": n, "method": m, "level": level}, found)
        for (n, m, level), found in results.sweeps.items()
    ]
    tables = {
        "summary.csv": [key | _score_columns(score(outcomes)) for key, outcomes in sweeps],
        "trials.csv": [
            key | {"trial": trial, "success": int(succeeded(outcome))} | _fit_columns(outcome)
            for key, outcomes in sweeps
            for trial, outcome in enumerate(outcomes)
        ],
        "readings.csv": [
            {"experiment": number, "norm": norm, "reading": label} | _score_columns(score(outcomes))
            for (label, norm, number), outcomes in results.variations.items()
        ],
        "images.csv": [
            {
                "image": plan.photos[index].name,
                "method": method,
                "support": plan.photos[index].support(outcome),
            }
            | _fit_columns(outcome)
            for (index, method), (outcome,) in results.photos.items()
        ],
        "tuning.csv": [
            {"method": method, "options": describe_options(options)} | _score_columns(found)
            for method, tried in results.tuning.items()
            for options, found in tried
        ],
    }
    for name, rows in tables.items():
        if rows:
            write_csv(folder / name, rows)


def _score_columns(found: Score) -> dict[str, Any]:
    counts = {"trials": found.trials, "successes": found.successes, "failed_fits": found.failed_fits}
    return counts | {
        f"mad_{name}": float(value) for name, value in zip(Ellipse._fields, found.deviation, strict=True)
    }


def _fit_columns(outcome: Outcome) -> dict[str, Any]:
    values = outcome["ellipse"] or [None] * len(Ellipse._fields)
    return dict(zip(Ellipse._fields, values, strict=True)) | {"error": outcome["error"]}
