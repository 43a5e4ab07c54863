"""What is left of a frame after its last pixel, and the compiled kernels that make and scan it."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from ...core.arithmetic import Words
from ...ellipse import Floats
from ..contract import POLARITIES, SUBPIXEL_BITS, Video
from . import chains, scanner, store
from .binning import binned
from .edges import crests
from .filters import slopes
from .framing import Pixels
from .glints import bright_runs

_KERNELS = ("../../core/arithmetic", "../contract", "chains", "edges", "glints", "polar", "scanner", "store")


def _compile(sources: str) -> tuple[Callable[..., Any], ...]:
    """Numba's cache notices changes to closed-over values, but not to what a function calls."""

    @njit(cache=True, nogil=True, error_model="numpy")
    def outlines(gx: Words, gy: Words, level: Words, region: Words, numbers: Words) -> tuple[Words, ...]:
        assert len(sources) > 0
        border, floor, margin, width, height, max_edges, max_arcs, darkness = numbers
        edges = crests(gx, gy, level, border, region, floor, margin)
        pages, points, crowded = store.paginate(edges, max_edges, width * height, darkness)
        return chains.follow(edges, width, max_arcs, darkness), pages, points, crowded

    @njit(cache=True, nogil=True, error_model="numpy")
    def runs(pixels: Words, level: int, most: int) -> Words:
        assert len(sources) > 0
        return bright_runs(pixels, level, most)

    @njit(cache=True, nogil=True, error_model="numpy")
    def scan(pages: Words, points: Words, io: Words, gathered: Words) -> None:
        assert len(sources) > 0
        scanner.scan(pages, points, io, gathered)

    return outlines, runs, scan


for _function in (crests, store.paginate, chains.follow, bright_runs, scanner.scan):
    register_jitable(error_model="numpy")(_function)
_outlines, _runs, scan = _compile(
    hashlib.sha256(
        b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in _KERNELS)
    ).hexdigest()
)


class Intake(NamedTuple):
    arcs: Words
    pages: Words
    points: Words
    crowded: bool  # the store ran full
    runs: Words  # of bright pixels; none unless it is tracking
    binning: int

    def stored(self) -> Words:
        """The points that are in use, a row each."""
        used = np.flatnonzero(np.arange(store.PAGE) < self.pages[:, store.FILL, None])
        return self.points.reshape(-1, self.points.shape[2]).take(used, axis=0)

    def places(self, stored: Words) -> Floats:
        """Those of the stored points, in the pixels that came in."""
        side = 1 << self.binning
        return stored[:, [store.POINT_X, store.POINT_Y]] * (side / 2**SUBPIXEL_BITS) + (side - 1) / 2


def take_in(pixels: Pixels, video: Video, settings: Mapping[str, int]) -> Intake:
    binning = settings["binning"]
    pixels = binned(pixels, binning)
    if min(pixels.shape) <= 2 * video.border:  # it has no edges
        pixels = np.zeros((2 * video.border + 1,) * 2, pixels.dtype)
        settings = {**settings, "roi_right": 0}
    region = np.array([settings[f"roi_{side}"] >> binning for side in ("left", "top", "right", "bottom")])
    numbers = [video.border, settings["edge_floor"], settings["edge_margin"], *pixels.shape[::-1]]
    numbers += [video.max_edges, video.max_arcs, video.seeks_pupil]
    inverts = video.seeks_pupil and POLARITIES[settings["polarity"]] == "light"
    grey = (pixels[: len(pixels) * bool(settings["tracking"])] >> video.pixel_bits - 8).astype(np.uint8, "C")
    runs = _runs(grey, settings["glint_level"], video.most_runs)
    arcs, pages, points, crowded = _outlines(*slopes(pixels, video, inverts), region, np.array(numbers))
    return Intake(arcs, pages, points, crowded, runs, binning)
