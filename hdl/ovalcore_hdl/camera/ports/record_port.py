"""Sends a video build's packets to `m_axis`, or holds their words for the registers."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out, Signature

from ..packets import WORD_STREAM


def reader_signature() -> Signature:
    """`word` is steady while `waiting`, until `take`. `begun` says that part of its packet has left."""
    return Signature({"waiting": In(1), "begun": In(1), "word": In(32), "take": Out(1)})


class RecordPort(Component):
    """A packet goes one way whole. One that is offered, but of which no word was taken, follows `to_bus`."""

    def __init__(self) -> None:
        super().__init__(
            {
                "packets": In(WORD_STREAM),
                "to_bus": In(1),
                "reader": In(reader_signature()),
                "tdata": Out(32),
                "tlast": Out(1),
                "tvalid": Out(1),
                "tready": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        packets, reader, on_bus = self.packets, self.reader, Signal(name="on_bus")
        m.d.comb += [
            self.tdata.eq(packets.payload.word),
            self.tlast.eq(packets.payload.last),
            self.tvalid.eq(packets.valid & ~on_bus),
            reader.word.eq(packets.payload.word),
            reader.waiting.eq(packets.valid & on_bus),
            packets.ready.eq(Mux(on_bus, reader.take, self.tready)),
        ]
        with m.If(packets.valid & packets.ready):
            m.d.sync += reader.begun.eq(~packets.payload.last)
        with m.Elif(~reader.begun):
            m.d.sync += on_bus.eq(self.to_bus)
        return m
