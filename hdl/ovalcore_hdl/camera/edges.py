"""Crests of the slope that stand out from the picture's noise, placed to a 16th of a pixel."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.camera.contract import SUBPIXEL_BITS, Video, video_setting_table
from ovalcore.camera.core.edges import (
    MOST_TILT,
    PATIENCE_BITS,
    SLOPE_BITS,
    SLOPE_SHIFT,
    SOFTNESS_BITS,
    SOFTNESS_FRACTION,
    STRENGTH_BITS,
    STRENGTH_FRACTION,
)
from ovalcore.camera.core.filters import level_bits
from ovalcore.camera.core.polar import TURN

from ..arithmetic import combine
from ..logarithms import rough_log2
from ..pipeline import Tap, tap
from .filters import slopes_signature
from .polar import ANGLE_BITS, polar
from .raster import Raster, column_bits, raster_signature, row_bits


def edges_signature(video: Video) -> Signature:
    columns, rows = column_bits(video), row_bits(video)
    return raster_signature(
        stored=1,
        linked=1,
        column=columns,
        row=rows,
        x=columns + SUBPIXEL_BITS,
        y=rows + SUBPIXEL_BITS,
        normal=ANGLE_BITS,
        strength=STRENGTH_BITS,
        level=level_bits(video),
        softness=SOFTNESS_BITS,
    )


def _tilts_at_most(normal: Value, angle: int) -> Value:
    return (normal[:-1] <= angle) | (normal[:-1] >= TURN // 2 - angle)


class Edges(Component):
    """Gives an item for every pixel. It is an edge if it is `stored` or `linked`.

    `floor` and `margin` are read when a frame's first pixel gets here.
    """

    def __init__(self, video: Video) -> None:
        self._video, table = video, video_setting_table(video)
        super().__init__(
            {
                "slopes": In(slopes_signature(video)),
                "floor": In(table["edge_floor"].width),
                "margin": In(table["edge_margin"].width),
                "edges": Out(edges_signature(video)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        video = self._video
        p = Raster(m, video, self.slopes)
        length, direction = polar(p, "slope", tap(self.slopes.gx), tap(self.slopes.gy))
        top = SLOPE_SHIFT + SLOPE_BITS
        slope = p.stage("slope", lambda v: v[SLOPE_SHIFT:top] | v[top:].any().replicate(SLOPE_BITS), length)
        below, middle, above = p.above("slope", slope, 3)
        right, here, left = p.behind("middle", middle, 3)
        below, above = p.behind("below", below, 2)[1], p.behind("above", above, 2)[1]
        extras = combine(p, "extras", Cat, p.later(direction, slope.time), tap(self.slopes.level))
        extras = p.behind("extras", p.above("extras", extras, 2)[1], 2)[1]
        normal = Tap(extras.value[:ANGLE_BITS], extras.time, "normal")
        level = Tap(extras.value[ANGLE_BITS:], extras.time, "level")

        upright = p.stage("upright", lambda n: _tilts_at_most(n, TURN // 8), normal)
        rise = p.stage("rise", Value.__sub__, here, p.stage("before", Mux, upright, left, above))
        fall = p.stage("fall", Value.__sub__, here, p.stage("after", Mux, upright, right, below))
        peaks = p.stage("peaks", lambda rise, fall: (rise > 0) & ~fall[-1], rise, fall)
        peaks_in_line = p.stage("peaks_in_line", lambda a, b, c: (b > a) & (b >= c), left, here, right)
        steep = p.stage("steep", lambda n: _tilts_at_most(n, MOST_TILT), normal)
        bend = p.stage("bend", lambda a, b: a[:-1] + b[:-1], rise, fall)
        offset = self._offset(p, rise, bend)

        column = p.column("column", offset.time - 1, -video.border % (1 << column_bits(video)))
        row = p.row("row", offset.time - 1, -video.border)
        strength = rough_log2(p, "strength", here, STRENGTH_FRACTION)
        strong = self._strong(m, p, strength)

        def place(whole: Value, moves: Value, offset: Value) -> Value:
            return (whole.shift_left(SUBPIXEL_BITS) + Mux(moves, offset, 0))[: len(whole) + SUBPIXEL_BITS]

        p.send(
            self.edges,
            stored=p.stage(
                "stored",
                lambda a, b, up, x, y: a & b & ~Mux(up, y[0], x[0]),
                strong,
                peaks,
                upright,
                column,
                row,
            ),
            linked=p.stage(
                "linked", lambda *all_: Cat(all_).all(), strong, peaks_in_line, steep, p.mark("roomy")
            ),
            column=column,
            row=row,
            x=p.stage("x", place, column, upright, offset),
            y=p.stage("y", lambda y, up, offset: place(y, ~up, offset), row, upright, offset),
            normal=normal,
            strength=strength,
            level=level,
            softness=self._softness(p, strength, bend),
        )
        return m

    def _softness(self, p: Raster, strength: Tap, bend: Tap) -> Tap:
        low = STRENGTH_FRACTION - SOFTNESS_FRACTION
        high = low + SOFTNESS_BITS
        ratio = p.stage("ratio", Value.__sub__, strength, rough_log2(p, "log_bend", bend, STRENGTH_FRACTION))
        return p.stage(
            "softness", lambda r: Mux(r[-1], 0, r[low:high] | r[high:].any().replicate(SOFTNESS_BITS)), ratio
        )

    def _offset(self, p: Raster, rise: Tap, both: Tap) -> Tap:
        """Divides the rise by `both` the rise and the fall, a bit in each cycle."""
        rest, bits = rise._replace(value=rise.value[:-1], name="rest"), []
        for i in range(SUBPIXEL_BITS + 1):
            less = p.stage(f"less{i}", lambda rest, both: rest.shift_left(1) - both, rest, both)
            bits.append(p.stage(f"bit{i}", lambda less: ~less[-1], less))
            rest = p.stage(
                f"rest{i}",
                lambda less, rest: Mux(less[-1], rest.shift_left(1), less)[: SLOPE_BITS + 1],
                less,
                rest,
            )
        half = 1 << (SUBPIXEL_BITS - 1)
        return p.stage("offset", lambda *bits: (Cat(bits) + 1).shift_right(1) - half, *reversed(bits))

    def _strong(self, m: Module, p: Raster, strength: Tap) -> Tap:
        margin, floor = (
            p.of_frame(name, getattr(self, name), strength.time - 1) for name in ("margin", "floor")
        )
        raised = p.settled(p.stage("raised", Value.__add__, strength, margin))
        time = raised.time
        threshold = Signal(len(raised.value) + PATIENCE_BITS, name="threshold", reset_less=True)
        least, inside = p.at(floor, time).shift_left(PATIENCE_BITS), p.at(p.mark("inside"), time)
        valid, begins = p.at(p.valid, time), p.at(p.mark("first"), time)
        with m.If(valid & begins):
            m.d.sync += threshold.eq(least)
        with m.Elif(valid & inside & (raised.value > threshold[PATIENCE_BITS:])):
            m.d.sync += threshold.eq(threshold + 1)
        with m.Elif(valid & inside & (threshold != least)):
            m.d.sync += threshold.eq(threshold - 1)
        strong = inside & (p.at(strength, time) >= threshold[PATIENCE_BITS:])
        return Tap(p.register("strong", strong), time + 1, "strong")
