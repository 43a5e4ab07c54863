"""What the controller does with a frame's arcs and edge points.

These classes are compiled into the controller's ROM, which the model interprets and the RTL runs. They also
run as plain Python, with the same results. ../controller/README.md has the rules that they keep to.
"""

from functools import lru_cache

from ....config import Config
from ...contract import Video
from ..controller.assembler import Rom, assemble
from .outline import Outline
from .scene import Scene
from .steps import FitCharge, fit_charge
from .tracker import Tracker


def program_for(video: Video) -> type[Outline]:
    return Tracker if video.seeks_pupil else Scene


def constants_for(config: Config) -> tuple[Video, FitCharge]:
    """What a program is made with, after its `io`."""
    assert config.video is not None
    return config.video, fit_charge(config)


@lru_cache(maxsize=16)
def rom_for(config: Config) -> Rom:
    assert config.video is not None
    return assemble(program_for(config.video), *constants_for(config))
