"""The constraints h1 and h2, their multipliers β and γ, and their pull on α."""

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

# Cycles after `start`, at which: β is read; its new value comes; `clipped` comes; the pull begins.
# γ follows β by a cycle.
MULTIPLIER_TIME, NEW_MULTIPLIER_TIME, CLIPPED_TIME, PULL_TIME = 17, 19, 23, 26
ELLIPSE_TIME = 8


def gain_signature(config: Config) -> Signature:
    return Signature({name: Out(config.gain_bits) for name in CONSTRAINT_GAINS})


class Constraints(Component):
    """`conic` gives A to G in turn from `start`, and `pull` gives (β + C1 h1) Φα + (γ + C2 h2) Θα in turn.

    Taking one element a clock, it needs four multipliers. Jobs may start 8 cycles apart.
    """

    def __init__(self, config: Config) -> None:
        self._config, formats, site = config, config.formats, sites(config)["pulled"]
        super().__init__(
            {
                "start": In(1),
                "conic": In(shape(formats.coefficient)),
                "multiplier": In(shape(formats.multiplier)),
                "gains": In(gain_signature(config)),
                "is_ellipse": Out(1),
                "new_multiplier": Out(shape(formats.multiplier)),
                "clipped": Out(1),
                "pull": Out(signed(max(2, site.width - site.shift + 1))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, site = self._config, sites(self._config)
        coefficient = config.formats.coefficient
        start, conic = strobe(self.start), tap(self.conic)

        def during(time: int, *elements: int) -> Value:
            return either(*(p.at(start, time + k) for k in elements))

        def phi(name: str, time: int, conic: Tap) -> Tap:
            """Φα, in cycle `time`."""
            return tap(p.register(name, Mux(during(time - 1, 6), 0, p.at(conic, time - 1))), time)

        def times_theta(name: str, factor: Tap, conic: Tap) -> tuple[Tap, Value]:
            """`factor` times Θα = (−2C, B, −2A, 0, 0, 0, G), as a word and a carry yet to be added."""
            t = factor.time - 1
            swapped = Mux(
                during(t, 0), p.at(conic, t - 2), Mux(during(t, 2), p.at(conic, t + 2), p.at(conic, t))
            )
            partner = p.register(f"{name}_partner", Mux(during(t, 3, 4, 5), 0, swapped))
            product = p.stage(f"{name}_product", lambda factor: factor * partner, factor)
            # The −2 comes last, for a narrow operand.
            negates = tap(p.register(f"{name}_negates", during(product.time - 1, 0, 2)), product.time)
            word = p.stage(name, lambda on, v: Mux(on, ~v.shift_left(1), v), negates, product)
            return word, p.at(negates, word.time)

        square = p.stage("square", lambda own: own * own, phi("own", 4, conic))
        crossed, carry = times_theta("crossed", p.later(conic, 3), conic)
        norm, theta = (
            Signal(signed(site["constraint"].width), name=n, reset_less=True) for n in ("norm", "theta")
        )
        clear = during(crossed.time - 1, 0)
        running_total(m, norm, p.at(square, crossed.time), clear, -(1 << 2 * coefficient.fraction))
        m.d.sync += theta.eq(Mux(clear, 0, with_carry(theta, crossed.value, carry)))
        assert crossed.time + 3 == ELLIPSE_TIME
        m.d.comb += self.is_ellipse.eq(theta[-1])  # after three elements the sum is B² − 4AC

        # The norm has no G, so it is whole a cycle before the other, and they take turns from here on.
        time = crossed.time + 6
        h, h_clipped = quantise(
            p, "h", Tap(Mux(during(time, 0), norm, theta), time, "sum"), site["constraint"]
        )
        old = tap(self.multiplier, MULTIPLIER_TIME)
        rate, penalty = (self._scaled(p, start, kind, h) for kind in ("rate", "penalty"))
        stepped = p.stage("stepped", lambda a, b: a + b, old, rate)
        new, new_clipped = saturate(p, "renewed", stepped, config.formats.multiplier)
        augmented = p.stage("augmented", lambda a, b: a + b, old, penalty)
        factor, factor_clipped = quantise(p, "factor", augmented, site["pull"])
        clipped = p.stage("any_clipped", either, h_clipped, new_clipped, factor_clipped)

        theta_factor = p.hold("ellipse_pull", factor._replace(time=factor.time + 1), start)
        phi_factor = p.hold("norm_pull", factor, start)._replace(time=theta_factor.time)
        late = p.stored(p.later(conic, 4), theta_factor.time - 3)
        along = p.stage("along", lambda a, b: a * b, phi_factor, phi("own_again", phi_factor.time, late))
        across, owed = times_theta("across", theta_factor, late)
        both = p.stage("both", lambda a, b: with_carry(a, b, owed), along, across)
        assign(
            m,
            self,
            new_multiplier=p.at(new, NEW_MULTIPLIER_TIME),
            clipped=p.register(
                "either_clipped", p.at(clipped, CLIPPED_TIME - 1) | p.at(clipped, CLIPPED_TIME - 2)
            ),
            pull=p.at(round_to(p, "pulled", both, site["pulled"]), PULL_TIME),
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
