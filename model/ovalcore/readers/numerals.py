"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from typing import NoReturn

from ..errors import InputError

MISSING = frozenset(["", "-", "na", "n/a", "null", "none", "<na>"])
SPREADSHEET_ERROR = r"#(?:N/A|NV|DIV/0!|NAME\?|[A-Z]+!)"

# Typographic signs and spaces, and the full-width forms of East Asian keyboards.
TIDY = str.maketrans("−–—‐‑‒﹣－’\xa0\u202f\u2009．＋（）", "--------'   .+()", "\u200b\u200e\u200f\u061c")
# A negative number in accounts: in brackets, with its sign last, or in Japan after a triangle.
_NEGATIVE = re.compile(r"\( *(\.?\d[^()]*?) *\)|(\.?\d.*?) *-|[▲△] *(\.?\d.*)")
_SIGN_APART = re.compile(r"\A([+-]) +(?=\.?\d)")
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_TRAILING_COMMENT = re.compile(r"(?<=\s)(?:#|//).*", re.DOTALL)
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}' ]\d{{3}})+)"
    # A comma without a digit on each side separates values.
    number = rf"{whole}(?:,\d+)?" if decimal == "," else rf"{whole}(?:\.\d*)?|\.\d+"
    return re.compile(rf"[+-]?(?:{number})(?:[eEdD][+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("dD", "ee", ",' "), ",": str.maketrans("dD,", "ee.", ".' ")}


def plain(cell: str) -> str:
    """The cell without a comment, and with any sign as a plain one just before its digits."""
    # A leading apostrophe is how a spreadsheet keeps a number as text.
    text = _TRAILING_COMMENT.sub("", cell.translate(TIDY).strip()).strip().strip("'")
    if negative := _NEGATIVE.fullmatch(text):
        return "-" + "".join(negative.groups(""))
    return _SIGN_APART.sub(r"\1", text)


def parse_number(cell: str, decimal: str) -> float | None:
    """The value of a cell, NaN where it marks a missing value, or None where it is text."""
    if decimal == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text = plain(cell)
    if _GRAMMARS[decimal].fullmatch(text):
        return float(text.translate(_TO_PYTHON[decimal]))
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    if text.lower() in MISSING or re.fullmatch(SPREADSHEET_ERROR, text):
        return math.nan
    return None


def is_number(cell: str) -> bool:
    """Whether the cell holds a finite number, with either decimal mark."""
    values = (parse_number(cell, decimal) for decimal in ".,")
    return any(value is not None and math.isfinite(value) for value in values)


def is_text(cell: str) -> bool:
    return parse_number(cell, ".") is None and parse_number(cell, ",") is None


def choose_decimal(cells: Iterable[str], delimiter: str | None) -> str | None:
    """The decimal mark that these cells use, or None if it could as well be grouping thousands."""
    numbers = [plain(cell) for cell in cells if is_number(cell)]
    points = sum(parse_number(cell, ",") is None for cell in numbers)
    commas = sum(parse_number(cell, ".") is None for cell in numbers)
    if points or commas:
        return "." if points >= commas else ","
    doubtful = [cell for cell in numbers if is_doubtful(cell)]
    if not any("," in cell for cell in doubtful):
        # Spreadsheets separate by semicolons where the comma is decimal and the point groups thousands.
        if doubtful and delimiter == ";":
            return None
        # Whole numbers that pass a thousand look like 998 beside 1.002.
        whole = any("." not in cell for cell in numbers)
        past_a_thousand = any(abs(float(cell)) < 10 for cell in doubtful)
        return None if whole and past_a_thousand and delimiter != "," else "."
    return "," if delimiter == ";" and all("," in cell for cell in numbers) else None


def refuse_doubtful(cells: Iterable[tuple[int, str]]) -> NoReturn:
    """For cells, each with its line, in which `choose_decimal` finds no answer."""
    number, cell = next(pair for pair in cells if is_doubtful(pair[1]))
    raise InputError(
        f"line {number}: the mark in {cell.strip()!r} may be decimal or may group thousands; "
        "name the decimal mark with --decimal point or --decimal comma"
    )


def is_doubtful(cell: str) -> bool:
    """Whether the cell, like 1,234, has a different value under each decimal mark."""
    return bool(_THOUSANDS_OR_DECIMAL.fullmatch(plain(cell)))
