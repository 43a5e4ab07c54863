"""Writes results for people: one self-contained HTML page, and CSV that is safe in a spreadsheet."""

import base64
import csv
import io
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2

from ovalcore.files import write_atomically
from ovalcore.plot import figure_bytes


class Report:
    """A page built from top to bottom. All text is escaped; figures come from `ovalcore.plot.new_figure`."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def paragraph(self, text: str) -> None:
        self._blocks.append({"kind": "paragraph", "text": text})

    def code(self, text: str) -> None:
        self._blocks.append({"kind": "code", "text": text})

    def table(self, header: Sequence[object], rows: Iterable[Sequence[object]], caption: str = "") -> None:
        """Floats get three significant digits; None and NaN show as a dash."""
        cells = [[_shown(value) for value in row] for row in rows]
        self._blocks.append({"kind": "table", "header": header, "rows": cells, "text": caption})

    def figure(self, figure: Any, caption: str, *, save_as: str | os.PathLike[str] | None = None) -> None:
        """Inline a matplotlib figure, and with `save_as` also write it as a PNG file."""
        png = figure_bytes(figure, "png")
        if save_as is not None:
            write_atomically(save_as, png)
        self._blocks.append({"kind": "figure", "png": base64.b64encode(png).decode(), "text": caption})

    def write(self, path: str | os.PathLike[str]) -> None:
        source = resources.files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
        page = environment.from_string(source).render(title=self._title, blocks=self._blocks)
        write_atomically(path, page.encode(errors="replace"))


def _shown(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
    return str(value)


def write_csv(path: str | os.PathLike[str], rows: Sequence[Mapping[str, object]]) -> None:
    """One column for each key, in order of appearance. None and NaN are empty cells."""
    text = io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.writer(text)
    writer.writerow(map(_inert, names))
    writer.writerows([_inert(row.get(name)) for name in names] for row in rows)
    write_atomically(path, text.getvalue().encode(errors="replace"))


def _inert(value: object) -> object:
    if isinstance(value, float) and math.isnan(value):
        return None
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value
