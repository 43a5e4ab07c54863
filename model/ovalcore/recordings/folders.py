"""Folders of pictures or of stacks, in the order of the numbers in their names."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice, pairwise, takewhile
from pathlib import Path

from ..errors import InputError
from ..files import array_header, is_signed
from ..images.files import SUFFIXES, read_file
from ..images.samples import Samples
from .recording import Frame, Recording, surveyed
from .stacks import is_stack, open_npy, open_tiff

_WHOLE, _DECIMAL = re.compile(r"([0-9]+)"), re.compile(r"([0-9]+(?:\.[0-9]+)?)")
# A date or a time of day, with any fraction, counts as one number, since its later fields start again.
_CLOCK = re.compile(
    r"(?<!\d)(?:\d{4}\D?\d\d\D?\d\d\D)?[0-2]\d(?:(?:\D[0-5]\d){2}(?:\D\d{2,})?|(?:[0-5]\d){2}\D\d{3,})(?!\d)"
    r"|\d{10}_\d{3,}"
)
_SOURCE = re.compile(r"(?<![a-z])(?:cam|camera|ch?|chan|channel|w|pos|view)[ _-]?$", re.I)


def open_folder(folder: Path, *, timed: bool) -> Recording:
    files = frame_files(folder)

    def frames() -> Iterator[Frame]:
        count = 0
        for file in files:
            for frame in _read(file, timed, before=count):
                yield frame
                count += 1

    def survey() -> Iterator[Samples]:
        chosen = [files[k] for k in surveyed(len(files))]
        return (samples for file in chosen for samples in _survey(file, whole=len(files) < 8))

    is_split = len(files) > 1 and len(list(islice(_read(files[0], False, 0), 2))) > 1
    # Stacks are the parts of one recording only if a number counts them, and not cameras or channels.
    pieces = (_WHOLE.split(file.stem) for file in (files[0], files[-1]))
    label = "".join(one for one, _ in takewhile(lambda pair: pair[0] == pair[1], zip(*pieces, strict=False)))
    if is_split and (_SOURCE.search(label) or not _WHOLE.search(files[-1].stem, len(label))):
        raise _mixed(files[0].name, files[-1].name)
    return Recording(frames, survey, None if is_split else len(files))


def frame_files(folder: Path) -> list[Path]:
    """The files of one run, in order. A run's names agree up to their first number, and in their suffix."""
    runs = defaultdict(list)
    for file in sorted(folder.iterdir()):
        if file.suffix.lower() in (*SUFFIXES, ".npy") and not file.name.startswith("."):
            start, *rest = _WHOLE.split(file.stem)
            runs[start, bool(rest), file.suffix.lower()].append(file.name)
    long = [run for run in runs.values() if len(run) > 1]
    lone = [name for name, *more in runs.values() if not more and not is_signed(folder / name)]
    if len(long) > 1:
        raise _mixed(long[0][0], long[1][0])
    if not (names := _in_order(long[0] if long else lone)):
        raise InputError("the folder holds no picture")
    for name in lone if long else ():
        # A program may number all of its files but the first.
        stem, _, suffix = name.partition(".")
        second = "[012]" if suffix.lower().endswith(("tif", "tiff", "npy")) else "[12]"
        if re.fullmatch(rf"{re.escape(stem)}\D*0*{second}\)?\.{re.escape(suffix)}", names[0]):
            names.insert(0, name)
        else:
            warnings.warn(f"left out {name}: not named as {names[-1]} and the rest", stacklevel=2)
    return [folder / name for name in names]


def _opened(file: Path, timed: bool, before: int) -> Recording:
    if file.suffix.lower() in (".tif", ".tiff"):
        return open_tiff(file, timed=timed, before=before)
    if file.suffix.lower() == ".npy":
        with file.open("rb") as stream:
            if is_stack(array_header(stream).shape):
                return open_npy(file)
    return Recording(lambda: [Frame(None, read_file(file))])


def _read(file: Path, timed: bool, before: int) -> Iterator[Frame]:
    try:
        yield from _opened(file, timed, before).frames()
    except (InputError, OSError) as error:
        raise InputError(f"{file.name}: {getattr(error, 'strerror', error)}") from error.__cause__


