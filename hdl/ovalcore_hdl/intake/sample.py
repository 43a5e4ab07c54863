"""Shuffles the points that the grid lets through into windows, and into the pool for draws."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract import tables
from ovalcore.contract.keys import MOST_CELL_POINTS
from ovalcore.core.intake.sample import POOL_BITS, POOL_FRACTION, WIDESPREAD_CELLS
from ovalcore.core.timing.units import SAMPLE_LATENCY

from ..arithmetic import less, saturated
from ..contract.sizes import Sizes
from ..integrity import checked_rom
from ..pipeline import Pipeline, assign, memory, read, strobe, tap, write
from .grid import COUNT_BITS
from .positions import position_signature

SHUFFLE_TIME = SAMPLE_LATENCY - 3  # from the last point to the first place


def pool_entry(config: Config) -> data.StructLayout:
    """A point of the sample, and if there are several lanes, where they hold it."""
    place = {"row": range(max(Sizes(config).sample_rows, 2)), "lane": range(config.lanes)}
    point = {"x": signed(POOL_BITS), "y": signed(POOL_BITS), "crowded": 1}
    return data.StructLayout(point | place if config.lanes > 1 else point)


def pool_signature(config: Config) -> Signature:
    """Appends a point to the pool that the draws are taken from."""
    ports = {
        "enable": Out(1),  # the write strobe
        # The entries so far, which is the new one's address.
        "size": Out(range(max(Sizes(config).sample_points, 1) + 1)),
        "entry": Out(pool_entry(config).size),  # a `pool_entry`, with `enable`
    }
    return Signature(ports)


class Sample(Component):
    """Stores the points as they come, and then reads them back with a stride that shuffles them."""

    def __init__(self, config: Config) -> None:
        self._config, windows = config, range(Sizes(config).windows + 1)
        ports = {
            "clear": In(1),  # begins a sweep
            # The most points from one cell of the grid, or 0 for no limit; steady.
            "cell_points": In(COUNT_BITS),
            "windows": In(windows),  # how many windows to send; steady
            "distinct": In(position_signature(config)),  # the sweep's points, from the grid
            "earlier": In(COUNT_BITS),  # how many came before in the same cell, with `distinct`
            # The windows, in whole rows, from SAMPLE_LATENCY after the last point.
            "shuffled": Out(position_signature(config)),
            # Each of their points, a cycle later; `size` stands until `clear`.
            "pool": Out(pool_signature(config)),
            # How many of the windows hold points; stands from `shuffled` until `clear`.
            "filled": Out(windows),
            "damaged": Out(1),  # pulses for a stride of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, sizes, source = self._config, Sizes(self._config), self.distinct
        window, ended = config.search.window, strobe(source.last)
        window_bits = window.bit_length() - 1

        has_room = (self.cell_points == 0) | (self.earlier < self.cell_points)
        if config.max_points > WIDESPREAD_CELLS:
            used = Signal(range(WIDESPREAD_CELLS + 1), reset_less=True)
            widespread = used == WIDESPREAD_CELLS
            m.d.sync += used.eq(
                Mux(self.clear, 0, used + (source.present & (self.earlier == 0) & ~widespread))
            )
            has_room |= widespread & (self.earlier != MOST_CELL_POINTS)
        keeps, count = (
            p.register("keeps", source.present & has_room, resets=True),
            Signal(sizes.count, reset_less=True),
        )
        m.d.sync += count.eq(Mux(self.clear, 0, count + keeps))
        point = p.register("point", Cat(source.x, source.y, self.earlier != 0))
        store = memory(m, "store", len(point), config.max_points)
        write(m, store, keeps, count, point)

        needed = tap(p.register("needed", Mux(count == 0, 1, (count + window - 1)[window_bits:])), 3)
        strides = tables.shuffle_strides(config)
        stride, fault = checked_rom(m, p, "strides", max(strides).bit_length(), strides, needed, ended)
        back = p.register("back", stride.value - needed.value.shift_left(window_bits))
        m.d.sync += self.filled.eq(Mux(needed.value < self.windows, needed.value, self.windows))

        # A window takes whole rows, so its last places may be padding.
        places, running = sizes.window_rows * config.lanes, Signal()
        slot, number = Signal(range(places)), Signal.like(self.windows)
        place = Signal(range(len(strides) * window), reset_less=True)
        entry = Signal(pool_entry(config), reset_less=True)
        ends_window = slot == places - 1
        ends = running & ends_window & (number + 1 == self.windows)
        m.d.sync += running.eq(p.at(ended, SHUFFLE_TIME - 1) | running & ~ends)
        with m.If(~running):
            m.d.sync += [signal.eq(0) for signal in (slot, number, place)]
        with m.Else():
            m.d.sync += [
                slot.eq(Mux(ends_window, 0, slot + 1)),
                number.eq(number + ends_window),
            ]
            with m.If(slot < window):
                m.d.sync += place.eq(Mux((place + back)[-1], place + stride.value, place + back))

        holds_point = running & (slot < window) & (number < self.filled) & less(place, count)
        present = strobe(p.register("holds_point", holds_point, resets=True), 1)
        word = p.stage(
            "word",
            lambda on, word: Mux(on, word, 0),
            present,
            p.later(tap(read(m, store, place, "stored"), 1), 2),
        )
        x, y = (word.value.word_select(axis, len(source.x)).as_signed() for axis in range(2))
        last = strobe(p.register("ends", ends, resets=True), 1)
        assign(
            m,
            self.shuffled,
            valid=p.at(strobe(running), word.time),
            last=p.at(last, word.time),
            present=p.at(present, word.time),
            x=x,
            y=y,
        )

        shift = config.formats.position.fraction - POOL_FRACTION
        m.d.sync += [
            entry.x.eq(saturated(x.shift_right(shift), POOL_BITS)),
            entry.y.eq(saturated(y.shift_right(shift), POOL_BITS)),
            entry.crowded.eq(word.value[-1]),
            self.pool.size.eq(Mux(self.clear, 0, self.pool.size + self.pool.enable)),
        ]
        if config.lanes > 1:
            with m.If(~p.at(strobe(running), word.time + 1)):
                m.d.sync += [entry.row.eq(0), entry.lane.eq(0)]
            with m.Elif(entry.lane == config.lanes - 1):
                m.d.sync += [entry.row.eq(entry.row + 1), entry.lane.eq(0)]
            with m.Else():
                m.d.sync += entry.lane.eq(entry.lane + 1)
        assign(m, self.pool, enable=p.at(present, word.time + 1), entry=entry)
        m.d.comb += self.damaged.eq(fault)
        return m
