"""The one loader of pictures: files, arrays and Pillow's objects. docs/inputs.md says how each is read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .colour import LUMA, grey_of
from .defects import without_defects
from .files import read_file
from .pillow import from_pillow, is_pillow_image
from .samples import Samples, from_array

Source = ArrayLike | str | os.PathLike[str]

MOST_BAD_PIXELS = 8
MOST_LABEL = 15  # 8-bit data that stays so low is a mask
# A cut-out lies on white. If its own rim is lighter than LIGHT_RIM, it lies on a grey that is no pupil's.
LIGHT_RIM, GREY_GROUND = 0.7, 0.4


def load_image(source: Source) -> NDArray[np.float32]:
    """H x W grey or H x W x 3 RGB, upright, opaque and stretched to [0, 1]."""
    return stretched(_load(source)[0])


def load_grey(source: Source, bits: int = 8) -> NDArray[Any]:
    """A picture as a grey camera of so many bits would send it: uint8, or uint16 for more than 8.

    8-bit grey keeps its levels, scaled to that depth, and the rest is stretched.
    """
    image, is_8_bit = _load(source)
    if image.ndim == 3 or not is_8_bit:
        image = grey_of(image)
        image = stretched(image.clip(*spared_range(image)))
    white = 2**bits - 1
    return np.rint(white * image).astype(np.min_scalar_type(white))


def stretched(values: NDArray[Any]) -> NDArray[np.float32]:
    halves = values / 2  # whose span cannot overflow
    halves -= halves.min()
    return (halves / (halves.max() or 1)).astype(np.float32, copy=False)


def spared_range(values: NDArray[Any]) -> NDArray[Any]:
    """The least and the greatest, but for a few bad pixels."""
    spared = min(MOST_BAD_PIXELS, values.size // 10_000)
    return np.partition(values, (spared, -1 - spared), axis=None)[[spared, -1 - spared]]


def load_samples(source: Source) -> Samples:
    """A picture's values as they were saved."""
    # Pillow misreads many TIFFs, so one that it has not decoded yet is read from its file.
    if is_pillow_image(source) and _is_unread_tiff(source):
        source = source.filename  # type: ignore[union-attr]
    if not isinstance(source, str | os.PathLike):
        return from_pillow(source) if is_pillow_image(source) else from_array(source)
    with _naming(source):
        return read_file(source)


def _load(source: Source) -> tuple[NDArray[np.float32], bool]:
    """Levels from 0 to 1, and whether they are those of 8 bits, unstretched."""
    samples = load_samples(source)
    with _naming(source):
        return _levels(samples)


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not isinstance(source, str | os.PathLike):
            raise
        raise InputError(f"{os.fspath(source)}: {error}") from error.__cause__


def _is_unread_tiff(picture: Any) -> bool:
    return picture.format == "TIFF" and bool(picture.filename and picture.tile) and picture.tell() == 0


def _levels(samples: Samples) -> tuple[NDArray[np.float32], bool]:
    colour, opacity = samples
    shown = np.ones(colour.shape[:2], bool) if opacity is None else opacity > 0
    if colour.shape[2] == 3 and ((colour[..., 1:] == colour[..., :1]).all(axis=2) | ~shown).all():
        colour = colour[..., :1]
    is_8_bit = colour.dtype == np.uint8 and bool(colour.max(initial=0, where=shown[..., None]) > MOST_LABEL)
    if is_8_bit:
        image = colour / np.float32(255)
    else:
        values = without_defects(colour, ~shown)
        # A cut-out of one colour has no range to stretch, and is light or dark by its type's.
        full = np.iinfo(colour.dtype).max if colour.dtype.kind in "iu" else 1
        flat = values.min() == values.max()
        image = (values / full).clip(0, 1).astype(np.float32) if flat else stretched(values)
    if opacity is not None:
        image = _opaque(image, opacity)
    return image[..., 0] if image.shape[2] == 1 else image, is_8_bit


def _opaque(image: NDArray[np.float32], opacity: NDArray[np.float32]) -> NDArray[np.float32]:
    """A margin around a rectangle goes on as the picture ends. Any other transparent part has an outline."""
    (top, *_, bottom), (left, *_, right) = (np.flatnonzero(opacity.any(axis)).repeat(2) for axis in (1, 0))
    box = np.s_[top : bottom + 1, left : right + 1]
    sides = (opacity[box][0], opacity[box][-1], opacity[box][:, 0], opacity[box][:, -1])
    margins: list[tuple[Any, Any]] = [(0, 0)] * 3
    if all(np.mean(side > 0) > 0.5 for side in sides):
        margins[:2] = (top, len(image) - 1 - bottom), (left, image.shape[1] - 1 - right)
        image, opacity = image[box], opacity[box]
    solid = opacity >= 0.5
    around = np.pad(solid, 1, "edge")
    rim = solid & ~(around[2:, 1:-1] & around[:-2, 1:-1] & around[1:-1, 2:] & around[1:-1, :-2])
    levels = image[rim] @ LUMA if image.shape[2] == 3 else image[rim]
    ground = GREY_GROUND if rim.any() and np.median(levels) > LIGHT_RIM else 1
    return np.pad(image * opacity[..., None] + ground * (1 - opacity[..., None]), margins, "edge")
