"""The u rule and the ζ rule: the neurons of one lane."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.sites import named_gain, sites
from ovalcore.core.network.threshold import LINEAR
from ovalcore.core.timing.units import neuron_latency

from ..arithmetic import either, quantise, round_to, saturate, scale, shape
from ..contract.sizes import SHIFT, Sizes
from ..pipeline import Pipeline, Tap, assign, memory, read, strobe, tap, write
from .threshold import Threshold, change_width

CLIPPED_AFTER_ERROR = 8


class Neurons(Component):
    """Turns a point's residual r into its error ζ + C0 (z − r).

    The `paper` profile keeps u and ζ for each point of each candidate. In the `fast` profile they rest at r
    and 0, and need no memory.
    """

    def __init__(self, config: Config) -> None:
        self._config, sizes = config, Sizes(config)
        self.latency = neuron_latency(config)
        residual = config.formats.residual
        ports = {
            "active": In(1),  # steps this point's u and ζ; with `r`
            "first": In(1),  # starts them at r and 0; with `r`
            "address": In(sizes.row.width + sizes.candidate.width),  # the row, then the candidate; with `r`
            "r": In(shape(residual)),  # the point's residual, in cycle 0
            "lam": In(sizes.lam),  # λ, a cycle before `r`
            "mode": In(2),  # of the threshold; steady
            "probing": In(1),  # makes the error −r for a point `in_band`, and else 0; steady
            "in_band": In(1),  # with `r`
            "shift": In(SHIFT),  # weighs that error, as in `Threshold`; with `r`
            # Not yet rounded; at `latency`.
            "error": Out(signed(residual.width + 7 if config.parts.neurons else change_width(config) + 1)),
            "inside": Out(1),  # the point is within λ, or `in_band`; with `error`
            "clipped": Out(1),  # u or ζ saturated; CLIPPED_AFTER_ERROR cycles after `error`
            "damaged": Out(1),  # pulses for a word of the sigmoid's table of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        error = self._integrate(m, p) if self._config.parts.neurons else self._threshold(m, p, tap(self.r))
        m.d.comb += self.error.eq(p.at(error, self.latency))
        return m

    def _threshold(self, m: Module, p: Pipeline, u: Tap) -> Tap:
        """z − u, or for the linear unit −u. With the neurons at rest, that is the error."""
        m.submodules.threshold = unit = Threshold(self._config)
        m.d.comb += self.damaged.eq(unit.damaged)
        assign(
            m,
            unit,
            active=p.at(strobe(self.active), u.time),
            u=u.value,
            lam=p.at(tap(self.lam, -1), u.time - 1),
            mode=self.mode,
            probing=self.probing,
            in_band=p.at(tap(self.in_band), u.time),
            shift=p.at(tap(self.shift), u.time),
        )
        inside = Tap(unit.inside, u.time + unit.latency, "near")
        m.d.comb += self.inside.eq(p.at(inside, self.latency))
        return tap(unit.change, u.time + unit.latency)

    def _integrate(self, m: Module, p: Pipeline) -> Tap:
        config, site = self._config, sites(self._config)
        neuron, linear = config.formats.neuron, self.mode == LINEAR
        r, first = tap(self.r), tap(self.first)
        store = memory(m, "store", 2 * neuron.width, 1 << len(self.address))
        stored = tap(read(m, store, self.address, "stored"), 1)

        at_rest, rest_clipped = quantise(p, "at_rest", r, site["neuron"])
        u = p.stage("u", lambda f, r, s: Mux(f, r, s[: neuron.width].as_signed()), first, at_rest, stored)
        zeta = p.stage(
            "zeta", lambda f, s: Mux(f | self.probing, 0, s[neuron.width :].as_signed()), first, stored
        )
        u_copy, u_clipped = quantise(p, "u_copy", u, site["neuron_copy"])
        zeta_copy, zeta_clipped = quantise(p, "zeta_copy", zeta, site["neuron_copy"])
        change = self._threshold(m, p, u_copy)

        def times_c0(value: Value) -> Value:
            return sum(value.shift_left(i) for i in range(4) if config.gains.c0 >> i & 1)

        # gap = z − r = (z − u) + (u − r), and error = ζ + C0 gap.
        u_less_r = p.stage("u_less_r", lambda u, r: u - r, u_copy, r)
        gap = p.stage("gap", lambda change, u_less_r: Mux(linear, 0, change) + u_less_r, change, u_less_r)
        probed = p.stage("probed", lambda on, r: Mux(on, -r, 0), tap(self.in_band), r)
        c0_gap = p.stage("c0_gap", lambda probed, gap: Mux(self.probing, probed, times_c0(gap)), probed, gap)
        error = p.stage("full_error", lambda zeta, c0_gap: zeta + c0_gap, zeta_copy, c0_gap)

        # The u rule: du/dt = −cost_slope − error, where cost_slope is u − z, or 2z for the linear unit.
        minus_cost_slope = p.stage("minus_cost_slope", lambda v: Mux(linear, v.shift_left(1), v), change)
        u_rate = p.stage("u_rate", lambda a, b: a - b, minus_cost_slope, error)
        # The ζ rule: dζ/dt = gap.
        zeta_rate = p.later(gap, u_rate.time)

        def step(name: str, state: Tap, rate: Tap) -> tuple[Tap, Tap]:
            gain = Const(named_gain(config, "neuron_step").raw)
            move = round_to(p, f"{name}_move", scale(p, f"{name}_scaled", rate, gain), site["neuron_step"])
            return saturate(p, f"{name}_new", p.stage(f"{name}_sum", lambda a, b: a + b, state, move), neuron)

        new_u, u_step_clipped = step("u", u, u_rate)
        new_zeta, zeta_step_clipped = step("zeta", zeta, zeta_rate)
        storing = Signal()
        m.d.comb += storing.eq(p.at(strobe(self.active), new_u.time))
        write(m, store, storing, p.at(tap(self.address), new_u.time), Cat(new_u.value, new_zeta.value))

        flags = [p.stage("start_clipped", lambda a, b: a & b, first, rest_clipped), u_clipped, zeta_clipped]
        clipped = p.stage("any_clipped", either, *flags, u_step_clipped, zeta_step_clipped)
        m.d.comb += self.clipped.eq(p.at(clipped, self.latency + CLIPPED_AFTER_ERROR))
        return error
