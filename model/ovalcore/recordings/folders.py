"""Folders of pictures, in the order of the numbers in their names."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import islice, pairwise
from pathlib import Path

from ..errors import InputError
from ..images.files import SUFFIXES, read_file
from ..images.samples import Samples
from .recording import Frame, Recording, surveyed
from .stacks import open_tiff

_NUMBER = re.compile(r"([0-9]+(?:\.[0-9]+)?)")


def open_folder(folder: Path) -> Recording:
    names = _in_order(_of_one_run(_pictures(folder)))

    def frames() -> Iterator[Frame]:
        return (Frame(None, samples) for name in names for samples in _read(folder / name))

    def survey() -> Iterator[Samples]:
        return (samples for k in surveyed(len(names)) for samples in islice(_read(folder / names[k]), 1))

    return Recording(frames, survey, len(names))


def _read(file: Path) -> Iterator[Samples]:
    """Cameras split a long recording into stacks."""
    try:
        if file.suffix.lower() in (".tif", ".tiff"):
            yield from (frame.samples for frame in open_tiff(file).frames())
        else:
            yield read_file(file)
    except (InputError, OSError) as error:
        raise InputError(f"{file.name}: {getattr(error, 'strerror', error)}") from error.__cause__


def _pictures(folder: Path) -> Iterator[str]:
    for file in folder.iterdir():
        if file.suffix.lower() in (*SUFFIXES, ".npy") and not file.name.startswith("."):
            yield file.name


def _of_one_run(names: Iterable[str]) -> list[str]:
    """A run's names agree up to their first number, and in their suffix."""
    runs = defaultdict(list)
    for name in names:
        runs[_NUMBER.split(Path(name).stem)[0], Path(name).suffix.lower()].append(name)
    if not runs:
        raise InputError("the folder holds no picture")
    long = sorted(min(run) for run in runs.values() if len(run) > 1)
    if len(long) > 1:
        raise _mixed(*long[:2])
    if not long:
        return [name for (name,) in runs.values()]
    if strays := sorted(run[0] for run in runs.values() if len(run) == 1):
        warnings.warn(f"left out {', '.join(strays[:3])}: not named as {long[0]} and the rest", stacklevel=2)
    return max(runs.values(), key=len)


def _in_order(names: list[str]) -> list[str]:
    def parts(name: str) -> list[Decimal | str]:
        pieces = _NUMBER.split(Path(name).stem.lower())
        return [Decimal(piece) if k % 2 else piece for k, piece in enumerate(pieces)]

    names, gaps = sorted(names, key=lambda name: (parts(name), name)), []
    for before, after in pairwise(names):
        first, second = (list(map(Decimal, _NUMBER.findall(Path(name).stem))) for name in (before, after))
        if first and first == second:
            raise _mixed(before, after)
        if not (first and second and first[:-1] == second[:-1] and second[-1] - first[-1] == 1):
            gaps.append((before, after))
    if gaps and len(gaps) < (len(names) - 1) / 2:
        warnings.warn("frames may be missing, first between {} and {}".format(*gaps[0]), stacklevel=2)
    return names


def _mixed(one: str, other: str) -> InputError:
    return InputError(f"the folder mixes recordings, as of {one} and {other}; give each a folder of its own")
