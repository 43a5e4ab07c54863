"""The `icarus` and `verilator` engines of `ovalcore.fit`, `find` and `track`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ovalcore.camera.contract import Report
from ovalcore.config import Config
from ovalcore.contract.packet import Packet
from ovalcore.contract.settings import Settings

from .camera.rig import Answer, Picture, simulate_pictures
from .rig.points import Frame, simulate_frames


class Simulator(NamedTuple):
    name: str

    def __call__(self, points: NDArray[np.int64], config: Config, settings: Settings) -> tuple[Packet, int]:
        (answer,) = simulate_frames(self.name, [Frame(points, settings)], config)
        return answer

    def picture(
        self, pixels: NDArray[np.uint8], config: Config, settings: Settings
    ) -> tuple[Report, list[int]]:
        return simulate_pictures(self.name, [Picture(pixels, settings)], config)[0]

    def pictures(self, frames: Iterable[tuple[NDArray[np.uint8], Settings]], config: Config) -> list[Answer]:
        """In one run, so that the core goes on from each frame to the next."""
        return simulate_pictures(self.name, (Picture(*frame) for frame in frames), config)


icarus, verilator = Simulator("icarus"), Simulator("verilator")
