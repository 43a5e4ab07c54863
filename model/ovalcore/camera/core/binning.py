"""Averages squares of pixels, so that a large, soft outline becomes a small, sharp one."""

import numpy as np

from .framing import Pixels


def binned(pixels: Pixels, binning: int) -> Pixels:
    """The squares' side is 2**`binning`. Lines and columns that fill no square are dropped."""
    if not binning:
        return pixels
    side = 1 << binning
    height, width = (length >> binning << binning for length in pixels.shape)
    lines = np.stack([pixels[i:height:side, :width] for i in range(side)]).sum(0, np.uint32)
    squares: Pixels = np.stack([lines[:, i::side] for i in range(side)]).sum(0, np.uint32)
    return ((squares + side * side // 2) >> 2 * binning).astype(pixels.dtype)
