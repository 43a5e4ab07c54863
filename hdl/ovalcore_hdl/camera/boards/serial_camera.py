"""The whole board design of a build with video, but for its pins."""

import dataclasses

from amaranth import ClockSignal, Const, Instance, Module, Signal
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import Component, In, Out, connect

from ovalcore.camera.contract import Sensor
from ovalcore.config import Config

from ...boards.printer import Printer
from ...boards.protocol import BAUD, CLOCK_HZ, END
from ...boards.uart import Transmitter
from ...ports.axi_lite import bus_members
from ...verilog import TOP
from ..ports.sensor_port import PINS
from .sensor_setup import SensorSetup
from .sensor_table import Table

_SCENE_ANSWERS = 31  # two such packets fill one block RAM


def for_board(config: Config) -> Config:
    """A build with video gets a sensor's pins, and a queue that keeps the latest packet, with its time."""
    if (video := config.video) is None:
        return config
    video = dataclasses.replace(
        video,
        sensor=video.sensor or Sensor(),
        queue=video.queue or 2,
        limit=video.limit or (None if video.seeks_pupil else _SCENE_ANSWERS),
        keep_latest=1,
        time_stamps=1,
        records_to_bus=None,
    )
    return config.replace(video=video)


class CameraDesign(Component):
    """What a board has between a sensor's pins and its serial line. `config` is from `for_board`."""

    def __init__(self, config: Config, table: Table = ()) -> None:
        assert config.video is not None
        self._setup = SensorSetup(table, CLOCK_HZ)
        pins = dict.fromkeys(PINS, In(1)) | {"data": In(config.video.pixel_bits)}
        super().__init__({**pins, **self._setup.signature.members, "tx": Out(1, init=1), "busy": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.setup = setup = self._setup
        for name, member in setup.signature.members.items():
            inner, outer = getattr(setup, name), getattr(self, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        self.run(m, setup.done)
        return m

    def run(self, m: Module, running: Signal) -> None:
        """Adds all but the sensor's setup, and holds it in reset until `running`."""
        raise NotImplementedError


class SerialCamera(CameraDesign):
    """Prints a line for each packet.

    It instantiates the core's Verilog as a user's design would, so that must be among the sources.
    """

    def run(self, m: Module, running: Signal) -> None:
        m.submodules.printer = printer = Printer(padded=False)
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        m.submodules.transmitter = transmitter = Transmitter(CLOCK_HZ // BAUD)
        bus = bus_members().items()
        m.submodules.core = Instance(
            TOP,
            *(("i", f"sensor_{name}", getattr(self, name)) for name in PINS),
            *(("i", f"s_axi_{name}", Const(0, port.shape)) for name, port in bus if port.flow == In),
            i_aclk=ClockSignal(),
            i_aresetn=running,
            o_m_axis_tdata=printer.words.payload,
            o_m_axis_tlast=printer.last,
            o_m_axis_tvalid=printer.words.valid,
            i_m_axis_tready=printer.words.ready,
        )
        connect(m, printer.bytes, transmitter.bytes)
        sent, ends = printer.bytes.valid & printer.bytes.ready, printer.bytes.payload == END[-1]
        m.d.comb += [
            crc.data.eq(printer.bytes.payload),
            crc.valid.eq(sent & ~ends),
            crc.start.eq(sent & ends),
            printer.check.eq(crc.crc),
            self.tx.eq(transmitter.line),
            self.busy.eq(~printer.words.ready),
        ]
