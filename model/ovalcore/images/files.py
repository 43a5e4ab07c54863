"""Tells a picture's format from its first bytes, and decodes it."""

import os
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from ..errors import InputError, ToolError, require
from ..files import array_header
from .pillow import read_with_pillow
from .samples import Samples, from_array, note_pages, too_large
from .tiff import read_tiff

SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm", ".ppm", ".pbm", ".pnm")
LEAST_ARRAY_SIDE = 16  # a `.npy` array with fewer rows or columns is a table of points

TIFF_START = rb"II[*+]\0|MM\0[*+]"
_IMAGE = re.compile(
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|P[56]\s+(?:#|\d+\s+\d+\s)|" + TIFF_START, re.S
)
_VIDEO = re.compile(
    rb"....(?:ftyp(?!hei|mif1|avif|crx )|moov|mdat)|RIFF....AVI |\x1a\x45\xdf\xa3|FLV\x01|\0\0\x01[\xb3\xba]"
    rb"|\x30\x26\xb2\x75|OggS\0|YUV4MPEG2 ",
    re.S,
)
# Streams and cameras' own formats, whose first bytes tell little.
_VIDEO_SUFFIX = re.compile(r"\.(?:mp4|mov|avi|mkv|mts|ts|mjpe?g|h26[45]|hevc|cine|seq)", re.I)
_OTHERS = {
    rb"....ftyp(?:hei|mif1)": "a HEIF photograph; export it as PNG or JPEG",
    rb"%PDF|<svg|<\?xml": "a PDF, SVG or XML document; export the picture as PNG",
    rb".{128}DICM": "a DICOM file; export the picture as PNG or TIFF",
    rb"PK\x03\x04": "a zip archive, such as .npz; save the one picture as .npy, PNG or TIFF",
    rb"\x89HDF|MATLAB": "an HDF5 or MATLAB file; save the picture as .npy, PNG or TIFF",
    rb"\Z": "an empty file",
}
_HEAD_BYTES = 1024


def is_image(path: str | os.PathLike[str], *, arrays: bool = True) -> bool:
    """Whether a file's name or first bytes are those of a picture or a video, and not of points."""
    file = Path(path)
    if file.suffix.lower() in SUFFIXES:
        return True
    if not file.is_file():  # reading from a pipe would use up its first bytes
        return False
    with file.open("rb") as stream:
        if (head := _head(stream)).startswith(np.lib.format.MAGIC_PREFIX):
            with suppress(InputError):  # whichever reader gets it will say what is wrong
                return arrays and sum(side >= LEAST_ARRAY_SIDE for side in array_header(stream).shape) >= 2
    return bool(_IMAGE.match(head)) or _is_video(file, head)


def read_file(path: str | os.PathLike[str]) -> Samples:
    """The first page, turned upright as viewers show it. An error does not name the file."""
    pillow = require("PIL.Image", "images")
    try:
        with open(path, "rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore", pillow.DecompressionBombWarning)
            return _decoded(Path(path), stream, head := _head(stream))
    except pillow.DecompressionBombError:  # Pillow's own limit, which comes before it tells the size
        raise too_large(f"over {2 * pillow.MAX_IMAGE_PIXELS:,} pixels") from None
    except pillow.UnidentifiedImageError:
        other = "not a PNG, JPEG, TIFF or other known picture, or its header is damaged"
        raise InputError(f"this is {other_kind(head) or other}") from None
    except (InputError, ToolError, MemoryError, Warning):
        raise
    except Exception as error:  # decoders report damage with every kind of error
        cause = f"cannot decode the image, which is cut short or damaged ({error})"
        raise InputError(getattr(error, "strerror", None) or cause) from error


def other_kind(head: bytes) -> str | None:
    """What a file is that starts so, if it is of a known kind that cannot be read."""
    return next((kind for pattern, kind in _OTHERS.items() if re.match(pattern, head, re.S)), None)


def _head(stream: IO[bytes]) -> bytes:
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    return head


def _decoded(path: Path, stream: IO[bytes], head: bytes) -> Samples:
    if _is_video(path, head):
        raise InputError(
            "this is a video, and not one picture; `ovalcore track` follows a pupil through it, or else save "
            "its frames with `ffmpeg -i VIDEO frame%05d.png` and give those"
        )
    if re.match(TIFF_START, head):
        return read_tiff(stream)
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return _read_npy(path, array_header(stream).shape)
    return read_with_pillow(stream, head)


def _is_video(path: Path, head: bytes) -> bool:
    return bool(_VIDEO.match(head) or (_VIDEO_SUFFIX.fullmatch(path.suffix) and b"\0" in head))


def _read_npy(path: Path, shape: tuple[int, ...]) -> Samples:
    if shape[1:] == (2,):
        raise InputError(f"an array of shape {shape} holds points, which `ovalcore fit` takes")
    pages, array = 1, np.load(path, mmap_mode="r")
    while array.size and (array.ndim > 3 or (array.ndim == 3 and array.shape[2] > 4)):
        pages, array = pages * len(array), array[0]
    note_pages(pages)
    colour, opacity = from_array(array)
    return Samples(np.array(colour), opacity)
