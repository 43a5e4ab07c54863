"""Cuts a stream of AXI4-Stream video beats into frames, and names what is wrong with each."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..contract import FrameFlag

TLAST, TUSER = 1 << 14, 1 << 15  # a beat is a pixel with these above it
Beats = NDArray[np.uint16]
Pixels = NDArray[np.unsignedinteger[Any]]


class Cut(NamedTuple):
    pixels: Pixels | None  # None for a broken frame
    faults: FrameFlag


def beats_of(pixels: Pixels) -> Beats:
    beats = pixels.astype(np.uint16)
    beats[:, -1] |= TLAST
    beats[0, 0] |= TUSER
    return beats.ravel()


def cut(beats: Beats, width: int, height: int, *, after_frame: bool = False) -> Iterator[Cut]:
    """The frames that these beats end. They come after a reset, or `after_frame` with the end of a whole one.

    What goes beyond a line is flagged in its own frame. What goes beyond a frame is flagged in the next, as
    the answer does not wait to see it. After a reset or a broken frame, all waits for TUSER with no flag.
    """
    starts, unfinished = np.flatnonzero(beats & TUSER).tolist(), False
    faults = FrameFlag.NO_START if after_frame and starts[:1] != [0] else FrameFlag(0)
    for start, stop in zip(starts, [*starts[1:], len(beats)], strict=False):
        if unfinished:
            faults |= FrameFlag.EARLY_START
            if not beats[start] & TLAST:  # one beat closes no more than one frame
                yield Cut(None, faults)
                faults = FrameFlag(0)
        lines = np.split(beats[start:stop], np.flatnonzero(beats[start:stop] & TLAST) + 1)
        rows = [line[:width] for line in takewhile(lambda line: len(line) >= width, lines[:height])]
        if any(not row[-1] & TLAST for row in rows):
            faults |= FrameFlag.LONG_LINE
        unfinished = False
        if len(rows) == height:
            yield Cut(np.stack(rows) & np.uint16(TLAST - 1), faults)
            faults = FrameFlag.NO_START if any(map(len, lines[height:])) else FrameFlag(0)
        elif len(rows) < len(lines) - 1:
            yield Cut(None, faults | FrameFlag.SHORT_LINE)
            faults = FrameFlag(0)
        else:
            unfinished = True
