"""Puts the results of several contexts, or of several cores, back in the order of their frames."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib.wiring import Component, In, Out, connect, flipped
from amaranth.utils import ceil_log2

from ovalcore.config import Config
from ovalcore.contract.packet import FIRST_COMPUTED_WORD

from ..contract.sizes import Sizes
from ..pipeline import Pipeline, assign, memory, number_of, read, select, strobe, write
from .result_port import WORDS, summary_signature, word_signature

_WORD_BITS = ceil_log2(WORDS - FIRST_COMPUTED_WORD)
_READ_LATENCY = 2  # from a word's index, through its queue and the choice among the queues
_REFRESH = 4  # cycles until the next frame's source is known, and whether it has a result


def _summary_bits(config: Config, summary: Any) -> Value:
    sizes, (points, inliers, cost) = Sizes(config), summary.counts
    counts = points[: sizes.count.width], inliers[: sizes.count.width], cost[: sizes.cost.width]
    return Cat(summary.way, summary.flags, summary.tag, *counts)


class ResultQueue(Component):
    """Holds a power of two of `packets`. Its source may go on only once there is room for the next."""

    def __init__(self, config: Config, packets: int) -> None:
        self._config, self._packets = config, packets
        ports = {
            "word": In(word_signature()),  # each computed word of the next result, in any order
            "summary": In(summary_signature()),  # the rest of it
            "has_result": Out(1),  # the oldest result may be read
            "index": In(_WORD_BITS),  # the low bits of a word's place in its packet
            "data": Out(32),  # that word, a cycle later
            "head": Out(len(_summary_bits(config, summary_signature().create()))),  # its summary, likewise
            "pops": In(1),  # pulses to forget it
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, summary = self.word, self.summary
        newest, oldest = (Signal(range(self._packets), name=name) for name in ("newest", "oldest"))
        count, is_stored = Signal(range(self._packets + 1)), Signal()
        stores = summary.publish & ~is_stored
        words = memory(m, "words", 32, self._packets << _WORD_BITS, reads_old=True)
        heads = memory(m, "heads", len(self.head), self._packets, reads_old=True)
        write(m, words, word.enable, Cat(word.index[:_WORD_BITS], newest), word.data)
        write(m, heads, stores, newest, _summary_bits(self._config, summary))
        m.d.sync += [
            newest.eq(newest + stores),
            oldest.eq(oldest + self.pops),
            count.eq(count + stores - self.pops),
            is_stored.eq(summary.publish),
            summary.published.eq(summary.publish & is_stored & ~count[-1] & ~summary.published),
        ]
        data, head = (
            read(m, words, Cat(self.index, oldest), "stored_word"),
            read(m, heads, oldest, "stored_head"),
        )
        assign(m, self, has_result=count.any(), data=data, head=head)
        return m


class Collector(Component):
    """Each of the `sources` gives its own results in order, and may be `packets` ahead of the others."""

    def __init__(self, config: Config, sources: int, packets: int, unfinished: int = 1) -> None:
        """A source has at most so many `unfinished` frames."""
        self._config, self._packets, self._most = config, packets, sources * (packets + unfinished)
        ports = {
            "begins": In(sources),  # a source's bit pulses as it takes a frame
            "words": In(word_signature()).array(sources),  # each one's computed words, in any order
            "summaries": In(summary_signature()).array(sources),  # the rest of its result
            "busy": Out(1),  # high from a cycle after `begins` until every result is published
            "word": Out(word_signature()),  # each computed word of the next result in order
            "summary": Out(
                summary_signature()
            ),  # the rest, COLLECT_LATENCY after its source's at the soonest
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, summary = Pipeline(m), self.summary
        queues = [ResultQueue(self._config, self._packets) for _ in self.words]
        source, index, copying = self._next_source(m), Signal(_WORD_BITS), Signal()
        is_idle, last = Signal(init=1), copying & index.all()
        for k, queue in enumerate(queues):
            m.submodules[f"queue{k}"] = queue
            connect(m, flipped(self.words[k]), queue.word)
            connect(m, flipped(self.summaries[k]), queue.summary)
            assign(
                m,
                queue,
                index=index,
                pops=p.register(f"pops{k}", summary.published & (source == k), resets=True),
            )

        has_result = select(source, [queue.has_result for queue in queues])
        starts = is_idle & p.register("is_ready", self.busy & has_result, resets=True)
        m.d.sync += [
            is_idle.eq(is_idle & ~starts | p.at(strobe(summary.published), _REFRESH)),
            copying.eq(starts | copying & ~last),
            index.eq(index + copying),
            summary.publish.eq(
                p.at(strobe(p.register("last", last, resets=True), 1), _READ_LATENCY)
                | summary.publish & ~summary.published
            ),
        ]
        place = p.register("place", Cat(index, index < FIRST_COMPUTED_WORD))
        assign(
            m,
            self.word,
            enable=p.at(strobe(copying), _READ_LATENCY),
            index=p.register("word_index", place),
            data=p.register("word_data", select(source, [queue.data for queue in queues])),
        )
        head = p.register("head", select(source, [queue.head for queue in queues]))
        m.d.comb += _summary_bits(self._config, summary).eq(head)
        return m

    def _next_source(self, m: Module) -> Signal:
        """Keeps a list of who took each frame. Returns the source of the oldest."""
        bits = ceil_log2(self._most + 1)
        newest, oldest = (Signal(bits, name=name) for name in ("newest", "oldest"))
        takers = memory(m, "takers", ceil_log2(len(self.begins)), 1 << bits, reads_old=True)
        write(m, takers, self.begins.any(), newest, number_of(self.begins))
        m.d.sync += [newest.eq(newest + self.begins.any()), oldest.eq(oldest + self.summary.published)]
        m.d.sync += self.busy.eq((newest != oldest) | self.begins.any())
        return Pipeline(m).register("source", read(m, takers, oldest, "taker"))
