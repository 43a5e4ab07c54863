"""Turns positions into the rows of X, and deals them out to the lanes."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.core.timing.units import feature_latency, least_rows

from ..contract.sizes import Sizes
from ..network.jobs import load_signature
from ..pipeline import Pipeline, assign, strobe
from .positions import position_signature
from .row import WideRow


class Features(Component):
    """Pads the rows to the length of a job, with places that hold no point.

    A serial build's lane gets the positions, and makes each row itself as it goes.
    """

    def __init__(self, config: Config) -> None:
        self._config, sizes = config, Sizes(config)
        ports = {
            "clear": In(1),  # begins a set of rows
            "positions": In(position_signature(config)),  # the set's places, after `clear`
            "base": In(sizes.row),  # the address of its first row; steady
            "even": In(1),  # gives every point the same weight; steady
            "load": Out(load_signature(config)),  # writes each place to the next lane in turn
            "rows": Out(sizes.row_count),  # how many rows the set has; stands from `done` until `clear`
            "clipped": Out(1),  # pulses if a feature saturates
            "damaged": Out(1),  # pulses for a weight of the wrong parity
            "done": Out(1),  # pulses once the last row is written
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        source = self.positions
        if self._config.parts.serial:
            m.d.comb += self.load.features.eq(p.register("place", Cat(source.x, source.y, source.present)))
        else:
            m.submodules.row = row = WideRow(self._config)
            assign(m, row, present=source.present, x=source.x, y=source.y, even=self.even)
            assign(m, self, clipped=row.clipped, damaged=row.damaged)
            assign(m, self.load, features=Cat(row.features))
        self._deal(m, p)
        return m

    def _deal(self, m: Module, p: Pipeline) -> None:
        latency = feature_latency(self._config)
        valid, last = (p.at(strobe(s), latency - 3) for s in (self.positions.valid, self.positions.last))
        lane, padding, long_enough = Signal(self._config.lanes, init=1), Signal(), Signal()
        final = (last | padding) & lane[-1] & long_enough
        m.d.sync += padding.eq((last | padding) & ~final)
        with m.If(self.clear):
            m.d.sync += [self.rows.eq(0), long_enough.eq(0)]
        with m.Elif(valid | padding):
            m.d.sync += lane.eq(lane.rotate_left(1))
            with m.If(lane[-1]):
                m.d.sync += [
                    self.rows.eq(self.rows + 1),
                    long_enough.eq(self.rows >= least_rows(self._config) - 2),
                ]
        enables = p.register("enables", Mux(valid | padding, lane, 0), resets=True)
        assign(m, self.load, enables=enables, row=p.register("write_row", self.base + self.rows))
        m.d.comb += self.done.eq(p.at(strobe(p.register("final", final, resets=True), latency - 2), latency))
