"""Finds repeats and crowded stretches, by counting the points in each cell of a grid."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.keys import MOST_CELL_POINTS
from ovalcore.core.intake.grid import CELL_BITS, CELL_FRACTION, CELLS
from ovalcore.core.timing.units import GRID_LATENCY

from ..pipeline import Pipeline, drive, memory, read, strobe, tap, write
from .positions import position_signature

CLEAR_CYCLES = 16
COUNT_BITS = MOST_CELL_POINTS.bit_length()


class Grid(Component):
    """A point that equals the last one in its cell is no longer present. `earlier` counts those before it.

    The first point comes more than CLEAR_CYCLES after `clear`. The table is never cleared: a small memory,
    many bits wide, says which of its cells are in use.
    """

    def __init__(self, config: Config) -> None:
        self._low = config.formats.position.fraction - CELL_FRACTION
        stream = position_signature(config)
        super().__init__(
            {"clear": In(1), "positions": In(stream), "distinct": Out(stream), "earlier": Out(COUNT_BITS)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        source, low, high = self.positions, self._low, self._low + CELL_BITS
        present, x, y = strobe(source.present), tap(source.x), tap(source.y)

        def cell(time: int) -> Cat:
            return Cat(p.at(axis, time)[low:high] for axis in (x, y))

        def rest(time: int) -> Cat:
            return Cat(Cat(p.at(axis, time)[:low], p.at(axis, time)[high:]) for axis in (x, y))

        table = memory(m, "cells", COUNT_BITS + len(rest(0)), CELLS)
        entry = p.register("entry", read(m, table, cell(0), "stored"))
        used = self._used(m, cell(0), cell(GRID_LATENCY), p.at(present, GRID_LATENCY))
        in_use = p.register("in_use", used.bit_select(cell(1)[4:], 1))
        # In cycle 3: whether the cell has a last point, whether this one equals it, and that one's count.
        follows, repeats = (
            p.register("follows", in_use),
            p.register("repeats", in_use & (entry[COUNT_BITS:] == rest(2))),
        )
        count, earlier = p.register("count", entry[:COUNT_BITS]), Signal(COUNT_BITS, reset_less=True)
        for age in range(GRID_LATENCY, 0, -1):  # points that have not reached the table yet, the newest last
            hit = p.register(f"hit{age}", p.at(present, 2 + age) & (cell(2) == cell(2 + age)))
            same = p.register(f"same{age}", rest(2) == rest(2 + age))
            follows, repeats = follows | hit, Mux(hit, same, repeats)
            count = Mux(hit, p.at(tap(earlier, GRID_LATENCY), 3 + age), count)
        m.d.sync += earlier.eq(Mux(follows, count + (~repeats & (count != MOST_CELL_POINTS)), 0))
        write(m, table, p.at(present, GRID_LATENCY), cell(GRID_LATENCY), Cat(earlier, rest(GRID_LATENCY)))

        drive(
            m,
            self.distinct,
            valid=p.at(strobe(source.valid), GRID_LATENCY),
            last=p.at(strobe(source.last), GRID_LATENCY),
            present=p.register("is_new", p.at(present, 3) & ~repeats, resets=True),
            x=p.at(x, GRID_LATENCY),
            y=p.at(y, GRID_LATENCY),
        )
        m.d.comb += self.earlier.eq(earlier)
        return m

    def _used(self, m: Module, asked: Cat, marked: Cat, marks: Value) -> Signal:
        """The word that has the bit of the cell `asked`, a cycle later. Another bit of it may be written."""
        used = memory(m, "used", CELLS // CLEAR_CYCLES, CLEAR_CYCLES, reads_old=True)
        row, clearing = Signal(range(CLEAR_CYCLES)), Signal()
        m.d.sync += [clearing.eq(self.clear | clearing & ~row.all()), row.eq(Mux(clearing, row + 1, 0))]
        port = used.write_port(granularity=1)
        m.d.comb += [
            port.addr.eq(Mux(clearing, row, marked[:4])),
            port.data.eq((~clearing).replicate(len(port.data))),
            port.en.eq(clearing.replicate(len(port.en)) | marks << marked[4:]),
        ]
        return read(m, used, asked[:4], "used_word")
