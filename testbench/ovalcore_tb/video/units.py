"""The units of the video front end side by side in one module, as `ovalcore_tb.units` has the solver's."""

from amaranth import Module
from amaranth.lib.wiring import Component, Out, connect, flipped

from ovalcore.config import Config
from ovalcore_hdl.verilog import convert
from ovalcore_hdl.video.chains import Chains
from ovalcore_hdl.video.edges import Edges
from ovalcore_hdl.video.filters import Filters
from ovalcore_hdl.video.framing import PixelPort
from ovalcore_hdl.video.scanner import Scanner
from ovalcore_hdl.video.store import Store

_UNITS = {
    "pixel_port": PixelPort,
    "filters": Filters,
    "edges": Edges,
    "chains": Chains,
    "store": Store,
    "scanner": Scanner,
}


class VideoUnits(Component):
    def __init__(self, config: Config) -> None:
        assert config.video is not None
        self._parts: dict[str, Component] = {name: unit(config.video) for name, unit in _UNITS.items()}
        super().__init__({name: Out(part.signature) for name, part in self._parts.items()})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, part in self._parts.items():
            connect(m, flipped(getattr(self, name)), part)
            m.submodules[f"the_{name}"] = part
        return m


def video_units_verilog(config: Config) -> str:
    return convert(VideoUnits(config), "units")
