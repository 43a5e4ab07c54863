"""The AXI4-Stream slave that takes frames of points."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.packet import TAG_BITS, field_bits

from ..arithmetic import overflows, saturated
from ..intake.buffer import point_signature


class PointPort(Component):
    """A field beyond the coordinate range is saturated. The points that come out are signed."""

    def __init__(self, config: Config) -> None:
        self._bits, self._field = config.coordinate_bits, field_bits(config)
        self._unsigned = config.unsigned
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
        (x, x_beyond), (y, y_beyond) = (self._coordinate(axis) for axis in range(2))
        closing = closed & ~self.release | beat & self.tlast
        m.d.sync += [
            closed.eq(closing),
            self.tready.eq(~closing),
            self.opens.eq(beat & ~begun),
            self.points.valid.eq(beat),
            self.points.last.eq(self.tlast),
            self.points.x.eq(x),
            self.points.y.eq(y),
        ]
        with m.If(beat):
            beyond = x_beyond | y_beyond
            m.d.sync += [begun.eq(~self.tlast), self.clipped.eq(begun & self.clipped | beyond)]
            with m.If(~begun):
                m.d.sync += self.tag.eq(self.tuser)
        return m

    def _coordinate(self, axis: int) -> tuple[Value, Value]:
        """And whether its field is beyond the range."""
        field, bits = self.tdata.word_select(axis, self._field), self._bits
        if not self._unsigned:
            return saturated(field.as_signed(), bits), overflows(field.as_signed(), bits)
        beyond = field[bits:].any()
        kept = Mux(beyond, (1 << bits) - 1, field[:bits])
        return Cat(kept[: bits - 1], ~kept[bits - 1]), beyond  # less the middle of the range
