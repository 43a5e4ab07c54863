"""The board design on the pins of a Radiona ULX3S."""

from typing import Any

from amaranth import Elaboratable, Module
from amaranth.lib import io

from ovalcore.config import Config

from .serial_core import SerialCore


class Ulx3s(Elaboratable):
    """Runs on the 25 MHz oscillator and talks through the USB port US1. LED 0 is lit during a request."""

    def __init__(self, config: Config) -> None:
        self._config = config

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.submodules.led = led = io.Buffer("o", platform.request("led", 0, dir="-"))
        m.submodules.design = design = SerialCore(self._config)
        m.d.comb += [design.rx.eq(rx.i), tx.o.eq(design.tx), led.o.eq(design.busy)]
        return m
