"""The AXI4-Stream master that sends result packets."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.contract.packet import (
    FATAL_FLAGS,
    FIRST_COMPUTED_WORD,
    FLAGS_AT,
    HARMLESS_FLAGS,
    TAG_AT,
    TAG_BITS,
    WAY_AT,
    Flag,
    Packet,
    Status,
)

from ..arithmetic import less
from ..pipeline import LUT_RAM_WORDS, Pipeline, memory, select, write

WORDS = len(Packet._fields)
INDEX_BITS = WORDS.bit_length()


def word_signature() -> Signature:
    return Signature({"enable": Out(1), "index": Out(INDEX_BITS), "data": Out(32)})


def summary_signature() -> Signature:
    """The words of a result that the scalar unit does not write. They are steady while `publish` is up."""
    return Signature(
        {
            "publish": Out(1),
            "published": In(1),
            "way": Out(2),
            "flags": Out(len(Flag)),
            "tag": Out(TAG_BITS),
            "counts": Out(32).array(3),  # points, inliers and cost
        }
    )


def record_signature() -> Signature:
    """The last result. While one `peeks`, its word `peek` is read, or 0 if there has been none.

    That waits for a cycle in which the stream does not need the memory. `peeked` stands after `has_peeked`.
    """
    return Signature(
        {
            "published": Out(1),
            "status": Out(2),
            "thinned": Out(1),
            "frames": Out(32),
            "peeks": In(1),
            "has_peeked": Out(1),
            "peek": In(INDEX_BITS),
            "peeked": Out(32),
        }
    )


class ResultPort(Component):
    """One bank collects the next packet's words while the other holds the last packet.

    `published` waits for the packet before to leave.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "word": In(word_signature()),
                "summary": In(summary_signature()),
                "record": Out(record_signature()),
                "tdata": Out(32),
                "tlast": Out(1),
                "tvalid": Out(1),
                "tready": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        summary, record = self.summary, self.record
        m.d.comb += summary.published.eq(record.published)
        m.d.sync += record.thinned.eq((summary.flags & Flag.THINNED).any())
        banks = memory(m, "banks", 32, 3 * LUT_RAM_WORDS, reads_old=True)
        shown, has_result, sealing, sending = (
            Signal(name=n) for n in ("shown", "has_result", "sealing", "sending")
        )
        sealed, sent = Signal(range(FIRST_COMPUTED_WORD)), Signal(INDEX_BITS)

        doubtful = (summary.flags & (~HARMLESS_FLAGS).value).any()
        m.d.sync += record.status.eq(Mux((summary.flags & FATAL_FLAGS.value).any(), Status.NONE, doubtful))
        header = (
            record.status
            | summary.way.shift_left(WAY_AT)
            | summary.flags.shift_left(FLAGS_AT)
            | summary.tag.shift_left(TAG_AT)
        )
        head = select(sealed, [header, record.frames, *summary.counts])
        index = Mux(sealing, sealed, self.word.index)
        write(
            m,
            banks,
            p.register("storing", sealing | self.word.enable, resets=True),
            p.register("store_at", _address(index, ~shown)),
            p.register("stored", Mux(sealing, head, self.word.data)),
        )

        complete = sealed == FIRST_COMPUTED_WORD - 1
        m.d.sync += record.published.eq(sealing & complete)
        with m.If(sealing):
            m.d.sync += [sealed.eq(Mux(complete, 0, sealed + 1)), sealing.eq(~complete)]
        with m.Else():
            m.d.sync += sealing.eq(summary.publish & ~record.published & ~sending)

        port, peeking = banks.read_port(domain="comb"), record.has_peeked
        advances, last = ~self.tvalid | self.tready, sent == WORDS - 1
        m.d.comb += port.addr.eq(_address(Mux(peeking, record.peek, sent), shown))
        # A packet has a gap only after a cycle in which TREADY was low.
        is_free = self.tvalid & ~self.tready | ~sending & ~record.published
        m.d.sync += peeking.eq(record.peeks & ~peeking & is_free)
        with m.If(peeking):
            m.d.sync += record.peeked.eq(Mux(has_result, port.data, 0))
        with m.If(advances):
            m.d.sync += [self.tvalid.eq(sending & ~peeking), self.tlast.eq(last), self.tdata.eq(port.data)]
            with m.If(sending & ~peeking):
                m.d.sync += [sent.eq(Mux(last, 0, sent + 1)), sending.eq(~last)]
        with m.If(record.published):
            m.d.sync += [
                shown.eq(~shown),
                has_result.eq(1),
                sending.eq(1),
                record.frames.eq(record.frames + 1),
            ]
        return m


def _address(index: Value, bank: Value) -> Value:
    """Each bank's computed words fill one layer of LUT RAM, and the other words of both share a third."""
    assert WORDS - FIRST_COMPUTED_WORD <= LUT_RAM_WORDS >= 2 * FIRST_COMPUTED_WORD
    return Mux(less(index, FIRST_COMPUTED_WORD), Cat(index[:3], bank, 0, 1), Cat(index[:4], bank))
