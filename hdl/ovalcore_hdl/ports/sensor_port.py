"""Takes a parallel sensor's pins on its own clock, and gives AXI4-Stream video on the core's."""

from amaranth import Cat, ClockDomain, Module, Signal
from amaranth.lib import data
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.wiring import Component, In, Out

from ovalcore.contract.video import Video

PINS = ("pclk", "frame", "line", "data")


class SensorPort(Component):
    """A frame leaves whole, or is cut off by a beat with `overflow`, which holds no pixel.

    After that beat, and after a reset, nothing leaves until a frame's first pixel. The sensor's side has no
    reset, so its clock may stop at any time. A line's last pixel needs two more edges of it.
    """

    def __init__(self, video: Video) -> None:
        assert video.sensor is not None
        self._sensor, self._bits = video.sensor, video.pixel_bits
        super().__init__(
            {
                "pclk": In(1),
                "frame": In(1),
                "line": In(1),
                "data": In(video.pixel_bits),
                "tdata": Out(video.pixel_bits),
                "tuser": Out(1),
                "tlast": Out(1),
                "overflow": Out(1),
                "tvalid": Out(1),
                "tready": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sensor, edge = self._sensor, "pos" if self._sensor.clock_edge == "rising" else "neg"
        m.domains.pixel = domain = ClockDomain(local=True, reset_less=True, clk_edge=edge)
        m.d.comb += domain.clk.eq(self.pclk)
        beat = data.StructLayout({"grey": self._bits, "first": 1, "last": 1, "overflow": 1})
        m.submodules.crossing = crossing = AsyncFIFO(
            width=beat.size, depth=sensor.buffer, w_domain="pixel", r_domain="sync"
        )

        # Straight from the pins, so that these can be the registers in the pads.
        frame_level, line_level = int(sensor.frame_active == "high"), int(sensor.line_active == "high")
        frame, line = Signal(name="frame_pin", init=frame_level), Signal(name="line_pin", init=1 - line_level)
        grey = Signal(self._bits, name="data_pins")
        m.d.pixel += [frame.eq(self.frame), line.eq(self.line), grey.eq(self.data)]

        in_line, second = (frame == frame_level) & (line == line_level), Signal(name="second")
        picks = in_line & {"every": 1, "first": ~second, "second": second}[sensor.byte]
        # A pixel is held until the next one, or the line's end, says whether it is the last.
        held, held_grey = Signal(name="held"), Signal(self._bits, name="held_grey")
        held_first, next_first = Signal(name="held_first"), Signal(name="next_first")
        m.d.pixel += [
            second.eq(in_line & ~second),
            held.eq(picks | held & in_line),
            next_first.eq((frame != frame_level) | next_first & ~picks),
        ]
        with m.If(picks):
            m.d.pixel += [held_grey.eq(grey), held_first.eq(next_first)]

        dropping, owes_overflow = Signal(name="dropping", init=1), Signal(name="owes_overflow")
        passes = held & (picks | ~in_line) & (held_first | ~dropping)
        is_lost = passes & (owes_overflow | ~crossing.w_rdy)
        m.d.comb += [
            crossing.w_en.eq(passes | owes_overflow),
            crossing.w_data.eq(Cat(held_grey, held_first & ~owes_overflow, ~in_line, owes_overflow)),
        ]
        m.d.pixel += owes_overflow.eq(is_lost | owes_overflow & ~crossing.w_rdy)
        with m.If(passes):
            m.d.pixel += dropping.eq(is_lost)

        oldest, started = data.View(beat, crossing.r_data), Signal(name="started")
        m.d.comb += crossing.r_en.eq(~self.tvalid | self.tready)
        with m.If(crossing.r_en):
            m.d.sync += [
                self.tvalid.eq(crossing.r_rdy & (started | oldest.first)),
                started.eq(started | crossing.r_rdy & oldest.first),
                Cat(self.tdata, self.tuser, self.tlast, self.overflow).eq(oldest),
            ]
        return m
