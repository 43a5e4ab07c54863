"""Finds repeats and crowded stretches, by counting the points in each cell of a grid."""

from collections.abc import Callable

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.keys import MOST_CELL_POINTS
from ovalcore.core.intake.grid import CELL_BITS, CELL_FRACTION, CELLS
from ovalcore.core.timing.units import GRID_LATENCY

from ..pipeline import Pipeline, Tap, drive, memory, read, select, strobe, tap, write
from .positions import position_signature

CLEAR_CYCLES = 16
COUNT_BITS = MOST_CELL_POINTS.bit_length()


class Grid(Component):
    """A point that equals the last one in its cell is no longer present. `earlier` counts those before it.

    The first point comes more than CLEAR_CYCLES after `clear`. The table is never cleared: small memories
    side by side say which of its cells are in use.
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
        in_use = self._in_use(m, p, cell, present)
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

    def _in_use(self, m: Module, p: Pipeline, cell: Callable[[int], Cat], present: Tap) -> Value:
        """In cycle 2. A word has the bits of four cells, and is written back in cycle 3 with the point's."""
        row, clearing = Signal(range(CLEAR_CYCLES)), Signal()
        m.d.sync += [clearing.eq(self.clear | clearing & ~row.all()), row.eq(Mux(clearing, row + 1, 0))]
        new, address, words = Signal(4, name="marked", reset_less=True), Mux(clearing, row, cell(3)[2:6]), []
        for k in range(CELLS // (len(new) * CLEAR_CYCLES)):
            used = memory(m, f"used{k}", len(new), CLEAR_CYCLES)
            write(m, used, clearing | p.at(present, 3) & (cell(3)[6:] == k), address, new)
            words.append(read(m, used, cell(0)[2:6], f"used_word{k}"))
        word = p.register("used_word", select(cell(1)[6:], words))
        for age in (3, 2, 1):  # points whose words had not been written yet, the newest last
            hit = p.register(f"shares{age}", p.at(present, 1 + age) & (cell(1)[2:] == cell(1 + age)[2:]))
            word = Mux(hit, p.at(tap(new, 3), 2 + age), word)
        m.d.sync += new.eq(Mux(p.at(present, 2), word | 1 << cell(2)[:2], 0))
        return word.bit_select(cell(2)[:2], 1)
