"""The threshold unit, z = T(u)."""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract import tables
from ovalcore.contract.formats import Gain
from ovalcore.contract.sites import DELTA_FRACTION
from ovalcore.core.network.threshold import GENERAL, LINEAR, SOFT
from ovalcore.core.scalar.weighing import BOOST
from ovalcore.core.timing.units import threshold_latency

from ..arithmetic import absolute, magnitude, resized, saturated, shape
from ..contract.sizes import SHIFT, Sizes
from ..integrity import checked_rom
from ..logarithms import shifted_down
from ..pipeline import Pipeline, Tap, assign, strobe, tap


def change_width(config: Config) -> int:
    """A weighted residual that is boosted stays below 1."""
    residual = config.formats.residual
    return residual.width + 1 + max(config.norm == "general", -residual.integer * config.parts.geometric)


class Threshold(Component):
    """Hard, soft and linear, and in a build with norm = "general" the (η, δ, λ) sigmoid too.

    It gives z − u and not z, since that is what the rules use. Nothing can overflow.
    """

    def __init__(self, config: Config) -> None:
        self._config, residual = config, config.formats.residual
        self.latency = threshold_latency(config)
        ports = {
            "active": In(1),  # u is a real point's, so the table's parity is checked; with `u`
            "u": In(shape(residual)),  # in cycle 0
            "lam": In(Sizes(config).lam),  # λ, a cycle before `u`
            "mode": In(2),  # HARD, SOFT, LINEAR or GENERAL; steady
            "probing": In(1),  # makes the unit hard, with `in_band` in the place of |u| <= λ; steady
            "in_band": In(1),  # with `u`
            # With geometric settling, the change inside is times 2**(BOOST − shift); with `u`.
            "shift": In(SHIFT),
            "change": Out(signed(change_width(config))),  # z − u, or −u for the linear unit; at `latency`
            "inside": Out(1),  # |u| <= λ, or the unit is linear; at `latency`
            "damaged": Out(1),  # pulses for a word of the sigmoid's table of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        u, negative, lam = tap(self.u), Tap(self.u[-1], 0, "negative"), tap(self.lam, -1)
        # λ − |u|, with the sign of u as the borrow that completes its magnitude.
        near = ~(Cat(0, p.local_copy("own_lam", self.lam)) - Cat(negative.value, magnitude(self.u)))[-1]
        inside = tap(p.register("near", Mux(self.probing, self.in_band, near | (self.mode == LINEAR))), 1)

        def is_mode(mode: int) -> Value:
            return p.register(f"in_mode{mode}", (self.mode == mode) & ~self.probing)

        # `taken` is |u| − |z|. If it is all of a negative u, the carry below completes its ones' complement.
        is_soft, (size, rounds_up) = is_mode(SOFT), self._size(p, u, negative)
        taken = p.stage(
            "taken", lambda on, size, lam: Mux(on | is_soft, Mux(on, size, lam), 0), inside, size, lam
        )
        takes_all = inside
        if self._config.norm == "general":
            is_general, general = is_mode(GENERAL), self._general(m, p, u, p.later(lam, 0))
            taken = p.stage("any_taken", lambda a, b: Mux(is_general, a, b), general, taken)
            takes_all = p.stage("takes_all", lambda on: on & ~is_general, inside)
        wide, before = self.change.shape(), taken.time - 1
        carry = p.stage(
            "carry", lambda on, up, sign: Mux(on, ~up, ~sign), p.later(takes_all, before), rounds_up, negative
        )
        inverts = p.stage("inverts", lambda sign: ~sign, p.later(negative, before))
        change = p.stage(
            "changed",
            lambda v, inverts, carry: (resized(v, wide) ^ inverts.replicate(wide.width)) + carry,
            taken,
            inverts,
            carry,
        )
        assign(m, self, change=p.at(change, self.latency), inside=p.at(inside, self.latency))
        return m

    def _size(self, p: Pipeline, u: Tap, negative: Tap) -> tuple[Tap, Tap]:
        """The ones' complement magnitude of the weighted u, and the first bit that its shift drops from u."""
        if not self._config.parts.geometric:
            return p.stage("ones_size", magnitude, u), Tap(Const(0), 1, "never")
        width, shift = change_width(self._config) - 1, tap(self.shift)

        def by_nibbles(u: Value, shift: Value) -> Value:
            return shifted_down(magnitude(u.shift_left(BOOST + 1)), shift[2:].shift_left(2), width + 3)

        coarse = p.stage("coarse_size", by_nibbles, u, shift)
        fine = shifted_down(coarse.value, p.at(shift, 1)[:2], width)
        return Tap(fine[1:], 1, "size"), Tap(fine[0] ^ p.at(negative, 1), 1, "rounds_up")

    def _general(self, m: Module, p: Pipeline, u: Tap, lam: Tap) -> Tap:
        """|u| − |T(u)|"""
        config = self._config
        eta, delta = Gain.of(config.eta, config.gain_bits), round(config.delta * (1 << DELTA_FRACTION))
        shift = eta.fraction + config.formats.residual.fraction - tables.SIGMOID_STEP_BITS
        index_bits = (tables.SIGMOID_ENTRIES - 1).bit_length()

        size = p.stage("size", absolute, u)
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
        bits = tables.SIGMOID_FRACTION
        under_half = Const((1 << bits - 1) - 1, bits)  # so that |T(u)| is rounded to nearest, with ties up
        return p.stage("general", lambda a, b: (Cat(under_half, a) - b).shift_right(bits), size, gated)
