"""Decides which two columns of a table are x and y."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError

Columns = str | Sequence[str | int]
Wanted = tuple[str, str]

UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
# Words that leave `x` meaning the coordinate itself, unlike `x_error` or `x_velocity`.
_NEUTRAL = re.compile(
    r"px|pix|pixels?|[cmnuµμ]?m|in|pos|position|coords?|coordinate|point|pt|edge|value|axis"
)
# Words that make `x` and `y` something derived from the coordinates.
_DERIVED = re.compile(r"[dsv]|e|err.*|sd|se|std.*|sig.*|var.*|unc.*|vel.*|speed|delta|diff|off.*|size|res.*")
_GLUED = re.compile(r"(mag[a-z]*|acc[a-z]*|gyro?|raw|cal|pos|[a-z])([xy])|([xy])(mag|raw|cal|pos|[a-z])")
_AXES = {"x": "x", "y": "y", "xs": "x", "ys": "y", "col": "x", "column": "x", "row": "y"}
_HINT = "choose x and y with --columns, by name or by number from 1, as in --columns 2,3"


class Request(NamedTuple):
    """What the user has said about a file."""

    wanted: Wanted | None
    decimal: str | None
    group: str | None
    parts: tuple[str, ...]
    likelihood: float | None

    def refuse_landmark_options(self) -> None:
        if self.parts or self.likelihood is not None:
            raise InputError("--parts and --likelihood are for a DeepLabCut table, without --columns")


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
    return bool(_of_axis(names, "x") and _of_axis(names, "y")) or bool(_pairs(names))


def choose_columns(
    names: Sequence[str], numeric: Sequence[int], width: int, wanted: Wanted | None
) -> tuple[int, int]:
    """The indices of x and y, given the header's `names` (if any) and the columns that hold numbers."""
    if wanted is not None:
        x, y = (look_up(part, names, width) for part in wanted)
        if x == y:
            raise InputError(f"--columns gives column {x + 1} for both x and y")
        return x, y
    xs, ys = _of_axis(names, "x"), _of_axis(names, "y")
    for rank in range(3):
        if rank == 2:
            pairs = [pair for stem, pair in _pairs(names) if len(numeric) == 2 or not _is_derived(stem)]
            if len(pairs) > 1:
                raise InputError(f"{listed([names[x] for x, _ in pairs])} could each be x; {_HINT}")
            if pairs:
                return pairs[0]
        best_x, best_y = ([i for i, r in found.items() if r <= rank] for found in (xs, ys))
        if len(best_x) > 1 or len(best_y) > 1:
            rivals, axis = (best_x, "x") if len(best_x) > 1 else (best_y, "y")
            raise InputError(f"{listed([names[i] for i in rivals])} could each be {axis}; {_HINT}")
        if best_x and best_y and (rank < 2 or len(numeric) == 2):
            return best_x[0], best_y[0]
    # One axis named alone, as in `id,x`, says that the other column is something else.
    if len(numeric) == 2 and 0 not in (*xs.values(), *ys.values()):
        return numeric[0], numeric[1]
    header = f"the header ({listed(names)}) does not name x and y" if names else "no header names x and y"
    raise InputError(f"there are {len(numeric)} columns of numbers, and {header}; {_HINT}")


def z_columns(names: Sequence[str], pair: Sequence[int], wanted: Wanted | None) -> list[int]:
    """The column of z, if any: named as that of x is, or just `z`. None where the user has chosen x and y."""
    if wanted is not None or pair[0] >= len(names):
        return []
    x = UNIT.sub("", names[pair[0]]).strip()
    alike = [f"{x[:k]}z{x[k + 1 :]}" for k, letter in enumerate(x) if letter in "xX"]
    return [index for name in (*alike, "z") for index in _called(names, name) if index not in pair][:1]


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", UNIT.sub(" ", name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def _pairs(names: Sequence[str]) -> list[tuple[tuple[str, ...], tuple[int, int]]]:
    """The columns whose names differ only in x and y, like `mag_x, mag_y` or `mx, my`, with their stem."""
    found: dict[tuple[str, ...], dict[str, list[int]]] = {}
    for index, name in enumerate(names):
        words: list[str] = []
        for word in _words(name):
            glued = _GLUED.fullmatch(word)
            words += [part for part in glued.groups() if part] if glued and word != "px" else [word]
        words = ["p", "x"] if words == ["px"] else words
        axes = [word for word in words if word in ("x", "y")]
        if len(axes) == 1:
            stem = tuple(word for word in words if word != axes[0])
            found.setdefault(stem, {"x": [], "y": []})[axes[0]].append(index)
    return [(stem, (x, y)) for stem, axes in found.items() for x in axes["x"] for y in axes["y"]]


def _is_derived(stem: Sequence[str]) -> bool:
    return any(_DERIVED.fullmatch(word) for word in stem if len(word) > 1 or len(stem) == 1)


def _of_axis(names: Sequence[str], axis: str) -> dict[int, int]:
    """The columns that may be this axis, ranked: 0 for `X (mm)`, 1 for `pos_x`, 2 for `x_left`."""
    ranks = {}
    for index, name in enumerate(names):
        words = _words(name)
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


def look_up(part: str, names: Sequence[str], width: int, option: str = "--columns") -> int:
    if part.isdecimal():
        if len(part) > 9 or not 1 <= int(part) <= width:
            raise InputError(f"{option} asks for column {part}, but the columns are numbered 1 to {width}")
        return int(part) - 1
    found = _called(names, part)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{len(found)} columns are called {part!r}; give {option} their numbers instead")
    header = f"the header has {listed(names)}" if names else f"there is no header, so give {option} numbers"
    raise InputError(f"no column is called {part!r}: {header}")


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name.strip()[:30]) for name in names[:12]) + (", ..." if len(names) > 12 else "")
