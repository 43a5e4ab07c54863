"""The text and tables of report.html."""

from collections import Counter

from ...report import Report
from .. import space
from ..cost import DEVICES
from ..cuts import describe
from ..pace import Pace
from ..schedules import cycles_front
from ..study import Study
from ..tasks import LOST_BEYOND, OTHER_NORM_SLACK
from ..trials import MOST_LOST, Trial, quantiles
from ..verification import Verification
from . import figures
from .logic import block_shares, logic_against_latency
from .summary import (
    CHANGES,
    COLUMNS,
    TURNED_DOWN,
    cells,
    changes,
    command,
    comparison,
    error_text,
    source,
    turned_down,
    verdict,
)

MOST_KINDS = 50


def build_page(study: Study, verified: Verification | None) -> Report:
    page = Report("Word lengths for ovalcore")
    shown = study.choice.confirmed if study.choice else study.widest
    _outcome(page, study, verified)
    _deadline(page, study)
    chosen = study.choice.searched.config if study.choice else None
    if study.options and not study.request.rate:
        logic_against_latency(page, study.options, chosen, study.request.room)
    if chosen:
        block_shares(page, chosen, study.request.target)
    _front(page, study)
    _sensitivity(page, study)
    _ranges(page, study, shown)
    _convergence(page, study, shown)
    _scenes(page, study, shown)
    return page


def _outcome(page: Report, study: Study, verified: Verification | None) -> None:
    page.heading("Outcome")
    for line in verdict(study, verified):
        page.paragraph(line)
    if study.choice:
        caption = "Errors are on the confirming scenes. Resources are estimates, unless they are by Yosys."
        page.table(["Build", *COLUMNS], comparison(study, verified), caption)
        if study.uniform and study.request.operand_bits:
            page.paragraph(
                f"In the uniform build too, no operand is wider than {study.request.operand_bits} bits."
            )
        page.code("ovalcore generate --config recommended.toml -o ip")
    page.paragraph(
        "An error is the largest distance of the fixed-point ellipse from the float engine's, in the units "
        f"of the points. A fit is lost if it has no ellipse, or if one that was ok turns weak or moves by "
        f"{LOST_BEYOND:.0%} of its major semi-axis. A build meets the target if its 95th percentile does, it "
        f"loses at most {MOST_LOST:.0%} of the fits and no signal saturates. Cost is the mean share of the "
        f"DSPs, block RAMs, LUTs and flip-flops of an {DEVICES[study.request.target][0]}, in percent."
    )
    if study.request.any_norm:
        page.paragraph(
            f"Errors under a norm other than {study.request.config.norm} count 1/{OTHER_NORM_SLACK}."
        )
    page.code(command(study))


def _deadline(page: Report, study: Study) -> None:
    if not study.schedules:
        return
    page.heading("Cost against cycles")
    if study.choice:
        page.table(CHANGES, changes(study))
    if passed_over := turned_down(study):
        page.table(TURNED_DOWN, passed_over, "Cheaper builds that were turned down, with the given formats.")
    deadline = study.schedules.deadline
    timed = (
        "by lanes, depth and cores. Cycles are the mean between results, with a margin for the estimate"
        if isinstance(deadline, Pace)
        else f"by lanes, for {deadline.points:,} points and with the cycles of the widest formats"
    )
    page.figure(
        figures.deadline(study),
        f"Each schedule that keeps the fits, {timed}. "
        "Their cost is with the given formats. The recommendation has its "
        "own formats, and the sections below are about its schedule.",
    )
    front = cycles_front(study.schedules.builds)
    rows = [
        [f"{b.cycles:,}", f"{b.cost:.2f}", error_text(b.trial.p95), *describe(b.config).values()]
        for b in front
    ]
    page.table(
        ["Cycles", "Cost", "95th percentile", *describe(front[0].config)],
        rows,
        "The front, on the search's scenes. A shorter search is recommended only for a clear saving.",
    )


def _front(page: Report, study: Study) -> None:
    page.heading("Error against cost")
    page.figure(
        figures.front(study),
        f"The {len(study.search.trials)} configurations tried, on the search's scenes. "
        "Those that lose over 5% of the fits are off the chart.",
    )
    if study.front:
        names = list(space.signals(study.widest.config))
        rows = [
            [*cells(t), " ".join(str(f.width) for f in space.signals(t.config).values())] for t in study.front
        ]
        page.table([*COLUMNS, "Widths"], rows, f"The Pareto front. The widths are of {', '.join(names)}.")


