"""Pictures of a fit. They are drawn without pyplot, so they need no screen and keep no global state."""

import io
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .ellipse import Ellipse, Floats
from .errors import InputError, require
from .files import SIGNATURE, write_atomically

if TYPE_CHECKING:
    from .dynamics import Dynamics

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
# More markers than this only hide each other.
MOST_MARKERS = 20_000
# Points beyond this many semi-major axes are out of view, so that one wild value does not shrink the rest.
VIEW_REACH = 8
MOST_NEURONS, MOST_ELLIPSES = 300, 16  # that a picture of the dynamics draws
INLIER_COLOUR, OUTLIER_COLOUR, ELLIPSE_COLOUR = "#00b4f0", "#ff8c1a", "#e6007e"


def new_figure(width: float, height: float) -> Any:
    """An empty matplotlib figure of this size in inches."""
    return require("matplotlib.figure", "plot").Figure((width, height), dpi=110, layout="constrained")


def figure_bytes(figure: Any, file_format: str) -> bytes:
    """It is signed, so that a later command knows that it may replace the file."""
    buffer = io.BytesIO()
    is_jpeg = file_format in ("jpg", "jpeg")
    signed = {"pil_kwargs": {"comment": SIGNATURE}} if is_jpeg else {"metadata": {"Creator": SIGNATURE}}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a file name in another script
        figure.savefig(buffer, format=file_format, **signed)
    return buffer.getvalue()


def plot_format(path: str | os.PathLike[str]) -> str:
    """The picture format that a file name asks for."""
    file_format = Path(path).suffix.lower().removeprefix(".")
    if file_format not in FORMATS:
        raise InputError(
            f"the plot's name must end in .png, .svg, .pdf or .jpg, and {os.fspath(path)!r} does not"
        )
    return file_format


def plain_title(axes: Any, text: str, **style: Any) -> None:
    """Set a title in which dollar signs and control characters are only text."""
    axes.set_title(
        "".join(c if c.isprintable() or c == "\n" else "?" for c in text), parse_math=False, **style
    )


def draw_image(axes: Any, image: NDArray[Any], roi: tuple[int, int, int, int] | None = None) -> None:
    """Show `image` in whole-image pixels, with y down: all of it, or `roi` and some of its surroundings."""
    height, width = image.shape[:2]
    x0, y0, x1, y1 = roi or (0, 0, width, height)
    margin = max(x1 - x0, y1 - y0) // 4
    left, top = max(x0 - margin, 0), max(y0 - margin, 0)
    right, bottom = min(x1 + margin, width), min(y1 + margin, height)
    shown = image[top:bottom, left:right]
    if shown.ndim == 3:
        colour = shown[..., :3].astype(np.float32)
        shown = np.dstack([(colour - colour.min()) / (np.ptp(colour) or 1), shown[..., 3:]])
        axes.set_facecolor("0.6")  # shows through transparent pixels
    axes.imshow(shown, cmap="gray", extent=(left - 0.5, right - 0.5, bottom - 0.5, top - 0.5))
    axes.set_autoscale_on(False)
    if roi is not None:
        xs, ys = np.array([x0, x1, x1, x0, x0]) - 0.5, np.array([y0, y0, y1, y1, y0]) - 0.5
        axes.plot(xs, ys, color="#ffe14d", linewidth=0.8, linestyle="--", label="region")


def draw_ellipse(axes: Any, ellipse: Ellipse, **style: Any) -> None:
    axes.plot(*ellipse.at(np.linspace(0, 2 * np.pi, 361)).T, **style)


