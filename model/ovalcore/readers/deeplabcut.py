"""DeepLabCut's CSV tables: a row for each frame, and x, y and likelihood for each body part."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .columns import Request, listed
from .frames import Frame, as_label
from .numerals import parse_number
from .rows import COMMENT, Line, filled, split_cells

LEAST_LIKELIHOOD = 0.6  # DeepLabCut's own `pcutoff`
LEAST_PARTS = 5
COORDS = ("x", "y", "z", "likelihood")
MOST_HEADER_LINES = 8

_HEADER_ROW = re.compile(r'\s*"? *(scorer|individuals|bodyparts|coords) *"? *([,;\t])', re.IGNORECASE)

Parts = dict[str, dict[str, int]]  # the columns of each body part's x, y and likelihood


class _Header(NamedTuple):
    delimiter: str
    last_line: int
    label_cells: int  # tables of training labels name each picture in three
    width: int
    individuals: dict[str | None, Parts]


def is_deeplabcut(sample: list[Line]) -> bool:
    return {"bodyparts", "coords"} <= _header_lines(sample).keys()


def read_deeplabcut(sample: list[Line], lines: Iterable[Line], request: Request) -> list[Frame]:
    """`lines` are all of the file's, and `sample` the first of them."""
    header = _read_header(sample)
    individuals = _choose_parts(header.individuals, request.parts)
    least = LEAST_LIKELIHOOD if request.likelihood is None else request.likelihood
    rows = [line[1] for line in sample if line[0] > header.last_line]
    with_commas = header.delimiter != "," and any(re.search(r"\d,\d", text) for text in rows)
    decimal = request.decimal or ("," if with_commas else ".")
    frames = []
    for line in lines:
        if line[0] <= header.last_line or COMMENT.match(line[1]) or _HEADER_ROW.match(line[1]):
            continue
        cells = split_cells(line, header.delimiter)
        label = as_label("/".join(cell.strip() for cell in cells[: header.label_cells]))
        for individual, parts in individuals.items():
            try:
                if not filled(cells) <= header.width <= len(cells):
                    raise InputError(f"it has {len(cells)} values, where the header has {header.width}")
                points, error = _landmarks(cells, parts, decimal, least), None
            except InputError as fault:
                points, error = [], f"line {line[0]}: {fault}"
            frames.append(Frame(label, np.array(points, float).reshape(-1, 3), individual, error))
    if not frames:
        raise InputError("there are no points: the DeepLabCut table has a header and no rows")
    return frames


def _header_lines(sample: list[Line]) -> dict[str, tuple[Line, str]]:
    found = ((line, _HEADER_ROW.match(line[1])) for line in reversed(sample[:MOST_HEADER_LINES]))
    return {row[1].lower(): (line, row[2]) for line, row in found if row}


def _read_header(sample: list[Line]) -> _Header:
    lines = _header_lines(sample)
    rows = {name: [cell.strip() for cell in split_cells(*line)] for name, line in lines.items()}
    coords = rows["coords"][: filled(rows["coords"])]
    if any(len(row) < len(coords) for name, row in rows.items() if name != "scorer"):
        raise InputError("the rows of the DeepLabCut header differ in length")
    label_cells = next((index for index, name in enumerate(coords) if index and name), len(coords))
    individuals: dict[str | None, Parts] = {}
    for index in (i for i in range(label_cells, len(coords)) if coords[i].lower() in COORDS):
        parts = individuals.setdefault(rows["individuals"][index] if "individuals" in rows else None, {})
        part, coord = rows["bodyparts"][index], coords[index].lower()
        if parts.setdefault(part, {}).setdefault(coord, index) != index:
            raise InputError(f"the DeepLabCut header has {coord!r} twice for the body part {part!r}")
    parts_columns = [columns for parts in individuals.values() for columns in parts.values()]
    if not parts_columns or not all({"x", "y"} <= columns.keys() for columns in parts_columns):
        raise InputError("the DeepLabCut header does not give x and y for each body part")
    last_line = max(line[0] for line, _ in lines.values())
    return _Header(lines["coords"][1], last_line, label_cells, len(coords), individuals)


def _choose_parts(individuals: dict[str | None, Parts], patterns: Sequence[str]) -> dict[str | None, Parts]:
    def matches(individual: str | None, part: str, pattern: str) -> bool:
        return any(name == pattern or fnmatchcase(name, pattern) for name in (part, f"{individual}/{part}"))

    names = list(dict.fromkeys(part for parts in individuals.values() for part in parts))
    for pattern in patterns:
        if not any(matches(who, part, pattern) for who, parts in individuals.items() for part in parts):
            raise InputError(f"--parts: no body part matches {pattern!r}; the table has {listed(names)}")
    chosen = {
        who: {part: parts[part] for part in parts if any(matches(who, part, p) for p in patterns or "*")}
        for who, parts in individuals.items()
    }
    enough = {who: parts for who, parts in chosen.items() if len(parts) >= LEAST_PARTS}
    if not enough:
        most = max((list(parts) for parts in chosen.values()), key=len)
        raise InputError(f"an ellipse needs five body parts, and there are {len(most)}: {listed(most)}")
    if few := [str(who) for who, parts in chosen.items() if parts and who not in enough]:
        warnings.warn(f"left out {listed(few)}, with fewer than five body parts", stacklevel=2)
    used = list(dict.fromkeys(part for parts in enough.values() for part in parts))
    stem, count = Counter(re.split(r"[\W\d_]|(?<=[a-z])[A-Z]", part)[0] for part in used).most_common(1)[0]
    if not patterns and LEAST_PARTS <= count < len(used):
        warnings.warn(
            f"all {len(used)} body parts are fitted together; choose some with --parts, as in '{stem}*'",
            stacklevel=2,
        )
    return enough


def _landmarks(
    cells: list[str], parts: Parts, decimal: str, least: float
) -> list[tuple[float, float, float]]:
    points = []
    for part, columns in parts.items():
        values = {"z": 0, "likelihood": math.inf}
        for coord in columns:
            if (value := parse_number(cell := cells[columns[coord]], decimal)) is None:
                raise InputError(f"{part!r} has {cell[:40]!r}, which is not a number")
            values[coord] = value
        if values["likelihood"] >= least and math.isfinite(values["x"] + values["y"]):
            points.append((values["x"], values["y"], values["z"]))
    return points
