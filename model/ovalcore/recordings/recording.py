"""What every reader gives, and the way from there to a camera's grey frames."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, LossWarning
from ..images.loading import MOST_LABEL
from ..images.samples import Samples
from ..images.scaling import Scaling, is_blank, is_plain, scaling_for

SURVEYED = 16  # frames, which set the scaling
MOST_AHEAD, MOST_BYTES_AHEAD = 256, 1 << 27  # what is held while the start of a stream is blank
MOST_CLIPPED = 0.25  # of a frame's pixels


class Frame(NamedTuple):
    time: float | None  # seconds
    samples: Samples


def surveyed(count: int) -> list[int]:
    """The indices of a few frames, from the first to the last."""
    return sorted({k * (count - 1) // (SURVEYED - 1) for k in range(SURVEYED)}) if count else []


@dataclass(frozen=True)
class Recording:
    """`frames` raises InputError where it meets damage. A file's can be called again."""

    frames: Callable[[], Iterable[Frame]]
    survey: Callable[[], Iterable[Samples]] | None = None  # frames from all over it, if it can go back
    count: int | None = None  # as far as it tells; a guide for progress
    name: str = "the recording"
    fps: float | None = None  # replaces the frames' own times
    levels: tuple[float, float] | None = None  # black and white, which replace the survey

    def grey(self, bits: int = 8) -> Iterator[tuple[float | None, NDArray[Any]]]:
        """Each frame's time, and its pixels as a camera of so many bits would send them."""
        frames = self._checked()
        scaling, frames = (Scaling(*self.levels), frames) if self.levels else self._scaling(frames)
        is_watched = not self.levels
        for index, (time, samples) in enumerate(frames):
            if is_watched and _is_clipped(samples, scaling):
                is_watched = False
                warnings.warn(
                    f"{self.name}: frame {index} is clipped, as it is far outside {scaling.low:g} to "
                    f"{scaling.high:g}, which other frames span: give `levels` for black and white",
                    LossWarning,
                    stacklevel=2,
                )
            yield index / self.fps if self.fps else time, scaling.grey(samples, bits)

    def _checked(self) -> Iterator[Frame]:
        count, first, latest = 0, None, -math.inf
        try:
            for frame in self.frames():
                colour = frame.samples.colour
                kind = f"{colour.shape[1]} x {colour.shape[0]} pixels of {colour.dtype.name}"
                if kind != (first := first or kind):
                    raise InputError(f"it has {kind}, and those before it have {first}")
                if frame.time is not None and not self.fps and latest > (latest := frame.time):
                    raise InputError(f"its time goes back to {latest:g} s; give the rate as `fps`")
                yield frame
                count += 1
        except InputError as error:
            place = f"cannot go on at frame {count}: " if count else ""
            raise InputError(f"{self.name}: {place}{error}") from error.__cause__

    def _scaling(self, frames: Iterator[Frame]) -> tuple[Scaling, Iterator[Frame]]:
        """It gives the frames back whole. A stream is read ahead only if it is not 8-bit grey."""
        ahead: deque[Frame] = deque()
        rest, shown, is_whole = frames, 0, False
        try:
            for time, samples in frames:
                # A camera may fill the same array again.
                ahead.append(Frame(time, samples._replace(colour=samples.colour.copy())))
                if is_plain(samples) and samples.colour.max() > MOST_LABEL:
                    return Scaling(), chain(_drained(ahead), frames)
                shown += not is_blank(samples)
                is_full = len(ahead) == MOST_AHEAD or len(ahead) * samples.colour.nbytes >= MOST_BYTES_AHEAD
                if self.survey or shown == SURVEYED or is_full:
                    break
            else:
                is_whole = True
        except InputError as error:
            rest, is_whole = _failing(error), True
        pictures: Iterable[Samples] = (ahead[k].samples for k in surveyed(len(ahead)))
        if self.survey:
            pictures = chain(pictures, _until_damage(self.survey))
        return scaling_for(pictures, are_first=not (is_whole or self.survey)), chain(_drained(ahead), rest)


def _is_clipped(samples: Samples, scaling: Scaling) -> bool:
    if samples.colour.dtype == np.uint8 and scaling.high == 255:
        return False
    some, spare = samples.colour[::8, ::8], 0.1 * scaling.high - 0.1 * scaling.low
    share = np.mean((some < scaling.low - spare) | (some > scaling.high + spare))
    return bool(share > MOST_CLIPPED) and not is_blank(samples)


def _drained(frames: deque[Frame]) -> Iterator[Frame]:
    while frames:
        yield frames.popleft()


def _failing(error: InputError) -> Iterator[Frame]:
    yield from ()
    raise error


def _until_damage(survey: Callable[[], Iterable[Samples]]) -> Iterator[Samples]:
    with suppress(InputError):  # it is reported when the frames get there
        yield from survey()
