"""The one loader of pictures."""

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, require

MOST_PIXELS = 80_000_000
SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".pgm", ".ppm")
SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
TIFF_BITS_PER_SAMPLE = 258
LUMA = (0.299, 0.587, 0.114)
MOST_BAD_PIXELS = 8


def is_image(path: str | os.PathLike[str]) -> bool:
    """Whether a file's name or first bytes are those of an image."""
    file = Path(path)
    if file.suffix.lower() in SUFFIXES:
        return True
    if not file.is_file():  # reading from a pipe would use up its first bytes
        return False
    with file.open("rb") as stream:
        return stream.read(4).startswith(SIGNATURES)


def load_image(image_or_path: ArrayLike | str | os.PathLike[str]) -> NDArray[np.float32]:
    """A file or an array of any depth as H x W grey, RGB or RGBA in [0, 1], if within the pixel limit."""
    if isinstance(image_or_path, str | os.PathLike):
        return read_image(image_or_path)
    return _checked(image_or_path)


def load_grey(image_or_path: ArrayLike | str | os.PathLike[str], bits: int = 8) -> NDArray[Any]:
    """A picture as a grey camera of so many bits would send it: uint8, or uint16 for more than 8.

    8-bit grey keeps its levels, scaled to that depth, and the rest is stretched.
    """
    if isinstance(image_or_path, str | os.PathLike):
        return _read(image_or_path, lambda image: _as_grey(image, bits))
    return _as_grey(image_or_path, bits)


