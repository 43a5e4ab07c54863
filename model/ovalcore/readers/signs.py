"""Decides from a file's first rows whether dashes and brackets that stand apart are minus signs."""

import re
from collections import Counter

from ..errors import InputError
from .columns import Request, is_header
from .layout import choose_delimiter
from .logs.lines import scan
from .numerals import TIDY, is_number
from .rows import COMMENT, Line, split_cells

_LOOSE_SIGN = re.compile(r"(?<!\S)([-+]) +(?=\.?\d)")
_BULLET = re.compile(r"\s*- +\d")
_COUNTER = re.compile(r"\s*\((\d+)\)\s")
_PAIR = re.compile(r"\(\d+,\d+\)")


def with_signs_joined(text: str) -> str:
    return _LOOSE_SIGN.sub(r"\1", text.translate(TIDY))


def has_loose_signs(sample: list[Line], request: Request) -> bool:
    """Whether `12 - 5` is two values between spaces. In other tables a lone dash is a missing value."""
    lines = [(number, text.translate(TIDY)) for number, text in sample if not COMMENT.match(text)]
    data = [line for line in lines if sum(map(is_number, re.split(r"[\s,;|]+", line[1]))) >= 2]
    loose = [line for line in data if _LOOSE_SIGN.search(line[1])]
    if not loose:
        return False
    above = [re.split(r"\s*[,;|\t]\s*|\s+", text.strip()) for number, text in lines if number < data[0][0]]
    header = next((names for names in above if is_header(names, request.wanted)), None)
    joined = [(number, with_signs_joined(text)) for number, text in data]
    if header is None and all(_BULLET.match(text) and text.count("- ") == 1 for _, text in data):
        raise _doubt(
            data[0], "start an item of a list", "remove the dashes, or add a header x,y if they are signs"
        )
    try:
        if choose_delimiter(joined) is not None:
            return False
    except InputError:
        return False
    if not all(map(is_number, split_cells((0, with_signs_joined(loose[0][1])), None))):
        return False
    (_, apart), (width, together) = (
        Counter(len(split_cells(line, None)) for line in version).most_common(1)[0]
        for version in (data, joined)
    )
    if together != apart or header is not None:
        return together > apart or (together == apart and len(header or ()) == width)
    if width == 2 and request.wanted is None:
        raise _doubt(loose[0], "separate values", "add a header x y if it is a sign, or else give --columns")
    return False


def _doubt(line: Line, otherwise: str, remedy: str) -> InputError:
    number, shown = line[0], repr(line[1].strip()[:60])
    return InputError(f"line {number}: the dash in {shown} may be a minus sign or may {otherwise}; {remedy}")


def brackets_are_a_logs(lines: list[Line], delimiter: str | None) -> bool:
    """Whether every line has a counter, as `(7) 164,104`, or a pair, as `7 (164,104)`."""
    if delimiter == ";" or not lines:
        return False
    counts = [int(found[1]) for _, text in lines if (found := _COUNTER.match(text)) and scan(text).cells[1:]]
    paired = sum(
        bool(_PAIR.search(text)) and not re.search(r'"|\d,\d+\s|\s\d+,\d', text) for _, text in lines
    )
    return 10 * max(len(counts) * (counts == sorted(counts)), paired) > 9 * len(lines)
