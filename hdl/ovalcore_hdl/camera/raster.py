"""A stream of pixels inside the core, and windows on it. It has gaps, and never stalls."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import Out, Signature
from amaranth.utils import ceil_log2

from ovalcore.camera.contract import Video

from ..pipeline import Pipeline, Tap, assign, memory, read, strobe, tap, write

MARKS = data.StructLayout(
    {
        "first": 1,  # of the frame
        "starts_line": 1,
        "inside": 1,  # the pixel at the middle of the filters is in the region, and its window in the picture
        "roomy": 1,  # the line goes on for LINK_REACH more pixels
        "bank": 1,
    }
)


def column_bits(video: Video) -> int:
    return ceil_log2(video.max_width)


def row_bits(video: Video) -> int:
    return ceil_log2(video.max_height)


def raster_signature(**payload: Shape | int) -> Signature:
    """`closes` comes with a good frame's last pixel, or with the beat that breaks a frame."""
    members = {"valid": 1, "closes": 1, "marks": MARKS.size, **payload}
    return Signature({name: Out(shape) for name, shape in members.items()})


class Raster(Pipeline):
    """A pipeline whose items are the pixels of `source`."""

    def __init__(self, m: Module, video: Video, source: Any) -> None:
        super().__init__(m, video.merged_stages)
        self._video, self._closes = video, strobe(source.closes)
        self.valid = strobe(source.valid)
        self._marks = {name: Tap(data.View(MARKS, source.marks)[name], 0, name) for name, _ in MARKS}

    def mark(self, name: str) -> Tap:
        return self._marks[name]

    def restrict(self, valid: Tap, **marks: Tap) -> None:
        """From here on only these pixels are items, and they have these marks."""
        self.valid = valid
        self._marks |= marks

    def of_frame(self, name: str, setting: Value, time: int) -> Tap:
        """What `setting` is when a frame's first pixel gets here, from a cycle after `time` on."""
        first = self.later(self.mark("first"), time)
        return self.update(name, len(setting), lambda old, new: Mux(new, setting, old), first)

    def update(self, name: str, shape: Shape | int, logic: Callable[..., Value], *inputs: Tap) -> Tap:
        """A register that becomes `logic` of itself and the inputs, at each pixel."""
        time, state = max(source.time for source in inputs), Signal(shape, name=name, reset_less=True)
        valid, values = self.at(self.valid, time), [self.at(source, time) for source in inputs]
        with self._m.If(valid):
            self._m.d.sync += state.eq(logic(state, *values))
        return Tap(state, time + 1, name)

    def column(self, name: str, time: int, first: int = 0) -> Tap:
        """Counts from `first` along each line. It is ready a cycle after `time`."""
        starts = self.later(self.mark("starts_line"), time)
        return self.update(name, column_bits(self._video), lambda x, new: Mux(new, first, x + 1), starts)

    def row(self, name: str, time: int, first: int = 0) -> Tap:
        """Counts the lines from `first`. It is ready a cycle after `time`."""
        marks = self.later(self.mark("first"), time), self.mark("starts_line")
        return self.update(name, row_bits(self._video), lambda y, top, new: Mux(top, first, y + new), *marks)

    def above(self, name: str, source: Tap, lines: int) -> list[Tap]:
        """The value, and those above it in the lines before."""
        column, width = self.column(f"{name}_column", max(source.time - 3, 0)), len(source.value)
        buffer = memory(self._m, f"{name}_lines", width * (lines - 1), self._video.max_width)
        word = self.register(f"{name}_above", read(self._m, buffer, column.value, f"{name}_read"))
        time = column.time + 2
        newest = self.later(source, time)
        write(self._m, buffer, self.at(self.valid, time), self.at(column, time), Cat(newest.value, word))
        older = [word.word_select(i, width) for i in range(lines - 1)]
        return [newest, *(Tap(value, time, f"{name}_up{i + 1}") for i, value in enumerate(older))]

    def behind(self, name: str, source: Tap, columns: int) -> list[Tap]:
        """The value, and those before it in the line."""
        window = [
            Signal(source.value.shape(), name=f"{name}_back{i}", reset_less=True) for i in range(1, columns)
        ]
        with self._m.If(self.at(self.valid, source.time)):
            self._m.d.sync += [new.eq(old) for new, old in zip(window, [source.value, *window], strict=False)]
        return [source, *(tap(signal, source.time) for signal in window)]

    def send(self, target: Any, time: int = 0, **payload: Tap) -> None:
        """Drives a stream with the payload, once all of it is ready and no sooner than `time`."""
        sources = (*payload.values(), *self._marks.values(), self.valid)
        time = max(time, *(source.time + bool(source.depth) for source in sources))
        marks = Cat(self.at(mark, time) for mark in self._marks.values())
        values = {name: self.at(source, time) for name, source in payload.items()}
        strobes = {"valid": self.at(self.valid, time), "closes": self.at(self._closes, time)}
        assign(self._m, target, marks=marks, **strobes, **values)
