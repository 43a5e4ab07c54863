"""The controller's ends of two streams: the solver's packets coming in, and its own going out."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import Component, In, Out

from ovalcore.camera import contract as video
from ovalcore.camera.core.words import RESULT_BITS
from ovalcore.contract import packet

from ..pipeline import Pipeline, memory, read, write

WORD_STREAM = stream.Signature(data.StructLayout({"word": 32, "last": 1}))


class ResultReader(Component):
    """After `start` it takes one packet from `results`, and is `done` with its last beat.

    `word` is the packet's word `index` of a cycle before. `damaged` pulses if its header says so.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "results": In(WORD_STREAM),
                "start": In(1),
                "done": Out(1),
                "index": In(RESULT_BITS),
                "word": Out(32),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, results, count = Pipeline(m), self.results, Signal(RESULT_BITS, name="count")
        beat, word = results.valid & results.ready, results.payload.word
        words = memory(m, "packet", 32, 1 << RESULT_BITS)
        taken = p.register("taken", beat, resets=True)
        write(m, words, taken, p.register("taken_at", count), p.register("taken_word", word))
        m.d.comb += [
            self.done.eq(beat & results.payload.last),
            self.word.eq(read(m, words, self.index, "shown")),
        ]
        m.d.sync += [
            results.ready.eq(self.start | results.ready & ~self.done),
            count.eq(Mux(self.start, 0, count + beat)),
            self.damaged.eq(beat & (count == 0) & (word[packet.FLAGS_AT :] & packet.Flag.DAMAGED).any()),
        ]
        return m


class RecordWriter(Component):
    """`emit` or `emit_last` offers `word` on `records`, and it is `done` when that has been taken.

    `ends` marks the cycle after a packet, in which `flags` are its frame's and `best` is its first status.
    `frames` counts the packets. `time` is added to a packet's last word, which is otherwise 0.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "records": Out(WORD_STREAM),
                "emit": In(1),
                "emit_last": In(1),
                "word": In(32),
                "time": In(32),
                "done": Out(1),
                "ends": Out(1),
                "flags": Out(len(video.FrameFlag)),
                "best": Out(2),
                "frames": Out(32),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        records, word, last = self.records, self.records.payload.word, self.records.payload.last
        index, begun = Signal(range(video.RECORD_WORDS), name="index"), Signal(name="begun")
        m.d.comb += self.done.eq(records.valid & records.ready)
        m.d.sync += self.ends.eq(self.done & last)
        with m.If(self.emit | self.emit_last):
            stamped = self.word | Mux(self.emit_last, self.time, 0)
            m.d.sync += [records.valid.eq(1), word.eq(stamped), last.eq(self.emit_last)]
        with m.If(self.done):
            m.d.sync += [records.valid.eq(0), index.eq(index + 1), begun.eq(~last)]
            with m.If(index == 0):
                m.d.sync += self.flags.eq(word[video.FLAGS_AT :])
            with m.If(~begun):
                m.d.sync += self.best.eq(Cat(word[0] & ~word[1], word[1]))
        with m.If(self.ends):
            m.d.sync += self.frames.eq(self.frames + 1)
        return m
