"""Decides from its first rows whether a text file is a table, a log or DeepLabCut's, and reads it."""

import re
import warnings
from collections.abc import Iterable
from functools import partial
from itertools import chain

from ..errors import InputError
from .collector import Collector
from .columns import Request, is_header
from .deeplabcut import is_deeplabcut, read_deeplabcut
from .delimited import read_table
from .frames import Frame
from .layout import Layout, choose_delimiter, find_layout
from .logs import find_log_layout, read_log
from .logs.lines import scan, strip_stamps
from .numerals import is_number, is_text, parse_number
from .rows import COMMENT, Line, Lines, split_cells, whole_rows
from .signs import brackets_are_a_logs, has_loose_signs, with_signs_joined

SAMPLE_ROWS = 300

_UNSIGNED = r"[\d.]+(?:[eE][+-]?\d+)?"
_COMPLEX = re.compile(rf"^\s*\(?([+-]?{_UNSIGNED}) ?\+??([+-]) ?({_UNSIGNED})[ij]\)?(?=\s*$)")  # as in (1-2j)
_PUNCTUATION_OF_A_LOG = re.compile(r".*[:=>\]]\s*|[(\[{<]\s*")


def read_text(text: Iterable[str], request: Request, *, ends_in_line_break: bool) -> list[Frame]:
    lines = Lines(text)
    rows = whole_rows(lines, lines)
    sample: list[Line] = []
    count = 0
    for line in rows:
        sample.append(line)
        count += not COMMENT.match(line[1])
        if count == SAMPLE_ROWS:
            break
    if not count:
        raise InputError("there are no points: the file is empty, or has only comments")
    if is_deeplabcut(sample) and request.wanted is None:
        if request.group is not None:
            raise InputError("--group is for long tables, and each row of a DeepLabCut table is a frame")
        return read_deeplabcut(sample, chain(sample, rows), request)
    request.refuse_landmark_options()
    is_complex = 2 * sum(bool(_COMPLEX.match(text)) for _, text in sample) > count
    if is_complex or has_loose_signs(sample, request):
        change = partial(_COMPLEX.sub, r"\1, \2\3") if is_complex else with_signs_joined
        sample = [(number, change(text)) for number, text in sample]
        lines.rewrite(change)
    points = Collector()
    points.first_line = sample[0][0]
    if layout := _table_layout(sample, request):
        read_table(sample, lines, layout, points)
    else:
        read_log(chain(sample, rows), find_log_layout(sample, request), points)
    if not len(points):
        raise InputError("there are no points: no line has both x and y")
    return points.finish(None if ends_in_line_break else lines.number)


def _table_layout(sample: list[Line], request: Request) -> Layout | None:
    """None for a log. A table may hold any text, if its header or --columns picks out plain numbers."""
    lines = [line for line in sample if not COMMENT.match(line[1]) and re.search(r"\d", line[1])]
    try:
        delimiter = choose_delimiter(lines) if lines else ","
    except InputError:
        delimiter = ","
    wrapped = [line for line in lines if _is_wrapped(line, delimiter, request)]
    if brackets_are_a_logs(lines, delimiter):
        return None
    if _tags_take_turns(lines, delimiter) and request.group is None:
        wrapped = lines
    if 2 * len(wrapped) <= len(lines):
        try:
            return find_layout(sample, request)
        except InputError:
            prefixed = lines and is_text("".join(split_cells(lines[len(lines) // 2], delimiter)[:1]))
            if prefixed and _header_names_only_values(sample, request):
                return None
            raise
    try:
        with warnings.catch_warnings(action="ignore"):
            layout = find_layout(sample, request)
    except InputError:
        return None
    middle = wrapped[len(wrapped) // 2]
    cells = split_cells(middle, layout.delimiter)
    if not all(i < len(cells) and not is_text(cells[i]) for i in (layout.x, layout.y)):
        return None
    if is_header(layout.names, request.wanted) and not any(map(is_number, layout.names)):
        return find_layout(sample, request) if len(layout.names) >= len(cells) - (not cells[-1]) else None
    if request.wanted is None or not all(part.isdecimal() for part in request.wanted):
        return None
    # A log's columns count its values, and a table's count its cells.
    values = scan(middle[1], layout.decimal == ",").cells
    if max(layout.x, layout.y) >= len(values) or layout.group is not None:
        return find_layout(sample, request)
    if any(values[i] != cells[i].strip() for i in (layout.x, layout.y)):
        warnings.warn(
            f"--columns counts only values, so line {middle[0]} gives {values[layout.x]}, {values[layout.y]}",
            stacklevel=2,
        )
    return None


def _tags_take_turns(lines: list[Line], delimiter: str | None) -> bool:
    """Whether lines like `A,1,2` and `M,3,4` alternate, as those of two sensors do."""
    tags = ["".join(split_cells(line, delimiter)[:1]) for line in lines[len(lines) // 2 : -1]]
    period = len(set(tags))
    return 1 < period <= len(tags) / 3 and tags[period:] == tags[:-period] and all(map(is_text, tags))


def _header_names_only_values(sample: list[Line], request: Request) -> bool:
    """As `x,y` does above `M,1,2`."""
    try:
        layout = find_log_layout(sample, request)
    except InputError:
        return False
    return layout.header is not None and layout.decimal == "."


def _is_wrapped(line: Line, delimiter: str | None, request: Request) -> bool:
    """Whether cutting the line into cells would leave a value or a label unseen."""
    cells = split_cells(line, delimiter)
    marks = request.decimal or ".,"
    texts = [cell for cell in cells if all(parse_number(cell, mark) is None for mark in marks)]
    if not texts:
        return False
    if len(cells) == 1 or re.fullmatch(r"\s*[^\s,]+,[^\s,]+\s*", line[1]):
        return bool(scan(line[1]).cells) and bool(re.search(r"[^\d\s.,+-]", line[1]))
    return is_header(scan(line[1]).names, request.wanted) or any(
        _PUNCTUATION_OF_A_LOG.fullmatch(cell) or scan(strip_stamps(cell)).cells for cell in texts
    )
