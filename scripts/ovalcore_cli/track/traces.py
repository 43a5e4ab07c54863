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

from .overlay import marked

MOST_SPANS = 2048  # more than the plot has pixels
SHOWN, MOST_KEPT = 5, 20  # frames
_LABELS = ("x (px)", "y (px)", "diameter (px)")


class Traces:
    """It keeps the extremes of each span of frames. When the spans run out, each becomes twice as long."""

    def __init__(self) -> None:
        self._spans = np.full((MOST_SPANS, 2, 5), np.nan)  # least and most of: time, the labels', and blink
        self._count, self._stride, self._has_times = 0, 1, True
        self._frames: list[tuple[Sample, NDArray[Any]]] = []
        self._frame_stride = 1

    def __len__(self) -> int:
        return self._count

    def add(self, sample: Sample, pixels: NDArray[Any] | None) -> None:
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
        if pixels is not None and self._count % self._frame_stride == 0:
            if len(self._frames) == MOST_KEPT:
                self._frames, self._frame_stride = self._frames[::2], 2 * self._frame_stride
            self._frames.append((sample, pixels))
        self._count += 1

    def rows(self) -> NDArray[np.float64]:
        """The least and then the most of each span."""
        return self._spans[: -(-self._count // self._stride)].reshape(-1, 5)

    def figure(self, title: str) -> Any:
        figure = plot.new_figure(9, 5.8 if self._frames else 4.6)
        rows, places = self.rows(), np.linspace(0, len(self._frames) - 1, min(SHOWN, len(self._frames)))
        grid = figure.add_gridspec(3 + bool(self._frames), len(places) or 1)
        for column, place in enumerate(places):
            sample, pixels = self._frames[round(place)]
            axes = figure.add_subplot(grid[0, column], xticks=[], yticks=[])
            axes.imshow(marked(sample, pixels, is_thumbnail=True))
            axes.set_xlabel(f"frame {sample.index}: {sample.status}", fontsize=8)
        is_shut, axes = rows[1::2, 4].repeat(2) > 0, None
        for k, label in enumerate(_LABELS):
            axes = figure.add_subplot(grid[k - 3, :], ylabel=label, sharex=axes, xmargin=0)
            axes.plot(rows[:, 0], rows[:, k + 1], ".-", color=plot.ELLIPSE_COLOUR, linewidth=1, markersize=1)
            shade = {"color": "0.85", "transform": axes.get_xaxis_transform(), "label": "blink"}
            axes.fill_between(rows[:, 0], 0, 1, where=is_shut, **shade)
            axes.tick_params(labelbottom=k == 2)
            if k == 0:
                plot.plain_title(axes, title, fontsize=10, loc="left")
            if k == 2:
                axes.set_xlabel("time (s)" if self._has_times else "frame")
                axes.legend(loc="best", fontsize=8)
        return figure


@contextmanager
def plot_file(path: str, name: str) -> Iterator[Callable[[Sample, NDArray[Any] | None], None]]:
    plot.plot_format(path)
    require("matplotlib", "plot")
    traces = Traces()
    try:
        yield traces.add
    finally:
        if len(traces):
            plot.save_figure(traces.figure(Path(name).name), path)
