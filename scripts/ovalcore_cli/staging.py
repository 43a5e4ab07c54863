"""Writes files that belong together, so that a failure leaves no mix of old and new ones."""

import argparse
import contextlib
import os
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from ovalcore.errors import InputError

from .outputs import identity, inputs_of


def output_folder(output: str | os.PathLike[str]) -> Path:
    """Refuses a name that cannot be a folder. It makes nothing."""
    if not os.fspath(output):
        raise InputError("the name of the output folder is empty")
    folder = Path(output)
    with _writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"cannot write to {folder}: it is a file, not a folder")
    return folder


@contextlib.contextmanager
def staged_files(args: argparse.Namespace) -> Iterator[dict[str, str | bytes]]:
    """Gives a table to fill with names and texts, for `args.output`. An unusable folder is refused at once.

    A file that the command has read, such as the configuration beside a core, stays as the user wrote it.
    """
    folder, files, inputs = output_folder(args.output), dict[str, str | bytes](), inputs_of(args)
    with contextlib.ExitStack() as stack:
        with _writing(folder):
            for missing in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
                missing.mkdir(exist_ok=True)
                stack.callback(_remove_if_empty, missing)
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=folder, prefix=".part-")))
        yield files
        for name in [name for name in files if identity(folder / name) in inputs]:
            del files[name]
            if args.lanes or args.max_points:
                warnings.warn(
                    f"{folder / name} is left as it is, without --lanes or --max-points", stacklevel=3
                )
        with _writing(folder):
            for name, text in files.items():
                if (folder / name).is_dir():
                    raise InputError(f"cannot write {folder / name}: it is a folder")
                (scratch / name).write_bytes(text if isinstance(text, bytes) else text.encode())
            for name in files:
                (scratch / name).replace(folder / name)


@contextlib.contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
