"""Turns positions into the rows of X, and deals them out to the lanes."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract import tables
from ovalcore.contract.sites import sites
from ovalcore.core.timing.units import FEATURE_LATENCY, SLOT_WORDS

from ..arithmetic import either, magnitude, quantise, resized, shape
from ..contract.sizes import Sizes
from ..integrity import checked_rom
from ..network.jobs import load_signature
from ..pipeline import Pipeline, Tap, drive, strobe, tap
from .positions import position_signature

WRITE_TIME = FEATURE_LATENCY - 2


class Features(Component):
    """Makes w·[x², xy, y², x, y, 1], and writes the rows from `base` on. `even` gives all the same weight.

    A place with no point gets w = 0, as do those that pad X to a whole number of rows. `clipped` pulses.
    """

    def __init__(self, config: Config) -> None:
        self._config, sizes = config, Sizes(config)
        super().__init__(
            {
                "clear": In(1),
                "positions": In(position_signature(config)),
                "base": In(sizes.row),
                "even": In(1),
                "load": Out(load_signature(config)),
                "rows": Out(sizes.row_count),
                "clipped": Out(1),
                "damaged": Out(1),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, site, format = self._config, sites(self._config), self._config.formats.feature
        present, x, y = strobe(self.positions.present), tap(self.positions.x), tap(self.positions.y)

        weight = Tap(Const(1 << format.fraction, shape(format)), 0, "one")
        if config.parts.weights:
            index = Tap(Cat(magnitude(v.value[-1 - tables.WEIGHT_INDEX_BITS :]) for v in (x, y)), 0, "index")
            found, fault = checked_rom(
                m, p, "weights", format.fraction + 1, tables.row_weights(config), index, present
            )
            weight = found._replace(
                value=resized(Mux(self.even, tables.even_weight(config), found.value), shape(format))
            )
            m.d.comb += self.damaged.eq(fault)
        w = p.stage("w", lambda on, weight: Mux(on, weight, 0), p.later(present, 2), weight)

        flags = []

        def feature(name: str, a: Tap, b: Tap) -> Tap:
            value, clipped = quantise(
                p, name, p.stage(f"{name}_product", lambda a, b: a * b, a, b), site["feature"]
            )
            flags.append(clipped)
            return value

        wx, wy = feature("wx", w, x), feature("wy", w, y)
        row = [feature("wxx", wx, x), feature("wxy", wx, y), feature("wyy", wy, y), wx, wy, w]
        clipped = p.stage("row_clipped", either, *flags)
        m.d.comb += [
            self.load.features.eq(Cat(p.at(entry, WRITE_TIME) for entry in row)),
            self.clipped.eq(clipped.value & p.at(present, clipped.time)),
        ]
        self._deal(m, p)
        return m

    def _deal(self, m: Module, p: Pipeline) -> None:
        valid = p.at(strobe(self.positions.valid), WRITE_TIME - 1)
        last = p.at(strobe(self.positions.last), WRITE_TIME - 1)
        lane, padding, long_enough = Signal(self._config.lanes, init=1), Signal(), Signal()
        final = (last | padding) & lane[-1] & long_enough
        m.d.sync += padding.eq((last | padding) & ~final)
        with m.If(self.clear):
            m.d.sync += [self.rows.eq(0), long_enough.eq(0)]
        with m.Elif(valid | padding):
            m.d.sync += lane.eq(lane.rotate_left(1))
            with m.If(lane[-1]):
                m.d.sync += [self.rows.eq(self.rows + 1), long_enough.eq(self.rows >= SLOT_WORDS - 2)]
        enables = p.register("enables", Mux(valid | padding, lane, 0), resets=True)
        drive(m, self.load, enables=enables, row=p.register("write_row", self.base + self.rows))
        m.d.comb += self.done.eq(
            p.at(strobe(p.register("final", final, resets=True), WRITE_TIME), FEATURE_LATENCY)
        )
