"""The AXI4-Stream master that sends result packets."""

from amaranth import Cat, Const, Module, Mux, Signal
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

from ..pipeline import Pipeline, memory, read, select, write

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
    """The last result. `peeked` is its word `peek` a cycle later, or 0 if there has been none."""
    return Signature(
        {
            "published": Out(1),
            "status": Out(2),
            "thinned": Out(1),
            "frames": Out(32),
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
        banks = memory(m, "banks", 32, 2 << INDEX_BITS)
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
            p.register("store_at", Cat(index, ~shown)),
            p.register("stored", Mux(sealing, head, self.word.data)),
        )

        complete = sealed == FIRST_COMPUTED_WORD - 1
        m.d.sync += record.published.eq(sealing & complete)
        with m.If(sealing):
            m.d.sync += [sealed.eq(Mux(complete, 0, sealed + 1)), sealing.eq(~complete)]
        with m.Else():
            m.d.sync += sealing.eq(summary.publish & ~record.published & ~sending)

        port = banks.read_port()
        advances, last = ~self.tvalid | self.tready, sent == WORDS - 1
        m.d.comb += [port.addr.eq(Cat(sent, shown)), port.en.eq(advances), self.tdata.eq(port.data)]
        with m.If(advances):
            m.d.sync += [self.tvalid.eq(sending), self.tlast.eq(last)]
            with m.If(sending):
                m.d.sync += [sent.eq(Mux(last, 0, sent + 1)), sending.eq(~last)]
        with m.If(record.published):
            m.d.sync += [
                shown.eq(~shown),
                has_result.eq(1),
                sending.eq(1),
                record.frames.eq(record.frames + 1),
            ]

        peeked = read(m, banks, Cat(record.peek, shown), "last_word")
        m.d.comb += record.peeked.eq(Mux(p.register("had_result", has_result, resets=True), peeked, Const(0)))
        return m
