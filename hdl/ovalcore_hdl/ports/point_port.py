"""The AXI4-Stream slave that takes frames of points."""

from amaranth import Module, Signal
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.packet import TAG_BITS, field_bits

from ..arithmetic import overflows, saturated
from ..intake.buffer import point_signature


class PointPort(Component):
    """A field beyond the coordinate range is saturated."""

    def __init__(self, config: Config) -> None:
        self._bits, self._field = config.coordinate_bits, field_bits(config)
        ports = {
            "tdata": In(2 * self._field),  # x, and y above it; with `tvalid`
            "tuser": In(TAG_BITS),  # the frame's tag, with its first beat
            "tlast": In(1),  # the frame's last beat, with `tvalid`
            "tvalid": In(1),  # the master offers a beat
            "tready": Out(1),  # high in every clock until TLAST, and then low until `release`
            "release": In(1),  # pulses as the solver takes the frame
            "points": Out(point_signature(config)),  # each beat's point, a cycle later
            "opens": Out(1),  # pulses with a frame's first point
            "tag": Out(TAG_BITS),  # stands from `opens` until the next
            # A coordinate of the frame was out of range; stands from its last point until the next `opens`.
            "clipped": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, closed, begun = self.tvalid & self.tready, Signal(name="closed"), Signal(name="begun")
        x, y = (self.tdata.word_select(axis, self._field).as_signed() for axis in range(2))
        closing = closed & ~self.release | beat & self.tlast
        m.d.sync += [
            closed.eq(closing),
            self.tready.eq(~closing),
            self.opens.eq(beat & ~begun),
            self.points.valid.eq(beat),
            self.points.last.eq(self.tlast),
            self.points.x.eq(saturated(x, self._bits)),
            self.points.y.eq(saturated(y, self._bits)),
        ]
        with m.If(beat):
            beyond = overflows(x, self._bits) | overflows(y, self._bits)
            m.d.sync += [begun.eq(~self.tlast), self.clipped.eq(begun & self.clipped | beyond)]
            with m.If(~begun):
                m.d.sync += self.tag.eq(self.tuser)
        return m
