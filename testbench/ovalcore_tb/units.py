"""The units that have benches of their own, side by side in one module, so that one build serves all."""

from collections.abc import Callable
from typing import Any

from amaranth import Fragment, Module
from amaranth.lib.wiring import Component, In, Out, connect, flipped

from ovalcore.config import Config
from ovalcore_hdl.intake.buffer import FrameBuffer
from ovalcore_hdl.intake.extent import Extent
from ovalcore_hdl.intake.features import Features
from ovalcore_hdl.intake.grid import Grid
from ovalcore_hdl.intake.moments import Moments
from ovalcore_hdl.intake.positions import Positions
from ovalcore_hdl.intake.sample import Sample
from ovalcore_hdl.measure.band import BestBand
from ovalcore_hdl.measure.limits import Limits
from ovalcore_hdl.network.matvec import MatVec
from ovalcore_hdl.network.threshold import Threshold
from ovalcore_hdl.network.update import Update
from ovalcore_hdl.scalar.alu import Datapath
from ovalcore_hdl.scalar.unit import ScalarUnit
from ovalcore_hdl.search.drafter import Drafter
from ovalcore_hdl.search.issuer import Issuer
from ovalcore_hdl.search.ranking import Ranking
from ovalcore_hdl.verilog import convert

# Each unit, and the part of a build that has it.
_UNITS: dict[str, tuple[Callable[[Config], Any], str | None]] = {
    "buffer": (FrameBuffer, None),
    "positions": (Positions, None),
    "features": (Features, None),
    "threshold": (Threshold, None),
    "matvec": (MatVec, None),
    "update": (Update, None),
    "issuer": (Issuer, None),
    "datapath": (Datapath, None),
    "scalar": (ScalarUnit, None),
    "ranking": (Ranking, "stages"),
    "band": (BestBand, "start"),
    "grid": (Grid, "verdict"),
    "extent": (Extent, "draws"),
    "sample": (Sample, "draws"),
    "drafter": (Drafter, "draws"),
    "limits": (Limits, "draws"),
    "moments": (Moments, "moments"),
}


class Units(Component):
    """A unit's port p is the port UNIT__p."""

    def __init__(self, config: Config) -> None:
        self._units = {
            name: unit(config)
            for name, (unit, part) in _UNITS.items()
            if not part or getattr(config.parts, part)
        }
        super().__init__({name: Out(unit.signature) for name, unit in self._units.items()})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, unit in self._units.items():
            m.submodules[f"{name}_unit"] = unit
            connect(m, flipped(getattr(self, name)), unit)
        return m


def input_ports(config: Config, name: str) -> list[str]:
    unit = _UNITS[name][0](config)
    Fragment.get(unit, None)  # or Amaranth warns that it was never used
    return [
        "__".join(map(str, path)) for path, member, _ in unit.signature.flatten(unit) if member.flow == In
    ]


def units_verilog(config: Config) -> str:
    return convert(Units(config), "units")
