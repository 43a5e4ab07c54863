"""TIFF files. tifffile gives the samples as they are stored, and the tags say what they mean."""

import logging
import os
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, require
from .samples import ORIENTATION, Samples, check_size, from_array, note_pages, opacity_of, upright

_WHITE_IS_ZERO, _RGB, _PALETTE, _INKS, _YCBCR = 0, 2, 3, 5, 6  # photometric tags
_PREMULTIPLIED, _ALPHA = 1, 2  # kinds of extra sample
_LIGHTNESS_FIRST = (_YCBCR, 8, 9, 10)  # and the three forms of Lab
_JPEG = (6, 7, 33007, 34892)  # compressions, whose decoder turns YCbCr into RGB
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
        return read_page(page)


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


def read_page(page: Any) -> Samples:
    require("imagecodecs", "images")
    try:
        planes = page.asarray(squeeze=False, maxworkers=1)
    except Exception as error:  # each codec has its own
        raise InputError(
            f"cannot decode the TIFF file's pixels ({error}); if they are not damaged, save it with deflate"
        ) from error
    return as_tagged(planes, page)


def as_tagged(planes: NDArray[Any], page: Any) -> Samples:
    """A page's values in tifffile's five axes, turned and understood as its tags say."""
    stored = upright(np.dstack(list(planes[:, 0])), page.tags.valueof(ORIENTATION))
    if page.photometric in _LIGHTNESS_FIRST and page.compression not in _JPEG:
        return Samples(stored[..., :1])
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
