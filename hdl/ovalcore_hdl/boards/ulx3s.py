"""The board designs on the pins of a Radiona ULX3S."""

from typing import Any

from amaranth import ClockDomain, Elaboratable, Module, Value
from amaranth.build import Attrs, Clock, Pins, Resource, Subsignal
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer
from amaranth.lib.wiring import Component

from ovalcore.camera.contract import Video
from ovalcore.config import Config

from ..camera.boards.serial_camera import SerialCamera
from ..camera.ports.sensor_port import PINS
from .pll import Pll
from .protocol import CLOCK_HZ
from .serial_core import SerialCore

_DATA_PINS = [f"{number}{side}" for number in range(2, 8) for side in "+-"]  # from the lowest bit
# The ESP32's first firmware loads a bitstream of its own if its GPIO0 stays low. That pin is on L2, and from
# the board's version 3.1 on F1. Both are driven, so that one bitstream serves every version.
_WIFI_GPIO0 = Resource("wifi_gpio0", 0, Pins("L2 F1", dir="o"), Attrs(IO_TYPE="LVCMOS33", DRIVE="4"))


def _sensor(video: Video) -> Resource:
    """On the header J1, where GP0 is a clock input. "0+" is GP0, and "0-" is GN0."""
    assert video.sensor is not None

    def wire(name: str, pins: str, direction: str, *more: Any) -> Subsignal:
        return Subsignal(name, Pins(pins, dir=direction, conn=("gpio", 0)), *more)

    return Resource(
        "sensor",
        0,
        wire("pclk", "0+", "i", Clock(video.sensor.clock_mhz * 1e6)),
        wire("frame", "1+", "i"),
        wire("line", "1-", "i"),
        wire("data", " ".join(_DATA_PINS[: video.pixel_bits]), "i"),
        wire("clock", "8+", "o"),
        wire("awake", "8-", "o"),
        wire("scl", "9+", "io", Attrs(PULLMODE="UP")),
        wire("sda", "9-", "io", Attrs(PULLMODE="UP")),
        Attrs(IO_TYPE="LVCMOS33"),
    )


class Ulx3s(Elaboratable):
    """Runs once its PLL has locked, and talks through the USB port US1.

    LED 0 is lit during a request, or while a packet is printed. With video, LED 1 says that the sensor has
    been set up, and LED 2 that it did not acknowledge a byte. `design` is then a `CameraDesign`.
    """

    def __init__(self, config: Config, design: Component | None = None) -> None:
        self._config = config
        self._design: Any = design or (SerialCamera(config) if config.video else SerialCore(config))

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def buffer(direction: str, name: str, port: Any) -> io.Buffer:
            m.submodules[name] = made = io.Buffer(direction, port)
            return made

        def light(number: int, value: Value) -> None:
            m.d.comb += buffer("o", f"led{number}", platform.request("led", number, dir="-")).o.eq(value)

        oscillator = buffer("i", "oscillator", platform.request(platform.default_clk, dir="-"))
        m.submodules.pll = pll = Pll(int(platform.default_clk_frequency), CLOCK_HZ)
        m.domains.sync = domain = ClockDomain()
        m.d.comb += [pll.reference.eq(oscillator.i), domain.clk.eq(pll.clock)]
        m.submodules.until_locked = ResetSynchronizer(~pll.locked)
        platform.add_resources([_WIFI_GPIO0])
        m.d.comb += buffer("o", "wifi_gpio0", platform.request("wifi_gpio0", dir="-")).o.eq(0b11)

        uart, video = platform.request("uart", 0, dir="-"), self._config.video
        m.submodules.design = design = self._design
        m.d.comb += buffer("o", "tx", uart.tx).o.eq(design.tx)
        light(0, design.busy)
        if video is None:
            m.d.comb += design.rx.eq(buffer("i", "rx", uart.rx).i)
            return m

        platform.add_resources([_sensor(video)])
        sensor = platform.request("sensor", 0, dir="-")
        m.d.comb += [getattr(design, name).eq(buffer("i", name, getattr(sensor, name)).i) for name in PINS]
        scl, sda = buffer("io", "scl", sensor.scl), buffer("io", "sda", sensor.sda)
        m.d.comb += [
            buffer("o", "clock", sensor.clock).o.eq(oscillator.i),
            buffer("o", "awake", sensor.awake).o.eq(design.awake),
            scl.oe.eq(~design.scl),
            sda.oe.eq(~design.sda),
            design.sda_level.eq(sda.i),
        ]
        light(1, design.done)
        light(2, design.unanswered)
        return m
