"""The AXI4-Stream master that sends result packets."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.contract.coordinates import MIDDLE_BIT, POSITION_WORDS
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

from ..pipeline import LUT_RAM_WORDS, Pipeline, memory, select, write

WORDS = len(Packet._fields)
INDEX_BITS = WORDS.bit_length()


def word_signature() -> Signature:
    """A write of one of the words that the scalar unit computes."""
    ports = {
        "enable": Out(1),  # the write strobe
        "index": Out(INDEX_BITS),  # the word's place in the packet, with `enable`
        "data": Out(32),  # with `enable`
    }
    return Signature(ports)


def summary_signature() -> Signature:
    """The words of a result that the scalar unit does not write. They are steady while `publish` is high."""
    ports = {
        "publish": Out(1),  # the result is complete; high until `published`
        "published": In(1),  # pulses once the port has stored it
        "way": Out(2),  # how the answer came, as a `Way`
        "flags": Out(len(Flag)),  # those of the verdict
        "tag": Out(TAG_BITS),  # the frame's
        "counts": Out(32).array(3),  # its points, its inliers and the cost
    }
    return Signature(ports)


def record_signature() -> Signature:
    """The last result, for the registers."""
    ports = {
        "published": Out(1),  # pulses for each new result
        "status": Out(2),  # its `Status`, with `published`
        "thinned": Out(1),  # its frame was thinned, with `published`
        "frames": Out(32),  # the results so far; counts in the cycle after `published`
        "peeks": In(1),  # asks for a word of the last result; high until `has_peeked`
        "has_peeked": Out(1),  # pulses as it is read, in a cycle in which the stream does not need the memory
        "peek": In(INDEX_BITS),  # the word's place in the packet, with `peeks`
        "peeked": Out(32),  # the word, or 0 before the first result; stands from the cycle after `has_peeked`
    }
    return Signature(ports)


class ResultPort(Component):
    """One bank collects the next packet's words while the other holds the last packet."""

    def __init__(self, *, unsigned: bool = False) -> None:
        self._unsigned = unsigned
        ports = {
            "word": In(word_signature()),  # each computed word of the next packet, in any order
            # The rest; it is not `published` until the packet before has left.
            "summary": In(summary_signature()),
            "record": Out(record_signature()),  # the last result
            "tdata": Out(32),  # a word of the packet, with `tvalid`
            "tlast": Out(1),  # it is the last, with `tvalid`
            "tvalid": Out(1),  # high until `tready` takes the word
            "tready": In(1),  # the receiver takes a word
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        summary, record = self.summary, self.record
        m.d.comb += summary.published.eq(record.published)
        m.d.sync += record.thinned.eq((summary.flags & Flag.THINNED).any())
        banks = memory(m, "banks", 32, 3 * LUT_RAM_WORDS, reads_old=True)
        shown, has_result, storing_head, sending = (
            Signal(name=n) for n in ("shown", "has_result", "storing_head", "sending")
        )
        head_index, sent = Signal(range(FIRST_COMPUTED_WORD)), Signal(INDEX_BITS)

        doubtful = (summary.flags & (~HARMLESS_FLAGS).value).any()
        m.d.sync += record.status.eq(Mux((summary.flags & FATAL_FLAGS.value).any(), Status.NONE, doubtful))
        header = (
            record.status
            | summary.way.shift_left(WAY_AT)
            | summary.flags.shift_left(FLAGS_AT)
            | summary.tag.shift_left(TAG_AT)
        )
        head = select(head_index, [header, record.frames, *summary.counts])
        index = Mux(storing_head, head_index, self.word.index)
        write(
            m,
            banks,
            p.register("storing", storing_head | self.word.enable, resets=True),
            p.register("store_at", _address(index, ~shown)),
            p.register("stored", Mux(storing_head, head, self._computed())),
        )

        complete = head_index == FIRST_COMPUTED_WORD - 1
        m.d.sync += record.published.eq(storing_head & complete)
        with m.If(storing_head):
            m.d.sync += [head_index.eq(Mux(complete, 0, head_index + 1)), storing_head.eq(~complete)]
        with m.Else():
            m.d.sync += storing_head.eq(summary.publish & ~record.published & ~sending)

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

    def _computed(self) -> Value:
        """With unsigned coordinates, a position gets back the middle of the range."""
        data = self.word.data
        if not self._unsigned:
            return data
        is_position = self.word.index.matches(*map(Packet._fields.index, POSITION_WORDS))
        return Cat(data[:MIDDLE_BIT], data[MIDDLE_BIT:] + is_position)[: len(data)]


def _address(index: Value, bank: Value) -> Value:
    """Each bank's first words fill one layer of LUT RAM, and the last words of both share a third."""
    assert WORDS <= LUT_RAM_WORDS + LUT_RAM_WORDS // 2
    return Mux(index[4], Cat(index[:3], bank, 0, 1), Cat(index[:4], bank))
