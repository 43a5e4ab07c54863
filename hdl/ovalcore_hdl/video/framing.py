"""The AXI4-Stream slave that takes video, and the queue of frames that wait for the controller."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.contract.video import FAULT_BITS, Video, video_setting_table

from ..pipeline import Pipeline, drive
from .raster import MARKS, column_bits, raster_signature, row_bits

MOST_WAITING = 12  # frames, broken ones included
_SHORT_LINE, _LONG_LINE, _EARLY_START, _NO_START = range(FAULT_BITS)


def video_settings_signature(video: Video) -> Signature:
    return Signature({name: Out(setting.width) for name, setting in video_setting_table(video).items()})


class PixelPort(Component):
    """Ready in every clock, unless both banks hold a whole frame or MOST_WAITING frames have no packet yet.

    Good frames take the two banks in turn, and a broken one leaves its bank to the next. `opens` marks a
    frame's first beat, and `settings` must be that frame's from the next cycle on. `closed` is `pixels` after
    the last unit. The oldest frame is `waiting`, with its `faults` and its bank, until `release`.
    `pixels` has no marks `inside` and `roomy` yet.
    """

    def __init__(self, video: Video) -> None:
        self._video = video
        super().__init__(
            {
                "tdata": In(video.data_bits),
                "tuser": In(1),
                "tlast": In(1),
                "tvalid": In(1),
                "tready": Out(1),
                "opens": Out(1),
                "filling": Out(1),
                "settings": In(video_settings_signature(video)),
                "pixels": Out(raster_signature(grey=video.pixel_bits)),
                "closed": In(raster_signature()),
                "waiting": Out(1),
                "faults": Out(FAULT_BITS),
                "reading": Out(1),
                "release": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        settings = self.settings
        beat = self.tvalid & self.tready
        active, quiet, at_end = Signal(name="active"), Signal(name="quiet"), Signal(name="at_end")
        column = Signal(column_bits(self._video), name="column")  # of the next pixel
        row = Signal(row_bits(self._video), name="row")
        faults, good = Signal(FAULT_BITS, name="found"), Signal(name="good")
        before_end = p.register("before_end", settings.width - 2)
        at_bottom = p.register("at_bottom", row == p.register("last_row", settings.height - 1))

        with m.If(beat & self.tuser):
            m.d.comb += [
                self.opens.eq(1),
                faults[_EARLY_START].eq(active),
                faults[_SHORT_LINE].eq(self.tlast),
            ]
            m.d.sync += [active.eq(~self.tlast), quiet.eq(1), column.eq(1), row.eq(0), at_end.eq(0)]
        with m.Elif(beat & ~active):
            m.d.comb += faults[_NO_START].eq(~quiet)
            m.d.sync += quiet.eq(1)
        with m.Elif(beat):
            m.d.sync += [column.eq(column + 1), at_end.eq(column == before_end)]
            with m.If(self.tlast != at_end):
                m.d.comb += [faults[_SHORT_LINE].eq(self.tlast), faults[_LONG_LINE].eq(at_end)]
                m.d.sync += active.eq(0)
            with m.Elif(at_end):
                m.d.sync += [column.eq(0), row.eq(row + 1)]
                with m.If(at_bottom):
                    m.d.comb += good.eq(1)
                    m.d.sync += [active.eq(0), quiet.eq(0), self.filling.eq(~self.filling)]

        marks = {
            "first": p.register("first", self.tuser),
            "starts_line": p.register("starts_line", self.tuser | (column == 0)),
            "bank": p.register("bank", self.filling),
            "faults": p.register("broken", faults),
        }
        valid = p.register("taken", beat & (active | self.tuser), resets=True)
        closes = p.register("closes", good | faults.any(), resets=True)
        m.d.sync += [
            self.pixels.valid.eq(valid),
            self.pixels.closes.eq(closes),
            self.pixels.marks.eq(Cat(marks.get(name, 0) for name, _ in MARKS)),
            self.pixels.grey.eq(p.register("grey_in", self.tdata[: self._video.pixel_bits])),
        ]

        m.submodules.queue = queue = SyncFIFO(width=FAULT_BITS, depth=MOST_WAITING + 4)
        closed = data.View(MARKS, self.closed.marks)
        drive(m, queue, w_en=self.closed.closes, w_data=closed.faults, r_en=self.release)
        m.d.sync += [self.waiting.eq(queue.r_rdy & ~self.release), self.faults.eq(queue.r_data)]
        frees = self.release & ~self.faults.any()
        held, unanswered = Signal(2, name="held"), Signal(range(queue.depth + 1), name="unanswered")
        full = ~frees & (held[1] | held[0] & good)
        m.d.sync += [
            held.eq(held + good - frees),
            unanswered.eq(unanswered + closes - self.release),
            self.reading.eq(self.reading ^ frees),
            self.tready.eq(~full & (unanswered < MOST_WAITING)),
        ]
        return m
