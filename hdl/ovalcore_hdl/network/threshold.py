"""The threshold unit, z = T(u)."""

from amaranth import Module, Mux, Value, signed
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract import tables
from ovalcore.contract.formats import Gain
from ovalcore.contract.sites import DELTA_FRACTION
from ovalcore.core.network.threshold import GENERAL, HARD, LINEAR
from ovalcore.core.timing.units import threshold_latency

from ..arithmetic import saturated, shape
from ..contract.sizes import Sizes
from ..integrity import checked_rom
from ..pipeline import Pipeline, Tap, strobe, tap


class Threshold(Component):
    """Hard, soft and linear, and in a build with norm = "general" the (η, δ, λ) sigmoid too.

    `mode` is steady. `inside` is |u| <= λ, or always 1 for the linear unit. Nothing can overflow.
    """

    def __init__(self, config: Config) -> None:
        self._config, residual = config, config.formats.residual
        self.latency = threshold_latency(config)
        super().__init__(
            {
                "active": In(1),
                "u": In(shape(residual)),
                "lam": In(Sizes(config).lam),
                "mode": In(2),
                "z": Out(signed(residual.width + (config.norm == "general"))),
                "inside": Out(1),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        u, lam = tap(self.u), tap(self.lam)
        lowered = p.stage("lowered", lambda u, lam: u - lam, u, lam)
        raised = p.stage("raised", lambda u, lam: u + lam, u, lam)
        above = p.stage("above", lambda u, lam: (lam - u)[-1], u, lam)
        linear = self.mode == LINEAR

        def choose(u: Value, lowered: Value, raised: Value, above: Value) -> Value:
            soft = Mux(above, lowered, Mux(raised[-1], raised, 0))
            hard = Mux(above | raised[-1] | linear, u, 0)
            return Mux((self.mode == HARD) | linear, hard, soft)[: len(u)].as_signed()

        z = p.stage("simple", choose, u, lowered, raised, above)
        inside = p.stage("near", lambda above, raised: ~(above | raised[-1]) | linear, above, raised)
        if self._config.norm == "general":
            general = self._general(m, p, u, lam)
            z = p.stage("chosen", lambda general, z: Mux(self.mode == GENERAL, general, z), general, z)
        m.d.comb += [self.z.eq(p.at(z, self.latency)), self.inside.eq(p.at(inside, self.latency))]
        return m

    def _general(self, m: Module, p: Pipeline, u: Tap, lam: Tap) -> Tap:
        config = self._config
        eta, delta = Gain.of(config.eta, config.gain_bits), round(config.delta * (1 << DELTA_FRACTION))
        shift = eta.fraction + config.formats.residual.fraction - tables.SIGMOID_STEP_BITS
        index_bits = (tables.SIGMOID_ENTRIES - 1).bit_length()

        size = p.stage("size", abs, u)
        offset = p.stage("offset", lambda lam: (lam * delta).shift_right(DELTA_FRACTION), lam)
        excess = p.stage("excess", lambda size, lam: size - lam, size, lam)
        steep = p.stage("steep", lambda excess: excess * eta.raw, excess)
        index = p.stage(
            "index",
            lambda steep: (
                saturated(steep.shift_right(shift), index_bits).as_unsigned() ^ 1 << (index_bits - 1)
            ),
            steep,
        )
        width, used = tables.SIGMOID_FRACTION + 1, strobe(self.active)
        gate, fault = checked_rom(m, p, "sigmoid", width, tables.sigmoid_table(), index, used)
        m.d.comb += self.damaged.eq(fault)
        base = p.stage("base", lambda size, offset: size - offset, size, offset)
        gated = p.stage("gated", lambda gate, base: gate * base, gate, base)
        half = 1 << (tables.SIGMOID_FRACTION - 1)
        result = p.stage("result", lambda gated: (gated + half).shift_right(tables.SIGMOID_FRACTION), gated)
        negative = Tap(self.u[-1], 0, "negative")
        return p.stage("general", lambda negative, size: Mux(negative, -size, size), negative, result)
