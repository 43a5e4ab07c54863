"""TIFF files. tifffile gives the samples as they are stored, and the tags say what they mean."""

import io
import logging
import os
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, require
from .pillow import read_with_pillow
from .samples import Samples, check_size, from_array, note_pages, opacity_of

_WHITE_IS_ZERO, _RGB, _PALETTE, _INKS, _YCBCR, _LAB = 0, 2, 3, 5, 6, (8, 9, 10)  # photometric tags
_PREMULTIPLIED, _ALPHA = 1, 2  # kinds of extra sample
_DIFFERENCES, _FLOAT_DIFFERENCES = 2, 3  # predictors
# tifffile alone lacks LZW and Zstandard, and the predictor for floats.
_LZW_AND_ZSTD, _OTHER_LOSSLESS = (5, 50000), (8, 32773, 32946, 34925)
_ORIENTATION = 274
# For each orientation: whether to transpose, and then the steps down and across.
_TURNS = {
    2: (0, 1, -1),
    3: (0, -1, -1),
    4: (0, -1, 1),
    5: (1, 1, 1),
    6: (1, 1, -1),
    7: (1, -1, -1),
    8: (1, -1, 1),
}
CUT = "the TIFF file is cut short, or its header is damaged; copy or save it again"


def read_tiff(stream: IO[bytes]) -> Samples:
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    with quietly(), require("tifffile", "images").TiffFile(stream) as tiff:
        if not tiff.pages:
            raise InputError(CUT)
        check_page(page := tiff.pages[0], size)
        stack = tiff.series[0]
        if stack.ndim == 3 and page.ndim == 2 and page.imagewidth in (3, 4):  # colour, saved a row to a page
            check_size(*stack.shape[:2])
            return from_array(stack.asarray())
        # ImageJ describes a large stack in its first page alone.
        whole = (series for series in tiff.series if not series.keyframe.is_reduced)
        note_pages(page.imagedepth * sum(series.size // series.keyframe.size for series in whole))
        return read_page(page, stream, lambda: read_with_pillow(stream))


@contextmanager
def quietly() -> Iterator[None]:
    """tifffile would print what the refusal says."""
    log = logging.getLogger("tifffile")
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    except (require("tifffile", "images").TiffFileError, struct.error) as error:
        raise InputError(f"{CUT} ({error})") from None
    finally:
        log.disabled = was_disabled


def check_page(page: Any, size: int) -> None:
    """`size` is the file's."""
    if not page.dataoffsets:
        raise InputError(CUT)
    check_size(page.imagewidth, page.imagelength * page.imagedepth)
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))) > size:
        raise InputError(CUT)


def read_page(page: Any, stream: IO[bytes], with_pillow: Callable[[], Samples]) -> Samples:
    if (stored := _stored(page, stream)) is not None:
        return as_tagged(stored, page)
    try:
        return with_pillow()
    except OSError as error:
        kind = (getattr(tag, "name", tag) for tag in (page.photometric, page.compression))
        raise InputError(
            "cannot decode a TIFF of {} bits, {} and the compression {}; ".format(page.bitspersample, *kind)
            + "it may be damaged, or else save it with deflate or no compression"
        ) from error


def as_tagged(stored: NDArray[Any], page: Any) -> Samples:
    """H x W x samples, turned and understood as the page's tags say."""
    transposed, down, across = _TURNS.get(page.tags.valueof(_ORIENTATION), (0, 1, 1))
    return _meaning((stored.swapaxes(0, 1) if transposed else stored)[::down, ::across], page)


def _stored(page: Any, stream: IO[bytes]) -> NDArray[Any] | None:
    """H x W x samples, or None for what only Pillow can read, such as JPEG and fax."""
    if page.photometric in (_YCBCR, *_LAB):
        return None
    try:
        planes = page.asarray(squeeze=False)
    except (ValueError, ImportError, NotImplementedError):
        plain = page.bitspersample in (8, 16, 32, 64) and page.fillorder == 1 and page.predictor <= 3
        if not plain or page.compression not in (*_LZW_AND_ZSTD, *_OTHER_LOSSLESS):
            return None
        planes = _from_segments(page, stream)
    except Exception as error:  # each codec has its own
        raise InputError(f"the TIFF file's pixels are damaged ({error})") from error
    return np.dstack(list(planes[:, 0]))


