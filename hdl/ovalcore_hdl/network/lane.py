"""One lane of the matrix-vector unit: twelve products for each point."""

from collections.abc import Iterator

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out
from amaranth.utils import ceil_log2

from ovalcore.config import Config
from ovalcore.contract.sites import sites
from ovalcore.core.network.threshold import LINEAR
from ovalcore.core.timing.units import (
    CONIC_TIME,
    FETCH_LATENCY,
    LEVEL_TIME,
    RESIDUAL_TIME,
    ROW_LATENCY,
    SLOT_WORDS,
    holds_error,
    neuron_latency,
    product_time,
)

from ..arithmetic import dot, less, overflows, round_to, saturate, saturated, serial_dot, shape
from ..contract.sizes import Sizes
from ..intake.row import Row
from ..measure.distance import DISTANCE_LATENCY, GRADIENT_TERMS, MULTIPLIER_TERMS, R_AFTER_PRODUCTS, Distance
from ..pipeline import SHALLOWEST_BLOCK_RAM, Pipeline, Tap, assign, memory, read, steady, strobe, tap, write
from .jobs import MEASURE, PROBE, STEP, load_signature, mode_signature, row_signature
from .neurons import CLIPPED_AFTER_ERROR, Neurons

FEATURE_TIME = 2  # cycles after a row
_HURRIED = 2  # cycles from there until a MEASURE job takes the features again
assert LEVEL_TIME == RESIDUAL_TIME - R_AFTER_PRODUCTS + DISTANCE_LATENCY
assert FETCH_LATENCY == ROW_LATENCY  # a serial lane makes a row while its conic is fetched


def stored_rows(config: Config) -> int:
    """Rounded up to suit narrow block RAMs side by side, which need far fewer wires than layers."""
    rows = Sizes(config).rows
    if config.parts.serial:
        return rows
    return 1 << ceil_log2(rows) if SHALLOWEST_BLOCK_RAM < rows <= 4 * SHALLOWEST_BLOCK_RAM else rows


def clipped_time(config: Config) -> int:
    return RESIDUAL_TIME + neuron_latency(config) + (CLIPPED_AFTER_ERROR + 1 if config.parts.neurons else 2)


def place_in_job(m: Module, name: str, config: Config, opens: Value, ends: Value) -> Signal:
    """The number of a row, which each row's `ends` advances. `opens` comes the cycle before a job."""
    place = Signal(Sizes(config).place, name=name, reset_less=True)
    m.d.sync += place.eq(Mux(opens, 0, place + ends))
    return place


