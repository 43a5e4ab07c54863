"""One way from samples to grey for all frames of a recording, so that a level means the same in each."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .colour import LUMA, mix_for
from .defects import without_defects
from .loading import MOST_LABEL, spared_range, stretched
from .samples import Samples

HEADROOM = 0.25  # of the range, at each end, for the frames that have not been seen


class Scaling(NamedTuple):
    low: float = 0  # becomes black
    high: float = 255
    mix: NDArray[Any] = LUMA

    def grey(self, samples: Samples, bits: int) -> NDArray[Any]:
        """As `load_grey` gives it. What is transparent is white, as that hides no pupil."""
        colour, opacity = samples
        if bits == 8 and is_plain(samples) and (self.low, self.high) == (0, 255):
            return colour[..., 0]
        if colour.dtype.kind == "f" and not np.isfinite(colour).all():
            is_void = not np.isfinite(colour).all(axis=2).any()
            colour = np.full_like(colour, self.low) if is_void else _good(samples)
        values = colour.astype(np.result_type(colour.dtype, np.float32))
        values = values[..., 0] if values.shape[2] == 1 else values @ self.mix.astype(values.dtype)
        # In halves, whose span cannot overflow.
        levels = (values.clip(self.low, self.high) / 2 - self.low / 2) / (self.high / 2 - self.low / 2)
        if opacity is not None:
            levels = 1 + (levels - 1) * opacity
        white = 2**bits - 1
        return np.rint(white * levels).astype(np.min_scalar_type(white))


def is_plain(samples: Samples) -> bool:
    """Whether it is 8-bit grey."""
    return samples.colour.dtype == np.uint8 and samples.colour.shape[2] == 1 and samples.opacity is None


def is_blank(samples: Samples) -> bool:
    values = samples.colour[np.isfinite(samples.colour)]
    return not values.size or values.min() == values.max()


def scaling_for(pictures: Iterable[Samples], *, are_first: bool) -> Scaling:
    """8 bits keep their levels, and the rest is stretched. `are_first` if they do not span the recording."""
    ranges, mix, is_8_bit = [], None, True
    for samples in pictures:
        is_8_bit &= samples.colour.dtype == np.uint8
        if is_blank(samples):
            continue
        values = samples.colour.astype(np.float32) if is_8_bit else _good(samples)
        if values.shape[2] == 3:
            mix = mix_for(stretched(values)) if mix is None else mix
            values = values @ mix
        ranges.append(spared_range(values))
    mix = LUMA if mix is None else mix
    low, high = (float(np.min(ranges)), float(np.max(ranges))) if ranges else (0, 0)
    if low == high or (is_8_bit and high > MOST_LABEL):
        return Scaling(mix=mix)
    if are_first:
        # A sensor's values are not negative, and end at a power of two.
        room, full = HEADROOM * high - HEADROOM * low, 2.0 ** math.ceil(math.log2(high)) if high > 0 else 0
        low, high = max(low - room, 0) if low >= 0 else low - room, min(high + room, full)
    return Scaling(low, high, mix)


def _good(samples: Samples) -> NDArray[Any]:
    colour, opacity = samples
    return without_defects(colour, np.zeros(colour.shape[:2], bool) if opacity is None else opacity == 0)
