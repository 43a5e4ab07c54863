"""The report. Every figure and verdict in it comes from the run."""

from collections.abc import Sequence
from pathlib import Path

from ..report import Report
from . import figures
from .dynamics import SETTLING_LEVEL
from .measure import Plan, Results
from .methods import METHODS, PIXEL_SCALES, Options, family
from .photos import MOST_POINTS, PEPPER_DENSITY
from .scoring import HOLDING_RATE, SUCCESS_WITHIN, WORST, Outcome, holds_to, score, succeeded
from .sweeps import Sweep


def write_page(folder: Path, plan: Plan, results: Results, command: str) -> None:
    report = Report("Robust ellipse fitting: the paper's experiments")
    report.paragraph(
        "This repeats the experiments of Wang, Leung, So, Liang, Feng and Han (arXiv 1806.00004), "
        "with the update rules corrected as ovalcore's documentation describes."
    )
    report.code(command)
    if plan.sweeps:
        _claims(report, plan, results)
        _fixed_point(report, plan, results)
    for sweep in plan.sweeps:
        _sweep(report, folder, sweep, plan, results)
    if plan.photos:
        _photos(report, folder, plan, results)
    if results.variations:
        _variations(report, plan, results)
    _network(report, folder, results)
    report.heading("Methods")
    report.table(
        ["Method", "Name", "Formulation", "Tuning"],
        [[METHODS[m].label, m, METHODS[m].description, _tuned(results, m)] for m in plan.methods],
        "The reconstructions follow short descriptions, not their authors' papers or code. "
        "Options are tuned on other scenes than those scored; tuning.csv lists all that were tried.",
    )
    report.write(folder / "report.html")


def verdict(claim: Sequence[float], levels: Sequence[float], held: float | None) -> str:
    """Compares the level that a method held to with the claim, as far as the levels run can tell."""
    # A range is where breaking down is said to begin, so the method need only hold below it.
    is_range = len(claim) > 1
    reached = [level for level in levels if level < claim[0] or (level == claim[0] and not is_range)]
    if held is None or held < max(reached):
        return "breaks earlier"
    if held > claim[-1]:
        return "holds longer"
    return "as claimed" if is_range or held >= claim[0] else "not resolved"


def _level(level: float | None) -> str:
    return "none" if level is None else f"{round(level, 2):g}"


def _tally(outcomes: Sequence[Outcome]) -> str:
    return f"{sum(map(succeeded, outcomes))} of {len(outcomes)}"


def _claims(report: Report, plan: Plan, results: Results) -> None:
    report.heading("Claims")
    report.paragraph(
        f"Each level has {plan.trials} trial(s), and every method gets the same scenes. A fit succeeds "
        f"when a, b, cx, cy and theta (in radians, modulo π) are all within {SUCCESS_WITHIN} of the truth. "
        f"A method holds to the last level before its success rate first falls below {HOLDING_RATE:.0%}; "
        "the level for 50%, a typical run, is in brackets."
        + " So few trials give only a rough picture."
        * (plan.trials < 10)
    )
    if results.variations:
        report.paragraph(
            "In the rows marked float and fixed, the network has the published constants, starts from a "
            "small circle, and stops after the 40 time constants in which the paper says a typical run "
            "settles. Its breakdown points depend on these choices: see Other readings."
        )
    header = ["Method"]
    for sweep in plan.sweeps:
        header += [f"{sweep.title}: claimed", "measured", "verdict"]
    rows = []
    for method in plan.methods:
        row = [METHODS[method].label]
        for sweep in plan.sweeps:
            scores, claim = results.scores(sweep, method), sweep.claims.get(family(method), ())
            held = holds_to(scores)
            row += [
                " to ".join(map(_level, claim)),
                f"{_level(held)} ({_level(holds_to(scores, 0.5))})",
                verdict(claim, sweep.levels, held) if claim else "",
            ]
        rows.append(row)
    ends = ", ".join(_level(sweep.levels[-1]) for sweep in plan.sweeps)
    report.table(header, rows, f"The level that each method holds to. The sweeps end at {ends}.")


