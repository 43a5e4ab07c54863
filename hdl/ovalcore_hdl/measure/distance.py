"""A point's Sampson distance |r| / |∇r|, as a logarithm, so that it needs no divider."""

from abc import ABC, abstractmethod

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.sites import LEVEL_FRACTION, sites

from ..arithmetic import clipped_magnitude, dot, less, magnitude, rough_hypot, serial_dot, shape, sorted_pair
from ..contract.sizes import Sizes
from ..logarithms import rough_log2
from ..pipeline import Pipeline, Tap, assign, strobe, tap

# The products that make ∇r, as (coefficient, feature): ∂r/∂x = 2A x + B y + D and ∂r/∂y = 2C y + B x + E.
GRADIENT_TERMS = ((0, 3), (1, 4), (3, 5), (2, 4), (1, 3), (4, 5))
# The term for each of a wide lane's six multipliers. In this order the last three need no new feature.
MULTIPLIER_TERMS = (0, 3, 2, 4, 1, 5)
R_AFTER_PRODUCTS, DISTANCE_LATENCY = 1, 8


class Distance(Component, ABC):
    """Adds up ∇r from a lane's products. If it saturates, only a far outlier is misjudged."""

    def __init__(self, config: Config) -> None:
        self._config, formats = config, config.formats
        self.latency, sizes = DISTANCE_LATENCY, Sizes(config)
        product = signed(formats.feature.width + formats.coefficient.width)
        ports = {
            "begins": In(1),  # serial form: a point's first products come
            "products": In(product).array(sizes.slots),  # the terms of ∇r; each form says when
            "r": In(shape(formats.residual)),  # the point's residual, at R_AFTER_PRODUCTS
            "level": Out(sizes.point_level),  # log2 (|r| / |∇r|), at DISTANCE_LATENCY
            "slope": Out(sizes.point_level),  # log2 |∇r|, a cycle before `level`
            "sector": Out(4),  # the sixteenth of a turn that ∇r points to, with `level`
        }
        super().__init__(ports)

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

    def _terms(self, products: list[Value], time: int) -> list[Tap]:
        """Products in the order of GRADIENT_TERMS, with the factor 2 of 2A x and 2C y."""
        return [Tap(v.shift_left(int(k % 3 == 0)), time, v.name) for k, v in enumerate(products)]

    def _sign_and_size(self, p: Pipeline, name: str, part: Tap) -> Tap:
        width = sites(self._config)["gradient"].format.width
        return p.stage(name, lambda v: Cat(clipped_magnitude(v, width), v[-1]), part)

    @abstractmethod
    def _gradient(self, m: Module, p: Pipeline) -> tuple[Tap, Tap]:
        """∂r/∂x and ∂r/∂y, each as a magnitude with its sign in the top bit."""


class WideDistance(Distance):
    """The six products come together in cycle 0, in the order of MULTIPLIER_TERMS."""

    def _gradient(self, m: Module, p: Pipeline) -> tuple[Tap, Tap]:
        site = sites(self._config)["gradient"]
        terms = self._terms([self.products[MULTIPLIER_TERMS.index(k)] for k in range(6)], 0)
        gx = self._sign_and_size(p, "gx", dot(p, "gx", terms[:3], site))
        return gx, self._sign_and_size(p, "gy", dot(p, "gy", terms[3:], site))


class SerialDistance(Distance):
    """The products of GRADIENT_TERMS come in turn from `begins`, the last of them in cycle −3."""

    def _gradient(self, m: Module, p: Pipeline) -> tuple[Tap, Tap]:
        site, cycles = sites(self._config)["gradient"], self._config.point_cycles
        terms, begins = self._terms(self.products, -3), strobe(self.begins, -3)
        if len(terms) == 3:
            summed = dot(p, "gradient", terms, site)
        else:
            first = Tap(self.begins | p.at(begins, 0), -3, "first_term", resets=True)
            term = terms[0]._replace(value=Mux(first.value, terms[0].value, self.products[0]))
            summed = serial_dot(m, p, "gradient", [term], first, site)
        both = self._sign_and_size(p, "gradient", summed)
        # ∂r/∂x is whole half a point before ∂r/∂y, so it is held until then.
        ends_x = Tap(p.at(begins, cycles // 2 - 4), -3, "ends_x", resets=True)
        return p.hold("gx", both, ends_x)._replace(time=both.time), both
