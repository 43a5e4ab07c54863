"""Makes a row of X from a position."""

from abc import ABC, abstractmethod

from amaranth import Cat, Const, Module, Mux
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract import tables
from ovalcore.contract.sites import sites
from ovalcore.core.timing.units import ROW_LATENCY

from ..arithmetic import either, magnitude, quantise, quantise_at_once, resized, shape
from ..integrity import checked_rom
from ..pipeline import Pipeline, Tap, assign, steady, strobe, tap


class Row(Component, ABC):
    """Makes w·[x², xy, y², x, y, 1], with the weight w from a table."""

    def __init__(self, config: Config) -> None:
        self._config, position = config, In(shape(config.formats.position))
        ports = {
            "begins": In(1),  # serial form: a point comes in the next cycle
            "present": In(1),  # the place holds a point, in cycle 0; if not, its row is zeros
            "x": position,  # in cycle 0
            "y": position,  # in cycle 0
            "even": In(1),  # gives every point the same weight; steady
            "features": Out(shape(config.formats.feature)).array(6),  # the row, at ROW_LATENCY
            "clipped": Out(1),  # pulses if a feature saturates
            "damaged": Out(1),  # pulses for a weight of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, format = self._config, self._config.formats.feature
        used = self._point_strobe()
        weight = Tap(Const(1 << format.fraction, shape(format)), 0, "one")
        if config.parts.weights:
            index = Tap(
                Cat(magnitude(v[-1 - tables.WEIGHT_INDEX_BITS :]) for v in (self.x, self.y)), 0, "index"
            )
            found, fault = checked_rom(
                m, p, "weights", format.fraction + 1, tables.row_weights(config), index, used
            )
            weight = found._replace(
                value=resized(Mux(self.even, tables.even_weight(config), found.value), shape(format))
            )
            m.d.comb += self.damaged.eq(fault)
        row, clipped = self._multiply(p, weight, used)
        assign(m, self, features=[p.at(entry, ROW_LATENCY) for entry in row])
        m.d.comb += self.clipped.eq(clipped.value & p.at(used, clipped.time))
        return m

    @abstractmethod
    def _point_strobe(self) -> Tap:
        """Pulses once for each row that is made."""

    @abstractmethod
    def _multiply(self, p: Pipeline, weight: Tap, used: Tap) -> tuple[list[Tap], Tap]:
        """The six features, and whether any saturated."""


class WideRow(Row):
    """Takes a point in every clock, on five multipliers."""

    def _point_strobe(self) -> Tap:
        return strobe(self.present)

    def _multiply(self, p: Pipeline, weight: Tap, present: Tap) -> tuple[list[Tap], Tap]:
        x, y, site, flags = tap(self.x), tap(self.y), sites(self._config)["feature"], []
        w = p.stage("w", lambda on, weight: Mux(on, weight, 0), p.later(present, 2), weight)

        def feature(name: str, a: Tap, b: Tap) -> Tap:
            value, clipped = quantise(p, name, p.product(f"{name}_product", a, b), site)
            flags.append(clipped)
            return value

        wx, wy = feature("wx", w, x), feature("wy", w, y)
        row = [feature("wxx", wx, x), feature("wxy", wx, y), feature("wyy", wy, y), wx, wy, w]
        return row, p.stage("row_clipped", either, *flags)


class SerialRow(Row):
    """One multiplier makes w x and then w y, another w x² and then w y², and a third w xy.

    The inputs must stand for `point_cycles`, and the features stand as long.
    """

    def _point_strobe(self) -> Tap:
        return strobe(self.begins, -1)

    def _multiply(self, p: Pipeline, weight: Tap, begins: Tap) -> tuple[list[Tap], Tap]:
        cycles, site = self._config.point_cycles, sites(self._config)["feature"]
        x, y, present = (steady(port, begins, cycles) for port in (self.x, self.y, self.present))
        w = p.hold("w", weight._replace(value=Mux(p.at(present, 2), weight.value, 0)), begins, cycles)
        axis = tap(p.register("axis", Mux(p.at(begins, 2), p.at(x, 2), p.at(y, 2))), w.time)

        def product(name: str, a: Tap, b: Tap) -> tuple[Tap, Tap]:
            return quantise_at_once(p, name, p.product(f"{name}_product", a, b), site)

        def in_turn(name: str, both: Tap) -> list[Tap]:
            turns = [both._replace(time=both.time + k) for k in range(2)]
            return [p.hold(f"{name}{k}", turn, begins, cycles) for k, turn in enumerate(turns)]

        linear, linear_clipped = product("linear", w, axis)
        wx, wy = in_turn("linear", linear)
        square, square_clipped = product("square", linear, axis)
        wxx, wyy = in_turn("square", square)
        wxy, mixed_clipped = product("wxy", wx, y)
        flags = [
            flag._replace(time=flag.time + k) for flag in (linear_clipped, square_clipped) for k in (0, 1)
        ]
        return [wxx, wxy, wyy, wx, wy, w], p.stage("row_clipped", either, mixed_clipped, *flags)
