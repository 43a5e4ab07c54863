"""Works out a table's delimiter, header, columns and decimal mark from its first rows."""

import re
from collections import Counter
from typing import NamedTuple

from ..errors import InputError
from .columns import UNIT, Request, Wanted, choose_columns, is_header, look_up, z_columns
from .numerals import choose_decimal, is_number, is_text, refuse_doubtful
from .rows import COMMENT, Line, Row, filled, split_cells

# In order of preference. None stands for runs of white space.
DELIMITERS = ("\t", ";", "|", None, ",")
# This many rows of numbers in succession are data, whatever comes after them.
DATA_RUN = 5
# What a board says as it starts, unlike a title or a header.
CHATTER = re.compile(
    r"\.\.\.|!|\b(?:start(?:ing|ed)|init\w*|ready|boot\w*|found|calibrating|connect\w+|setup|test|ok)\b",
    re.IGNORECASE,
)


class Layout(NamedTuple):
    delimiter: str | None
    decimal: str
    x: int
    y: int
    z: list[int]  # one column or none
    group: int | None
    width: int
    numeric: list[int]
    names: list[str]
    first_line: int
    preamble: list[Row]  # what stands above the data, but for the header and its units


def choose_delimiter(lines: list[Line]) -> str | None:
    """The delimiter that gives most rows two numbers, and then leaves the least text."""

    def merit(delimiter: str | None) -> tuple[int, int]:
        rows = [split_cells(line, delimiter) for line in lines]
        data = [cells for cells in rows if sum(map(is_number, cells)) >= 2]
        # A wrong delimiter leaves the right one inside the cells.
        if (
            delimiter in (None, ",")
            and sum(bool(re.search("[;|]", "".join(c))) for c in data) > len(data) / 2
        ):
            return min(len(data), 1), 0
        # Tabs that only align columns leave empty cells, which white space does not.
        ragged = delimiter == "\t" and len({len(cells) for cells in data}) > 1
        untidy = sum(
            is_text(cell) or (ragged and not cell) for cells in data for cell in cells[: filled(cells)]
        )
        return len(data), -untidy

    best = max(DELIMITERS, key=merit)
    found = merit(best)[0]
    # Where tabs stand in the same places throughout, a space is part of a cell.
    if (
        best is None
        and 2 * merit("\t")[0] > found
        and len({text.count("\t") for _, text in lines[-found:]}) == 1
    ):
        return "\t"
    if found == 0:
        number, text = lines[min(1, len(lines) - 1)]
        raise InputError(
            "there are no points: no row has two numbers separated by a comma, semicolon, tab or space; "
            f"line {number} is {text[:60]!r}"
        )
    return best


def find_layout(sample: list[Line], request: Request) -> Layout:
    wanted = request.wanted
    lines = [line for line in sample if not COMMENT.match(line[1])]
    delimiter = choose_delimiter(lines)
    rows = [Row(line[0], split_cells(line, delimiter)) for line in lines]
    shapes = [tuple(i for i, cell in enumerate(row.cells) if is_number(cell)) for row in rows]
    data = [(row, shape) for row, shape in zip(rows, shapes, strict=True) if len(shape) >= 2]
    counts = Counter(index for _, shape in data for index in shape)
    numeric = sorted(index for index, count in counts.items() if 2 * count >= len(data))
    width = Counter(filled(row.cells) for row, _ in reversed(data)).most_common(1)[0][0]

    # Where the data surely runs, and where it begins if no header says so.
    fits = [
        bool(numeric) and len(row.cells) > numeric[-1] and not any(is_text(row.cells[i]) for i in numeric)
        for row in rows
    ]
    first = rows[fits.index(True)] if any(fits) else data[0][0]
    running = next((row for i, row in enumerate(rows) if all(fits[i : i + DATA_RUN])), rows[-1])
    header = _find_header([line for line in sample if line[0] < running.line], delimiter, width, wanted)
    if header is None:
        # A board that resets as the port opens leaves a few old rows above its greeting.
        between = [row for row in rows if first.line < row.line < running.line]
        if between and len(rows) - rows.index(running) > DATA_RUN and _is_greeting(between[-1]):
            first = running
        header = _titles(rows, first, numeric, width)
    names = header.cells if header else []
    preamble = [row for row in rows if row.line < (header or first).line]
    if header:
        by_number = wanted is not None and all(part.isdecimal() for part in wanted)
        below = [row for row in rows if row.line > header.line and not _is_units(row, numeric)]
        if below[1:] and filled(below[0].cells) == 1 and is_number(below[0].cells[0]):
            preamble.append(below.pop(0))  # the count of the points
        first = below[0] if below else first
        if not by_number and numeric and numeric[-1] >= len(names):
            raise InputError(
                f"line {header.line}: the header has {len(names)} names, but the rows have {width} values "
                "(row names, or decimal commas between commas?); if the columns are sound, "
                "choose x and y by number with --columns, as in --columns 2,3"
            )
    width = max(width, len(names))
    try:
        group = None if request.group is None else look_up(request.group, names, width, "--group")
        x, y = choose_columns(names, [index for index in numeric if index != group], width, wanted)
        if group in (x, y):
            raise InputError(f"--group gives column {request.group}, which is a coordinate")
    except InputError as error:
        raise InputError(f"line {(header or first).line}: {error}") from None

    cells = [
        (row.line, row.cells[i])
        for row, _ in data
        if row.line >= first.line
        for i in (x, y)
        if i < len(row.cells)
    ]
    if wanted is None and not header:
        _refuse_glued_prefix([row for row, _ in data])
    if request.decimal is None and delimiter in (None, "\t") and not header:
        _refuse_comma_between_values(cells)
    decimal = request.decimal or choose_decimal((cell for _, cell in cells), delimiter)
    z = [index for index in z_columns(names, (x, y), wanted) if index in numeric]
    decimal = decimal or refuse_doubtful(cells)
    return Layout(delimiter, decimal, x, y, z, group, width, numeric, names, first.line, preamble)


