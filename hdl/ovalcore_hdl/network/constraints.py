"""The β rule and the γ rule, and the term by which the constraints h1 and h2 pull on α."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.sites import CONSTRAINT_GAINS, sites

from ..arithmetic import (
    combine,
    either,
    quantise,
    round_to,
    running_total,
    saturate,
    scale,
    shape,
    with_carry,
)
from ..pipeline import Pipeline, Tap, assign, strobe, tap

# Cycles after `start`.
ELLIPSE_TIME, MULTIPLIER_TIME, NEW_MULTIPLIER_TIME, CLIPPED_TIME, PULLED_TIME = 8, 17, 19, 23, 26


def gain_signature(config: Config) -> Signature:
    """C1 and C2, which are the two penalties, and the rates of β and γ."""
    return Signature({name: Out(config.gain_bits) for name in CONSTRAINT_GAINS})


class Constraints(Component):
    """pulled = (β + C1 h1) Φα + (γ + C2 h2) Θα. Taking one element a clock, it needs four multipliers."""

    def __init__(self, config: Config) -> None:
        self._config, formats, site = config, config.formats, sites(config)["pulled"]
        ports = {
            "start": In(1),  # cycle 0 of a job; jobs may be 8 cycles apart
            "conic": In(shape(formats.coefficient)),  # A to G in turn, from `start`
            "multiplier": In(shape(formats.multiplier)),  # β at MULTIPLIER_TIME, and then γ
            "gains": In(gain_signature(config)),  # steady
            "is_ellipse": Out(1),  # B² − 4AC < 0, at ELLIPSE_TIME
            "new_multiplier": Out(shape(formats.multiplier)),  # the new β at NEW_MULTIPLIER_TIME, and then γ
            "clipped": Out(1),  # a value saturated; at CLIPPED_TIME
            # For A to G in turn, from PULLED_TIME.
            "pulled": Out(signed(max(2, site.width - site.shift + 1))),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, site = self._config, sites(self._config)
        coefficient = config.formats.coefficient
        start, conic = strobe(self.start), tap(self.conic)

        def during(time: int, *elements: int) -> Value:
            return either(*(p.at(start, time + k) for k in elements))

        def phi_alpha(name: str, time: int, conic: Tap) -> Tap:
            """Φα, in cycle `time`."""
            return tap(p.register(name, Mux(during(time - 1, 6), 0, p.at(conic, time - 1))), time)

        def times_theta_alpha(name: str, factor: Tap, conic: Tap) -> tuple[Tap, Value]:
            """`factor` times Θα = (−2C, B, −2A, 0, 0, 0, G), as a word and a carry yet to be added."""
            t = factor.time - 1
            swapped = Mux(
                during(t, 0), p.at(conic, t - 2), Mux(during(t, 2), p.at(conic, t + 2), p.at(conic, t))
            )
            partner = p.register(f"{name}_partner", Mux(during(t, 3, 4, 5), 0, swapped))
            product = p.stage(f"{name}_product", lambda factor: factor * partner, factor)
            # Multiplying by −2 after the product keeps the multiplier's operand a bit narrower.
            negates = tap(p.register(f"{name}_negates", during(product.time - 1, 0, 2)), product.time)
            word = p.stage(name, lambda on, v: Mux(on, ~v.shift_left(1), v), negates, product)
            return word, p.at(negates, word.time)

        # h1 = αᵀΦα − 1 and h2 = αᵀΘα, summed an element at a time.
        h1_term = p.stage("h1_term", lambda v: v * v, phi_alpha("phi_alpha", 4, conic))
        h2_term, carry = times_theta_alpha("h2_term", p.later(conic, 3), conic)
        h1, h2 = (Signal(signed(site["constraint"].width), name=n, reset_less=True) for n in ("h1", "h2"))
        clear = during(h2_term.time - 1, 0)
        running_total(m, h1, p.at(h1_term, h2_term.time), clear, -(1 << 2 * coefficient.fraction))
        m.d.sync += h2.eq(Mux(clear, 0, with_carry(h2, h2_term.value, carry)))
        assert h2_term.time + 3 == ELLIPSE_TIME
        m.d.comb += self.is_ellipse.eq(h2[-1])  # after three elements the sum is B² − 4AC

        # h1 has no G, so it is whole a cycle before h2. From here on they take turns in the same logic.
        time = h2_term.time + 6
        h, h_clipped = quantise(p, "h", Tap(Mux(during(time, 0), h1, h2), time, "sum"), site["constraint"])
        old = tap(self.multiplier, MULTIPLIER_TIME)
        rate, penalty = (self._scaled(p, start, kind, h) for kind in ("rate", "penalty"))

        # The β rule and the γ rule: each multiplier integrates its constraint.
        stepped = p.stage("stepped", lambda a, b: a + b, old, rate)
        new, new_clipped = saturate(p, "renewed", stepped, config.formats.multiplier)

        # For the α rule: phi_pull = β + C1 h1, and theta_pull = γ + C2 h2.
        pull, pull_clipped = quantise(
            p, "pull", p.stage("exact_pull", lambda a, b: a + b, old, penalty), site["pull"]
        )
        clipped = p.stage("any_clipped", either, h_clipped, new_clipped, pull_clipped)
        theta_pull = p.hold("theta_pull", pull._replace(time=pull.time + 1), start)
        phi_pull = p.hold("phi_pull", pull, start)._replace(time=theta_pull.time)
        late = p.stored(p.later(conic, 4), theta_pull.time - 3)
        by_phi = p.stage(
            "by_phi", lambda a, b: a * b, phi_pull, phi_alpha("late_phi_alpha", phi_pull.time, late)
        )
        by_theta, late_carry = times_theta_alpha("by_theta", theta_pull, late)
        pulled = p.stage("exact_pulled", lambda a, b: with_carry(a, b, late_carry), by_phi, by_theta)
        assign(
            m,
            self,
            new_multiplier=p.at(new, NEW_MULTIPLIER_TIME),
            clipped=p.register(
                "either_clipped", p.at(clipped, CLIPPED_TIME - 1) | p.at(clipped, CLIPPED_TIME - 2)
            ),
            pulled=p.at(round_to(p, "rounded_pulled", pulled, site["pulled"]), PULLED_TIME),
        )
        return m

    def _scaled(self, p: Pipeline, start: Tap, kind: str, h: Tap) -> Tap:
        """h1 and h2 times their gains of this kind, which have binary points of their own."""
        names = f"norm_{kind}", f"ellipse_{kind}"
        gain = p.register(
            f"{kind}_gain", Mux(p.at(start, h.time - 1), *(getattr(self.gains, n) for n in names))
        )
        own = [sites(self._config)[name] for name in names]
        finest = max(own, key=lambda site: site.shift)

        def aligned(is_norm: Value, product: Value) -> Value:
            return Mux(is_norm, *(product.shift_left(finest.shift - site.shift) for site in own))

        return round_to(
            p, kind, combine(p, kind, aligned, start, scale(p, f"{kind}_scaled", h, gain)), finest
        )
