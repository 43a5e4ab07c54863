"""One line of a log, taken apart into its values and their names."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..columns import is_header
from ..numerals import TIDY

_DATE = r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)(?!\d)"
# Python's logging puts a comma before the milliseconds, and a space after them.
_TIME = r"\d\d?:\d\d:\d\d(?:[.:]\d+|,\d{3}(?=\]| +[-\[A-Za-z]))?(?: ?[AP]M\b|Z|[+-]\d\d:\d\d)?"
_STAMP = re.compile(rf"(?<![\d.])(?:{_DATE}(?:[T ]{_TIME})?|{_TIME})|\x1b\[[\d;]*m")
# A counter or an uptime before the values: `[12.5]`, `I (125)`, `125 ->` or `7:`.
_COUNTER = re.compile(
    r"\W*?(?:[A-Z] )?(?:[\[(] *[\d.:]+ ?m?s?(?:\]|\)(?! *[,;]))(?=.*\d)|[\d.:]+ ?m?s? *>"
    r"|[\d.]+ ?m?s? *:(?!\d)|\d+ ?ms |\d\d:\d\d\.\d+ )"
)
_UNIT = r"(?:[uµμnm]?T|m?G|[Gg]auss|m?V|[cmuµμn]?m|px|deg|°C?|[mu]?s|%|m/s(?:\^?2|²)|rad/s|dps|m?g|C)"
_END = rf"(?:(?![\w.])|(?=[^\W\d]+ *[:=])| ?(?={_UNIT}\b))"
_MISSING = r"(?<!\w)[+-]?(?i:nan|inf|ovf|null|none)(?!\w)"
_UNIT_AFTER = rf"(?: *{_UNIT}(?![\w/]| *[:=]| [-+.\d]))?"
_VALUES = {
    joined: re.compile(
        rf"({_MISSING}|(?:(?<![\w.])[+-]?|[+-])(?>{digits}(?:[eE][+-]?\d+)?)(?={_END})){_UNIT_AFTER}"
    )
    for joined, digits in ((False, r"(?:\d+(?:\.\d*)?|\.\d+)"), (True, r"(?:\d+(?:[.,]\d+)*|\.\d+)"))
}
_LONE_COMMA = re.compile(r"(?<![\d,.])\d[\d.]*,\d[\d.]*(?![\d.]|,[-\d])")
_G_CODE = re.compile(r"(?<![^\s,;])([XYZxyz])(?=[-+]?[\d.]+(?![\d.]| *[:=]))")
_WRAPPER = re.compile(r"np\.\w+\(|dtype=\w+|\^\d")
_AXIS = re.compile(r"[xyz]\w*|\w*[xyz]", re.IGNORECASE)
_WORD = re.compile(r"[^\W_][\w.]*")
_MAYBE_SIGNED = re.compile(r"- |\d-|[(▲△]")
_NUMBERED = re.compile(r"^(\W*[^\W\d]+)[ #]*\d+ *(?=[:=(\[])")


class Reading(NamedTuple):
    names: tuple[str, ...]  # empty strings where there is no label
    cells: list[str]


def strip_stamps(text: str) -> str:
    text = _STAMP.sub(" ", text).replace("->", " > ").lstrip(" \t>")
    counter = _COUNTER.match(text)
    return text[counter.end() :] if counter else text


def has_comma_in_number(text: str) -> bool:
    return bool(_LONE_COMMA.search(strip_stamps(text)))


def scan(text: str, comma_in_numbers: bool = False, numbered_prefix: bool = False) -> Reading:
    text = _WRAPPER.sub(lambda found: "[" if "(" in found[0] else " ", strip_stamps(text.translate(TIDY)))
    text = re.split(r"(?<=\d)\W*\s(?:#|//)", text, maxsplit=1)[0]
    text = _NUMBERED.sub(r"\1" if numbered_prefix else lambda found: found[0].replace(" ", "_"), text)
    if len(_G_CODE.findall(text)) > 1:
        text = _G_CODE.sub(r"\1=", text)
    parts = _VALUES[comma_in_numbers].split(text)
    cells = ["nan" if cell.lower().endswith("ovf") else cell for cell in parts[1::2]]
    if _MAYBE_SIGNED.search(text):
        cells = list(map(_with_sign, parts[:-1:2], cells, parts[2::2]))
    return Reading(_names(tuple(parts[:-1:2])), cells)


def _with_sign(before: str, cell: str, after: str) -> str:
    """Gives `(5)` or `- 5` where only other lines can tell a sign from punctuation."""
    if not cell[0].isdigit() and cell[0] != ".":
        return cell
    if re.search(r"(?:[:=,;(\[|]|- ) *- +\Z|[▲△] *\Z", before) or re.match(r"-(?![-\w>])", after):
        return f"-{cell}"
    if re.search(r"(?<!\w)\( *\Z", before) and re.match(r" *\)", after):
        return f"({cell})"
    return f"- {cell}" if re.search(r"(?<!\S)- +\Z", before) else cell


@lru_cache(maxsize=1024)
def _names(gaps: tuple[str, ...]) -> tuple[str, ...]:
    """A label before several values numbers them, so `Mag: 1,2` has `Mag.1` and `Mag.2`."""
    runs: list[tuple[list[str], int]] = []
    for gap in gaps:
        words = _WORD.findall(re.sub(r"[(\[][^\W\d]+[)\]]", "", gap))
        if words or not runs:
            runs.append((words, 1))
        else:
            runs[-1] = runs[-1][0], runs[-1][1] + 1
    names: list[str] = []
    prefix: list[str] = []
    for words, count in runs:
        if count == 1:
            # In `Mag X: 1 Y: 2` the prefix belongs to each axis.
            if words and _AXIS.fullmatch(words[-1]):
                prefix = words[:-1] or prefix
                words = [*prefix, words[-1]]
            names.append(" ".join(words))
        elif len(words) >= count and is_header(words[-count:], None):  # `y, x: 1, 2`
            names += [" ".join([*words[:-count], word]) for word in words[-count:]]
        elif words and len(words[-1]) == count and {"x", "y"} <= set(words[-1].lower()):  # `XYZ: 1 2 3`
            names += [" ".join([*words[:-1], letter]) for letter in words[-1]]
        else:
            names += [f"{' '.join(words)}.{place + 1}" if words else "" for place in range(count)]
    return tuple(names)