def _refuse_glued_prefix(rows: list[Row]) -> None:
    """In `P7,164,104` the 7 counts up, but in `M164,104,40` the 164 is a value."""
    glued = [re.fullmatch(r"\s*[A-Za-z]+(-?\d+(?:\.\d+)?)", row.cells[0]) for row in rows]
    values = [float(found[1]) for found in glued if found]
    if 2 * len(values) > len(rows) and values != sorted(values):
        row = rows[len(rows) // 2]
        raise InputError(
            f"line {row.line}: {row.cells[0].strip()[:40]!r} may be a name, or a prefix and a value; "
            "choose x and y with --columns if it is a name, or else put a colon after the prefix"
        )


def _refuse_comma_between_values(cells: list[tuple[int, str]]) -> None:
    """`12 164,104` may be a counter and a point, as easily as a point with one decimal comma."""
    xs, ys = cells[0::2], cells[1::2]
    for plain, marked in ((xs, ys), (ys, xs)):
        if all(cell.strip().isdecimal() for _, cell in plain) and all("," in cell for _, cell in marked):
            raise InputError(
                f"line {marked[0][0]}: the comma in {marked[0][1].strip()!r} may be decimal or may separate "
                "two values; name the decimal mark with --decimal point or --decimal comma"
            )


def _find_header(lines: list[Line], delimiter: str | None, width: int, wanted: Wanted | None) -> Row | None:
    """The line that names x and y. It may be a comment, as numpy writes it, if its width is right."""
    plain = [line for line in lines if not COMMENT.match(line[1])]
    comments = [line for line in lines if COMMENT.match(line[1])]
    for number, text in reversed(plain):
        cells = header_cells((number, text), delimiter, width)
        # A title in prose may mention x and y too.
        if is_header(cells, wanted) and (delimiter is not None or len(cells) <= width):
            # Files joined end to end repeat their header.
            return Row(next(earlier for earlier, same in plain if same == text), cells)
    for number, text in comments:
        bare = COMMENT.sub("", text, count=1)
        for cells in (
            header_cells((number, bare), delimiter, width),
            header_cells((number, text), delimiter, width),
        ):
            if filled(cells) == width and is_header(cells, wanted):
                return Row(number, cells)
    return None


def header_cells(line: Line, delimiter: str | None, width: int) -> list[str]:
    """A header's cells. One typed by hand may have spaces in its names, or another delimiter."""
    own = split_cells(line, delimiter)
    if delimiter is not None and len(own) > 1:
        return own
    bare = UNIT.sub("", line[1]).strip()
    others = (re.split(pattern, bare) for pattern in (r"\s*[,;\t]\s*", r"\s{2,}", r"\s+"))
    return next((cells for cells in others if len(cells) == width), own)


def _titles(rows: list[Row], first: Row, numeric: list[int], width: int) -> Row | None:
    """Among the rows above the data, a header that has other names than x and y."""
    above = [row for row in rows if row.line < first.line]
    for row in reversed(above):
        cells = row.cells[:width]
        if filled(row.cells) != width or any(is_number(cells[i]) for i in numeric if i < width):
            continue
        if not all(UNIT.fullmatch(cell.strip()) for cell in cells) and not CHATTER.search(" ".join(cells)):
            return row
    return None


def _is_greeting(row: Row) -> bool:
    return bool(re.match(r"\W*[^\W\d]{2}", row.cells[0])) and not any(map(is_number, row.cells[1:]))


def _is_units(row: Row, numeric: list[int]) -> bool:
    """Whether a row under the header has only text, like `mm,mm`, or a rule."""
    cells = [row.cells[i] for i in numeric if i < len(row.cells)]
    labelled = any(is_text(cell) or cell.strip() == "-" for cell in cells)
    return labelled and not any(re.match(r"\W*\d", cell) for cell in cells)
