"""A point's Sampson distance |r| / |∇r|, as a logarithm, so that it needs no divider."""

from amaranth import Cat, Module, Mux, signed
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.sites import LEVEL_FRACTION, sites

from ..arithmetic import clipped_magnitude, dot, less, magnitude, rough_hypot, serial_dot, shape, sorted_pair
from ..contract.sizes import Sizes
from ..logarithms import rough_log2
from ..pipeline import Pipeline, Tap, assign, strobe, tap

# The products that make ∇r, as (coefficient, feature): ∂r/∂x = 2A x + B y + D and ∂r/∂y = 2C y + B x + E.
GRADIENT_TERMS = ((0, 3), (1, 4), (3, 5), (2, 4), (1, 3), (4, 5))
# Those that a lane's six multipliers take at once. The last three then keep their own features.
MULTIPLIER_TERMS = (0, 3, 2, 4, 1, 5)
R_AFTER_PRODUCTS, DISTANCE_LATENCY = 1, 8


class Distance(Component):
    """Takes the products of GRADIENT_TERMS, and r R_AFTER_PRODUCTS cycles later.

    A serial build gives them in turn from `begins`, and the last three cycles sooner.

    `sector` is the one that ∇r points to, and `slope` is log2 |∇r|, a cycle before the rest. A gradient
    that saturates only misjudges a far outlier.
    """

    def __init__(self, config: Config) -> None:
        self._config, formats = config, config.formats
        self.latency = DISTANCE_LATENCY
        super().__init__(
            {
                "begins": In(1),
                "products": In(signed(formats.feature.width + formats.coefficient.width)).array(
                    Sizes(config).slots
                ),
                "r": In(shape(formats.residual)),
                "level": Out(Sizes(config).point_level),
                "slope": Out(Sizes(config).point_level),
                "sector": Out(4),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        gx, gy = self._gradient(m, p)
        across, up = (each._replace(value=each.value[:-1]) for each in (gx, gy))
        long, short, steep = sorted_pair(p, "slope", across, up)
        slope = rough_hypot(p, "slope", long, short)
        size = p.stage("size", magnitude, tap(self.r, R_AFTER_PRODUCTS))
        logs = (
            rough_log2(p, "log_size", size, LEVEL_FRACTION),
            rough_log2(p, "log_slope", slope, LEVEL_FRACTION),
        )
        level = p.stage("ratio", lambda size, slope: size - slope, *logs)
        signs = Tap(Cat(gx.value[-1], gy.value[-1]), gx.time, "signs")
        diagonal = p.stage("diagonal", lambda a, b: less(a, b.shift_left(1) + b.shift_right(1)), long, short)
        # The four tests are the sector's Gray code.
        sector = p.stage(
            "direction", lambda *gray: Cat(Cat(gray)[k:].xor() for k in range(4)), diagonal, steep, signs
        )
        assign(
            m,
            self,
            level=p.at(level, self.latency),
            slope=p.at(logs[1], self.latency - 1),
            sector=p.at(sector, self.latency),
        )
        return m

    def _gradient(self, m: Module, p: Pipeline) -> tuple[Tap, Tap]:
        """Each part as a magnitude under its sign."""
        site, cycles = sites(self._config)["gradient"], self._config.point_cycles
        terms = [
            Tap(product.shift_left(int(k % 3 == 0)), -3 * (cycles > 1), product.name)
            for k, product in enumerate(self.products)
        ]

        def signed_size(name: str, part: Tap) -> Tap:
            return p.stage(name, lambda v: Cat(clipped_magnitude(v, site.format.width), v[-1]), part)

        if cycles == 1:
            return signed_size("gx", dot(p, "gx", terms[:3], site)), signed_size(
                "gy", dot(p, "gy", terms[3:], site)
            )
        begins = strobe(self.begins, -3)
        if len(terms) == 3:
            both = signed_size("gradient", dot(p, "gradient", terms, site))
        else:
            first = Tap(self.begins | p.at(begins, 0), -3, "first_term", resets=True)
            term = terms[0]._replace(value=Mux(first.value, terms[0].value, self.products[0]))
            both = signed_size("gradient", serial_dot(m, p, "gradient", [term], first, site))
        # Times count from the point's last cycle, and ∂r/∂x is whole half a point before.
        ends_x = Tap(p.at(begins, cycles // 2 - 4), -3, "ends_x", resets=True)
        return p.hold("gx", both, ends_x)._replace(time=both.time), both
