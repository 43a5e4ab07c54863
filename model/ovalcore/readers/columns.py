"""Decides which two columns of a table are x and y."""

import re
from collections.abc import Sequence

from ..errors import InputError

Columns = str | Sequence[str | int]
Wanted = tuple[str, str]

UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
# Words that leave `x` meaning the coordinate itself, unlike `x_error` or `x_velocity`.
_NEUTRAL = re.compile(
    r"px|pix|pixels?|[cmnuµμ]?m|in|pos|position|coords?|coordinate|point|pt|edge|value|axis"
)
_AXES = {"x": "x", "y": "y", "xs": "x", "ys": "y", "col": "x", "column": "x", "row": "y"}
_HINT = "choose x and y with --columns, by name or by number from 1, as in --columns 2,3"


def parse_columns(columns: Columns | None) -> Wanted | None:
    if columns is None:
        return None
    parts = [str(part).strip() for part in (columns.split(",") if isinstance(columns, str) else columns)]
    if len(parts) != 2 or not all(parts):
        raise InputError(f"--columns takes two names or numbers, as in u,v or 2,3, not {columns!r}")
    return parts[0], parts[1]


def is_header(names: Sequence[str], wanted: Wanted | None) -> bool:
    """Whether a row names both columns that are wanted, or both x and y."""
    by_name = [part for part in wanted or () if not part.isdecimal()]
    if by_name:
        return all(_called(names, part) for part in by_name)
    return bool(_of_axis(names, "x") and _of_axis(names, "y"))


def choose_columns(
    names: Sequence[str], numeric: Sequence[int], width: int, wanted: Wanted | None
) -> tuple[int, int]:
    """The indices of x and y, given the header's `names` (if any) and the columns that hold numbers."""
    if wanted is not None:
        x, y = (_look_up(part, names, width) for part in wanted)
        if x == y:
            raise InputError(f"--columns gives column {x + 1} for both x and y")
        return x, y
    xs, ys = _of_axis(names, "x"), _of_axis(names, "y")
    for rank in range(3):
        best_x, best_y = ([i for i, r in found.items() if r <= rank] for found in (xs, ys))
        if len(best_x) > 1 or len(best_y) > 1:
            rivals, axis = (best_x, "x") if len(best_x) > 1 else (best_y, "y")
            raise InputError(f"{_listed([names[i] for i in rivals])} could each be {axis}; {_HINT}")
        if best_x and best_y and (rank < 2 or len(numeric) == 2):
            return best_x[0], best_y[0]
    # One axis named alone, as in `id,x`, says that the other column is something else.
    if len(numeric) == 2 and 0 not in (*xs.values(), *ys.values()):
        return numeric[0], numeric[1]
    header = f"the header ({_listed(names)}) does not name x and y" if names else "no header names x and y"
    raise InputError(f"there are {len(numeric)} columns of numbers, and {header}; {_HINT}")


def _of_axis(names: Sequence[str], axis: str) -> dict[int, int]:
    """The columns that may be this axis, ranked: 0 for `X (mm)`, 1 for `pos_x`, 2 for `x_left`."""
    ranks = {}
    for index, name in enumerate(names):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", UNIT.sub(" ", name))
        words = re.findall(r"[^\W\d_]+|\d+", spaced.lower())
        others = [word for word in words if _AXES.get(word) != axis]
        if len(words) - len(others) != 1 or any(word in _AXES for word in others):
            continue
        if words == [axis]:
            ranks[index] = 0
        elif axis in words or not others:
            ranks[index] = 1 if all(map(_NEUTRAL.fullmatch, others)) else 2
    return ranks


def _called(names: Sequence[str], name: str) -> list[int]:
    exact = [i for i, other in enumerate(names) if other.strip() == name]
    loose = [i for i, other in enumerate(names) if other.strip().casefold() == name.casefold()]
    bare = [i for i, other in enumerate(names) if UNIT.sub("", other).strip().casefold() == name.casefold()]
    return exact or loose or bare


def _look_up(part: str, names: Sequence[str], width: int) -> int:
    if part.isdecimal():
        if len(part) > 9 or not 1 <= int(part) <= width:
            raise InputError(f"--columns asks for column {part}, but the columns are numbered 1 to {width}")
        return int(part) - 1
    found = _called(names, part)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{len(found)} columns are called {part!r}; give --columns their numbers instead")
    header = f"the header has {_listed(names)}" if names else "there is no header, so give --columns numbers"
    raise InputError(f"no column is called {part!r}: {header}")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name.strip()[:30]) for name in names[:12]) + (", ..." if len(names) > 12 else "")
