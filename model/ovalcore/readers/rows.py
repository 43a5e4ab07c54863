"""Lines of text, cut into cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from ..errors import InputError
from .numerals import SPREADSHEET_ERROR

Line = tuple[int, str]

MOST_LINES_IN_A_CELL = 50

COMMENT = re.compile(rf"\s*(?!{SPREADSHEET_ERROR})(?:#+|%+|//)")
_EMPTY = re.compile(r'[\s,;|"\x1a\ufeff]*')
_CLOSED_CELL = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*+"')
_OPEN_CELL = re.compile(r'(?<![^\t,;|]) ?"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_REMARK = re.compile(rf"\s(?!{SPREADSHEET_ERROR})(?:#|//)")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def quoted(self) -> str:
        return repr(" ".join(self.cells).strip()[:60])


class Lines(Iterator[Line]):
    """A file's lines with their numbers, or in bare chunks, which is quicker."""

    def __init__(self, text: Iterable[str]) -> None:
        self._text = iter(text)
        self.number = 0  # of the latest line

    def __next__(self) -> Line:
        text = next(self._text)
        self.number += 1
        return self.number, text

    def rewrite(self, change: Callable[[str], str]) -> None:
        """Applies to the lines that are still to come."""
        self._text = map(change, self._text)

    def take(self, count: int) -> list[str]:
        chunk = list(islice(self._text, count))
        self.number += len(chunk)
        return chunk


def whole_rows(lines: Iterator[Line], following: Iterator[Line]) -> Iterator[Line]:
    """Drops empty rows, and joins the lines of a quoted cell that has line breaks."""
    for number, text in lines:
        if '"' in text and not COMMENT.match(text):
            rest = islice(chain(lines, following), MOST_LINES_IN_A_CELL)
            while _OPEN_CELL.search(_CLOSED_CELL.sub("_", text)):
                more = next(rest, None)
                if more is None:
                    raise InputError(f"line {number}: a quotation mark opens a cell, and none closes it")
                text += more[1]
        if not _EMPTY.fullmatch(text):
            # Files joined end to end keep their byte-order marks.
            yield number, text.rstrip("\n").lstrip("\ufeff")


def split_cells(line: Line, delimiter: str | None) -> list[str]:
    number, text = line
    if delimiter is None:
        return [quoted or bare for quoted, bare in _WORD.findall(_REMARK.split(text, maxsplit=1)[0])]
    if '"' not in text:
        return text.split(delimiter)
    try:
        return next(csv.reader([text.replace("\n", " ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from error


def filled(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=0)
