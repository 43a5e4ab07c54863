"""Averages squares of pixels, and marks where each is in the picture that they make."""

from amaranth import Const, Module, Mux, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.camera.contract import MOST_BINNING, Video
from ovalcore.camera.core.edges import LINK_REACH

from ..pipeline import Tap, memory, read, select, tap, write
from .framing import video_settings_signature
from .raster import Raster, raster_signature


def _shrunk(value: Value, binning: Value, bits_each: int = 1) -> Value:
    return select(binning, [value.shift_right(bits_each * k) for k in range(MOST_BINNING + 1)])


class Binning(Component):
    """A square leaves with its last pixel. `settings` are a frame's from the cycle before its first pixel."""

    def __init__(self, video: Video) -> None:
        self._video, pixels = video, raster_signature(grey=video.pixel_bits)
        super().__init__(
            {"pixels": In(pixels), "settings": In(video_settings_signature(video)), "binned": Out(pixels)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        video = self._video
        p = Raster(m, video, self.pixels)
        binning = tap(self.settings.binning, -1)
        low_bits = p.stage("low_bits", lambda binning: ((1 << binning) - 1)[:MOST_BINNING], binning)
        x, y = p.column("x", 0), p.row("y", 0)
        column, row = p.stage("column", _shrunk, x, binning), p.stage("row", _shrunk, y, binning)
        top = p.stage("top", lambda y, low: (y & low) == 0, y, low_bits)
        ends = p.stage(
            "ends", lambda valid, x, low: valid & ((x & low) == low), p.valid, x, low_bits, resets=True
        )
        bottom = p.stage("bottom", lambda y, low: (y & low) == low, y, low_bits)

        along = p.update(
            "along",
            video.pixel_bits + MOST_BINNING,
            lambda total, x, low, grey: Mux(x & low, total, 0) + grey,
            x,
            low_bits,
            tap(self.pixels.grey),
        )
        bits = video.pixel_bits + 2 * MOST_BINNING
        sums = memory(m, "sums", bits, 1 << (len(column.value) - 1))
        above = Tap(p.register("above", read(m, sums, column.value, "sum_read")), column.time + 2, "above")
        half = p.stage(
            "half",
            lambda binning: select(binning, [Const(4**k // 2) for k in range(MOST_BINNING + 1)]),
            binning,
        )
        total = p.stage(
            "total",
            lambda top, half, above, along: (Mux(top, half, above) + along)[:bits],
            top,
            half,
            above,
            along,
        )
        waits = p.stage("waits", lambda ends, bottom: ends & ~bottom, ends, bottom, resets=True)
        write(m, sums, p.at(waits, total.time), p.at(column, total.time), total.value)
        mean = p.stage(
            "mean", lambda total, binning: _shrunk(total, binning, 2)[: video.pixel_bits], total, binning
        )

        def edge(name: str, offset: int) -> Tap:
            shrunk = p.stage(f"{name}_binned", _shrunk, tap(getattr(self.settings, name), -1), binning)
            return p.stage(f"{name}_at", lambda at: at + offset, p.later(shrunk, 1))

        def between(count: Tap, low: str, high: str) -> Tap:
            return p.stage(
                f"{count.name}_inside",
                lambda count, start, stop: (count >= start) & (count < stop) & (count >= 2 * video.border),
                count,
                edge(low, video.border),
                edge(high, video.border),
            )

        p.restrict(
            p.stage("whole", Value.__and__, ends, bottom, resets=True),
            first=p.stage("first_square", lambda x, y: (x == 0) & (y == 0), column, row),
            starts_line=p.stage("first_in_line", lambda x: x == 0, column),
            inside=p.stage(
                "inside",
                Value.__and__,
                between(column, "roi_left", "roi_right"),
                between(row, "roi_top", "roi_bottom"),
            ),
            roomy=p.stage("roomy", Value.__lt__, column, edge("width", -LINK_REACH)),
        )
        p.send(self.binned, grey=mean)
        return m
