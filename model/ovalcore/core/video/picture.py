"""Runs frames of pixels through the model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...config import Config
from ...contract.packet import Packet
from ...contract.settings import setting_table
from ...contract.video import SUBPIXEL_BITS, Report, Video, reset_video_settings
from ..frame import Start, refit
from . import devices, store
from .controller.interpreter import Interpreter
from .controller.plain import Io
from .program import constants_for, program_for, rom_for


class Camera:
    """A core with video, which takes frame after frame.

    With `plain`, its program runs as Python and not from the ROM, so that a debugger can follow it. It then
    counts none of its own cycles, and keeps no reserve.
    """

    def __init__(self, config: Config, *, plain: bool = False) -> None:
        assert config.video is not None
        self._config, self._video, self._plain = config, config.video, plain
        self.reset()

    def reset(self) -> None:
        """The program starts again from `__init__`, and may read nothing that it wrote before."""
        self.sequence = 0
        self._devices = devices.Devices(self._video)
        self._controller: Any
        if self._plain:
            self._controller = program_for(self._video)(Io(self._devices), *constants_for(self._config))
        else:
            self._controller = Interpreter(rom_for(self._config), self._devices)

    def take(self, pixels: NDArray[np.uint8] | None, settings: Mapping[str, int], faults: int = 0) -> Report:
        """Its answer to a frame, or to a broken one. `settings` replace registers' reset values."""
        config, table = self._config, setting_table(self._config)
        changes = {name: value for name, value in settings.items() if name in table}
        least = changes.pop("tolerance", table["tolerance"].reset)

        def solve(points: NDArray[np.int64], slack: int, start: Start) -> Packet:
            tolerance = least and min(least + slack, table["tolerance"].high)
            return refit(points, config, start, tolerance, changes)

        self._devices.offer(
            pixels, {**reset_video_settings(self._video), **settings}, solve, faults, self.sequence
        )
        self._controller.run()
        self.sequence += 1
        return Report.from_words(self._devices.emitted)


def run_picture(
    pixels: NDArray[np.uint8] | None,
    config: Config,
    settings: Mapping[str, int],
    *,
    faults: int = 0,
    sequence: int = 0,
) -> Report:
    """What a `Camera` that has seen no other frame answers."""
    camera = Camera(config)
    camera.sequence = sequence
    return camera.take(pixels, settings, faults)


def stored_points(
    pixels: NDArray[np.uint8], video: Video, settings: Mapping[str, int]
) -> NDArray[np.float64]:
    """The N x 2 edge points that the core keeps of a frame, in pixels."""
    _, pages, points, _ = devices.take_in(pixels, video, {**reset_video_settings(video), **settings})
    filled = np.arange(store.PAGE) < pages[:, store.FILL, None]
    return np.ldexp(points[: len(pages)][filled][:, [store.POINT_X, store.POINT_Y]], -SUBPIXEL_BITS)
