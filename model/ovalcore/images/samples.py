"""A picture as every decoder gives it: upright, with more meaning lighter, and its opacity apart."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError

MOST_PIXELS = 80_000_000
ORIENTATION = 274  # the tag of TIFF and EXIF
# For each of its values: whether to transpose, and then the steps down and across.
_TURNS = dict(
    enumerate(zip([0, 0, 0, 0, 1, 1, 1, 1], [1, 1, -1, -1] * 2, [1, -1, -1, 1] * 2, strict=True), 1)
)


class Samples(NamedTuple):
    colour: NDArray[Any]  # H x W x 1 or 3, of any type of number
    opacity: NDArray[np.float32] | None = None  # H x W, from 0 to 1


def from_array(image: ArrayLike) -> Samples:
    """H x W, or H x W x 1 to 4 with any alpha last. The masked part of an array is no part of the picture."""
    try:
        pixels = np.asarray(image)
    except ValueError:
        raise InputError("an image is H x W, or H x W x 1 to 4, but these rows differ in length") from None
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.dtype.kind not in "biuf" or pixels.ndim != 3 or pixels.shape[2] > 4 or pixels.size == 0:
        raise InputError(
            f"an image is H x W, or H x W x 1 to 4, of numbers, not {np.shape(image)} of {pixels.dtype}"
        )
    check_size(pixels.shape[1], pixels.shape[0])
    if isinstance(image, np.ma.MaskedArray) and np.ma.is_masked(image):
        pixels = np.where(np.ma.getmaskarray(image).reshape(pixels.shape), np.nan, pixels)
    if pixels.shape[2] in (1, 3):
        return Samples(pixels)
    return Samples(pixels[..., :-1], opacity_of(pixels[..., -1]))


def upright(pixels: NDArray[Any], orientation: Any) -> NDArray[Any]:
    transposed, down, across = _TURNS.get(orientation, _TURNS[1])
    return (pixels.swapaxes(0, 1) if transposed else pixels)[::down, ::across]


def opacity_of(alpha: NDArray[Any]) -> NDArray[np.float32] | None:
    """None if it is the same everywhere: some programs leave a fourth channel at 0."""
    alpha = np.nan_to_num(alpha.astype(np.float32)).clip(0)
    return alpha / alpha.max() if alpha.min() < alpha.max() else None


def check_size(width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise too_large(f"{width} x {height} pixels")


def too_large(size: str) -> InputError:
    return InputError(
        f"the image has {size}, past the limit of {MOST_PIXELS // 10**6} megapixels; crop or reduce it"
    )


def note_pages(count: int) -> None:
    if count > 1:
        warnings.warn(f"the image has {count} pages, and only the first is used", stacklevel=2)
