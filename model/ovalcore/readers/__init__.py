"""Reads points from text files, JSON, `.npy` files, MATLAB files and standard input."""

import codecs
import contextlib
import io
import numbers
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from ..ellipse import Floats
from ..errors import InputError
from .arrays import read_matlab, read_npy
from .columns import Columns, Request, parse_columns
from .frames import Frame
from .json_lists import read_json
from .text import read_text

__all__ = ["Frame", "read_frames", "read_points"]

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ",", None: None}
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
OTHER_FORMATS = {
    (b"PK\x03\x04",): "a zip archive (.xlsx, .ods or .npz); save the points as CSV or .npy",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook; save the sheet as CSV",
    (b"\x89HDF",): "an HDF5 file; export the points as CSV (in DeepLabCut, with save_as_csv=True)",
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ"): "compressed; unpack it first",
    (
        b"\x89PNG",
        b"\xff\xd8\xff",
        b"II*\0",
        b"MM\0*",
    ): "an image, which `ovalcore fit` takes by its file name",
}


def read_points(
    path: str | os.PathLike[str], *, columns: Columns | None = None, decimal: str | None = None
) -> Floats:
    """The N x 2 points of a table, a log, a JSON, `.npy` or a MATLAB file, or of standard input for `-`.

    `columns` gives x and y by name or by number from 1, as `"u,v"` or `(2, 3)`. `decimal` is `"point"`
    or `"comma"`. Both are needed only where the file is ambiguous, and then the InputError says so.
    Missing values come back as NaN.
    """
    frames = read_frames(path, columns=columns, decimal=decimal)
    if frames[0].label is not None:
        raise InputError(
            f"{_name(path)}: this is a DeepLabCut table, with an ellipse in each row; "
            "read it with `ovalcore fit` or ovalcore.readers.read_frames"
        )
    return frames[0].points


def read_frames(
    path: str | os.PathLike[str],
    *,
    columns: Columns | None = None,
    decimal: str | None = None,
    group: str | int | None = None,
    parts: str | Sequence[str] | None = None,
    likelihood: float | None = None,
) -> list[Frame]:
    """A frame for each row of a DeepLabCut table, or each value of the column `group`. Else just one.

    `parts` are the DeepLabCut body parts to use, by name or pattern, as `"pupil*"`. Landmarks under
    `likelihood` (0.6 by default) are left out. A frame that cannot be read has its `error` set.
    """
    if decimal not in DECIMAL_MARKS:
        raise InputError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    if likelihood is not None and not (isinstance(likelihood, numbers.Real) and 0 <= likelihood <= 1):
        raise InputError(f"likelihood must be from 0 to 1, not {likelihood!r}")
    request = Request(
        parse_columns(columns),
        DECIMAL_MARKS[decimal],
        None if group is None else str(group).strip(),
        tuple(part.strip() for part in (parts.split(",") if isinstance(parts, str) else parts or ())),
        likelihood,
    )
    name = _name(path)
    try:
        with _seekable(path) as stream:
            return _read(stream, request, named_mat=name.lower().endswith(".mat"))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from error


def _name(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def _read(stream: IO[bytes], request: Request, *, named_mat: bool) -> list[Frame]:
    head = stream.read(4096)
    stream.seek(max(stream.seek(0, os.SEEK_END) - 4, 0))
    ends_in_line_break = stream.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    stream.seek(0)
    # MATLAB's version 4 has no mark, but starts with a small binary number.
    matlab = (head.startswith(b"MATLAB") and b"MAT-file" in head[:30]) or (named_mat and b"\0\0" in head[:4])
    if matlab or head.startswith(np.lib.format.MAGIC_PREFIX):
        request.refuse_landmark_options()
        return (read_matlab if matlab else read_npy)(stream, request)
    with io.TextIOWrapper(stream, _encoding(head), errors="ovalcore-legacy") as text:
        if (frames := read_json(text, request)) is not None:
            return frames
        text.seek(0)
        return read_text(text, request, ends_in_line_break=ends_in_line_break)


@contextlib.contextmanager
def _seekable(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    with contextlib.ExitStack() as stack:
        if path == "-" and sys.stdin is None:
            raise InputError("it is closed")
        source = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        if path == "-" or not source.seekable():
            copy = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(source, copy)
            copy.seek(0)
            source = copy
        yield source


def _encoding(head: bytes) -> str:
    for marks, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(marks):
            return encoding
    for signatures, description in OTHER_FORMATS.items():
        if head.startswith(signatures):
            raise InputError(f"this is {description}")
    if sum(byte < 9 or 13 < byte < 26 for byte in head) <= len(head) / 40 + 1:  # few control codes
        return "utf-8"
    # Without its mark, UTF-16 shows as a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    raise InputError("this is binary data, not a text file of points or a .npy array")


def _as_legacy_text(error: UnicodeError) -> tuple[str, int]:
    """Digits and delimiters are the same in all legacy code pages, so a wrong guess only misspells labels."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("ovalcore-legacy", _as_legacy_text)
