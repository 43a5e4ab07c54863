"""Pictures that Pillow decodes, and its objects."""

import sys
from typing import IO, Any

import numpy as np

from ..errors import InputError, require
from .samples import ORIENTATION, Samples, check_size, from_array, note_pages, opacity_of, upright

_GREY_MODES = ("1", "L", "I", "F")
_PNG_DEPTH = 24  # the byte that gives the bits of a sample


def is_pillow_image(thing: object) -> bool:
    module = sys.modules.get("PIL.Image")  # nobody has one without having imported it
    return module is not None and isinstance(thing, module.Image)


def read_with_pillow(stream: IO[bytes], head: bytes) -> Samples:
    """Pillow rounds 16-bit colour to 8 bits, which leaves next to nothing of a 10-bit camera's."""
    picture = require("PIL.Image", "images").open(stream)
    check_size(*picture.size)
    if picture.format != "MPO":  # whose other pictures are a photograph's previews
        note_pages(getattr(picture, "n_frames", 1))
    if picture.format == "PNG" and head[_PNG_DEPTH] == 16:
        orientation = picture.getexif().get(ORIENTATION)
        stream.seek(0)
        return from_array(upright(require("imagecodecs", "images").png_decode(stream.read()), orientation))
    if picture.format == "PPM" and picture.mode == "RGB":
        stream.seek(0)
        with require("netpbmfile", "images").NetpbmFile(stream) as file:
            if file.maxval > 255:
                return from_array(file.asarray())
    return from_pillow(require("PIL.ImageOps", "images").exif_transpose(picture))


def from_pillow(picture: Any) -> Samples:
    check_size(*picture.size)
    if picture.mode.partition(";")[0] in _GREY_MODES:
        # A PNG may name one level as transparent.
        samples, key = from_array(np.asarray(picture)), picture.info.get("transparency")
        return samples if key is None else samples._replace(opacity=opacity_of(samples.colour[..., 0] != key))
    if picture.mode == "La":
        picture = picture.convert("LA")
    try:
        return from_array(picture.convert("RGBA" if picture.has_transparency_data else "RGB"))
    except ValueError as error:
        raise InputError(f"a picture of the mode {picture.mode} cannot be read: {error}") from None
