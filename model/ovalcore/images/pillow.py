"""Pictures that Pillow decodes, and its objects."""

import re
import sys
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, require
from .samples import Samples, check_size, from_array, note_pages, opacity_of

_GREY_MODES = ("1", "L", "I", "F")


def is_pillow_image(thing: object) -> bool:
    module = sys.modules.get("PIL.Image")  # nobody has one without having imported it
    return module is not None and isinstance(thing, module.Image)


def read_with_pillow(stream: IO[bytes]) -> Samples:
    """It takes a stream, since Pillow scrambles a turned TIFF that it can map into memory."""
    picture = _opened(stream)
    if picture.format not in ("MPO", "TIFF"):  # a photograph's previews; the TIFF reader counts for itself
        note_pages(getattr(picture, "n_frames", 1))
    # Pillow keeps only the top byte of 16-bit colour, which is next to nothing of a 10-bit camera's.
    if picture.format == "PNG" and _layouts(picture.tile) == ["LA;16B"]:
        return from_array(_decoded(stream, ["RGBA"]).view(">u2"))
    if swapped := _with_bytes_swapped(_layouts(picture.tile)):
        pixels = _decoded(stream, _layouts(picture.tile)).astype(np.uint16) << 8 | _decoded(stream, swapped)
        return _keyed(pixels, picture)
    return from_pillow(require("PIL.ImageOps", "images").exif_transpose(picture))


def from_pillow(picture: Any) -> Samples:
    check_size(*picture.size)
    if picture.mode.partition(";")[0] in _GREY_MODES:
        return _keyed(np.asarray(picture), picture)
    if picture.mode == "La":
        picture = picture.convert("LA")
    try:
        return from_array(picture.convert("RGBA" if picture.has_transparency_data else "RGB"))
    except ValueError as error:
        raise InputError(f"a picture of the mode {picture.mode} cannot be read: {error}") from None


def _keyed(pixels: NDArray[Any], picture: Any) -> Samples:
    """A PNG may name one level or colour as transparent."""
    samples, key = from_array(pixels), picture.info.get("transparency")
    if key is None or samples.opacity is not None:
        return samples
    return samples._replace(opacity=opacity_of((samples.colour != key).any(axis=2)))


def _opened(stream: IO[bytes]) -> Any:
    stream.seek(0)
    picture = require("PIL.Image", "images").open(stream)
    check_size(*picture.size)
    return picture


def _decoded(stream: IO[bytes], layouts: Sequence[str]) -> NDArray[np.uint8]:
    """Upright, with the bytes of each tile taken as `layouts` says."""
    picture = _opened(stream)
    picture.tile = [
        tile._replace(args=(layout, *_arguments(tile)[1:]))
        for tile, layout in zip(picture.tile, layouts, strict=True)
    ]
    return np.asarray(require("PIL.ImageOps", "images").exif_transpose(picture))


def _arguments(tile: Any) -> tuple[Any, ...]:
    arguments = getattr(tile, "args", None)
    return arguments if isinstance(arguments, tuple) and arguments else (arguments,)


def _layouts(tiles: Sequence[Any]) -> list[str]:
    return [str(_arguments(tile)[0]) for tile in tiles]


def _with_bytes_swapped(layouts: Sequence[str]) -> list[str]:
    """Those of 16-bit colour, changed to keep the low byte. Empty for other images."""
    swapped = []
    for layout in layouts:
        if not (found := re.fullmatch("(RGBA?;16)([BLN])", layout)):
            return []
        big = found[2] == "B" or (found[2] == "N" and sys.byteorder == "big")
        swapped.append(found[1] + ("L" if big else "B"))
    return swapped
