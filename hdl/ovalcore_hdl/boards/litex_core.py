"""The core as a peripheral of a LiteX SoC. It needs the `litex` extra."""

import os
from pathlib import Path
from typing import Any

from amaranth.lib.wiring import In

from ovalcore.config import Config
from ovalcore.contract.packet import TAG_BITS, field_bits
from ovalcore.errors import InputError, require

from ..camera.ports.sensor_port import PINS
from ..packaging.names import check_name
from ..ports.axi_lite import ADDRESS_BITS, bus_members

require("litex.gen", "litex")

from litex.gen import LiteXModule  # noqa: E402
from litex.soc.integration.soc import SoCRegion  # noqa: E402
from litex.soc.interconnect import axi, csr, csr_eventmanager, stream  # noqa: E402
from migen import ClockSignal, If, Instance, ResetSignal  # noqa: E402


class Ovalcore(LiteXModule):
    """`verilog` is the file that `ovalcore generate` wrote, with its configuration beside it.

    `bus` has the core's registers, `sink` takes points, and `source` gives packets. `source` is always ready
    unless you connect it. With video `sink` takes pixels, with `first` for TUSER and `last` for TLAST. A
    build for a sensor has no `sink`, and needs `sensor`: pads with pclk, frame, line and data.
    """

    def __init__(
        self,
        platform: Any,
        verilog: str | os.PathLike[str],
        *,
        with_csr_points: bool = True,
        sensor: Any = None,
    ) -> None:
        path = Path(verilog)
        if not path.is_file():
            raise InputError(f"there is no file {path}; write it with `ovalcore generate`")
        check_name(path.stem)
        config = Config.load(path.with_suffix(".toml"))
        if (sensor is None) == bool(config.video and config.video.sensor):
            lack = (
                "a sensor's pins, so give its pads as `sensor`"
                if sensor is None
                else "no [video.sensor] table"
            )
            raise InputError(f"the build {path} has {lack}")
        platform.add_source(str(path))
        self.bus = axi.AXILiteInterface(data_width=32, address_width=32)
        self.source = source = stream.Endpoint([("data", 32)])
        source.ready.reset = 1
        self.ev = csr_eventmanager.EventManager()
        self.ev.result = csr_eventmanager.EventSourceLevel(name="result", description="The core's irq.")
        self.ev.finalize()
        self.specials += Instance(
            path.stem,
            i_aclk=ClockSignal(),
            i_aresetn=~ResetSignal(),
            o_irq=self.ev.result.trigger,
            o_m_axis_tdata=source.data,
            o_m_axis_tlast=source.last,
            o_m_axis_tvalid=source.valid,
            i_m_axis_tready=source.ready,
            **self._input_ports(config, sensor),
            **self._bus_ports(),
        )
        if with_csr_points and not config.video:
            self._add_csr_points(len(self.sink.data))

    def _input_ports(self, config: Config, sensor: Any) -> dict[str, Any]:
        if sensor is not None:
            return {f"i_sensor_{name}": getattr(sensor, name) for name in PINS}
        video = config.video
        layout = (
            [("data", video.data_bits)] if video else [("data", 2 * field_bits(config)), ("tag", TAG_BITS)]
        )
        self.sink = sink = stream.Endpoint(layout)
        return {
            "i_s_axis_tdata": sink.data,
            "i_s_axis_tuser": sink.first if video else sink.tag,
            "i_s_axis_tlast": sink.last,
            "i_s_axis_tvalid": sink.valid,
            "o_s_axis_tready": sink.ready,
        }

    def _bus_ports(self) -> dict[str, Any]:
        ports = {}
        for name, member in bus_members().items():
            channel = name[:2] if name.startswith("a") else name[0]
            signal = getattr(getattr(self.bus, channel), name.removeprefix(channel))
            ports[f"{'i' if member.flow == In else 'o'}_s_axi_{name}"] = signal[: member.shape]
        return ports

    def _add_csr_points(self, point_bits: int) -> None:
        self.point = csr.CSRStorage(point_bits, name="point", description="A write sends a point's TDATA.")
        self.last_point = csr.CSRStorage(
            point_bits, name="last_point", description="Likewise, and ends the frame."
        )
        self.tag = csr.CSRStorage(TAG_BITS, name="tag", description="For the next frame.")
        self.waiting = csr.CSRStatus(name="waiting", description="The core has yet to take the last write.")
        self.lost = csr.CSRStatus(32, name="lost", description="Points that were written while one waited.")
        sink = self.sink
        self.comb += self.waiting.status.eq(sink.valid)
        self.sync += If(sink.ready, sink.valid.eq(0))
        for register, last in ((self.point, 0), (self.last_point, 1)):
            offer = (
                sink.valid.eq(1),
                sink.data.eq(register.storage),
                sink.last.eq(last),
                sink.tag.eq(self.tag.storage),
            )
            count = self.lost.status.eq(self.lost.status + 1)
            self.sync += If(register.re, If(sink.valid & ~sink.ready, count).Else(*offer))


def add_ovalcore(
    soc: Any,
    verilog: str | os.PathLike[str],
    *,
    origin: int | None = None,
    with_csr_points: bool = True,
    sensor: Any = None,
) -> Ovalcore:
    """Adds the core, a bus region for its registers and its interrupt, each under the build's name.

    Without `origin`, LiteX chooses the region's address. With no CPU it would choose that of the CSRs.
    """
    core = Ovalcore(soc.platform, verilog, with_csr_points=with_csr_points, sensor=sensor)
    name = Path(verilog).stem
    soc.add_module(name=name, module=core)
    soc.bus.add_slave(name, core.bus, SoCRegion(origin, size=1 << ADDRESS_BITS, cached=False))
    if soc.irq.enabled:
        soc.irq.add(name, use_loc_if_exists=True)
    return core
