"""The report's figures."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ovalcore.config import Config
from ovalcore.plot import new_figure

from .. import space
from ..scenes import Case
from ..schedules import cycles_front
from ..study import Study
from ..tasks import run_case
from ..trials import Trial

BLUE, ORANGE, RED, GREY = "#0b5cad", "#e07b00", "#c1121f", "#b4bcc4"
ERROR_LABEL = "95th-percentile error"
TRACED_PASSES = 200
CHARTED_CASES, SAME_START = 8, 0.02  # winners whose first coefficients are this near are one candidate
PANELS_IN_A_ROW = 4


def _spots(trials: Iterable[Trial]) -> tuple[list[float], list[float]]:
    drawn = [trial for trial in trials if 0 < trial.p95 < math.inf]
    return [trial.cost for trial in drawn], [trial.p95 for trial in drawn]


def _is_sound(trial: Trial) -> bool:
    return trial.meets(math.inf)


def front(study: Study) -> Any:
    figure = new_figure(10, 4.6)
    whole, close = figure.subplots(1, 2, sharey=True)
    trials = list(study.search.trials.values())
    for axes in (whole, close):
        axes.set(xlabel="cost, % of the device", yscale="log")
        axes.plot(*_spots(filter(_is_sound, trials)), ".", color=GREY, label="tried")
        unsound = _spots(trial for trial in trials if not _is_sound(trial))
        axes.plot(*unsound, "x", color=GREY, markersize=4, label="lost fits or saturated")
        axes.plot(*_spots(study.front), ".-", color=BLUE, drawstyle="steps-post", label="Pareto front")
        axes.axhline(study.max_error, color=RED, linestyle="--", linewidth=1, label="target")
        for (name, choice), marker in zip(study.finalists.items(), "*s", strict=False):
            size = 15 if marker == "*" else 8
            axes.plot(*_spots([choice.searched]), marker, color=ORANGE, mec="k", markersize=size, label=name)
    whole.set(ylabel=ERROR_LABEL, title="all")
    least = min(trial.cost for trial in trials)
    most = max([1.1 * least, *(choice.searched.cost for choice in study.finalists.values())])
    close.set(xlim=(least - 0.1 * (most - least), most + 0.3 * (most - least)), title="the cheap end")
    figure.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return figure


def deadline(study: Study) -> Any:
    assert study.schedules
    builds, limit, rate = study.schedules.builds, study.schedules.deadline, study.request.rate
    figure = new_figure(10, 4.6)
    axes = figure.add_subplot(xlabel="cycles", ylabel="cost, % of the device", xscale="log")
    whole = [build for build in builds if not build.notches]
    for shown, style, colour, label in (
        (builds, ".", GREY, "shorter searches"),
        (whole, "o", "k", "whole search, by lanes" + "/depth/cores" * bool(rate)),
        (cycles_front(builds), ".-", BLUE, "Pareto front"),
    ):
        spots = [build.cycles for build in shown], [build.cost for build in shown]
        axes.plot(*spots, style, color=colour, markersize=5, drawstyle="steps-post", label=label)
    for build in cycles_front(whole):
        logic = (build.config.lanes, build.config.contexts, build.config.cores)[: 3 if rate else 1]
        axes.annotate(
            "/".join(map(str, logic)), (build.cycles, build.cost), (5, 3), textcoords="offset points"
        )
    axes.axvline(
        limit.max_cycles, color=RED, linestyle="--", linewidth=1, label="rate" if rate else "deadline"
    )
    axes.plot(
        limit.cycles(study.given.config), study.given.cost, "s", color=ORANGE, mec="k", label="as given"
    )
    if study.choice:
        spot = study.cycles, study.choice.searched.cost
        axes.plot(*spot, "*", color=ORANGE, mec="k", markersize=15, label="recommended")
    low, high = axes.get_xlim()
    steps = (1, 2, 3, 5, 7) if high < 100 * low else (1,)
    ticks = [step * 10**power for power in range(len(str(int(high)))) for step in steps]
    ticks = [tick for tick in ticks if low <= tick <= high]
    if len(ticks) > 1:
        axes.set_xticks(ticks, [f"{tick:,}" if high < 1e7 else f"{tick:.0e}" for tick in ticks])
        axes.set_xticks([], minor=True)
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    return figure


def sensitivity(study: Study) -> Any:
    rows = -(-len(study.sensitivity) // PANELS_IN_A_ROW)
    figure = new_figure(10, 2.1 * rows)
    panels = list(figure.subplots(rows, PANELS_IN_A_ROW, sharey=True, squeeze=False).flat)
    for axes, (name, found) in zip(panels, study.sensitivity.items(), strict=False):
        # The widest trial lies far to the right, and would squeeze the knee.
        near = {
            bits: t for bits, t in found.sweep.items() if bits <= found.needed + 12 and 0 < t.p95 < math.inf
        }
        faulty = {bits: trial for bits, trial in near.items() if not _is_sound(trial)}
        axes.plot(list(near), [trial.p95 for trial in near.values()], ".-", color=BLUE)
        axes.plot(list(faulty), [trial.p95 for trial in faulty.values()], "x", color=RED)
        axes.axhline(study.max_error, color=RED, linestyle="--", linewidth=1)
        axes.set_yscale("log")
        axes.set_title(name, fontsize=10)
        axes.locator_params("x", integer=True, nbins=6)
    for axes in panels[len(study.sensitivity) :]:
        axes.set_visible(False)
    figure.supxlabel("fraction bits", fontsize=10)
    figure.supylabel(ERROR_LABEL, fontsize=10)
    return figure


def ranges(trial: Trial) -> Any:
    formats = space.signals(trial.config)
    figure = new_figure(10, 4.4)
    axes = figure.add_subplot(xlabel="magnitude, as a power of two")
    lows = [-format.fraction for format in formats.values()]
    spans = [format.width - 1 for format in formats.values()]
    axes.barh(list(formats), spans, 0.75, lows, color=GREY, label="representable")
    peaks = [trial.ranges[name].peak if name in trial.ranges else 0 for name in formats]
    seen = [max(0, math.log2(peak) - low) if peak else 0 for peak, low in zip(peaks, lows, strict=True)]
    axes.barh(list(formats), seen, 0.3, lows, color=BLUE, label="observed, from the last bit to the peak")
    axes.use_sticky_edges = False
    axes.invert_yaxis()
    axes.locator_params("x", integer=True)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _path(case: Case, config: Config, exact: bool) -> tuple[Any, Any]:
    """The winner's traced passes, counted through the stages, and A to F after each."""
    starts = np.cumsum([0, *(stage.passes for stage in config.stages)])
    whole = config.replace(early_stop=0.0)  # both engines run the same passes
    trace = run_case(whole, case, exact=exact, trace=max(1, int(starts[-1]) // TRACED_PASSES)).trace
    assert trace is not None
    passes = starts[trace.stage.astype(int)] + trace.step.astype(int) + 1
    return passes[trace.winner], trace.alpha[trace.winner, :6] / 2**config.formats.state.fraction


def convergence(cases: Sequence[Case], config: Config, reference: Config) -> tuple[Case, Any]:
    """Of the first case in which both engines have the same winner, or else of the nearest to that."""
    tried = []
    for case in cases[:CHARTED_CASES]:
        (passes, fixed), (_, real) = _path(case, config, True), _path(case, reference, False)
        # Each engine has its own winner, and a drawn one runs only in the last stage.
        shared = min(len(fixed), len(real))
        passes, fixed, real = passes[-shared:], fixed[-shared:], real[-shared:]
        tried.append((np.abs(fixed[0] - real[0]).max(), case, passes, fixed, real))
        if tried[-1][0] < SAME_START:
            break
    _, case, passes, fixed, real = min(tried, key=lambda found: found[0])
    figure = new_figure(10, 4)
    values, gaps = figure.subplots(1, 2)
    for name, in_float, in_fixed in zip("ABCDEF", real.T, fixed.T, strict=True):
        (line,) = values.plot(passes, in_float, linewidth=1, label=name)
        values.plot(
            passes, in_fixed, ".", color=line.get_color(), markersize=4, markevery=-(-len(passes) // 50)
        )
    values.set(xlabel="pass", ylabel="coefficient")
    last_bit = 2.0**-config.formats.coefficient.fraction
    gaps.axhline(last_bit, color=GREY, linestyle=":", label="last bit of coefficient")
    gaps.plot(passes, np.abs(fixed - real).max(axis=1), color="k", linewidth=1)
    gaps.set(xlabel="pass", ylabel="largest difference, fixed from float", yscale="log")
    for axes in (values, gaps):
        axes.locator_params("x", nbins=5)
    figure.legend(loc="outside lower center", ncols=7, frameon=False)
    return case, figure
