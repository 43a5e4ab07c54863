"""Reads points from text files, JSON, `.npy`, MATLAB and PLY files and standard input."""

import contextlib
import io
import numbers
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from ..ellipse import Floats
from ..errors import InputError
from ..files import encoding_of
from .arrays import read_matlab, read_npy, read_ply
from .columns import Columns, Request, parse_columns
from .frames import Frame, check_count, in_plane
from .json_lists import read_json
from .text import SAMPLE_ROWS, read_text

__all__ = ["Frame", "read_frames", "read_points"]

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ",", None: None}
HEAD_BYTES = 1 << 16  # which tell the format and the encoding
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
    """The N x 2 points of a table, a log, a JSON, `.npy`, MATLAB or PLY file, or of `-`, standard input.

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
            return in_plane(_read(stream, request, named_mat=name.lower().endswith(".mat")))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from error


def _name(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def _read(stream: IO[bytes], request: Request, *, named_mat: bool) -> list[Frame]:
    head = stream.read(HEAD_BYTES)
    while head[-1:] >= b"\x80" and len(head) < 2 * HEAD_BYTES and (more := stream.read(4)):
        head += more  # so that it does not end inside a character
    stream.seek(max(stream.seek(0, os.SEEK_END) - 4, 0))
    ends_in_line_break = stream.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    stream.seek(0)
    # MATLAB's version 4 has no mark, but starts with a small binary number.
    matlab = (head.startswith(b"MATLAB") and b"MAT-file" in head[:30]) or (named_mat and b"\0\0" in head[:4])
    is_ply = re.match(rb"ply\s+(?:format|comment) ", head)
    if matlab or is_ply or head.startswith(np.lib.format.MAGIC_PREFIX):
        request.refuse_landmark_options()
        return (read_matlab if matlab else read_ply if is_ply else read_npy)(stream, request)
    for signatures, description in OTHER_FORMATS.items():
        if head.startswith(signatures):
            raise InputError(f"this is {description}")
    start = head.decode(encoding := encoding_of(head))[:4096]
    if len(re.findall(r"[\0-\x08\x0e-\x19]", start)) > len(start) / 40 + 1:
        raise InputError("this is binary data, not a text file of points or a .npy array")
    for _ in _counted(stream):
        pass
    stream.seek(0)
    with io.TextIOWrapper(stream, encoding, errors="backslashreplace") as text:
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
            copy.writelines(_counted(source))
            copy.seek(0)
            source = copy
        yield source


def _counted(stream: IO[bytes]) -> Iterator[bytes]:
    """Its chunks, until they hold too many points. In text, each ends a line or an item of a JSON list."""
    counts = np.zeros(4, np.int64)
    while chunk := stream.read(1 << 20):
        counts += [chunk.count(end) if end[:1] in chunk else 0 for end in (b"\n", b"\r", b"],", b"},")]
        check_count(counts.max() - SAMPLE_ROWS)  # which leaves room for a header
        yield chunk
