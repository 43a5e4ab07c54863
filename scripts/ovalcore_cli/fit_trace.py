"""What `ovalcore fit --trace` writes: the network's states, as a table or as a picture."""

import math
from pathlib import Path

from ovalcore import plot
from ovalcore.dynamics import Dynamics
from ovalcore.ellipse import Ellipse, Floats
from ovalcore.errors import InputError
from ovalcore.files import write_atomically
from ovalcore.result import Fit

COLUMNS = ("pass", *"ABCDEFG", "beta", "gamma", "lambda", "active", *Ellipse._fields)


def is_picture(path: str) -> bool:
    """Whether the name asks for a picture, and not for a table."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in ("csv", *plot.FORMATS):
        raise InputError(
            f"the trace's name must end in .csv, .png, .svg, .pdf or .jpg, and {path!r} does not"
        )
    return suffix != "csv"


def write_trace(path: str, result: Fit, points: Floats, title: str, *, y_down: bool) -> None:
    assert result.trace is not None
    if is_picture(path):
        figure = plot.plot_dynamics(points, result.ellipse, result.trace, title=title, y_down=y_down)
        plot.save_figure(figure, path)
    else:
        write_atomically(path, _table(result.trace))


def _table(trace: Dynamics) -> str:
    """The ellipse's cells are empty while α is no ellipse."""
    columns = (trace.passes, *trace.alpha.T, trace.beta, trace.gamma, trace.lam, trace.active)
    rows = zip(*(column.tolist() for column in (*columns, *trace.ellipses.T)), strict=True)
    lines = (",".join("" if math.isnan(value) else str(value) for value in row) for row in rows)
    return "\n".join([",".join(COLUMNS), *lines, ""])
