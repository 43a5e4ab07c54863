"""The core's latency and its time between results beside the compiled RANSAC's time, as a figure."""

from typing import Any

from ovalcore.plot import new_figure

from .study import COMPILED_RANSAC


def race(results: dict[str, Any]) -> Any:
    """A panel for each number of points. A build with no clock rate has no line."""
    rivals = [row for row in results["software"] if row["method"] == COMPILED_RANSAC]
    sizes = sorted({row["points"] for row in rivals})
    figure = new_figure(2.9 * len(sizes) + 1, 3.6)
    for axes, size in zip(figure.subplots(1, len(sizes), sharey=True, squeeze=False)[0], sizes, strict=True):
        for label, rows, key, style in (
            ("core (simulated), mean", results["core"], "mean_seconds", "C0o-"),
            ("core, slowest", results["core"], "slowest_seconds", "C0o:"),
            ("core, between results", results["core"], "interval_seconds", "C2^-"),
            ("compiled RANSAC, mean", rivals, "mean_seconds", "C1s-"),
            ("compiled RANSAC, slowest", rivals, "slowest_seconds", "C1s:"),
        ):
            shown = [row for row in rows if row["points"] == size and row[key]]
            axes.plot(
                [100 * row["clutter"] for row in shown], [1e6 * row[key] for row in shown], style, label=label
            )
        axes.set(title=f"{size:,} points", xlabel="clutter, %", yscale="log")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("µs for one fit")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=min(3, len(sizes) + 1),
        frameon=False,
    )
    return figure
