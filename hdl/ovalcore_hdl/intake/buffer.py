"""Holds frames of raw points, thinned to fit: one that loads, and one for each context to play back."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature
from amaranth.utils import ceil_log2

from ovalcore.config import Config
from ovalcore.core.intake.buffer import MOST_HALVINGS, run_length
from ovalcore.core.timing.units import PLAY_LATENCY

from ..arithmetic import count_down
from ..contract.sizes import Sizes
from ..pipeline import Pipeline, assign, memory, read, strobe, write


def point_signature(config: Config) -> Signature:
    """A stream of raw points, with no back-pressure."""
    coordinate = Sizes(config).coordinate
    ports = {
        "valid": Out(1),  # a point comes in this cycle
        "last": Out(1),  # it is the frame's last, with `valid`
        "x": Out(coordinate),  # with `valid`
        "y": Out(coordinate),  # with `valid`
    }
    return Signature(ports)


def stored_signature(config: Config) -> Signature:
    """Where a frame lies in the buffer."""
    ports = {
        "bank": Out(range(config.contexts + 1)),
        "count": Out(Sizes(config).count),  # the points that were kept
        "stride": Out(range(config.max_points // run_length(config.max_points))),  # between their runs
    }
    return Signature(ports)


class FrameBuffer(Component):
    """Points are kept in runs of neighbours. When the buffer overflows, it forgets every second run, and from
    then on keeps half as many.

    The new runs fill the gaps, so nothing is moved: after k halvings, run n is at place n·2^k modulo (places
    − 1).
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            # One in any clock up to the `last`, and then none until after `release`.
            "points": In(point_signature(config)),
            "loaded": Out(1),  # a whole frame waits; high from the cycle after its last point until `release`
            "waiting": Out(stored_signature(config)),  # that frame; with `loaded`
            "thinned": Out(1),  # it had more points than fit; with `loaded`
            "release": In(1),  # a context takes it, and the next frame can load
            "spare_bank": In(
                range(config.contexts + 1)
            ),  # the one that this context gives up; with `release`
            "play": In(1),  # pulses to send a released frame, as often as is wanted
            "wanted": In(stored_signature(config)),  # which one; steady from `play` until its last point
            "played": Out(point_signature(config)),  # its points with no gap, from PLAY_LATENCY after `play`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        capacity, points = self._config.max_points, self.points
        run = run_length(capacity)
        places = capacity // run

        offset, place, stride = Signal(range(run)), Signal(range(places)), Signal(range(places), init=1)
        run_ends = offset == run - 1
        gap, skipping = Signal(MOST_HALVINGS), Signal()  # the runs between two kept ones
        to_skip, full = Signal(MOST_HALVINGS, reset_less=True), Signal()

        def wrapped(value: Value) -> Value:
            return Mux(value >= places, value - (places - 1), value)

        # Once the buffer is full, the next run to be kept will cause a halving, and goes where run 1 was.
        halves = full & ~gap[-1]
        keeps = points.valid & ~skipping & (~full | halves)
        doubled, target = wrapped(stride.shift_left(1)), Mux(full, stride, place)
        bank, count = (
            Signal.like(self.spare_bank, init=self._config.contexts),
            Signal(self.waiting.count.shape()),
        )
        with m.If(points.valid):
            m.d.sync += offset.eq(offset + 1)
        with m.If(keeps):
            m.d.sync += [count.eq(count + 1), full.eq(count == capacity - 1)]
            with m.If(full):
                m.d.sync += [
                    count.eq(capacity // 2 + 1),
                    gap.eq(Cat(1, gap)),
                    stride.eq(doubled),
                    place.eq(stride),
                ]
            with m.If(run_ends):
                m.d.sync += [place.eq(wrapped(place + stride)), skipping.eq(gap[0])]
                if run == 1:  # only then does a halving end its run too
                    with m.If(full):
                        m.d.sync += [place.eq(wrapped(stride + doubled)), skipping.eq(1)]
        skips = points.valid & skipping & run_ends
        count_down(m, to_skip, ~skipping, Mux(full & (run == 1), Cat(1, gap), gap), skips)
        with m.If(skips):
            m.d.sync += skipping.eq(to_skip != 1)
        with m.If(points.valid & points.last):
            m.d.sync += self.loaded.eq(1)

        assign(m, self.waiting, bank=bank, count=count, stride=stride)
        m.d.comb += self.thinned.eq(gap[0])
        with m.If(self.release):
            m.d.sync += bank.eq(self.spare_bank)
            restarted = (self.loaded, count, full, gap, skipping, stride, offset, place)
            m.d.sync += [signal.eq(signal.init) for signal in restarted]

        playing, left = Signal(), Signal(count.shape(), reset_less=True)
        read_offset, read_place = Signal.like(offset), Signal.like(place)
        ends = playing & (left == 1)
        m.d.sync += playing.eq(self.play | playing & ~ends)
        count_down(m, left, self.play, self.wanted.count, ~self.play)
        with m.If(self.play):
            m.d.sync += [read_offset.eq(0), read_place.eq(0)]
        with m.Elif(playing):
            m.d.sync += read_offset.eq(read_offset + 1)
            with m.If(read_offset == run - 1):
                m.d.sync += read_place.eq(wrapped(read_place + self.wanted.stride))

        store = memory(
            m, "store", 2 * self._config.coordinate_bits, capacity << ceil_log2(self._config.contexts + 1)
        )
        write(m, store, keeps, Cat(bank, offset, target), Cat(points.x, points.y))
        point = p.register("point", read(m, store, Cat(self.wanted.bank, read_offset, read_place), "stored"))
        m.d.comb += Cat(self.played.x, self.played.y).eq(point)
        valid, last = strobe(playing, 1), strobe(p.register("ended", ends, resets=True), 2)
        assign(m, self.played, valid=p.at(valid, PLAY_LATENCY), last=p.at(last, PLAY_LATENCY))
        return m