class Lane(Component):
    """Six multipliers give r = xᵀα. Six more give x e, or in a MEASURE job the gradient of r.

    `products` and `inside` come at `product_time`, `measured` and `slope` a cycle before LEVEL_TIME, and the
    rest then. A place with no point holds zeros, so it adds nothing to any sum.

    In a serial build each multiplier takes neighbouring elements in turn, and times count from a point's last
    cycle. The lane then holds positions, and `row_clipped` pulses for a row that it cannot make.
    """

    def __init__(self, config: Config) -> None:
        self._config, formats = config, config.formats
        super().__init__(
            {
                "load": In(load_signature(config, lanes=1)),
                "row": In(row_signature(config)),
                "mode": In(mode_signature(config)),
                "conic": In(shape(formats.coefficient)).array(6),
                "products": Out(signed(formats.feature.width + formats.error.width)).array(
                    Sizes(config).slots
                ),
                "inside": Out(1),
                "clipped": Out(1),
                "row_clipped": Out(1),
                "damaged": Out(1),
                "measured": Out(1),
                "level": Out(Sizes(config).point_level),
                "slope": Out(Sizes(config).point_level),
                "sector": Out(4),
                "negative": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, site, error_width = self._config, sites(self._config), self._config.formats.error.width
        stepping, measuring, probing = (
            p.local_copy(name, self.mode.kind == kind)
            for name, kind in (("stepping", STEP), ("measuring", MEASURE), ("probing", PROBE))
        )
        index, opens, begins = tap(self.row.index, -1), strobe(self.row.opens), strobe(self.row.begins)
        cycles, slots = config.point_cycles, range(Sizes(config).slots)
        ends = Tap(p.at(begins, cycles - 1), 0, "ends", resets=True)

        def shares(values: list[Value]) -> list[Value]:
            return [p.in_turn(begins, 1, values[k * cycles :][:cycles]) for k in slots]

        features, rows_damaged = self._features(m, p)
        conic = [p.local_copy(f"conic{k}", coefficient) for k, coefficient in enumerate(shares(self.conic))]
        x = [p.register(f"x{k}", word) for k, word in enumerate(shares(features))]
        present = p.stage("present", lambda on, w: on & w.any(), ends, tap(x[-1], FEATURE_TIME), resets=True)
        terms = [tap(p.register(f"term{k}", x[k] * conic[k]), FEATURE_TIME + 1) for k in slots]
        if config.parts.serial:
            whole = serial_dot(m, p, "r", terms, begins, site["residual"])
        else:
            whole = dot(p, "r", terms, site["residual"])
        r, r_clipped = saturate(p, "r", whole, config.formats.residual)
        r = p.later(r, RESIDUAL_TIME)

        measured = p.stage(
            "measures", lambda on: on & measuring, p.later(present, LEVEL_TIME - 2), resets=True
        )
        m.submodules.neurons = neurons = Neurons(config)
        assign(
            m,
            neurons,
            active=p.at(present, r.time) & stepping,
            first=p.at(tap(self.row.first), r.time),
            address=Cat(p.at(index, r.time), p.at(tap(self.row.candidate), r.time)),
            r=r.value,
            lam=p.at(steady(self.row.lam, opens, SLOT_WORDS), r.time - 1),
            mode=p.local_copy("threshold_mode", self.mode.threshold),
            probing=probing,
            chosen=self._in_band(m, p, index, ends, measured, r.time).value,
        )
        settled_time = r.time + neurons.latency
        error = tap(neurons.error, settled_time)
        if holds_error(config):
            error = round_to(p, "error", error, site["error"])

        # MEASURE jobs never overlap others, so they can use the late multipliers early.
        late = self._split(self._waiting(m, Cat(x), error.time + cycles - 1 - FEATURE_TIME, measuring))
        loads, products = measuring | p.at(ends, error.time) if config.parts.serial else 1, []
        for k, (coefficient, feature) in enumerate(self._gradient_factors(p, features, late)):
            left = p.register(f"left{k}", Mux(measuring, feature, late[k]))
            factor = Mux(measuring, coefficient, saturated(error.value, error_width))
            right = Signal(factor.shape(), name=f"right{k}", reset_less=True)
            with m.If(loads):
                m.d.sync += right.eq(factor)
            products.append(p.register(f"product{k}", left * right))
        assert error.time + 2 == product_time(config)

        in_order = products if config.parts.serial else [products[MULTIPLIER_TERMS.index(k)] for k in slots]
        m.submodules.distance = distance = Distance(config)
        assign(m, distance, begins=p.at(begins, FEATURE_TIME + 1), products=in_order, r=r.value)
        inside = p.stage("counts", lambda on, near: on & near, present, tap(neurons.inside, settled_time))
        clipped = p.stage(
            "any_clipped",
            lambda on, r, error, neuron: on & (r | error & ~measuring | neuron & stepping),
            present,
            r_clipped,
            Tap(overflows(error.value, error_width), error.time, "error_clipped"),
            tap(neurons.clipped, clipped_time(config) - 1),
        )
        assign(
            m,
            self,
            products=products,
            inside=p.at(inside, product_time(config)),
            clipped=p.at(clipped, clipped_time(config)),
            damaged=neurons.damaged | rows_damaged,
            measured=measured.value,
            level=distance.level,
            slope=distance.slope,
            sector=distance.sector,
            negative=p.at(Tap(r.value[-1], r.time, "sign"), LEVEL_TIME),
        )
        return m

    def _features(self, m: Module, p: Pipeline) -> tuple[list[Value], Value]:
        """This lane's share of X, a cycle after the row. Also what pulses for a damaged table."""
        config = self._config
        rows = memory(m, "rows", len(self.load.features), stored_rows(config))
        write(m, rows, self.load.enables, self.load.row, self.load.features)
        if not config.parts.serial:
            return self._split(read(m, rows, p.local_copy("own_index", self.row.index), "stored_row")), Const(
                0
            )
        m.submodules.maker = row = Row(config)
        m.d.comb += Cat(row.x, row.y, row.present).eq(read(m, rows, self.row.index, "stored_place"))
        assign(m, row, begins=self.row.fetches, even=p.register("even", self.mode.threshold == LINEAR))
        m.d.comb += self.row_clipped.eq(row.clipped)
        return row.features, row.damaged

    def _gradient_factors(
        self, p: Pipeline, features: list[Value], late: list[Value]
    ) -> Iterator[tuple[Value, Value]]:
        """For each late multiplier, its coefficient and its feature in a MEASURE job."""
        opens, begins, slots = strobe(self.row.opens), strobe(self.row.begins), Sizes(self._config).slots
        for k in range(slots):
            if self._config.parts.serial:
                coefficients, own = zip(
                    *((self.conic[c], features[f]) for c, f in GRADIENT_TERMS[k::slots]), strict=True
                )
                yield p.in_turn(begins, 1, coefficients), p.in_turn(begins, 1, own)
            else:
                c, f = GRADIENT_TERMS[MULTIPLIER_TERMS[k]]
                yield (
                    p.at(steady(self.conic[c], opens, SLOT_WORDS, CONIC_TIME), FEATURE_TIME + _HURRIED),
                    late[f],
                )

    def _waiting(self, m: Module, row: Value, cycles: int, hurries: Value) -> Value:
        """`row` so many cycles later, from a ring of LUT RAM, or _HURRIED while the job `hurries`."""
        ring = memory(m, "waiting", len(row), 1 << ceil_log2(cycles), reads_old=True)
        newest, wanted = (Signal(range(ring.depth), name=name) for name in ("newest", "wanted"))
        newest.attrs["keep"] = wanted.attrs["keep"] = 1  # each lane's own, as they have many readers
        m.d.sync += [newest.eq(newest + 1), wanted.eq(newest + 1 - Mux(hurries, _HURRIED, cycles))]
        write(m, ring, Const(1), newest, row)
        port = ring.read_port(domain="comb")
        m.d.comb += port.addr.eq(wanted)
        return port.data

    def _split(self, word: Value) -> list[Value]:
        width = self._config.formats.feature.width
        return [word.word_select(k, width).as_signed() for k in range(len(word) // width)]

    def _in_band(self, m: Module, p: Pipeline, index: Tap, ends: Tap, measured: Tap, time: int) -> Tap:
        """Whether the last MEASURE job put the point in the band, and in an octant that is heard."""
        config, sizes, opens = self._config, Sizes(self._config), strobe(self.row.opens)

        def address(name: str, time: int) -> Value:
            if config.parts.serial:
                return place_in_job(m, name, config, p.at(opens, time - 1), p.at(ends, time))
            return p.at(index, time)

        record = Cat(self.sector[1:], self.level)
        levels = memory(
            m, "levels", len(record), 1 << sizes.place.width if config.parts.serial else sizes.rows
        )
        write(m, levels, p.at(measured, LEVEL_TIME), address("measured_place", LEVEL_TIME), record)
        stored = tap(read(m, levels, address("probed_place", time - 3), "recorded"), time - 2)
        band, octants = p.local_copy("band", self.mode.band), self.mode.octants
        return p.stage(
            "chosen",
            lambda word: less(word[3:].as_signed(), band) & octants.bit_select(word[:3], 1),
            p.later(stored, time - 1),
        )
