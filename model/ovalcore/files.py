"""What all readers and writers of files share."""

import math
import os
import uuid
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any, NamedTuple

from .errors import InputError

# Digits and delimiters are the same in all code pages, so to read another as these only misspells labels.
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
SIGNATURE = "Drawn by ovalcore"  # in the metadata of each plot and overlay


class ArrayHeader(NamedTuple):
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: Any


def encoding_of(data: bytes) -> str:
    """The codec for a text. The library ranks its readings as prose, and ours are mostly digits and keys."""
    from charset_normalizer import from_bytes

    def merit(reading: Any) -> tuple[float, int]:
        plain = sum(map(str.isalnum, str(reading).encode("ascii", "ignore").decode()))
        return plain / (len(str(reading)) or 1), "cp1252" in reading.could_be_from_charset

    best = max(from_bytes(data, cp_isolation=ENCODINGS, threshold=math.inf), key=merit)
    return "utf_8_sig" if best.encoding == "utf_8" else best.encoding


def array_header(stream: IO[bytes]) -> ArrayHeader:
    """What a `.npy` file holds. It leaves the stream at the first value."""
    from numpy.lib import format as npy  # not above, since `--help` imports this module

    try:
        read = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        header = ArrayHeader(*read(stream))
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        raise InputError(f"the .npy file is damaged: {error}") from error
    if header.dtype.hasobject:
        raise InputError("the array holds pickled objects, which are never loaded; save numbers")
    return header


def is_signed(path: Path) -> bool:
    """Whether ovalcore drew this picture or video. Formats keep their metadata at one end or the other."""
    with path.open("rb") as file:
        head = file.read(4096)
        file.seek(max(path.stat().st_size - 16384, 0))
        return SIGNATURE.encode() in head + file.read()


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace `path` with `content` in one step, making its folder if need be."""
    target = Path(path)
    scratch = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from error