def _as_grey(image: ArrayLike, bits: int) -> NDArray[Any]:
    white = 2**bits - 1
    pixels = _shaped(image)
    colour, alpha = np.split(pixels, [1 if pixels.shape[2] < 3 else 3], axis=2)
    if pixels.dtype == np.uint8 and (colour == colour[..., :1]).all() and (alpha == alpha[0, 0]).all():
        return np.rint(pixels[..., 0] * (white / 255)).astype(np.min_scalar_type(white))
    channels = _checked(pixels)
    grey = most_contrast(channels)
    if channels.ndim == 3:  # the mix has no sign of its own, and dark must stay dark
        step = grey.size // 1_000_000 + 1
        mixed, brightness = grey.ravel()[::step], channels.reshape(grey.size, -1)[::step, :3] @ LUMA
        grey = 1 - grey if (mixed - mixed.mean()) @ brightness < 0 else grey
    # A few hot or dead pixels do not set the range.
    spared = min(MOST_BAD_PIXELS, grey.size // 10_000)
    low, high = np.partition(grey, (spared, -1 - spared), axis=None)[[spared, -1 - spared]]
    return np.rint(white * np.clip((grey - low) / (high - low or 1), 0, 1)).astype(np.min_scalar_type(white))


def _check_size(width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise _too_large(f"{width} x {height} pixels")


def _too_large(size: str) -> InputError:
    return InputError(
        f"the image has {size}, past the limit of {MOST_PIXELS // 10**6} megapixels; crop or reduce it"
    )


def read_image(path: str | os.PathLike[str]) -> NDArray[np.float32]:
    """The first page of an image file, turned upright as viewers show it: H x W grey, RGB or RGBA."""
    return _read(path, _checked)


def _read(path: str | os.PathLike[str], convert: Callable[[ArrayLike], NDArray[Any]]) -> NDArray[Any]:
    pillow = require("PIL.Image", "images")
    try:
        with open(path, "rb") as stream:
            is_tiff = stream.read(4).startswith(SIGNATURES[2:])
        try:
            with warnings.catch_warnings(action="ignore", category=pillow.DecompressionBombWarning):
                pixels = _read_with_pillow(pillow, path)
        except pillow.DecompressionBombError:  # Pillow's own limit, which comes before it tells the size
            raise _too_large(f"over {2 * pillow.MAX_IMAGE_PIXELS:,} pixels") from None
        except pillow.UnidentifiedImageError:
            if not is_tiff:
                raise InputError("this is not a PNG, JPEG or TIFF image, or its header is damaged") from None
            pixels = _read_tiff(path)
        return convert(pixels)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    except Exception as error:  # decoders report damage with every kind of error
        cause = getattr(error, "strerror", None) or f"cannot decode the image: {error}"
        raise InputError(f"{os.fspath(path)}: {cause}") from error


def _read_with_pillow(pillow: Any, path: str | os.PathLike[str]) -> NDArray[Any]:
    with pillow.open(path) as picture:
        _check_size(*picture.size)
        if getattr(picture, "n_frames", 1) > 1 and picture.format != "MPO":
            warnings.warn(f"the image has {picture.n_frames} pages, and only the first is used", stacklevel=3)
        deep = picture.format == "TIFF" and np.max(picture.tag_v2.get(TIFF_BITS_PER_SAMPLE, 8)) > 8
        if deep and picture.mode in ("RGB", "RGBA"):
            with contextlib.suppress(ValueError):  # Pillow has codecs that tifffile lacks
                return _read_tiff(path)
        swapped = _with_bytes_swapped(picture.tile)
        turn_upright = require("PIL.ImageOps", "images").exif_transpose
        upright = turn_upright(picture)
        if swapped:
            # Pillow keeps only the top byte of 16-bit colour, which is next to nothing of a 10-bit camera's.
            with pillow.open(path) as again:
                again.tile = swapped
                return np.asarray(upright, np.uint16) << 8 | np.asarray(turn_upright(again))
        if upright.mode.startswith(("I", "F")) or upright.mode in ("1", "L"):
            return np.asarray(upright)
        return np.asarray(upright.convert("RGBA" if upright.has_transparency_data else "RGB"))


def _with_bytes_swapped(tiles: Sequence[Any]) -> list[Any]:
    """Pillow's decoding steps for 16-bit colour, changed to keep the low byte. Empty for other images."""
    swapped = []
    for tile in tiles:
        arguments = getattr(tile, "args", None)
        layout, *rest = arguments if isinstance(arguments, tuple) and arguments else (arguments,)
        if not (found := re.fullmatch("(RGBA?;16)([BLN])", str(layout))):
            return []
        big = found[2] == "B" or (found[2] == "N" and sys.byteorder == "big")
        swapped.append(tile._replace(args=(found[1] + ("L" if big else "B"), *rest)))
    return swapped


def _read_tiff(path: str | os.PathLike[str]) -> NDArray[Any]:
    with require("tifffile", "images").TiffFile(path) as tiff:
        page = tiff.pages[0]
        _check_size(page.imagewidth, page.imagelength * page.imagedepth)
        return np.moveaxis(page.asarray(), 0, -1) if page.axes == "SYX" else page.asarray()


def _shaped(image: ArrayLike) -> NDArray[Any]:
    """H x W x 1 to 4, within the pixel limit."""
    pixels = np.asarray(image)
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.dtype.kind not in "biuf" or pixels.ndim != 3 or pixels.shape[2] > 4 or pixels.size == 0:
        raise InputError(
            f"an image is H x W, or H x W x 1 to 4, of numbers, not {np.shape(image)} of {pixels.dtype}"
        )
    _check_size(pixels.shape[1], pixels.shape[0])
    return pixels


def _checked(image: ArrayLike) -> NDArray[np.float32]:
    """Grey, RGB or RGBA with every channel in [0, 1]."""
    pixels = _shaped(image)
    channels = pixels.shape[2]
    colour = _stretched(pixels[..., : 1 if channels < 3 else 3])
    if channels in (1, 3) or (pixels[..., -1] == pixels[0, 0, -1]).all():
        return colour[..., 0] if channels < 3 else colour
    return np.dstack([np.broadcast_to(colour, (*colour.shape[:2], 3)), _stretched(pixels[..., -1])])


def _stretched(values: NDArray[Any]) -> NDArray[np.float32]:
    """The values mapped onto [0, 1]. NaN and infinity take the value of the nearest good pixel."""
    if values.dtype.kind == "f" and (bad := ~np.isfinite(values)).any():
        if bad.all():
            raise InputError("every pixel of the image is NaN or infinite")
        nearest = require("scipy.ndimage", "images").distance_transform_edt
        values = values[tuple(nearest(bad, return_distances=False, return_indices=True))]
    low, high = float(values.min()), float(values.max())
    shifted = np.subtract(values, low, dtype=np.result_type(values, np.float32))
    shifted /= high - low or 1
    return shifted.astype(np.float32, copy=False)


def most_contrast(image: NDArray[np.float32]) -> NDArray[np.float32]:
    """The mix of channels that varies most. Brightness alone would miss red on green, or a cut-out."""
    if image.ndim == 2:
        return _stretched(image)
    if image.shape[2] == 4:
        image = np.dstack([image[..., :3] * image[..., 3:], image[..., 3]])
    pixels = image.reshape(-1, image.shape[2])
    sample = pixels[:: len(pixels) // 1_000_000 + 1]
    direction = np.linalg.eigh(np.cov(sample.T, bias=True)).eigenvectors[:, -1]
    return _stretched(image @ direction.astype(np.float32))
