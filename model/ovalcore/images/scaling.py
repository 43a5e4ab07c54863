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
BULK = 0.997  # the share of a frame that is surely not glints
GLINT_ROOM = 0.6  # of the range of that bulk: how far specks may raise the top above it
STRAY = 0.35  # of the usual frame's range: how far a frame's median may lie from those of most frames
NOISE_SPAN = 10  # of plain noise, over the mean difference between neighbours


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
            colour = np.full_like(colour, self.low) if _is_void(samples) else _good(samples)
        values = _mixed(colour.astype(np.result_type(colour.dtype, np.float32)), self.mix)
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
    """Whether it shows nothing but noise, as before the light is turned on."""
    values = samples.colour[..., 0]
    values = values[np.isfinite(values)].astype(np.float64) / 2
    return values.size < 2 or bool(
        np.ptp(spared_range(values)) <= NOISE_SPAN * np.abs(np.diff(values)).mean()
    )


def scaling_for(pictures: Iterable[Samples], *, are_first: bool) -> Scaling:
    """8 bits keep their levels, and the rest is stretched. `are_first` if they do not span the recording."""
    ranges, mix, is_8_bit = [], None, True
    for samples in pictures:
        is_8_bit &= samples.colour.dtype == np.uint8
        if _is_void(samples):
            continue
        values = samples.colour.astype(np.float32) if is_8_bit else _good(samples)
        if mix is None and values.shape[2] == 3 and not is_blank(samples):
            mix = mix_for(stretched(values))
        grey = _mixed(values, LUMA if mix is None else mix)
        low, high = spared_range(grey).tolist()
        middle, bulk = np.quantile(grey[::2, ::2], [0.5, BULK], method="nearest").tolist()
        # A glint may have been taken for a defect, and a hot pixel is one. Neither darkens the other glints.
        peak = float(samples.colour.max(initial=samples.colour.dtype.type(0), where=_finite(samples)))
        peak = min(peak, bulk + (GLINT_ROOM * bulk - GLINT_ROOM * low))
        ranges.append([low, high, peak, middle, is_blank(samples)])
    mix = LUMA if mix is None else mix
    lows, highs, peaks = _usual(np.array(ranges or [[0] * 5], float)).T[:3].tolist()
    low, high = min(lows), max(highs)
    # 8-bit data that stays low is a mask, but a stream may only be dark so far.
    if low == high or (is_8_bit and high > (1.5 if are_first else MOST_LABEL)):
        return Scaling(mix=mix)
    if high > 0:
        high = max(high, *peaks)
    if are_first:
        # A sensor's values are not negative, and end at a power of two.
        room, full = HEADROOM * high - HEADROOM * low, 2.0 ** math.ceil(math.log2(high)) if high > 0 else 0
        low, high = max(low - room, 0) if low >= 0 else low - room, min(high + room, full)
    return Scaling(low, high, mix)


def _usual(ranges: NDArray[Any]) -> NDArray[Any]:
    """Drops blank frames, flashes and dropouts. A row is a frame's low, high, peak, median, blankness."""
    ranges = ranges if ranges[:, 4].all() else ranges[ranges[:, 4] == 0]
    lows, highs, _, middles, _ = ranges.T / 2  # halves, whose span cannot overflow
    least, most = np.quantile(middles, [0.25, 0.75], method="nearest")
    room = STRAY * np.quantile(highs - lows, 0.75, method="nearest")
    return ranges[(least - room <= middles) & (middles <= most + room)]


def _mixed(values: NDArray[Any], mix: NDArray[Any]) -> NDArray[Any]:
    return values[..., 0] if values.shape[2] == 1 else values @ mix.astype(values.dtype)


def _finite(samples: Samples) -> NDArray[np.bool_]:
    return np.isfinite(samples.colour).all(axis=2, keepdims=True)


def _hidden(samples: Samples) -> NDArray[np.bool_]:
    return ~_finite(samples)[..., 0] | (samples.opacity is not None and samples.opacity == 0)


def _is_void(samples: Samples) -> bool:
    return bool(_hidden(samples).all())


def _good(samples: Samples) -> NDArray[Any]:
    return without_defects(samples.colour, _hidden(samples))
