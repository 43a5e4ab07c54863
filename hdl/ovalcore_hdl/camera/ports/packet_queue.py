"""A queue of whole packets, between the controller and a reader that may be slow."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ...pipeline import memory, read, write
from ..packets import WORD_STREAM


class PacketQueue(Component):
    """Holds `packets` packets of up to `words` words. Both are powers of two.

    A packet is offered once all of it is in, at a word in three cycles. A full queue holds the writer back.
    With `keep_latest` it never does: it keeps the packet that is being offered and the newest, and counts the
    others in `dropped`.
    """

    def __init__(self, packets: int, words: int) -> None:
        self._packets, self._words = packets, words
        super().__init__(
            {"given": In(WORD_STREAM), "offered": Out(WORD_STREAM), "keep_latest": In(1), "dropped": Out(32)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, offered = self.given, self.offered
        slots = memory(m, "slots", len(given.payload.as_value()), self._packets * self._words)
        head, tail = (Signal(range(self._packets), name=name) for name in ("head", "tail"))
        put, got = (Signal(range(self._words), name=name) for name in ("put", "got"))
        stored = Signal(range(self._packets + 1), name="stored")
        sending, fetched = Signal(name="sending"), Signal(name="fetched")

        has_stale = self.keep_latest & (stored >= 2)
        replaces = has_stale & sending & given.valid & ~given.ready  # the newest gives way to a newer one
        skips = has_stale & ~sending
        takes, gives = given.valid & given.ready, offered.valid & offered.ready
        completes, finishes = takes & given.payload.last, gives & offered.payload.last
        m.d.sync += [
            given.ready.eq(~completes & (given.ready | ~has_stale & (stored != self._packets))),
            head.eq(head + completes - replaces),
            tail.eq(tail + (finishes | skips)),
            stored.eq(stored + completes - replaces - (finishes | skips)),
            sending.eq(Mux(sending, ~finishes, (stored != 0) & ~skips)),
            self.dropped.eq(self.dropped + (replaces | skips)),
        ]
        write(m, slots, takes, Cat(put, head), given.payload)
        with m.If(takes):
            m.d.sync += put.eq(Mux(completes, 0, put + 1))

        m.d.sync += [
            fetched.eq(sending & ~gives),
            offered.valid.eq(fetched & ~gives),
            offered.payload.eq(read(m, slots, Cat(got, tail), "word")),
        ]
        with m.If(gives):
            m.d.sync += got.eq(Mux(finishes, 0, got + 1))
        return m
