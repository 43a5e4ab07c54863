"""The units of the video front end side by side in one module, as `ovalcore_tb.units` has the solver's."""

from functools import reduce

from amaranth import Module
from amaranth.lib.wiring import Component, In, Out, connect, flipped

from ovalcore.camera.contract import Video
from ovalcore.config import Config
from ovalcore_hdl.camera.binning import Binning
from ovalcore_hdl.camera.chains import Chains
from ovalcore_hdl.camera.edges import Edges
from ovalcore_hdl.camera.filters import Filters
from ovalcore_hdl.camera.framing import PixelPort
from ovalcore_hdl.camera.glints import BrightRuns
from ovalcore_hdl.camera.ports.sensor_port import SensorPort
from ovalcore_hdl.camera.scanner import Scanner
from ovalcore_hdl.camera.store import Store
from ovalcore_hdl.verilog import convert


class StoreAndScanner(Component):
    """A scanner with a store of its own to read."""

    def __init__(self, video: Video) -> None:
        self._parts = Store(video), Scanner(video)
        members = {name: member for part in self._parts for name, member in part.signature.members.items()}
        super().__init__({name: member for name, member in members.items() if name != "lookup"})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.store, m.submodules.scanner = store, scanner = self._parts
        connect(m, store.lookup, scanner.lookup)
        for part in self._parts:
            for path, member, inner in part.signature.flatten(part):
                if path[0] != "lookup":
                    outer = reduce(getattr, path, self)
                    m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        return m


_UNITS = {
    "pixel_port": PixelPort,
    "binning": Binning,
    "runs": BrightRuns,
    "filters": Filters,
    "edges": Edges,
    "chains": Chains,
    "store": Store,
    "scanner": StoreAndScanner,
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


def sensor_verilog(config: Config) -> str:
    assert config.video is not None
    return convert(SensorPort(config.video), "sensor")


def video_units_verilog(config: Config) -> str:
    return convert(VideoUnits(config), "units")