def plot_fit(
    points: ArrayLike,
    ellipse: Ellipse,
    inliers: ArrayLike,
    *,
    image: NDArray[Any] | None = None,
    roi: tuple[int, int, int, int] | None = None,
    title: str = "",
) -> Any:
    """A figure of the ellipse, its inliers and the outliers, over an image from `load_image` if given."""
    rows, mask = np.asarray(points, dtype=float).reshape(-1, 2), np.asarray(inliers, dtype=bool)
    figure = new_figure(7, 6.5)
    axes = figure.add_subplot(aspect="equal", xlabel="x", ylabel="y")
    finite = visible = np.isfinite(rows).all(axis=1)
    if image is None:
        axes.set_adjustable("datalim")
        visible = (np.abs(rows - ellipse[:2]) <= VIEW_REACH * ellipse.a).all(axis=1)
    else:
        draw_image(axes, image, roi)
    hidden = np.count_nonzero(finite & ~visible)
    outliers = f"outliers ({np.count_nonzero(finite & ~mask):,}" + (
        f"; {hidden:,} out of view)" if hidden else ")"
    )
    _draw_points(axes, rows[visible & ~mask], color=OUTLIER_COLOUR, label=outliers)
    _draw_points(
        axes, rows[visible & mask], color=INLIER_COLOUR, label=f"inliers ({np.count_nonzero(mask):,})"
    )
    draw_ellipse(axes, ellipse, color=ELLIPSE_COLOUR, linewidth=1.2, label="ellipse")
    axes.plot(ellipse.cx, ellipse.cy, "+", color=ELLIPSE_COLOUR)
    plain_title(axes, title, fontsize=10)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def plot_found(
    image: NDArray[Any],
    trusted: Sequence[Ellipse],
    weak: Sequence[Ellipse],
    *,
    roi: tuple[int, int, int, int] | None = None,
    title: str = "",
) -> Any:
    """A figure of the ellipses that `find` gave, over the picture."""
    height, width = image.shape[:2]
    figure = new_figure(8, min(max(7.2 * height / width, 2), 9) + 1.1)
    axes = figure.add_subplot(aspect="equal", xlabel="x", ylabel="y")
    draw_image(axes, image, roi)
    for name, ellipses, colour, line in (
        ("ok", trusted, ELLIPSE_COLOUR, "-"),
        ("weak", weak, INLIER_COLOUR, "--"),
    ):
        axes.plot([], [], line, color=colour, label=f"{name} ({len(ellipses)})")
        for ellipse in ellipses:
            draw_ellipse(axes, ellipse, color=colour, linewidth=1.3, linestyle=line)
    plain_title(axes, title, fontsize=10)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def plot_dynamics(
    points: ArrayLike, answer: Ellipse, trace: "Dynamics", *, title: str = "", y_down: bool = False
) -> Any:
    """A figure of the ellipse closing on the points, beside the network's states."""
    has_neurons = trace.u.shape[1] > 0
    layout = [["fit", "u", "alpha"], ["fit", "zeta", "multipliers"], ["fit", "lambda", "active"]]
    if not has_neurons:
        layout = [["fit", "alpha", "multipliers"], ["fit", "lambda", "active"]]
    figure = new_figure(14, 7)
    panels = figure.subplot_mosaic(layout, width_ratios=[1.7, 1, 1])
    _draw_closing(panels["fit"], np.asarray(points, dtype=float).reshape(-1, 2), answer, trace)
    panels["fit"].yaxis.set_inverted(y_down)
    plain_title(panels["fit"], title, fontsize=10)
    draw_states(panels, trace.passes, trace._asdict())
    for name, label, values in (("lambda", "λ", trace.lam), ("active", "active neurons", trace.active)):
        panels[name].plot(trace.passes, values)
        panels[name].set(title=label, xlabel="pass")
        panels[name].set_ylim(bottom=0)
    return figure


def draw_states(panels: Mapping[str, Any], time: NDArray[Any], states: Mapping[str, Any]) -> None:
    """The paper's figure of the dynamics, on the axes `alpha` and `multipliers`, and any `u` and `zeta`."""
    for name, title in (("u", "u"), ("zeta", "ζ")):
        if name in panels:
            stride = states[name].shape[1] // MOST_NEURONS + 1
            panels[name].plot(time, states[name][:, ::stride], linewidth=0.6)
            panels[name].set_title(title)
    for name, title, labels, columns in (
        ("alpha", "α", "ABCDEFG", states["alpha"].T),
        ("multipliers", "β and γ", "βγ", (states["beta"], states["gamma"])),
    ):
        for label, column in zip(labels, columns, strict=True):
            panels[name].plot(time, column, label=label)
        panels[name].set_title(title)
        panels[name].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)


def _draw_closing(axes: Any, points: Floats, answer: Ellipse, trace: "Dynamics") -> None:
    """The early passes move the ellipse most, so more of those are drawn."""
    axes.set(aspect="equal", adjustable="datalim", xlabel="x", ylabel="y")
    _draw_points(
        axes, points[(np.abs(points - answer[:2]) <= VIEW_REACH * answer.a).all(axis=1)], color="0.4"
    )
    in_view = np.flatnonzero(trace.ellipses[:, 2] <= VIEW_REACH * answer.a)
    if len(in_view):
        rows = in_view[np.unique(np.geomspace(1, len(in_view), MOST_ELLIPSES).round().astype(int)) - 1]
        shades = require("matplotlib", "plot").colormaps["viridis_r"](np.linspace(0, 1, len(rows)))
        for row, shade in zip(rows, shades, strict=True):
            label = f"pass {trace.passes[row]:,}" if row in (rows[0], rows[-1]) else None
            draw_ellipse(axes, Ellipse(*trace.ellipses[row]), color=shade, linewidth=0.9, label=label)
    draw_ellipse(axes, answer, color=ELLIPSE_COLOUR, linewidth=1.4, linestyle="--", label="answer")
    axes.legend(loc="upper right")


def _draw_points(axes: Any, rows: Floats, **style: Any) -> None:
    shown = rows[:: len(rows) // MOST_MARKERS + 1]
    axes.plot(*shown.T, "o", markersize=4 if len(rows) < 1000 else 2, markeredgewidth=0, **style)


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    write_atomically(path, figure_bytes(figure, plot_format(path)))
