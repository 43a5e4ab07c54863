"""The core as a component of an Amaranth design."""

import os

from amaranth import Cat, Module, Shape
from amaranth.lib import data, stream
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config, as_config
from ovalcore.contract.packet import TAG_BITS, field_bits
from ovalcore.errors import ConfigError

from .core import Core
from .pipeline import assign
from .ports.axi_lite import bus_members


class _CoreInSync(Core):
    def add_clock(self, m: Module) -> None:
        """It has the clock and the reset of the design around it."""


class Fitter(Component):
    """Fits an ellipse to each frame of `points`, and sends its packet on `results`, in the `sync` domain.

    `config` is a `Config`, its file or a preset's name. Without `with_bus`, every setting keeps its reset
    value. The bits and the cycles are those of the generated Verilog, so its datasheet applies.
    """

    def __init__(
        self, config: Config | str | os.PathLike[str] | None = None, *, with_bus: bool = False
    ) -> None:
        self.config = as_config(config) or Config()
        if self.config.video:
            raise ConfigError(
                "a Fitter takes points; for a build with video, instantiate the generated Verilog"
            )
        coordinate = Shape(field_bits(self.config), signed=not self.config.unsigned)
        point = {
            "x": coordinate,  # saturates beyond `coordinate_bits`
            "y": coordinate,
            "last": 1,  # marks the frame's last point
            "tag": TAG_BITS,  # the first point's comes back in the packet's header
        }
        result = {
            "word": 32,  # the next of the packet
            "last": 1,  # marks the packet's last word
        }
        ports = {
            "points": In(stream.Signature(data.StructLayout(point))),  # a point in each transfer
            "results": Out(stream.Signature(data.StructLayout(result))),  # a packet for each frame, in order
        }
        if with_bus:
            initiator = Signature({name: member.flip() for name, member in bus_members().items()})
            ports["bus"] = In(initiator)  # the registers, on AXI4-Lite
            ports["irq"] = Out(1)  # high while an enabled bit of `irq_status` is set
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = _CoreInSync(self.config)
        point = self.points.payload
        assign(m, core, s_axis_tdata=Cat(point.x, point.y), s_axis_tlast=point.last, s_axis_tuser=point.tag)
        assign(m, core, s_axis_tvalid=self.points.valid, m_axis_tready=self.results.ready)
        assign(m, self.points, ready=core.s_axis_tready)
        assign(m, self.results, valid=core.m_axis_tvalid)
        assign(m, self.results.payload, word=core.m_axis_tdata, last=core.m_axis_tlast)
        if "bus" in self.signature.members:
            for name, member in bus_members().items():
                inner, outer = getattr(core, f"s_axi_{name}"), getattr(self.bus, name)
                m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
            assign(m, self, irq=core.irq)
        return m
