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
from ovalcore_hdl.measure.limits import Limits, limit_signature
from ovalcore_hdl.network.matvec import SerialMatVec, WideMatVec
from ovalcore_hdl.network.serial_update import SerialUpdate
from ovalcore_hdl.network.threshold import Threshold
from ovalcore_hdl.network.update import Update
from ovalcore_hdl.pipeline import assign
from ovalcore_hdl.scalar.alu import SerialDatapath, WideDatapath
from ovalcore_hdl.scalar.unit import SerialScalarUnit, WideScalarUnit
from ovalcore_hdl.search.drafter import SerialDrafter, WideDrafter
from ovalcore_hdl.search.issuer import Issuer
from ovalcore_hdl.search.ranking import Ranking
from ovalcore_hdl.verilog import convert


class _DrafterOnCalculator(Component):
    """A serial build's drafter, with the update whose calculator it borrows."""

    def __init__(self, config: Config) -> None:
        self._drafter, self._update = SerialDrafter(config), SerialUpdate(config)
        members = {name: m for name, m in self._drafter.signature.members.items() if name != "calculator"}
        super().__init__({**members, "levels": In(limit_signature())})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.drafter, m.submodules.update = drafter, update = self._drafter, self._update
        connect(m, drafter.calculator, update.drafting)
        connect(m, flipped(self.levels), update.levels)
        for name in ("order", "sources", "drafts"):
            connect(m, flipped(getattr(self, name)), getattr(drafter, name))
        assign(m, self, ready=drafter.ready, done=drafter.done, damaged=update.damaged)
        return m


def _form(wide: Callable[[Config], Any], serial: Callable[[Config], Any]) -> Callable[[Config], Any]:
    return lambda config: (serial if config.parts.serial else wide)(config)


# Each unit, and the parts of a build that has it. A serial build's update and limits run in the core's bench.
_UNITS: dict[str, tuple[Callable[[Config], Any], str | None]] = {
    "buffer": (FrameBuffer, None),
    "positions": (Positions, None),
    "features": (Features, None),
    "threshold": (Threshold, None),
    "matvec": (_form(WideMatVec, SerialMatVec), None),
    "update": (Update, "not serial"),
    "issuer": (Issuer, None),
    "datapath": (_form(WideDatapath, SerialDatapath), None),
    "scalar": (_form(WideScalarUnit, SerialScalarUnit), None),
    "ranking": (Ranking, "stages"),
    "band": (BestBand, "start"),
    "grid": (Grid, "verdict"),
    "extent": (Extent, "draws"),
    "sample": (Sample, "draws"),
    "drafter": (_form(WideDrafter, _DrafterOnCalculator), "draws"),
    "limits": (Limits, "draws, not serial"),
    "moments": (Moments, "moments"),
}


class Units(Component):
    """A unit's port p is the port UNIT__p."""

    def __init__(self, config: Config) -> None:
        self._units = {
            name: unit(config)
            for name, (unit, part) in _UNITS.items()
            if all(
                getattr(config.parts, p.removeprefix("not ")) != p.startswith("not ")
                for p in (part or "").split(", ")
                if p
            )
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
