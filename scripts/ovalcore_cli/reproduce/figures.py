"""The report's figures."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ovalcore import plot
from ovalcore.config import Config
from ovalcore.core.network import reference
from ovalcore.ellipse import Ellipse

from .methods import METHODS
from .photos import Photo
from .scoring import Outcome, Score
from .sweeps import Sweep

# η, δ and λ, from a gentle sigmoid to the soft (l1) and hard (l0) thresholds.
THRESHOLDS = ((2, 0, 1), (5, 0, 1), (5, 1, 1), (10_000, 0.5, 1), (10_000, 1, 1), (10_000, 0, 1))


def sweep_figure(sweep: Sweep, scores: Mapping[str, Mapping[float, Score]]) -> Any:
    figure = plot.new_figure(11, 7.6)
    success, *panels = figure.subplots(2, 3, sharex=True).flat
    success.set(title="success rate (%)", ylim=(-3, 103))
    for method, by_level in scores.items():
        look = METHODS[method]
        style = {"color": look.colour, "linestyle": look.line, "marker": "x" if look.line == "--" else "."}
        success.plot(list(by_level), [100 * s.rate for s in by_level.values()], label=look.label, **style)
        for axes, name in zip(panels, ("a", "b", "cx", "cy", "theta"), strict=True):
            index = Ellipse._fields.index(name)
            axes.semilogy(list(by_level), [s.deviation[index] for s in by_level.values()], **style)
            axes.set_title(f"deviation of {name}" + (" (rad)" if name == "theta" else ""))
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.supxlabel(sweep.axis, fontsize=11)
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return figure


def photo_figure(photo: Photo, outcomes: Mapping[str, Outcome]) -> Any:
    columns = min(5, len(outcomes) + 1)
    rows = math.ceil((len(outcomes) + 1) / columns)
    figure = plot.new_figure(2.2 * columns, 2.3 * rows)
    panels = [
        figure.add_subplot(rows, columns, i + 1, xticks=[], yticks=[]) for i in range(len(outcomes) + 1)
    ]
    for axes in panels:
        plot.draw_image(axes, photo.image, photo.region)
    panels[0].plot(*photo.edges.T, ".", markersize=1, color=plot.INLIER_COLOUR)
    panels[0].plot(*photo.pepper.T, ".", markersize=3, color=plot.OUTLIER_COLOUR)
    panels[0].set_title("edges and pepper", fontsize=10)
    for axes, (method, outcome) in zip(panels[1:], outcomes.items(), strict=True):
        failed = outcome["ellipse"] is None
        axes.set_title(METHODS[method].label + ": none" * failed, fontsize=10)
        if not failed:
            plot.draw_ellipse(axes, Ellipse(*outcome["ellipse"]), color="#39ff14", linewidth=1.2)
    return figure


def settling_figure(trace: Mapping[str, Any]) -> Any:
    figure = plot.new_figure(10, 6)
    panels = figure.subplot_mosaic([["u", "alpha"], ["zeta", "multipliers"]], sharex=True)
    states = {name: np.asarray(values) for name, values in trace.items()}  # the journal gives lists
    plot.draw_states(panels, states["time"], states)
    (published,) = Config.paper().stages
    for axes in panels.values():
        axes.axvline(published.passes * published.step, color="0.4", linestyle=":")
    figure.supxlabel("time constants", fontsize=11)
    return figure


def threshold_figure() -> Any:
    figure = plot.new_figure(6.5, 4.2)
    axes = figure.add_subplot(xlabel="u", ylabel="z = T(u)")
    u = np.linspace(-2.5, 2.5, 1001)
    for eta, delta, lam in THRESHOLDS:
        z = reference.threshold(u, reference.Constants("general", eta=eta, delta=delta, lam=lam))
        axes.plot(u, z, label=f"η = {eta:,}, δ = {delta}, λ = {lam}")
    axes.grid(alpha=0.3)
    axes.legend(fontsize=9)
    return figure
