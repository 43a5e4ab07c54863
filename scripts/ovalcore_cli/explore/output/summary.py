"""The outcome in words, for the terminal and for the top of the report."""

import math
from collections import Counter
from pathlib import Path

from ...terminal import printable
from .. import space
from ..cost import price
from ..cuts import describe
from ..pace import Pace
from ..sharing import shortfall
from ..study import Study
from ..timing import Deadline
from ..trials import Trial
from ..verification import Verification

COLUMNS = ("Median error", "95th percentile", "Lost fits", "DSP", "Block RAM", "LUT", "FF", "Cost")
CHANGES = ["", "recommended", "as given"]
TURNED_DOWN = ["Build", "Cuts", "Saves", "Turned down because"]
MOST_PRINTED = 8  # of the builds that were turned down; the report has them all


def command(study: Study) -> str:
    """The flags that shaped the search. The rest of the build is in the configuration itself."""
    request = study.request
    flags = {
        "profile": request.config.profile,
        "lanes": None if study.schedules or request.room else request.config.lanes,
        "max-cycles": request.max_cycles,
        "min-rate": f"{request.rate.frames_a_second:.12g}" if request.rate else None,
        "clock-mhz": f"{request.rate.clock_mhz:g}" if request.rate else None,
        "target": request.target,
        "device": request.room.device if request.room else None,
        "share": f"{request.room.share:g}" if request.room else None,
        "max-error": f"{study.max_error:g}",
        "tolerance": request.tolerance,
        "scenes": request.scenes,
        "headroom": f"{request.headroom:g}",
        "operand-bits": request.operand_bits,
        "seed": request.seed,
    }
    words = [f"--{name} {value}" for name, value in flags.items() if value is not None]
    words += ["--any-norm"] * request.any_norm + ["--quick"] * request.quick
    return f"From ovalcore explore {' '.join(words)}, on {source(study)}."


def source(study: Study) -> str:
    count = len(study.request.sets)
    return f"{count} point set{'s' * (count > 1)}" if count else "built-in scenes"


def error_text(error: float) -> str:
    return f"{error:.3g}" if math.isfinite(error) else "lost"


def cells(trial: Trial) -> list[str]:
    lut, ff, dsp, bram = trial.resources
    errors = [error_text(trial.median), error_text(trial.p95), f"{trial.lost} of {len(trial.errors)}"]
    return [*errors, *(f"{count:,}" for count in (dsp, bram, lut, ff)), f"{trial.cost:.2f}"]


def comparison(study: Study, verified: Verification | None) -> list[list[str]]:
    """The finalists on the confirming scenes, each followed by what Yosys made of it."""
    rows = []
    for name, (_, trial) in study.finalists.items():
        rows.append([name, *cells(trial)])
        if verified:
            used = verified.resources[trial.config]
            real = trial._replace(resources=used, cost=price(used, study.request.target))
            rows.append([f"{name}, by Yosys", "", "", "", *cells(real)[3:]])
    return [*rows, ["as given", *cells(study.given)]]


def changes(study: Study) -> list[list[str]]:
    """Each key that a deadline or a rate searches, as recommended and as given."""
    assert study.choice
    assert study.schedules
    builds, cycles = (study.choice.searched.config, study.request.config), study.schedules.deadline.cycles
    chosen, given = (
        describe(config) | {"early_stop": f"{config.early_stop:g}", "cycles": f"{cycles(config):,}"}
        for config in builds
    )
    return [[key, str(value), str(given[key])] for key, value in chosen.items()]


def turned_down(study: Study) -> list[list[str]]:
    """The cheaper builds that the search for a schedule passed over, and why."""
    assert study.schedules
    chosen = study.schedules.chosen
    return [
        [
            f"lanes {build.config.lanes}, depth {build.config.contexts}, cores {build.config.cores}",
            ", ".join(name + f" ×{n}" * (n > 1) for name, n in Counter(build.notches).items()) or "none",
            f"{1 - build.cost / chosen.cost:.1%}",
            reason,
        ]
        for build, reason in study.schedules.turned_down
    ]


