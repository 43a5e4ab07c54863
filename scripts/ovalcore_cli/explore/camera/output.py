"""The files and the summary of a video build's exploration."""

import math
from pathlib import Path

from ovalcore.files import write_atomically

from ...report import Report, write_csv
from ...terminal import printable
from ..output.logic import OPTION_COLUMNS, block_shares, logic_against_latency, option_cells
from ..output.summary import CHANGES, aligned, error_text
from ..sharing import shortfall
from .cuts import describe
from .study import Attempt, Study

CUTS_VERSION = 1


def write_files(folder: Path, study: Study, checks: list[str]) -> None:
    """`checks` are lines about what the real tools made of the choice."""
    request, choice, page = study.request, study.choice, Report("A video build of ovalcore")
    page.heading("Outcome")
    for line in (*_verdict(study), *checks):
        page.paragraph(line)
    if choice:
        page.table(CHANGES, _changes(study))
        page.code("ovalcore generate --config recommended.toml -o ip")
    page.paragraph(
        "An error is the largest distance of an ellipse from the given build's, in pixels. Cycles count "
        "from a frame's last pixel, and 95% of the frames with an answer take no more."
    )
    page.code(_command(study))
    if study.options:
        logic_against_latency(page, study.options, choice.config if choice else None, request.room)
    if choice:
        block_shares(page, choice.config, request.target)
    # An earlier run's choice must never stand beside this run's report.
    for name in ("recommended.toml", "uniform.toml", "results.csv", "builds.csv"):
        (folder / name).unlink(missing_ok=True)
    write_csv(folder / "cuts.csv", [_row(attempt) for attempt in study.attempts])
    page.write(folder / "report.html")
    if choice:
        write_atomically(folder / "recommended.toml", f"# {_command(study)}\n{choice.config.to_toml()}")


def summary(study: Study, checks: list[str], folder: Path) -> str:
    lines = [
        *_verdict(study),
        *checks,
        "",
        *aligned([list(OPTION_COLUMNS), *map(option_cells, study.options)]),
        "",
    ]
    if study.choice:
        lines += [*aligned([CHANGES, *_changes(study)]), "", f"configuration: {folder / 'recommended.toml'}"]
    return "\n".join(map(printable, [*lines, f"report: {folder / 'report.html'}"]))


def _verdict(study: Study) -> list[str]:
    request, choice, found = study.request, study.choice, study.confirmed
    if not choice:
        return [shortfall(study.options, request.room, request.max_cycles)]
    frames = "the one picture" if len(request.shots) == 1 else "frames that the search did not use"
    return [
        f"On {frames}, the recommended build keeps {found.answers - found.lost} of {found.answers} answers, "
        f"and 95% are within {error_text(found.p95)} pixels of the given build's.",
        f"It takes {choice.cycles:,} cycles"
        + (f", and is estimated to fit {request.room}." if request.room else "."),
    ]


def _changes(study: Study) -> list[list[str]]:
    assert study.choice
    chosen, given = describe(study.choice.config), describe(study.request.config)
    return [[key, str(value), str(given[key] or "")] for key, value in chosen.items() if value != given[key]]


def _command(study: Study) -> str:
    request = study.request
    words = [f"--target {request.target}", f"--max-error {request.max_error:g}"]
    words += [f"--max-cycles {request.max_cycles}"] * bool(request.max_cycles) + ["--quick"] * request.quick
    if request.room:
        words.append(f"--device {request.room.device} --share {request.room.share:g}")
    return f"From ovalcore explore {' '.join(words)}, on {len(request.shots)} frame(s)."


def _row(attempt: Attempt) -> dict[str, object]:
    errors = {"median_error": attempt.score.median, "p95_error": attempt.score.p95}
    return {
        "version": CUTS_VERSION,
        "cut": attempt.cut,
        "kept": int(attempt.kept),
        "answers": attempt.score.answers,
        "lost": attempt.score.lost,
        **{name: float(f"{error:.6g}") if math.isfinite(error) else None for name, error in errors.items()},
        **describe(attempt.config),
    }