def _fixed_point(report: Report, plan: Plan, results: Results) -> None:
    rows = []
    for norm in ("l2", "l1", "l0"):
        for sweep in plan.sweeps if {f"{norm}-float", f"{norm}-fixed"} <= set(plan.methods) else ():
            exact, rounded = (
                [o for level in sweep.levels for o in results.sweeps[sweep.number, f"{norm}-{engine}", level]]
                for engine in ("float", "fixed")
            )
            gap = 100 * (score(rounded).rate - score(exact).rate)
            differ = sum(
                succeeded(one) != succeeded(other) for one, other in zip(exact, rounded, strict=True)
            )
            floats, fixed = (results.scores(sweep, f"{norm}-{engine}") for engine in ("float", "fixed"))
            widest = max((100 * (fixed[level].rate - floats[level].rate) for level in sweep.levels), key=abs)
            rows.append(
                [norm, sweep.title, _tally(exact), _tally(rounded), f"{gap:+.1f}", f"{widest:+.1f}", differ]
            )
    if rows:
        report.heading("Fixed point")
        header = ["Norm", "Experiment", "Float", "Fixed", "Gap", "Widest at a level", "Trials that differ"]
        report.table(header, rows, "Successes with the published constants. Gaps are percentage points.")


def _sweep(report: Report, folder: Path, sweep: Sweep, plan: Plan, results: Results) -> None:
    report.heading(f"Experiment {sweep.number}: {sweep.title}")
    scores = {method: results.scores(sweep, method) for method in plan.methods}
    report.figure(
        figures.sweep_figure(sweep, scores),
        "Success rate, and the mean absolute deviation of each parameter. A fit that gives no ellipse is "
        f"a miss, and counts as a deviation of {WORST[0]:g} (π/2 for theta). No fit counts as more.",
        save_as=folder / f"experiment{sweep.number}.png",
    )
    rows = [
        [METHODS[method].label]
        + [f"{100 * s.rate:.0f}" for s in by_level.values()]
        + [str(sum(s.failed_fits for s in by_level.values()))]
        for method, by_level in scores.items()
    ]
    header = ["Level", *map(_level, sweep.levels), "No ellipse"]
    report.table(header, rows, "Success rate (%) at each level, and the number of fits that gave no ellipse.")


def _photos(report: Report, folder: Path, plan: Plan, results: Results) -> None:
    report.heading("Experiment 4: Real images")
    report.paragraph(
        "The paper's images are not available. Here the dashed region gives the edges, and gets one draw of "
        f"pepper at a density of {PEPPER_DENSITY}. Every method has the same {MOST_POINTS} points at most. "
        "The paper does not say how it scales pixels, so its constants and the algebraic baselines each "
        f"run at {len(PIXEL_SCALES)} scales, and keep the fit with the most inliers."
    )
    report.table(
        ["Method", *(photo.name for photo in plan.photos)],
        [
            [METHODS[m].label]
            + [f"{100 * p.support(results.photos[i, m][0]):.0f}" for i, p in enumerate(plan.photos)]
            for m in plan.methods
        ],
        "No true ellipse is known, so the score is the share (%) of the edge points within 1 px of the fit.",
    )
    for index, photo in enumerate(plan.photos):
        figure = figures.photo_figure(
            photo, {method: results.photos[index, method][0] for method in plan.methods}
        )
        caption = (
            f"{photo.name}: {len(photo.edges)} edge points and {len(photo.pepper)} of pepper. {photo.credit}."
        )
        report.figure(figure, caption, save_as=folder / f"experiment4-{index + 1}.png")


def _variations(report: Report, plan: Plan, results: Results) -> None:
    report.heading("Other readings")
    labels = dict.fromkeys(label for label, _, _ in results.variations)
    norms = dict.fromkeys(norm for _, norm, _ in results.variations)
    columns = [(norm, sweep) for norm in norms for sweep in plan.sweeps]
    rows = []
    for label in labels:
        found = (results.variations.get((label, norm, sweep.number)) for norm, sweep in columns)
        rows.append([label, *(outcomes and _tally(outcomes) for outcomes in found)])
    report.table(
        ["Reading", *(f"{n}, experiment {s.number} at {_level(s.claims[n][0])}" for n, s in columns)],
        rows,
        "Successes in floating point at each claimed level, when something is read or set otherwise.",
    )


def _network(report: Report, folder: Path, results: Results) -> None:
    report.heading("The network")
    if results.settling is not None:
        caption = f"The l0 network in floating point, on 20 Laplacian outliers at {_level(SETTLING_LEVEL)}: "
        caption += (
            "the first scene in which it finds the ellipse." if results.settled else "a run that misses."
        )
        caption += " The dotted line is where the experiments stop."
        report.figure(figures.settling_figure(results.settling), caption, save_as=folder / "settling.png")
    caption = (
        "The threshold family. For large η, δ = 0 is the hard threshold (l0) and δ = 1 the soft one (l1)."
    )
    report.figure(figures.threshold_figure(), caption, save_as=folder / "thresholds.png")


def describe_options(options: Options) -> str:
    return ", ".join(f"{name} {value}" for name, value in options.items())


def _tuned(results: Results, method: str) -> str | None:
    if method not in results.tuning:
        return None
    return f"{describe_options(results.options(method))} (best of {len(results.tuning[method])})"
