"""Chooses the band that saves the most bits, from a survey's histogram."""

from amaranth import Const, Module, Mux, Signal, signed
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.core.measure.counts import MOST_SAVING, NO_BAND, saving
from ovalcore.core.scalar.bands import FEW_POINTS
from ovalcore.core.scalar.cells import BANDS, WIDEST_BAND
from ovalcore.core.scheduling.scalar.routines import BEST_BAND_LATENCY

from ..arithmetic import less, scale
from ..contract.sizes import Sizes
from ..pipeline import Pipeline, select, strobe, tap

OCTAVES = signed(6)


class BestBand(Component):
    """Each point in a band, beyond those that the conic needs, saves that band's number of bits."""

    def __init__(self, config: Config) -> None:
        self._config, count = config, Sizes(config).count
        ports = {
            "start": In(1),  # the histogram begins in the next cycle
            "count": In(count),  # the points in each band in turn, from the widest
            "points": In(count),  # of the survey; steady
            "circles": In(1),  # the conic has three degrees of freedom, not five; steady
            # Log2 of the best band's tolerance; stands from BEST_BAND_LATENCY after the first `count`.
            "octaves": Out(OCTAVES),
        }
        super().__init__(ports)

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
        if self._config.parts.serial:  # a small part has a multiplier to spare, but no logic
            saved = p.product("saved", spare, each)
        else:
            saved = scale(p, "saved", spare, each.value)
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
