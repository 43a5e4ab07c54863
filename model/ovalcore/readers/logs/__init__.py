"""Points from logs, whose lines wrap values in labels, prefixes, brackets and time stamps."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError
from ..collector import Collector
from ..columns import Request, choose_columns, is_header, look_up, z_columns
from ..numerals import choose_decimal, is_number, parse_number, refuse_doubtful
from ..rows import COMMENT, Line
from .lines import Reading, has_comma_in_number, scan, strip_stamps

# A rarer kind of line is chatter.
LEAST_SHARE_OF_LINES = 0.1

_SEPARATING_COMMA = re.compile(r"\d,[-+]\d")

Kind = tuple[str, ...]  # the names of a line's values


class LogLayout(NamedTuple):
    columns: list[tuple[Kind, int]]  # where x, y and any group stand
    z: list[tuple[Kind, int]]  # one place or none
    decimal: str
    comma_in_numbers: bool
    numbered_prefixes: bool  # as in `Point 7:`, where the number changes from line to line
    header: int | None  # its line
    punctuation: list[str]  # around x and around y, which would else be taken for a sign


def find_log_layout(sample: list[Line], request: Request) -> LogLayout:
    lines = [line for line in sample if not COMMENT.match(line[1])]
    comma_in_numbers = _comma_in_numbers(lines, request)
    for numbered_prefixes in (False, True):
        readings = [(number, scan(text, comma_in_numbers, numbered_prefixes)) for number, text in lines]
        kinds = _common_kinds([reading for _, reading in readings])
        if 2 * sum(reading.names in kinds for _, reading in readings) > len(lines) or kinds == [("", "")]:
            break
    usual = [(number, reading) for number, reading in readings if reading.names in kinds]
    if not usual:
        raise InputError("there are no points: no two lines have the same labels and number of values")
    first_line, first = usual[0]
    places = [(kind, index) for kind in kinds for index in range(len(kind))]
    names, header = [kind[index] for kind, index in places], None
    if len(kinds) == 1 and not is_header(names, request.wanted):
        header, names = _header(sample, first_line, len(names), request) or (None, names)
    group = [] if request.group is None else [look_up(request.group, names, len(names), "--group")]
    candidates = [index for index in range(len(names)) if index not in group]
    # In `164, 104, t=12` the labelled value is something else.
    if len(kinds) == 1 and names[:2] == ["", ""] and all(names[2:]) and not group:
        candidates = [0, 1]
    try:
        pair = choose_columns(names if any(names) else [], candidates, len(names), request.wanted)
        if request.wanted is None and len(kinds) > 1 and not is_header([names[i] for i in pair], None):
            raise InputError("no labels name x and y; choose them with --columns")
    except InputError as error:
        raise InputError(f"line {first_line} has the values {', '.join(first.cells[:12])}: {error}") from None

    columns = [places[index] for index in (*pair, *group)]
    if group and columns[2][0] != columns[0][0]:
        raise InputError(f"--group {request.group} must stand on each line that has x")
    cells = [(n, r.cells[index]) for n, r in usual for kind, index in columns[:2] if r.names == kind]
    decimal = request.decimal if comma_in_numbers else "."
    decimal = decimal or choose_decimal((cell for _, cell in cells), None) or refuse_doubtful(cells)
    axes = [[r.cells[index] for _, r in usual if r.names == kind] for kind, index in columns[:2]]
    z = [places[index] for index in z_columns(names, pair, request.wanted)]
    return LogLayout(columns, z, decimal, comma_in_numbers, numbered_prefixes, header, _punctuation(axes))


def _punctuation(axes: list[list[str]]) -> list[str]:
    """A dash before every value, as in `INFO - 164`, is no sign. Nor are brackets around all of them."""
    if all(cell[0] in "(-" for cells in axes for cell in cells) and any("(" in cell for cell in axes[0]):
        warnings.warn("every value stands in brackets, so they are not taken for minus signs", stacklevel=2)
        return ["(", "("]
    return ["- " * all(cell[0] == "-" for cell in cells) for cells in axes]


def _comma_in_numbers(lines: list[Line], request: Request) -> bool:
    """Whether a comma between digits belongs to one number, as in `x: 1,5 y: 2,5`, or parts two."""
    doubtful = [(number, text) for number, text in lines if has_comma_in_number(text)]
    if request.decimal == ",":
        return True
    joined = [(number, text, scan(text, True)) for number, text in doubtful]
    several = [(number, text, reading) for number, text, reading in joined if len(reading.cells) > 1]
    labelled = sum(is_header(reading.names, None) or ";" in text.rstrip("; ") for _, text, reading in several)
    # Start-up chatter is no evidence.
    least = min(LEAST_SHARE_OF_LINES * len(lines), len(doubtful) / 2)
    if labelled > least:
        return True
    # Commas that plainly separate values in some lines do so in all.
    if sum(bool(_SEPARATING_COMMA.search(text)) for _, text, _ in several) > len(several) / 2:
        return False
    if request.decimal is None and len(several) > max(len(doubtful) / 2, LEAST_SHARE_OF_LINES * len(lines)):
        number, text, _ = several[0]
        raise InputError(
            f"line {number}: a comma in {text.strip()[:60]!r} may be decimal or may separate two values; "
            "name the decimal mark with --decimal point or --decimal comma"
        )
    return False


def _common_kinds(readings: list[Reading]) -> list[Kind]:
    counts = Counter(reading.names for reading in readings if reading.cells)
    least = max(LEAST_SHARE_OF_LINES * counts.total(), min(2, counts.total()))
    common = [kind for kind, count in counts.items() if count >= least]
    # The same labels in another order, or with one more now and then, are the same kind.
    by_count = sorted(common, key=lambda kind: -counts[kind])
    return [
        kind
        for kind in common
        if not any(_holds(kind, other) and len(other) > 1 for other in by_count[: by_count.index(kind)])
    ]


def _holds(names: Kind, kind: Kind) -> bool:
    return names == kind or (all(kind) and len(set(names)) == len(names) and set(kind) <= set(names))


def _header(sample: list[Line], below: int, width: int, request: Request) -> tuple[int, list[str]] | None:
    for number, text in reversed([line for line in sample if line[0] < below]):
        bare = strip_stamps(COMMENT.sub("", text, count=1)).rpartition(":")[2].strip(" \t[]{}<>")
        bare = bare[1:-1] if bare.startswith("(") and bare.endswith(")") else bare
        for names in (re.split(r"\s*[,;|\t]\s*", bare), bare.split()):
            # A time stamp has a name in the header, but is not among the values.
            if len(names) == width + 1 and re.search("time|date|stamp", names[0], re.IGNORECASE):
                names = names[1:]
            if len(names) == width and is_header(names, request.wanted):
                return number, names
    return None


def read_log(lines: Iterable[Line], layout: LogLayout, points: Collector) -> None:
    """x and y may stand on separate lines. A line of any other kind is skipped aloud."""
    skipped, first_skipped = 0, (0, "")
    pending: dict[int, str] = {}
    started_with_y = False
    z: float | None = None  # the latest; only its span counts, so it may be that of the point before
    points.axes += len(layout.z)
    for number, text in lines:
        if number == layout.header or COMMENT.match(text):
            continue
        reading = scan(text, layout.comma_in_numbers, layout.numbered_prefixes)
        found, depth = _cells(reading, layout.columns), _cells(reading, layout.z)
        z = parse_number(depth[0], layout.decimal) if depth else z
        if depth and not found:
            continue
        if not found or not (pending or _opens_a_point(found, layout)):
            started_with_y |= bool(found) and not len(points)
            skipped, first_skipped = skipped + 1, first_skipped if skipped else (number, text)
            continue
        pending |= found
        if len(pending) == len(layout.columns):
            cells = [pending[place] for place in range(len(pending))]
            for axis, mark in enumerate(layout.punctuation):
                if mark and cells[axis].startswith(mark):
                    cells[axis] = cells[axis].strip("(- )")
            point = *_values(number, cells[:2], layout.decimal), math.nan if z is None else z
            points.add(number, point[: points.axes], cells)
            points.ends_in_coordinate = text.rstrip().endswith((cells[0], cells[1]))
            pending = {}
    if started_with_y and pending:
        raise InputError(
            "x and y stand on separate lines, from a y to an x, so it is unclear which belong together; "
            "put each point on one line, or start the log at an x if that is written first"
        )
    if skipped:
        number, text = first_skipped
        warnings.warn(
            f"skipped {skipped} cut or other line(s), from line {number}: {text.strip()[:60]!r}", stacklevel=2
        )


def _cells(reading: Reading, columns: list[tuple[Kind, int]]) -> dict[int, str]:
    """Those of the columns that stand on this line, by their place in the list."""
    return {
        place: reading.cells[index if reading.names == kind else reading.names.index(kind[index])]
        for place, (kind, index) in enumerate(columns)
        if _holds(reading.names, kind)
    }


def _opens_a_point(found: dict[int, str], layout: LogLayout) -> bool:
    """A log that starts between a point's lines would else pair each x with the y before it."""
    kinds = [kind for kind, _ in layout.columns[:2]]
    return kinds[0] == kinds[1] or 1 not in found


def _values(number: int, cells: Sequence[str], decimal: str) -> tuple[float, float]:
    x, y = (parse_number(cell, decimal) for cell in cells)
    if x is None or y is None:
        cell = cells[x is not None]
        advice = "use one decimal mark throughout, or set --decimal" if is_number(cell) else "correct it"
        raise InputError(f"line {number}: {cell[:40]!r} is not a number like the others; {advice}")
    return x, y