def _survey(file: Path, *, whole: bool) -> Iterator[Samples]:
    """Its first frame, or frames from all over it."""
    survey = whole and _opened(file, False, 0).survey
    yield from survey() if survey else (frame.samples for frame in islice(_read(file, False, 0), 1))


def _in_order(names: list[str]) -> list[str]:
    clocks = [_CLOCK.search(name) for name in names]
    is_timed = all(clocks) and len({len(clock[0]) for clock in clocks if clock}) == 1

    def parts(name: str, number: re.Pattern[str]) -> list[Decimal | str]:
        stem = Path(name).stem.lower().removesuffix(".ome")
        pieces = number.split(
            _CLOCK.sub(lambda clock: re.sub(r"\D", "", clock[0]), stem) if is_timed else stem
        )
        return [Decimal(piece) if k % 2 else piece for k, piece in enumerate(pieces)]

    counted, as_decimals = (sorted(names, key=lambda name: parts(name, n)) for n in (_WHOLE, _DECIMAL))
    number = _DECIMAL if _has_decimals(as_decimals, is_order_at_stake=counted != as_decimals) else _WHOLE
    names = as_decimals if number is _DECIMAL else counted
    rows = [parts(name, number) for name in names]
    _check_one_source(names, rows)
    steps = [len(a) > 1 and [Decimal(a[-2]) + 1] == b[-2:-1] for a, b in pairwise(rows)]
    if 0 < steps.count(False) < len(steps) / 2:
        before, after = names[steps.index(False) :][:2]
        warnings.warn(f"frames may be missing, first between {before} and {after}", stacklevel=2)
    return names


def _has_decimals(names: list[str], *, is_order_at_stake: bool) -> bool:
    """Whether `0.95` is a time, and so follows `0.106`, or is camera 0 and frame 95."""
    found = [_DECIMAL.findall(Path(name).stem) for name in names]
    changing = (column for column in zip(*found, strict=False) if len(set(column)) > 1)
    if not (column := next((column for column in changing if "." in "".join(column)), None)):
        return False
    wholes, _, fractions = zip(*(text.partition(".") for text in column), strict=True)
    steps = [Decimal(b) - Decimal(a) for a, b in pairwise(column)]
    if max(steps) <= 3 * min(steps):
        return True
    is_grid = len(set(wholes)) * len(set(fractions)) == len(column)
    # Decimals that vary in length drop their last zeros.
    is_count = is_order_at_stake and any(re.fullmatch(r"\d+0", digits) for digits in fractions)
    if len(set(wholes)) > 1:
        return not (is_grid or is_count or _SOURCE.search(names[0].partition(column[0])[0]))
    if is_count or not is_order_at_stake:
        return False
    raise InputError(
        f"the order of {names[0]} and {names[-1]} is unclear, as the number after the dot may be a count "
        "or a fraction; pad the numbers with zeros"
    )


def _check_one_source(names: list[str], rows: list[list[Decimal | str]]) -> None:
    """`rows` are the names' parts, with text and numbers in turn. Refuses two cameras or channels."""
    numbers = [row[1::2] for row in rows]
    changing = (k for k, column in enumerate(zip(*numbers, strict=False)) if len(set(column)) > 1)
    first = next(changing, 0)
    is_counter = len({tuple(own[: first + 1]) for own in numbers}) == len(rows)
    is_source = bool(_SOURCE.search(str(rows[0][2 * first]))) if rows else False
    for k, (before, after) in enumerate(pairwise(numbers)):
        goes_back = any(Decimal(a) > Decimal(b) for a, b in zip(before, after, strict=False))
        is_other = goes_back or (is_source and before[first:][:1] != after[first:][:1])
        if (before and before == after) or (is_other and not is_counter):
            raise _mixed(*names[k : k + 2])
    # Two cameras that stamp their own times take turns in what follows the stamp.
    tails = [re.sub(r"\d{2,}", "", "".join(map(str, row[2 * first + 2 :]))) for row in rows]
    turns = [k for k, (before, after) in enumerate(pairwise(tails)) if before != after]
    if len(set(tails)) <= min(4, len(rows) / 3) and len(turns) > len(rows) / 2:
        raise _mixed(*names[turns[0] :][:2])


def _mixed(one: str, other: str) -> InputError:
    return InputError(f"the folder mixes recordings, as of {one} and {other}; give each a folder of its own")