def _sensitivity(page: Report, study: Study) -> None:
    page.heading("Sensitivity")
    page.figure(
        figures.sensitivity(study),
        "Each signal's fraction bits alone, with all others wide. A cross marks a trial that lost too many "
        "fits or saturated, and the dashed line is the target.",
    )
    modes = list(dict.fromkeys(mode for found in study.sensitivity.values() for mode in found.roundings))
    rows = [
        [name, found.needed, *(_rounded(found.roundings.get(mode)) for mode in modes)]
        for name, found in study.sensitivity.items()
    ]
    page.table(
        ["Signal", "Fraction bits", *modes],
        rows,
        f"The fraction bits with which each signal alone stays within {error_text(study.goal)}, the search's "
        "aim, and the 95th-percentile error of each rounding mode with that many.",
    )


def _rounded(trial: Trial | None) -> str | None:
    return None if trial is None else error_text(trial.p95) + f" ({trial.lost} lost)" * bool(trial.lost)


def _ranges(page: Report, study: Study, shown: Trial) -> None:
    page.heading("Formats and ranges")
    which = "recommended formats on the confirming" if study.choice else "widest formats on the search's"
    page.figure(
        figures.ranges(shown), f"Observed magnitudes over representable ones, for the {which} scenes."
    )
    rows = [
        [name, str(f), f.width, f.rounding, 2.0**f.integer, *shown.ranges.get(name, (None, None))]
        for name, f in space.signals(shown.config).items()
    ]
    page.table(
        ["Signal", "Format", "Width", "Rounding", "Limit", "Peak", "Saturations"],
        rows,
        "The ranges of position and scalar are given, not searched. A point past the range of position is "
        "left out of the fit, and counted here. Scenes in which a start diverges even in floating point are "
        "not counted, nor are those under another norm.",
    )


def _convergence(page: Report, study: Study, shown: Trial) -> None:
    page.heading("Convergence")
    steady = sorted((r for r in study.search.references if r.ellipse), key=lambda r: (-r.calm, -r.trusted))
    case, figure = figures.convergence([r.case for r in steady], shown.config, study.reference)
    page.figure(
        figure,
        f"The winning candidate's conic, on the scene “{case.name}”: floating point as lines, and "
        "fixed point as dots. The settling steps that follow are not shown.",
    )


def _scenes(page: Report, study: Study, shown: Trial) -> None:
    page.heading("Scenes")
    counts = [
        (len(b.references), sum(not r.ellipse for r in b.references)) for b in (study.search, study.fresh)
    ]
    (searched, unsteady), (confirming, later) = counts
    variations = " Beyond the sets themselves, scenes are turned copies with some points left out."
    page.paragraph(
        f"The search used {searched} scenes and the confirmation {confirming} others, from {source(study)}."
        f"{variations * bool(study.request.sets)} In {unsteady} and {later} of them the float engine has no "
        "ellipse, or changes to another when the points are shaken a little. Those have no error to measure. "
        f"Configurations tried on the confirming scenes: {len(study.fresh.trials)}."
    )
    references = (study.fresh if study.choice else study.search).references
    errors: dict[str, list[float]] = {name: [] for name in (r.case.name for r in references)}
    for reference, error in zip((r for r in references if r.ellipse), shown.errors, strict=True):
        errors[reference.case.name].append(error)
    totals = Counter(r.case.name for r in references)
    worst_first = sorted(errors, key=lambda name: -max(errors[name], default=float("inf")))
    rows = []
    for name in worst_first[:MOST_KINDS]:
        found = errors[name]
        spread = map(error_text, (*quantiles(found), max(found))) if found else [None] * 3
        rows.append([name, f"{len(found)} of {totals[name]}", *spread])
    caption = "Errors by kind of scene, the worst first" + f" ({MOST_KINDS} shown)" * (
        len(errors) > MOST_KINDS
    )
    page.table(["Scene", "Compared", "Median error", "95th percentile", "Largest"], rows, caption + ".")
