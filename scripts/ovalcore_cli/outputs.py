"""The one check, before any work, that a command will destroy nothing."""

import argparse
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ovalcore.config import PRESETS
from ovalcore.errors import InputError
from ovalcore.files import is_signed
from ovalcore.images.files import is_image
from ovalcore.plot import FORMATS
from ovalcore.recordings.folders import frame_files

Name = str | os.PathLike[str]
Output = tuple[str, Name | None]  # the flag that asks for a file, and the file

# The arguments, of any command, that name what it reads.
_INPUTS = ("files", "source", "image", "config", "sensor_table")


def check_outputs(args: argparse.Namespace, outputs: Iterable[Output]) -> None:
    """No output may be an input or another output. One that is the user's own picture needs --force."""
    asked = [(flag, os.fspath(name)) for flag, name in outputs if name is not None]
    taken = inputs_of(args) if asked else {}
    for flag, name in asked:
        if not name or os.path.isdir(name):
            raise InputError(f"{flag} needs the name of a file, and {name!r} is none")
        if (file := identity(name)) in taken:
            raise InputError(f"{flag} would overwrite {taken[file]}")
        taken[file] = f"{flag} {name}"
    for flag, name in asked:
        if not getattr(args, "force", False) and _is_users_picture(Path(name)):
            remedy = "give --force to replace it" if "force" in args else "move it"
            raise InputError(
                f"{flag} would overwrite {name}, a picture or recording that ovalcore did not write; "
                f"choose another name, or {remedy}"
            )


def in_folder(folder: str, *patterns: str) -> list[Output]:
    """The files that are already there, of those that a command writes to its output folder."""
    return [("--output", file) for pattern in patterns for file in Path(folder).glob(pattern)]


def inputs_of(args: argparse.Namespace) -> dict[object, str]:
    """What to call each file that the command reads, by its identity."""
    given = (getattr(args, name, None) or [] for name in _INPUTS)
    names = (name for value in given for name in ([value] if isinstance(value, str) else value))
    return {identity(file): f"the input {file}" for name in names for file in _files(name)}


def identity(name: Name) -> object:
    """Equal for all names of one file: through links, and where the file system ignores case."""
    with suppress(OSError):
        status = os.stat(name)
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.realpath(name)


def _files(name: str) -> Iterator[Name]:
    if os.path.isdir(name):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):  # its reader will give them
            yield from frame_files(Path(name))
    elif name not in PRESETS or os.path.exists(name):
        yield name


def _is_users_picture(path: Path) -> bool:
    if not (path.is_file() and path.stat().st_size) or is_signed(path):
        return False
    with path.open("rb") as file:
        is_binary = b"\0\0" in file.read(1024)  # as a camera's own format is, and no table
    return is_binary or is_image(path) or path.suffix.lower().removeprefix(".") in FORMATS