def _from_segments(page: Any, stream: IO[bytes]) -> NDArray[Any]:
    """Pillow misreads many types of sample, so it is given each strip or tile as plain bytes to unpack."""
    planes = np.zeros(page.shaped, page.dtype)
    count, depth, height, width, samples = page.shaped
    rows, columns = (page.tilelength, page.tilewidth) if page.is_tiled else (page.rowsperstrip, width)
    places = np.ndindex(count, depth, -(-height // rows), -(-width // columns))
    for (plane, layer, down, across), start, size in zip(
        places, page.dataoffsets, page.databytecounts, strict=False
    ):
        if not size:  # a sparse file leaves out what is blank
            continue
        part = planes[plane, layer, down * rows :, across * columns :][:rows, :columns]
        stream.seek(start)
        data = _unpacked(stream.read(size), page.compression, len(part), columns * samples * part.itemsize)
        if page.predictor == _FLOAT_DIFFERENCES:  # of bytes, with each row's high bytes first
            data = data.reshape(len(part), -1, samples).cumsum(1, np.uint8)
            data = data.reshape(len(part), part.itemsize, -1).swapaxes(1, 2).copy()
        order = ">" if page.predictor == _FLOAT_DIFFERENCES else page.parent.byteorder
        words = data.view(f"{order}u{part.itemsize}").reshape(len(part), columns, samples)
        words = words.astype(native := f"u{part.itemsize}")
        if page.predictor == _DIFFERENCES:
            words = words.cumsum(1, native)
        part[:] = words.view(part.dtype)[:, : part.shape[1]]
    return planes


def _unpacked(data: bytes, compression: int, rows: int, row_bytes: int) -> NDArray[np.uint8]:
    """Wraps the data as the one strip of an 8-bit grey TIFF."""
    tags = {256: row_bytes, 257: rows, 258: 8, 259: compression, 262: 1, 273: 8, 278: rows, 279: len(data)}
    data += bytes(len(data) % 2)
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    file = struct.pack("<4sI", b"II*\0", 8 + len(data)) + data + struct.pack("<H", len(tags)) + entries
    try:
        return np.asarray(require("PIL.Image", "images").open(io.BytesIO(file + bytes(4))))
    except OSError as error:
        raise InputError(f"the TIFF file's pixels are damaged ({error})") from error


def _meaning(stored: NDArray[Any], page: Any) -> Samples:
    if stored.dtype.kind not in "biuf":
        raise InputError(f"the TIFF's samples are {stored.dtype}; save their magnitude, or one part of them")
    channels = {_RGB: 3, _INKS: 4}.get(page.photometric, 1)
    kinds = dict(enumerate(page.extrasamples, channels)) or {channels: _ALPHA}  # OpenCV names no kind
    alphas = [place for place, kind in kinds.items() if kind in (_PREMULTIPLIED, _ALPHA)]
    if channels == 1 and stored.shape[2] == 3 and not any(page.extrasamples):  # colour that is not tagged so
        channels, alphas = 3, []
    colour, opacity = stored[..., :channels], None
    if alphas and alphas[0] < stored.shape[2]:
        opacity = opacity_of(stored[..., alphas[0]])
        if opacity is not None and kinds[alphas[0]] == _PREMULTIPLIED:
            colour = colour / np.where(opacity > 0, opacity, 1)[..., None]
    elif channels == 1 and stored.shape[2] > 1:
        warnings.warn(f"the image has {stored.shape[2]} bands, and only the first is used", stacklevel=2)
    if page.photometric == _PALETTE and page.colormap is not None:
        table = np.asarray(page.colormap).T
        # A table of 8-bit levels holds each in its top byte.
        table = (table >> 8).astype(np.uint8) if page.bitspersample <= 8 and table.max() > 255 else table
        colour = table[colour[..., 0].astype(np.intp)]
    elif page.photometric == _INKS:
        full = 2**page.bitspersample - 1 if stored.dtype.kind == "u" else max(float(np.nanmax(colour)), 1)
        light = 1 - colour / full
        colour = light[..., :3] * light[..., 3:]
    elif page.photometric == _WHITE_IS_ZERO:
        colour = -colour if colour.dtype.kind == "f" else ~colour
    return Samples(colour, opacity)
