"""The AXI4-Stream slave that takes video, and the queue of frames that wait for the controller."""

from amaranth import Cat, Module, Signal
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.camera.contract import BREAKING_FAULTS, FrameFlag, Video, video_setting_table

from ..pipeline import Pipeline, assign, strobe, tap
from .raster import MARKS, column_bits, raster_signature, row_bits

MOST_WAITING = 12  # frames, broken ones included


def video_settings_signature(video: Video) -> Signature:
    return Signature({name: Out(setting.width) for name, setting in video_setting_table(video).items()})


class PixelPort(Component):
    """Ready in every clock, unless both banks hold a whole frame or MOST_WAITING frames have no packet yet.

    Good frames take the two banks in turn, and a broken one leaves its bank to the next. `opens` marks a
    frame's first beat, and `settings` must be that frame's from the next cycle on. `closed` is `pixels` after
    the last unit. The oldest frame is `waiting`, with its `faults`, `time` and bank, until `release`.
    `pixels` has no marks `inside` and `roomy` yet. A beat with `overflow` holds no pixel, and breaks a frame.
    """

    def __init__(self, video: Video) -> None:
        self._video = video
        super().__init__(
            {
                "tdata": In(video.data_bits),
                "tuser": In(1),
                "tlast": In(1),
                "overflow": In(1),
                "tvalid": In(1),
                "tready": Out(1),
                "opens": Out(1),
                "filling": Out(1),
                "settings": In(video_settings_signature(video)),
                "pixels": Out(raster_signature(grey=video.pixel_bits)),
                "closed": In(raster_signature()),
                "waiting": Out(1),
                "faults": Out(len(FrameFlag)),
                "time": Out(32),
                "reading": Out(1),
                "release": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        settings = self.settings
        beat = self.tvalid & self.tready
        active, at_end = Signal(name="active"), Signal(name="at_end")
        quiet = Signal(name="quiet", init=1)  # pixels outside a frame are no fault
        column = Signal(column_bits(self._video), name="column")  # of the next pixel
        row = Signal(row_bits(self._video), name="row")
        skipping, good = Signal(name="skipping"), Signal(name="good")
        short, long, early, lost = (Signal(name=name) for name in ("short", "long", "early", "lost"))
        was_long, was_late = Signal(name="was_long"), Signal(name="was_late")  # since the last frame closed
        before_end = p.register("before_end", settings.width - 2)
        at_bottom = p.register("at_bottom", row == p.register("last_row", settings.height - 1))

        with m.If(beat & self.overflow):
            m.d.comb += lost.eq(1)
            m.d.sync += [active.eq(0), quiet.eq(1)]
        with m.Elif(beat & self.tuser):
            m.d.comb += [self.opens.eq(1), early.eq(active), short.eq(self.tlast)]
            m.d.sync += [active.eq(~self.tlast), quiet.eq(1), skipping.eq(0)]
            m.d.sync += [column.eq(1), row.eq(0), at_end.eq(0)]
        with m.Elif(beat & skipping):
            m.d.sync += skipping.eq(~self.tlast)
        with m.Elif(beat & ~active):
            m.d.sync += was_late.eq(~quiet)
        with m.Elif(beat):
            m.d.sync += [column.eq(column + 1), at_end.eq(column == before_end)]
            with m.If(at_end):
                m.d.comb += long.eq(~self.tlast)
                m.d.sync += [column.eq(0), row.eq(row + 1), skipping.eq(long), was_long.eq(was_long | long)]
                with m.If(at_bottom):
                    m.d.comb += good.eq(1)
                    m.d.sync += [active.eq(0), quiet.eq(0), self.filling.eq(~self.filling)]
            with m.Elif(self.tlast):
                m.d.comb += short.eq(1)
                m.d.sync += active.eq(0)
        closing = good | short | early | lost
        with m.If(closing):
            m.d.sync += [was_long.eq(0), was_late.eq(0)]

        marks = {
            "first": p.register("first", self.tuser),
            "starts_line": p.register("starts_line", self.tuser | (column == 0)),
            "bank": p.register("bank", self.filling),
        }
        valid = p.register("taken", beat & ~self.overflow & (active & ~skipping | self.tuser), resets=True)
        closes = p.register("closes", closing, resets=True)
        m.d.sync += [
            self.pixels.valid.eq(valid),
            self.pixels.closes.eq(closes),
            self.pixels.marks.eq(Cat(marks.get(name, 0) for name, _ in MARKS)),
            self.pixels.grey.eq(p.register("grey_in", self.tdata[: self._video.pixel_bits])),
        ]

        faults = {
            FrameFlag.SHORT_LINE: short,
            FrameFlag.LONG_LINE: was_long | long,
            FrameFlag.EARLY_START: early,
            FrameFlag.NO_START: was_late,
        } | ({FrameFlag.OVERFLOW: lost} if self._video.sensor else {})
        entry = p.register("found", Cat(faults.values()))
        if self._video.queue:
            now = Signal(32, name="now")
            m.d.sync += now.eq(now + 1)
            opened = strobe(p.register("opened", self.opens, resets=True))
            entry = Cat(entry, p.hold("opened_at", tap(now), opened).value)
        m.submodules.queue = queue = SyncFIFO(width=len(entry), depth=MOST_WAITING + 4)
        assign(m, queue, w_en=closes, w_data=entry, r_en=self.release)
        assign(m, self, time=queue.r_data[len(faults) :])
        arrived = Signal(range(queue.depth + 1), name="arrived")  # frames that have passed the last unit
        m.d.sync += [
            arrived.eq(arrived + self.closed.closes - self.release),
            self.waiting.eq(arrived.any() & ~self.release),
            *(self.faults[flag.bit_length() - 1].eq(queue.r_data[i]) for i, flag in enumerate(faults)),
        ]
        frees = self.release & ~(self.faults & BREAKING_FAULTS).any()
        held, unanswered = Signal(2, name="held"), Signal(range(queue.depth + 1), name="unanswered")
        full = ~frees & (held[1] | held[0] & good)
        m.d.sync += [
            held.eq(held + good - frees),
            unanswered.eq(unanswered + closes - self.release),
            self.reading.eq(self.reading ^ frees),
            self.tready.eq(~full & (unanswered < MOST_WAITING)),
        ]
        return m
