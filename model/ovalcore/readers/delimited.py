"""Points from delimited text. Past the rows that settled the layout, it is read in chunks."""

import math
import re
import warnings
from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from .collector import Collector
from .layout import CHATTER, Layout, header_cells
from .numerals import is_number, parse_number
from .rows import COMMENT, Line, Lines, Row, filled, split_cells, whole_rows

CHUNK_LINES = 50_000

_SUMMARY = re.compile(
    r"\s*(?:(?:grand |sub)?totals?|sum|mean|average|median|min|max|std|sd)\W*", re.IGNORECASE
)
_START_OF_A_NUMBER = re.compile(r"\s*[+-]?(?:[\d.,]+(?:[eE][+-]?)?)?\s*")
_MATLAB_SCALE = re.compile(r"1\.0e[+-]\d+ \*")


def read_table(sample: list[Line], lines: Lines, layout: Layout, points: Collector) -> None:
    """`lines` are those that follow the sample."""
    if sum(text.startswith("# name: ") for _, text in sample) > 1:
        raise InputError("this Octave file has several variables; save the points alone, as an N x 2 matrix")
    points.axes += len(layout.z)
    body = _Body(layout, points)
    body.add_carefully(line for line in sample if line[0] >= layout.first_line)
    while chunk := lines.take(CHUNK_LINES):
        start = lines.number - len(chunk) + 1
        # Only a last line can lack its line break, and it may be cut.
        whole = len(chunk) - (not chunk[-1].endswith("\n"))
        done = whole if body.add_quickly(chunk[:whole]) else 0
        body.add_carefully(whole_rows(enumerate(chunk[done:], start + done), lines))
    body.finish()
    _report_preamble(layout, len(points))


def _report_preamble(layout: Layout, count: int) -> None:
    """A title, or the count of the points, passes in silence. Chatter and cut lines do not."""
    rows = [row for row in layout.preamble if parse_number(" ".join(row.cells), layout.decimal) != count]
    for row in rows:
        if _MATLAB_SCALE.search(" ".join(row.cells)):
            raise InputError(
                f"line {row.line} is a scale factor of MATLAB's display; export with writematrix"
            )

    def is_doubtful(row: Row) -> bool:
        numbers = sum(map(is_number, row.cells))
        like_a_point = numbers and filled(row.cells) in (numbers, layout.width)
        return bool(like_a_point or CHATTER.search(" ".join(row.cells)))

    doubtful = rows if len(rows) > 1 and not layout.names else list(filter(is_doubtful, rows))
    if doubtful:
        row = doubtful[0]
        warnings.warn(
            f"skipped {len(rows)} line(s) above the points, such as line {row.line}: {row.quoted()}",
            stacklevel=2,
        )


class _Body:
    """Collects x and y from the rows under the header."""

    def __init__(self, layout: Layout, points: Collector) -> None:
        self._layout, self._points = layout, points
        self._footer: Row | None = None
        self._summaries: list[Row] = []
        self._cut: Row | None = None  # a fault, unless it proves to be the last row

    def add_quickly(self, texts: list[str]) -> bool:
        """Hands a chunk to numpy, which takes it only if it is nothing but plain numbers."""
        layout = self._layout
        if layout.decimal == ",":
            if layout.delimiter == "," or any("." in text for text in texts):
                return False
            texts = [text.replace(",", ".") for text in texts]
        if self._footer or self._cut or layout.group is not None or not any(map(str.strip, texts)):
            return False
        try:
            table = np.loadtxt(texts, delimiter=layout.delimiter, comments=None, ndmin=2)
        except ValueError:
            return False
        if table.shape[1] != layout.width:
            return False
        self._points.add_many(table[:, [layout.x, layout.y, *layout.z]])
        return True

    def add_carefully(self, lines: Iterable[Line]) -> None:
        layout = self._layout
        for line in lines:
            if COMMENT.match(line[1]):
                continue
            if self._cut:
                self._add(self._cut)
                self._cut = None
            row = Row(line[0], split_cells(line, layout.delimiter))
            if row.cells and _SUMMARY.fullmatch(row.cells[0]):
                self._summaries.append(row)
            elif self._is_short(row):
                self._cut = row
            elif self._has_number(row) or header_cells(line, layout.delimiter, layout.width) != layout.names:
                self._add(row)

    def _is_short(self, row: Row) -> bool:
        cells, last = row.cells, self._layout.numeric[-1] if self._layout.numeric else 0
        if not 0 < len(cells) <= last + 1 or not _START_OF_A_NUMBER.fullmatch(cells[-1]):
            return False
        return len(cells) <= last or parse_number(cells[-1], self._layout.decimal) is None

    def _has_number(self, row: Row) -> bool:
        return any(is_number(row.cells[i]) for i in (self._layout.x, self._layout.y) if i < len(row.cells))

    def _add(self, row: Row) -> None:
        layout, cells = self._layout, row.cells
        x, y = (
            parse_number(cells[i], layout.decimal) if i < len(cells) else None for i in (layout.x, layout.y)
        )
        label = [] if layout.group is None else [cells[layout.group] if layout.group < len(cells) else ""]
        if x is None or y is None:
            if not self._has_number(row) and not (label and filled(cells) == layout.width):
                self._footer = self._footer or row
                return
            fault = self._fault(row)
        elif self._footer:
            raise self._fault(self._footer)
        # Between spaces an empty cell cannot be seen, so a short row may have moved its values.
        elif (layout.delimiter is None and len(cells) < layout.width) or (
            len(cells) > layout.width and is_number(cells[layout.width])
        ):
            fault = InputError(
                f"line {row.line} has {filled(cells)} values, where other rows have {layout.width}"
            )
        else:
            depths = (parse_number(cells[i], layout.decimal) if i < len(cells) else None for i in layout.z)
            point = x, y, *(math.nan if z is None else z for z in depths)
            self._points.add(row.line, point, [cells[layout.x], cells[layout.y], *label])
            self._points.ends_in_coordinate = len(cells) - 1 in (layout.x, layout.y)
            return
        if not label:
            raise fault
        self._points.add_fault(label[0], str(fault))

    def finish(self) -> None:
        if (fault := self._footer or self._cut) and not len(self._points):
            raise self._fault(fault)
        if self._footer:
            footer = self._footer
            warnings.warn(f"skipped the text from line {footer.line} on: {footer.quoted()}", stacklevel=2)
        elif self._cut:
            warnings.warn(f"skipped line {self._cut.line}, which is cut: {self._cut.quoted()}", stacklevel=2)
        if self._summaries:
            count, row = len(self._summaries), self._summaries[0]
            warnings.warn(
                f"skipped {count} summary row(s), from line {row.line}: {row.quoted()}", stacklevel=2
            )

    def _fault(self, row: Row) -> InputError:
        layout = self._layout
        for axis, index in (("x", layout.x), ("y", layout.y)):
            if index >= len(row.cells):
                break
            cell = row.cells[index].strip()
            if parse_number(cell, layout.decimal) is not None:
                continue
            if is_number(cell):
                mark = "point" if layout.decimal == "." else "comma"
                advice = (
                    f"but the file is read with a decimal {mark}; use one mark throughout, or set --decimal"
                )
            else:
                advice = "which is not a number; correct it, start the line with #, or choose other --columns"
            return InputError(f"line {row.line}: {axis} is {cell[:40]!r}, {advice}")
        return InputError(
            f"line {row.line} has {len(row.cells)} value(s), where other rows have {layout.width}"
        )
