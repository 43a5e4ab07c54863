"""Points from one JSON document, on one line or on many."""

import json
import math
import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .arrays import LEAST_POINTS, frames_of_columns
from .columns import Request, is_header, listed
from .frames import Frame
from .numerals import parse_number

Table = dict[str, list[Any]]  # columns by name; a list's are named by their numbers

_START = re.compile(r'\s*(?:\[\s*[\[({]|\{\s*")')
_REMARK = re.compile(r"\s*(?:#|//|```)")
_LAST_COMMA = re.compile(r",(?=\s*[]}])")
_ROUND_TO_SQUARE = str.maketrans("()", "[]")


def read_json(text: IO[str], request: Request) -> list[Frame] | None:
    """None if it is something else, such as a log with a record on each line."""
    lines = (line for line in text if line.strip() and not _REMARK.match(line))
    first, second = next(lines, ""), next(lines, "")
    is_log = second and first.rstrip().endswith("}") and first.count("{") == first.count("}")
    if is_log or not _START.match(first + second):
        return None
    source = _LAST_COMMA.sub("", "".join([first, second, *lines]))
    try:
        # Python prints a list of tuples much as JSON.
        document = json.loads(
            source if '"' in source else source.translate(_ROUND_TO_SQUARE), parse_int=float
        )
    except (ValueError, RecursionError) as error:
        if second:
            return None
        raise InputError(f"this looks like JSON, but is cut short or malformed: {error}") from None
    request.refuse_landmark_options()
    tables = dict(_tables(document, "", request))
    if len(tables) > 1:
        tables = {path: table for path, table in tables.items() if _length(table) >= LEAST_POINTS} or tables
    if not tables:
        raise InputError('the JSON has no list of points, such as [[1, 2], ...] or [{"x": 1, "y": 2}, ...]')
    if len(tables) > 1:
        raise InputError(
            f"the JSON has several lists of points, {listed([*tables])}; save the one to fit alone"
        )
    (table,) = tables.values()
    names = [] if all(map(str.isdecimal, table)) else list(table)
    return frames_of_columns(names, [_column(values) for values in table.values()], request)


def _tables(node: Any, path: str, request: Request) -> Iterator[tuple[str, Table]]:
    if table := _table(node, request):
        yield path, table
    elif isinstance(node, dict | list):
        for key, inner in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _tables(inner, f"{path}.{key}".lstrip("."), request)


def _table(node: Any, request: Request) -> Table | None:
    if isinstance(node, dict):  # a list for each axis
        table = {name: values for name, values in node.items() if _is_row(values)}
        return table if is_header(list(table), request.wanted) else None
    if not isinstance(node, list) or not node:
        return None
    if all(isinstance(row, dict) for row in node):
        names = dict.fromkeys(name for row in node for name, value in row.items() if _is_row([value]))
        table = {name: [row.get(name) for row in node] for name in names}
        return table if len(table) > 1 and (len(node) >= LEAST_POINTS or is_header([*table], None)) else None
    # An OpenCV contour wraps each point once more.
    rows = [row[0] if isinstance(row, list) and len(row) == 1 else row for row in node]
    if not all(map(_is_row, rows)):
        return None
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"point {number} has {len(row)} value(s), where the first has {len(rows[0])}")
    columns = rows if len(rows) == 2 and len(rows[0]) >= LEAST_POINTS else zip(*rows, strict=True)
    return {str(number): list(column) for number, column in enumerate(columns, 1)}


def _is_row(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not any(isinstance(value, dict | list) for value in node)


def _length(table: Table) -> int:
    return max(map(len, table.values()))


def _column(values: list[Any]) -> NDArray[Any]:
    """Numbers, also in quotes, with null for a missing one. Anything else makes it a column of text."""
    numbers = [math.nan if value is None else parse_number(str(value), ".") for value in values]
    return np.array(list(map(str, values)) if None in numbers else numbers)
