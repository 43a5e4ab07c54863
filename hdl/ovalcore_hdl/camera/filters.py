"""From pixels to slopes: an opening, a binomial blur and Sobel's filter, on line buffers."""

import math
from collections.abc import Callable

from amaranth import Const, Module, Mux, Value, signed
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.camera.contract import Video
from ovalcore.camera.core.filters import SMOOTH_BITS, blur_shifts, least_glint, level_bits

from ..arithmetic import total
from ..pipeline import Tap, tap
from .raster import Raster, raster_signature

SLOPE = signed(SMOOTH_BITS + 3)


def slopes_signature(video: Video) -> Signature:
    return raster_signature(gx=SLOPE, gy=SLOPE, level=level_bits(video))


def _less(a: Value, b: Value) -> Value:
    return Mux(a < b, a, b)


def _greater(a: Value, b: Value) -> Value:
    return Mux(a < b, b, a)


def _extreme(p: Raster, name: str, values: list[Tap], pick: Callable[[Value, Value], Value]) -> Tap:
    while len(values) > 1:
        values = [*values[2:], p.stage(f"{name}{len(values)}", pick, *values[:2])]
    return values[0]


def _bits(source: Tap, start: int, width: int) -> Tap:
    return source._replace(value=source.value[start : start + width])


class Filters(Component):
    """Each slope is that of the pixel `border` - 1 above and to the left of the one that it comes with.

    `inverts` is read when a frame's first pixel gets here, in a build that seeks a pupil.
    """

    def __init__(self, video: Video) -> None:
        self._video = video
        super().__init__(
            {
                "pixels": In(raster_signature(grey=video.pixel_bits)),
                "inverts": In(1),
                "slopes": Out(slopes_signature(video)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        video = self._video
        p = Raster(m, video, self.pixels)
        grey = tap(self.pixels.grey)
        if video.seeks_pupil:
            inverts = p.of_frame("inverts", self.inverts, 0)
            grey = self._without_glints(p, p.stage("dark", lambda g, i: Mux(i, ~g, g), grey, inverts))
        smooth = self._blurred(p, grey)
        low, middle, high = p.above("smooth", smooth, 3)
        down = p.stage(
            "down", lambda a, b: a + b.shift_left(1), p.stage("outer", Value.__add__, low, high), middle
        )
        right, _, left = p.behind("down", down, 3)
        gx = p.stage("gx", lambda a, b: (a - b)[: SLOPE.width].as_signed(), right, left)
        right, centre, left = p.behind("change", p.stage("change", Value.__sub__, low, high), 3)
        sides = p.stage("sides", Value.__add__, right, left)
        gy = p.stage("gy", lambda a, b: (a + b.shift_left(1))[: SLOPE.width].as_signed(), sides, centre)
        level = Tap(Const(0), 0, "level")
        if bits := level_bits(video) * video.seeks_pupil:
            level = p.behind("level", _bits(middle, SMOOTH_BITS - bits, bits), 2)[1]
        p.send(self.slopes, gx=gx, gy=gy, level=level)
        return m

    def _without_glints(self, p: Raster, grey: Tap) -> Tap:
        side, least = self._video.opening, least_glint(self._video)
        lines = p.above("raw", grey, side)
        eroded = _extreme(p, "eroded_down", lines, _less)
        eroded = _extreme(p, "eroded_along", p.behind("eroded", eroded, side), _less)
        opened = _extreme(p, "opened_down", p.above("eroded", eroded, side), _greater)
        opened = _extreme(p, "opened_along", p.behind("opened", opened, side), _greater)
        middle = p.later(p.behind("raw", lines[-1], side)[-1], opened.time)
        stands_out = p.stage(
            "stands_out", lambda rise: rise > least, p.stage("rise", Value.__sub__, middle, opened)
        )
        return p.stage("levelled", Mux, stands_out, opened, middle)

    def _blurred(self, p: Raster, grey: Tap) -> Tap:
        taps, (first_shift, second_shift) = self._video.blur, blur_shifts(self._video)
        lines, terms = p.above("blur", grey, taps), []
        for i in range(taps // 2 + 1):
            pair = lines[i] if i == taps // 2 else p.stage(f"pair{i}", Value.__add__, lines[i], lines[-1 - i])
            weight = math.comb(taps - 1, i)
            terms += [
                pair._replace(value=pair.value.shift_left(bit), name=f"term{i}_{bit}")
                for bit in range(weight.bit_length())
                if weight >> bit & 1
            ]
        smooth = _bits(total(p, "column_sum", terms), first_shift, SMOOTH_BITS)
        for i in range(taps - 1):
            smooth = p.stage(f"line_sum{i}", Value.__add__, *p.behind(f"sum{i}", smooth, 2))
        return _bits(smooth, second_shift, SMOOTH_BITS)
