"""Cuts a stream of AXI4-Stream video beats into frames, and names what is wrong with the broken ones."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...contract.video import FrameFlag

TLAST, TUSER = 1 << 14, 1 << 15  # a beat is a pixel with these above it
Beats = NDArray[np.uint16]
Pixels = NDArray[np.unsignedinteger[Any]]


class Cut(NamedTuple):
    pixels: Pixels | None  # None if there are faults
    faults: FrameFlag


def beats_of(pixels: Pixels) -> Beats:
    beats = pixels.astype(np.uint16)
    beats[:, -1] |= TLAST
    beats[0, 0] |= TUSER
    return beats.ravel()


def cut(beats: Beats, width: int, height: int) -> Iterator[Cut]:
    """The frames that these beats end, after a reset or a good frame. After a fault all waits for TUSER."""
    starts = np.flatnonzero(beats & TUSER).tolist()
    if len(beats) and starts[:1] != [0]:
        yield Cut(None, FrameFlag.NO_START)
    size, unfinished = width * height, False
    for start, stop in zip(starts, [*starts[1:], len(beats)], strict=False):
        frame = beats[start : min(stop, start + size)]
        ends = frame & TLAST != 0
        wrong = np.flatnonzero(ends != (np.arange(len(frame)) % width == width - 1))
        faults = FrameFlag.EARLY_START if unfinished else FrameFlag(0)
        if faults and not ends[0]:  # one beat closes no more than one frame
            yield Cut(None, faults)
            faults = FrameFlag(0)
        unfinished = not len(wrong) and len(frame) < size
        if len(wrong):
            yield Cut(None, faults | (FrameFlag.SHORT_LINE if ends[wrong[0]] else FrameFlag.LONG_LINE))
        elif not unfinished:
            yield Cut((frame & TLAST - 1).reshape(height, width), faults)
            if stop > start + size:
                yield Cut(None, FrameFlag.NO_START)
