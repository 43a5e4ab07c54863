"""Chooses the band that saves the most bits, from a survey's histogram."""

from amaranth import Const, Module, Mux, Signal, signed
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.core.measure.counts import MOST_SAVING, NO_BAND, saving
from ovalcore.core.scalar.bands import FEW_POINTS
from ovalcore.core.scalar.cells import BANDS, WIDEST_BAND
from ovalcore.core.timing.units import BEST_BAND_LATENCY

from ..arithmetic import less, scale
from ..contract.sizes import Sizes
from ..pipeline import Pipeline, select, strobe, tap

OCTAVES = signed(6)


class BestBand(Component):
    """Takes a band's `count` in each cycle after `start`. `octaves` stands BEST_BAND_LATENCY after the first.

    The other inputs are steady meanwhile.
    """

    def __init__(self, config: Config) -> None:
        self._has_multiplier, count = config.parts.serial, Sizes(config).count
        super().__init__(
            {
                "start": In(1),
                "count": In(count),
                "points": In(count),
                "circles": In(1),
                "octaves": Out(OCTAVES),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        band, running = Signal(range(BANDS), reset_less=True), Signal()
        m.d.sync += [
            band.eq(Mux(running, band + 1, 0)),
            running.eq(self.start | running & (band != BANDS - 1)),
        ]
        few = p.register("few", self.points < FEW_POINTS)

        spare = p.stage("spare", lambda count: count - Mux(self.circles, 3, 5), tap(self.count))
        word = range(MOST_SAVING + 1)
        tables = [[Const(saving(k, among_few), word) for k in range(BANDS)] for among_few in (True, False)]
        each = p.stage("each", lambda k: Mux(few, *(select(k, table) for table in tables)), tap(band))
        saved = (
            p.product("saved", spare, each) if self._has_multiplier else scale(p, "saved", spare, each.value)
        )
        assert saved.time + BANDS <= BEST_BAND_LATENCY

        most, octaves = Signal(saved.value.shape(), reset_less=True), Signal(OCTAVES, reset_less=True)
        level = p.stage("level", lambda k: 1 - WIDEST_BAND - k, p.later(tap(band), saved.time - 1))
        weighing = p.at(strobe(running), saved.time)
        with m.If(self.start):
            m.d.sync += [most.eq(0), octaves.eq(NO_BAND)]
        with m.Elif(weighing & less(most, saved.value)):
            m.d.sync += [most.eq(saved.value), octaves.eq(level.value)]
        m.d.comb += self.octaves.eq(octaves)
        return m
