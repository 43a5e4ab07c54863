"""Takes a parallel sensor's pins on its own clock, and gives AXI4-Stream video on the core's."""

from amaranth import Cat, ClockDomain, DomainRenamer, Module, Signal
from amaranth.lib import data
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.wiring import Component, In, Out

from ovalcore.camera.contract import Video

from ...pipeline import assign

PINS = ("pclk", "frame", "line", "data")
_VIDEO_OUT = ("tdata", "tuser", "tlast", "overflow", "tvalid")


def _beat(video: Video) -> data.StructLayout:
    return data.StructLayout({"grey": video.pixel_bits, "first": 1, "last": 1, "overflow": 1})


class SensorPort(Component):
    """A frame leaves whole, or is cut off by a beat with `overflow`, which holds no pixel.

    After that beat, and after a reset, nothing leaves until a frame's first pixel. The sensor's side has no
    reset, so its clock may stop at any time. A line's last pixel needs two more edges of it.
    """

    def __init__(self, video: Video) -> None:
        self._video = video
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
        m, video = Module(), self._video
        assert video.sensor is not None
        edge = "pos" if video.sensor.clock_edge == "rising" else "neg"
        m.domains.pixel = domain = ClockDomain(local=True, reset_less=True, clk_edge=edge)
        m.d.comb += domain.clk.eq(self.pclk)
        m.submodules.framer = framer = DomainRenamer("pixel")(PixelFramer(video))
        m.submodules.crossing = crossing = AsyncFIFO(
            width=_beat(video).size, depth=video.sensor.buffer, w_domain="pixel", r_domain="sync"
        )
        m.submodules.gate = gate = FrameGate(video)
        assign(m, framer, frame=self.frame, line=self.line, data=self.data, has_room=crossing.w_rdy)
        assign(m, crossing, w_en=framer.writes, w_data=framer.beat, r_en=~gate.tvalid | self.tready)
        assign(m, gate, has_beat=crossing.r_rdy, beat=crossing.r_data, tready=self.tready)
        assign(m, self, **{name: getattr(gate, name) for name in _VIDEO_OUT})
        return m


class PixelFramer(Component):
    """Turns the pins' levels into beats. A beat that it `writes` is lost unless the crossing `has_room`."""

    def __init__(self, video: Video) -> None:
        assert video.sensor is not None
        self._sensor, self._bits = video.sensor, video.pixel_bits
        pins = {"frame": In(1), "line": In(1), "data": In(video.pixel_bits)}
        super().__init__({**pins, "has_room": In(1), "writes": Out(1), "beat": Out(_beat(video).size)})

    def elaborate(self, platform: object) -> Module:
        m, sensor = Module(), self._sensor
        # Straight from the pins, so that these can be the registers in the pads.
        frame_level, line_level = int(sensor.frame_active == "high"), int(sensor.line_active == "high")
        frame, line = Signal(name="frame_pin", init=frame_level), Signal(name="line_pin", init=1 - line_level)
        grey = Signal(self._bits, name="data_pins")
        m.d.sync += [frame.eq(self.frame), line.eq(self.line), grey.eq(self.data)]

        in_line, second = (frame == frame_level) & (line == line_level), Signal(name="second")
        picks = in_line & {"every": 1, "first": ~second, "second": second}[sensor.byte]
        # A pixel is held until the next one, or the line's end, says whether it is the last.
        held, held_grey = Signal(name="held"), Signal(self._bits, name="held_grey")
        held_first, next_first = Signal(name="held_first"), Signal(name="next_first")
        m.d.sync += [
            second.eq(in_line & ~second),
            held.eq(picks | held & in_line),
            next_first.eq((frame != frame_level) | next_first & ~picks),
        ]
        with m.If(picks):
            m.d.sync += [held_grey.eq(grey), held_first.eq(next_first)]

        dropping, owes_overflow = Signal(name="dropping", init=1), Signal(name="owes_overflow")
        passes = held & (picks | ~in_line) & (held_first | ~dropping)
        is_lost = passes & (owes_overflow | ~self.has_room)
        m.d.comb += [
            self.writes.eq(passes | owes_overflow),
            self.beat.eq(Cat(held_grey, held_first & ~owes_overflow, ~in_line, owes_overflow)),
        ]
        m.d.sync += owes_overflow.eq(is_lost | owes_overflow & ~self.has_room)
        with m.If(passes):
            m.d.sync += dropping.eq(is_lost)
        return m


class FrameGate(Component):
    """After a reset it drops beats until a frame's first. It takes one whenever its output is free."""

    def __init__(self, video: Video) -> None:
        self._beat = _beat(video)
        outputs = {name: Out(video.pixel_bits if name == "tdata" else 1) for name in _VIDEO_OUT}
        super().__init__({"has_beat": In(1), "beat": In(self._beat.size), "tready": In(1), **outputs})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        oldest, started = data.View(self._beat, self.beat), Signal(name="started")
        with m.If(~self.tvalid | self.tready):
            m.d.sync += [
                self.tvalid.eq(self.has_beat & (started | oldest.first)),
                started.eq(started | self.has_beat & oldest.first),
                Cat(self.tdata, self.tuser, self.tlast, self.overflow).eq(oldest),
            ]
        return m
