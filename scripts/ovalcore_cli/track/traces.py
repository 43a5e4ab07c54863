"""The plot of a recording: a few of its frames, and the pupil's centre and diameter against time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ovalcore import plot
from ovalcore.camera.host.samples import Sample
from ovalcore.errors import require

from .overlay import caption, marked
from .rows import Eyes

MOST_SPANS = 2048  # more than the plot has pixels
SHOWN, MOST_KEPT = 5, 20  # frames
_LABELS = ("x (px)", "y (px)", "diameter (px)")


class Traces:
    """One eye's extremes in each span of frames. When the spans run out, each becomes twice as long."""

    def __init__(self) -> None:
        self._spans = np.full((MOST_SPANS, 2, 5), np.nan)  # least and most of: time, the labels', and blink
        self._count, self._stride, self._has_times = 0, 1, True

    def add(self, sample: Sample) -> None:
        if self._count == MOST_SPANS * self._stride:
            pairs = self._spans.reshape(-1, 4, 5)
            halved = np.stack([np.fmin.reduce(pairs, 1), np.fmax.reduce(pairs, 1)], 1)
            self._spans, self._stride = np.vstack([halved, halved * np.nan]), 2 * self._stride
        if not self._count:
            self._has_times = sample.time is not None
        pupil = sample.pupil if sample.status == "ok" else None
        lengths = (pupil.cx, pupil.cy, pupil.a + pupil.b) if pupil else (None,) * 3
        row = np.array([sample.time if self._has_times else sample.index, *lengths, sample.blink], float)
        span = self._spans[self._count // self._stride]
        span[:] = np.fmin(span[0], row), np.fmax(span[1], row)
        self._count += 1

    def rows(self) -> NDArray[np.float64]:
        """The least and then the most of each span."""
        return self._spans[: -(-self._count // self._stride)].reshape(-1, 5)

    def draw(self, column: list[Any]) -> None:
        """On a pair of axes for each label."""
        rows = self.rows()
        is_shut = rows[1::2, 4].repeat(2) > 0
        for k, axes in enumerate(column):
            axes.plot(rows[:, 0], rows[:, k + 1], ".-", color=plot.ELLIPSE_COLOUR, linewidth=1, markersize=1)
            shade = {"color": "0.85", "transform": axes.get_xaxis_transform(), "label": "blink"}
            axes.fill_between(rows[:, 0], 0, 1, where=is_shut, **shade)
            axes.set(ylabel=_LABELS[k], xmargin=0)
            axes.tick_params(labelbottom=axes is column[-1])
        column[-1].set_xlabel("time (s)" if self._has_times else "frame")
        column[-1].legend(loc="best", fontsize=8)


class Chart:
    """The traces of each eye, and frames from all over the recording."""

    def __init__(self) -> None:
        self.traces: list[Traces] = []
        self._frames: list[tuple[Eyes, NDArray[Any]]] = []
        self._count, self._stride = 0, 1

    def add(self, eyes: Eyes, pixels: NDArray[Any] | None) -> None:
        self.traces = self.traces or [Traces() for _ in eyes]
        for traces, sample in zip(self.traces, eyes, strict=True):
            traces.add(sample)
        if pixels is not None and self._count % self._stride == 0:
            if len(self._frames) == MOST_KEPT:
                self._frames, self._stride = self._frames[::2], 2 * self._stride
            self._frames.append((eyes, pixels))
        self._count += 1

    def figure(self, title: str) -> Any:
        top, count = int(bool(self._frames)), len(self.traces)
        figure = plot.new_figure(9, 1 + 1.2 * (top + len(_LABELS) * count))
        places = np.linspace(0, len(self._frames) - 1, min(SHOWN, len(self._frames)))
        grid = figure.add_gridspec(top + len(_LABELS) * count, len(places) or 1)
        for column, place in enumerate(places):
            eyes, pixels = self._frames[round(place)]
            axes = figure.add_subplot(grid[0, column], xticks=[], yticks=[])
            axes.imshow(marked(eyes, pixels, is_thumbnail=True))
            axes.set_xlabel(caption(eyes), fontsize=8)
        stack: list[Any] = []
        for row in range(top, grid.nrows):
            stack.append(figure.add_subplot(grid[row, :], sharex=stack[0] if stack else None))
        for number, traces in enumerate(self.traces):
            own = stack[len(_LABELS) * number :][: len(_LABELS)]
            traces.draw(own)
            plot.plain_title(
                own[0], f"{title}, eye {number}" if count > 1 else title, fontsize=10, loc="left"
            )
        return figure


@contextmanager
def plot_file(path: str, name: str) -> Iterator[Callable[[Eyes, NDArray[Any] | None], None]]:
    plot.plot_format(path)
    require("matplotlib", "plot")
    chart = Chart()
    try:
        yield chart.add
    finally:
        if chart.traces:
            plot.save_figure(chart.figure(Path(name).name), path)
