"""The frames of the plain Verilog bench of a build with video, and the model's answers to them."""

from typing import NamedTuple

import numpy as np

from ovalcore.camera.contract import LEAST_SIDE, FrameFlag, Report, output_setting_table
from ovalcore.camera.core.picture import run_picture
from ovalcore.config import Config

from ...ports.register_map import register_map


class BenchPicture(NamedTuple):
    settings: dict[str, int]
    lines: list[str]  # of the picture, in hexadecimal
    reports: list[Report]  # for a frame that is cut short by the next, and for that one


def bench_picture(config: Config) -> BenchPicture:
    """A dark ellipse, in integers, so that it is the same on every machine."""
    video = config.video
    assert video is not None
    side = min(2 * video.border + LEAST_SIDE, video.max_width, video.max_height)
    y, x = np.indices((side, side)) - side // 2
    pixels = np.clip(2 * x * x + x * y + 3 * y * y - 150, 20, 200).astype(f">u{video.data_bits // 8}")
    pixels <<= video.pixel_bits - 8
    plain = {"width": side, "height": side, "roi_right": side, "roi_bottom": side}
    plain |= dict.fromkeys(("roi_left", "roi_top", "binning", *output_setting_table(video)), 0)
    registers = register_map(config)
    settings = {name: value for name, value in plain.items() if value != registers[name].reset}
    reports = [
        run_picture(None, config, settings, faults=FrameFlag.EARLY_START),
        run_picture(pixels.astype(np.uint16), config, settings, sequence=1),
    ]
    return BenchPicture(settings, [line.tobytes().hex() for line in pixels], reports)