def aligned(table: list[list[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in table]


def verdict(study: Study, verified: Verification | None) -> list[str]:
    target = f"{study.max_error:g}"
    deadline, room = study.schedules.deadline if study.schedules else None, study.request.room
    if isinstance(deadline, Pace) and study.least_cycles:
        fastest = deadline.rate.reached(study.least_cycles)
        return [
            f"No build reaches {deadline.rate}.",
            f"The fastest found that meets the target of {target} can be counted on for {fastest:,}.",
            "Lower --min-rate to that, or send fewer points: the port takes one point a clock.",
        ]
    if isinstance(deadline, Pace) and room and study.options and not study.choice:
        excess = room.target.excess(study.options[0].resources)
        return [f"No build that reaches {deadline.rate} fits {room}. The cheapest found needs {excess}."]
    if isinstance(deadline, Deadline) and study.least_cycles:
        max_cycles, points = deadline
        return [
            f"No build meets the deadline of {max_cycles:,} cycles for {points:,} points.",
            f"The least found that meets the target of {target} is {study.least_cycles:,} cycles.",
            "Raise --max-cycles to that, or raise --max-error, which allows a shorter search.",
        ]
    if study.options and not study.choice:
        return [shortfall(study.options, study.request.room, study.request.max_cycles)]
    if not study.choice:
        wide = study.fresh.trials.get(study.widest.config)
        trial = wide if wide and study.widest.meets(study.max_error) else study.widest
        faults = [f"a 95th-percentile error of {error_text(trial.p95)}"]
        faults += [f"{trial.lost} of {len(trial.errors)} fits lost"] * bool(trial.lost)
        faults += [f"saturation in {', '.join(sorted(trial.saturated))}"] * bool(trial.saturated)
        remedy = "Raise --max-error or --operand-bits" if study.request.operand_bits else "Raise --max-error"
        return [
            f"No configuration meets the target of {target}.",
            f"Even the widest formats give {' and '.join(faults)}.",
            f"{remedy}, or give --config a build with more coordinate_bits.",
        ]
    fits = len(study.choice.confirmed.errors)
    lines = [
        f"The recommended formats meet the target of {target} on {fits} scenes that the search did not use."
    ]
    if deadline:
        kept = fits - study.choice.confirmed.lost
        lines.append(
            f"The build finds the same ellipse as the given one in {kept} of them ({kept / fits:.1%})."
        )
    if isinstance(deadline, Pace) and (cycles := study.cycles):
        lines.append(
            f"Asked for {deadline.rate}, it is estimated to reach {deadline.rate.reached(cycles):,} "
            f"or more on {source(study)}."
        )
        if verified and verified.cycles:
            lines.append(f"On {verified.simulator}, it reaches {deadline.rate.reached(verified.cycles):,}.")
    elif isinstance(deadline, Deadline):
        max_cycles, points = deadline
        lines.append(
            f"Up to {points:,} points take at most {study.cycles:,} cycles, of {max_cycles:,} allowed."
        )
        if verified:
            lines.append(f"On {verified.simulator}, {points:,} points take {verified.cycles:,} cycles.")
    if study.request.room:
        build = study.choice.searched.config
        lines.append(
            f"With lanes = {build.lanes} and point_cycles = {build.point_cycles}, "
            f"it is estimated to fit {study.request.room}."
        )
    if verified:
        outcome = "fails:" if verified.failures else "passes."
        lines += [f"The regression on {verified.simulator} {outcome}", *verified.failures]
    return lines


def summary(study: Study, verified: Verification | None, folder: Path) -> str:
    lines = verdict(study, verified)
    if study.choice:
        lines += ["", *aligned([["", *COLUMNS], *comparison(study, verified)]), ""]
        if study.schedules:
            lines += [*aligned([CHANGES, *changes(study)]), ""]
            if passed_over := turned_down(study)[:MOST_PRINTED]:
                lines.append("Cheaper builds that were turned down:")
                lines += ["  {}; cuts: {}; saves {}; {}".format(*row) for row in passed_over] + [""]
        for name, format in space.signals(study.choice.searched.config).items():
            lines.append(f"{name:12}{format!s:8}{format.width:2} bits, {format.rounding}")
        lines += ["", f"configuration: {folder / 'recommended.toml'}"]
    return "\n".join(map(printable, [*lines, f"report: {folder / 'report.html'}"]))
