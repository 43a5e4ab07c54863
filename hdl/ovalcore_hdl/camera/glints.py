"""Lists the short runs of bright pixels along the lines, which the controller joins into glints."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import Component, In, Out
from amaranth.utils import exact_log2

from ovalcore.camera.contract import Video
from ovalcore.camera.core.glints import (
    HALO,
    LEAST_PEAK,
    LONGEST_RUN,
    MEAN_SHIFT,
    OPEN_PARTS,
    PARTS,
    SHADE_PER_PART,
    SHADE_SHIFT,
    SIDE_REACH,
)

from ..pipeline import Tap, memory, read, select, write
from .raster import Raster, column_bits, raster_signature, row_bits

_GREY = 8
_SHADE = _GREY - SHADE_SHIFT


def run_layout(video: Video) -> data.StructLayout:
    weight = LONGEST_RUN * 255
    sums = {"weight": range(weight + 1), "moment": range(weight * (LONGEST_RUN + 1) // 2 + 1)}
    return data.StructLayout({"row": row_bits(video), "end": column_bits(video), **sums, "shade": _SHADE})


def _open_parts(shade: Value) -> Value:
    """How many parts of the list a run with this shade may fill."""
    more = shade[exact_log2(SHADE_PER_PART) :]
    return Mux(more < PARTS - OPEN_PARTS, more + OPEN_PARTS, PARTS)[: PARTS.bit_length()]


class BrightRuns(Component):
    """Fills the bank that the pixels name. `level` is read when a frame's first pixel gets here.

    The bank `reading` has `count` runs, and `run` is the one at the `index` of two cycles before.
    """

    def __init__(self, video: Video) -> None:
        self._video = video
        super().__init__(
            {
                "pixels": In(raster_signature(grey=video.pixel_bits)),
                "level": In(_GREY),
                "reading": In(1),
                "count": Out(range(video.most_runs + 1)),
                "index": In(range(video.most_runs)),
                "run": Out(run_layout(video).size),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, layout = Raster(m, self._video, self.pixels), run_layout(self._video)
        window = p.behind("grey", Tap(self.pixels.grey[-_GREY:], 0, "grey"), 2 * SIDE_REACH)
        after, here, before = window[0], window[SIDE_REACH - 1], window[-1]
        x = p.column("x", 0)
        in_line = p.stage("in_line", lambda x: x >= len(window) - 1, x)
        level = p.of_frame("level", self.level, 0)
        excess = p.stage("excess", lambda grey, level: grey - level, here, level)
        bright = p.stage("bright", lambda excess, in_line: in_line & (excess > 0), excess, in_line)
        darkness = p.stage("darkness", lambda excess: Mux(excess < 0, (-excess)[:_GREY], 0), excess)

        # Each of these has counted the pixels before the one at `time`.
        time, too_long = bright.time, LONGEST_RUN + 1
        length = p.update(
            "length", range(too_long + 1), lambda n, on: Mux(on, n + (n != too_long), 0), bright
        )
        weight = p.update(
            "weight", layout["weight"].shape, lambda w, on, more: Mux(on, w + more[:_GREY], 0), bright, excess
        )
        moment = p.update(
            "moment",
            layout["moment"].shape,
            lambda sum_, on, more: Mux(on, sum_ + weight.value + more[:_GREY], 0),
            bright,
            excess,
        )
        peak = p.update("peak", _GREY, lambda top, on, g: Mux(on, Mux(g > top, g, top), 0), bright, here)
        left = p.update("left", _GREY, lambda old, g: Mux(length.value, old, g), p.later(before, time))
        mean = p.update(
            "mean",
            _GREY + MEAN_SHIFT,
            lambda sum_, in_line, more: Mux(in_line, sum_ - (sum_ >> MEAN_SHIFT) + more, 0),
            in_line,
            darkness,
        )
        shade = p.update("shade", _SHADE, lambda old, _: Mux(length.value, old, mean.value[-_SHADE:]), bright)
        length, weight, moment, peak, left, shade = (
            Tap(state.value[:], time, state.name) for state in (length, weight, moment, peak, left, shade)
        )
        ends = p.stage(
            "ends",
            lambda valid, in_line, on, n: valid & in_line & ~on & (n != 0) & (n != too_long),
            p.valid,
            in_line,
            bright,
            length,
            resets=True,
        )
        beside = p.stage("beside", lambda a, b: Mux(a > b, a, b), left, after)
        found = p.stage(
            "found",
            lambda ends, peak, beside: ends & (peak >= beside + LEAST_PEAK),
            ends,
            peak,
            beside,
            resets=True,
        )

        beyond = p.stage("beyond", lambda grey, level: (level + HALO - grey) >> SHADE_SHIFT, after, level)
        shade = p.stage("least_shade", lambda a, b: Mux(b < 0, 0, Mux(b < a, b, a))[:_SHADE], shade, beyond)
        open_parts = p.stage("open_parts", _open_parts, shade)

        time = found.time
        counts = [Signal.like(self.count, name=f"count{bank}", reset_less=True) for bank in range(2)]
        bank, begins = p.at(p.mark("bank"), time), p.at(p.valid, time) & p.at(p.mark("first"), time)
        count = select(bank, counts)
        keeps = [found.value & (each[-PARTS.bit_length() :] < p.at(open_parts, time)) for each in counts]
        for number, each in enumerate(counts):
            with m.If((bank == number) & (begins | keeps[number])):
                m.d.sync += each.eq(Mux(begins, 0, each + 1))
        row, end = p.row("row", time - 1), p.column("end", time - 1, -(SIDE_REACH - 1) % (1 << len(x.value)))
        runs = memory(m, "kept_runs", layout.size, 2 * self._video.most_runs)
        word = Cat(p.at(part, time) for part in (row, end, weight, moment, shade))
        write(m, runs, select(bank, keeps), Cat(count[:-1], bank), word)
        m.d.sync += self.count.eq(select(self.reading, counts))
        m.d.comb += self.run.eq(p.register("shown", read(m, runs, Cat(self.index, self.reading), "run_read")))
        return m
