"""The `icarus` and `verilator` engines of `ovalcore.fit` and `ovalcore.find`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ovalcore.config import Config
from ovalcore.contract.packet import Packet
from ovalcore.contract.settings import Settings
from ovalcore.contract.video import Report

from .rig.pictures import Picture, simulate_pictures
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


icarus, verilator = Simulator("icarus"), Simulator("verilator")
