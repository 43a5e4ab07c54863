"""Finds repeats and crowded stretches, by counting the points in each cell of a grid."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.keys import MOST_CELL_POINTS
from ovalcore.core.intake.grid import CELL_BITS, CELL_FRACTION, CELLS
from ovalcore.core.timing.units import GRID_LATENCY

from ..pipeline import Pipeline, assign, memory, read, strobe, tap, write
from .positions import position_signature

CLEAR_CYCLES, SWEEP_BITS = 17, 6  # the default table then just fills two block RAMs
assert CLEAR_CYCLES * ((1 << SWEEP_BITS) - 1) >= CELLS
COUNT_BITS = MOST_CELL_POINTS.bit_length()


class Grid(Component):
    """Emptying the table for each sweep would take too long, so a cell is in use only if it holds this
    sweep's number.

    The numbers wrap. Each `clear` therefore stamps a few cells with the number that has just expired, and
    every cell is stamped before its old number comes round again.
    """

    def __init__(self, config: Config) -> None:
        self._low = config.formats.position.fraction - CELL_FRACTION
        stream = position_signature(config)
        ports = {
            "clear": In(1),  # begins a sweep, more than CLEAR_CYCLES before its first point
            "positions": In(stream),  # the sweep's places
            # The same, GRID_LATENCY later; a point that equals the last in its cell is not `present`.
            "distinct": Out(stream),
            "earlier": Out(COUNT_BITS),  # how many points came before it in its cell, with `distinct`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        source, low, high = self.positions, self._low, self._low + CELL_BITS
        present, x, y = strobe(source.present), tap(source.x), tap(source.y)

        def cell(time: int) -> Cat:
            return Cat(p.at(axis, time)[low:high] for axis in (x, y))

        def rest(time: int) -> Cat:
            return Cat(Cat(p.at(axis, time)[:low], p.at(axis, time)[high:]) for axis in (x, y))

        sweep, clearing, cleared = self._count_sweeps(m)
        table = memory(m, "cells", COUNT_BITS + len(rest(0)) + SWEEP_BITS, CELLS)
        entry = p.register("entry", read(m, table, cell(0), "stored"))
        in_use = entry[-SWEEP_BITS:] == sweep
        # In cycle 3: whether the cell has a last point, whether this one equals it, and that one's count.
        follows, repeats = (
            p.register("follows", in_use),
            p.register("repeats", in_use & (entry[COUNT_BITS:-SWEEP_BITS] == rest(2))),
        )
        count, earlier = p.register("count", entry[:COUNT_BITS]), Signal(COUNT_BITS, reset_less=True)
        for age in range(GRID_LATENCY, 0, -1):  # points that have not reached the table yet, the newest last
            hit = p.register(f"hit{age}", p.at(present, 2 + age) & (cell(2) == cell(2 + age)))
            same = p.register(f"same{age}", rest(2) == rest(2 + age))
            follows, repeats = follows | hit, Mux(hit, same, repeats)
            count = Mux(hit, p.at(tap(earlier, GRID_LATENCY), 3 + age), count)
        m.d.sync += earlier.eq(Mux(follows, count + (~repeats & (count != MOST_CELL_POINTS)), 0))
        writes, place = clearing | p.at(present, GRID_LATENCY), Mux(clearing, cleared, cell(GRID_LATENCY))
        write(m, table, writes, place, Cat(earlier, rest(GRID_LATENCY), sweep))

        assign(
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

    def _count_sweeps(self, m: Module) -> tuple[Signal, Signal, Value]:
        """The sweep's number, and whether it is being given to a cell, and to which."""
        # No reset may set these back, as the table keeps its numbers.
        sweep, cleared = Signal(SWEEP_BITS, reset_less=True), Signal(range(CELLS), reset_less=True)
        count, clearing = Signal(range(CLEAR_CYCLES)), Signal()
        ends = count == CLEAR_CYCLES - 1
        m.d.sync += [
            clearing.eq(self.clear | clearing & ~ends),
            count.eq(Mux(clearing & ~ends, count + 1, 0)),
        ]
        # Not sums with the strobes: those may be undefined before a reset, and so would these be for good.
        with m.If(clearing):
            m.d.sync += cleared.eq(cleared + 1)
        with m.If(ends):
            m.d.sync += sweep.eq(sweep + 1)
        return sweep, clearing, cleared
