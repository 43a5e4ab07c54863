"""Runs frames of pixels through the model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...config import Config
from ...contract.packet import Packet
from ...contract.settings import CIRCLE, setting_table
from ...core.frame import Start, refit
from ..contract import FINER_BITS, Report, reset_video_settings
from . import devices
from .controller.interpreter import Interpreter
from .controller.plain import Io
from .framing import Pixels
from .intake import Intake
from .program import constants_for, program_for, rom_for
from .words import LIMITS


class Camera:
    """A core with video, which takes frame after frame.

    With `plain`, its program runs as Python and not from the ROM, so that a debugger can follow it. It then
    counts none of its own cycles, and keeps no reserve.
    """

    def __init__(self, config: Config, *, plain: bool = False) -> None:
        assert config.video is not None
        self._config, self._video, self._plain = config, config.video, plain
        self._resets = reset_video_settings(config.video)
        self._resets |= {name: setting_table(config)[name].reset for name in LIMITS}
        self.reset()

    @property
    def intake(self) -> Intake:
        """What it kept of the last good frame."""
        return self._devices.intake

    def reset(self) -> None:
        """The program starts again from `__init__`, and may read nothing that it wrote before."""
        self.sequence = 0
        self._devices = devices.Devices(self._video)
        self._controller: Any
        if self._plain:
            self._controller = program_for(self._video)(Io(self._devices), *constants_for(self._config))
        else:
            self._controller = Interpreter(rom_for(self._config), self._devices)

    def take(self, pixels: Pixels | None, settings: Mapping[str, int], faults: int = 0) -> Report:
        """Its answer to a frame, or to a broken one. `settings` replace registers' reset values."""
        config, table = self._config, setting_table(self._config)
        changes = {name: value for name, value in settings.items() if name in table and name not in LIMITS}
        least, passes, threshold = (
            changes.pop(name, table[name].reset) for name in ("tolerance", "start_passes", "start_threshold")
        )

        def solve(points: NDArray[np.int64], fit: dict[str, int]) -> Packet:
            own = {"start_passes": passes >> fit["nearness"], "start_threshold": threshold >> fit["nearness"]}
            own |= {"start_hold": fit["hold"], "min_ratio": CIRCLE * fit["circle"]}
            tolerance = least and min(least + fit["slack"], table["tolerance"].high >> FINER_BITS)
            start = Start(*(fit[name] << FINER_BITS * (name != "theta") for name in Start._fields))
            return refit(points, config, start, tolerance << FINER_BITS, changes | own)

        self._devices.offer(pixels, {**self._resets, **settings}, solve, faults, self.sequence)
        self._controller.run()
        self.sequence += 1
        return Report.from_words(self._devices.emitted)


def run_picture(
    pixels: Pixels | None,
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
