"""One lane of the matrix-vector unit. For each point it finds the residual, thresholds that into an error,
and multiplies the point's row of X by the error.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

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
    PROBES,
    RESIDUAL_TIME,
    ROW_LATENCY,
    SLOT_WORDS,
    holds_error,
    neuron_latency,
    product_time,
)

from ..arithmetic import dot, overflows, round_to, saturate, saturated, serial_dot, shape
from ..contract.sizes import Sizes
from ..intake.row import SerialRow
from ..measure.distance import (
    DISTANCE_LATENCY,
    GRADIENT_TERMS,
    MULTIPLIER_TERMS,
    R_AFTER_PRODUCTS,
    Distance,
    SerialDistance,
    WideDistance,
)
from ..measure.weights import Weight, half_octaves, weight_latency
from ..pipeline import SHALLOWEST_BLOCK_RAM, Pipeline, Tap, assign, memory, read, steady, strobe, tap, write
from .jobs import MEASURE, PROBE, STEP, load_signature, mode_signature, row_signature
from .neurons import CLIPPED_AFTER_ERROR, Neurons

FEATURE_TIME = 2  # cycles from a row until its features are at the first multipliers
_MEASURE_DELAY = 2  # cycles from there until a MEASURE job gives them to the second multipliers
NEIGHBOURS = 4  # lanes that lie close enough to share the wires of a wide value
assert LEVEL_TIME == RESIDUAL_TIME - R_AFTER_PRODUCTS + DISTANCE_LATENCY
assert FETCH_LATENCY == ROW_LATENCY  # a serial lane makes a row while its conic is fetched


def stored_rows(config: Config) -> int:
    """The depth of a wide lane's memory of X.

    It is rounded up so that synthesis puts narrow block RAMs side by side. Stacked ones need far more wires.
    """
    rows = Sizes(config).rows
    return 1 << ceil_log2(rows) if SHALLOWEST_BLOCK_RAM < rows <= 4 * SHALLOWEST_BLOCK_RAM else rows


def clipped_time(config: Config) -> int:
    return RESIDUAL_TIME + neuron_latency(config) + (CLIPPED_AFTER_ERROR + 1 if config.parts.neurons else 2)


def place_in_job(m: Module, name: str, config: Config, opens: Value, ends: Value) -> Signal:
    """Counts the `ends` of a job's rows. `opens` clears the count, in the cycle before the job."""
    place = Signal(Sizes(config).place, name=name, reset_less=True)
    m.d.sync += place.eq(Mux(opens, 0, place + ends))
    return place


class _Job(NamedTuple):
    """The kind of job that the lane is doing, and the timing of its points."""

    stepping: Value
    measuring: Value
    probing: Value
    row: Tap  # its index
    opens: Tap  # the job's first cycle
    begins: Tap  # a point's first cycle
    ends: Tap  # a point's last cycle


class _Residual(NamedTuple):
    x: list[Signal]  # the features that the multipliers took, at FEATURE_TIME
    present: Tap  # the place holds a point
    r: Tap
    clipped: Tap


class Lane(Component, ABC):
    """The first multipliers give r = xᵀα. The second give x times the error, or in a MEASURE job ∇r.

    Times count from a point's last cycle. A place with no point holds zeros, so it adds nothing to any sum.
    """

    distance_form: type[Distance]

    def __init__(self, config: Config) -> None:
        self._config, formats, sizes = config, config.formats, Sizes(config)
        product = signed(formats.feature.width + formats.error.width)
        ports = {
            "load": In(load_signature(config, lanes=1)),  # fills the lane's memory
            "row": In(row_signature(config)),  # the job's rows, which set cycle 0
            "mode": In(mode_signature(config)),  # steady through a batch of jobs
            # A to F, from CONIC_TIME of the job's first cycle.
            "conic": In(shape(formats.coefficient)).array(6),
            "coefficient": In(shape(formats.coefficient)),  # the same in turn, in the six cycles before that
            "products": Out(product).array(sizes.slots),  # x times the error, from `product_time`
            # The point counts in the sums' average, at `product_time`. It does if it is within λ or in a
            # probe's band. Where u is integrated, every point of a STEP job does.
            "inside": Out(1),
            "clipped": Out(1),  # one of the point's values saturated; at `clipped_time`
            "row_clipped": Out(1),  # pulses if a feature saturates as a serial lane makes a row
            "damaged": Out(1),  # pulses for a table's word of the wrong parity
            "measured": Out(1),  # a point of a MEASURE job comes; a cycle before LEVEL_TIME
            "level": Out(sizes.point_level),  # log2 of its distance from the conic, at LEVEL_TIME
            "slope": Out(sizes.point_level),  # log2 |∇r|, with `measured`
            "sector": Out(4),  # the sixteenth of a turn that ∇r points to, with `level`
            "negative": Out(1),  # r < 0, with `level`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        job = self._decode(p)
        features, table_damaged = self._read_row(m, p)
        conic, for_gradient = self._take_conic(p, job)
        residual = self._residual(m, p, job, features, conic)
        neurons, error = self._threshold(m, p, job, residual)
        products = self._product(m, p, job, features, for_gradient, residual, error)
        self._distance(m, p, job, residual, products)
        self._report(m, p, job, residual, neurons, error)
        m.d.comb += self.damaged.eq(neurons.damaged | table_damaged)
        return m

    def _decode(self, p: Pipeline) -> _Job:
        stepping, measuring, probing = (
            p.local_copy(name, self.mode.kind == kind)
            for name, kind in (("stepping", STEP), ("measuring", MEASURE), ("probing", PROBE))
        )
        index, opens, begins = tap(self.row.index, -1), strobe(self.row.opens), strobe(self.row.begins)
        ends = Tap(p.at(begins, self._config.point_cycles - 1), 0, "ends", resets=True)
        return _Job(stepping, measuring, probing, index, opens, begins, ends)

    def _shares(self, p: Pipeline, job: _Job, values: list[Value]) -> list[Value]:
        """Each of the first multipliers takes `point_cycles` neighbouring elements in turn."""
        cycles = self._config.point_cycles
        return [p.in_turn(job.begins, 1, values[k * cycles :][:cycles]) for k in range(len(self.products))]

    def _take_conic(self, p: Pipeline, job: _Job) -> tuple[list[Value], list[Tap]]:
        """The first multipliers' coefficients at FEATURE_TIME, and A to F as they stand through the job.

        Among many lanes each collects its own, since six words to every lane would crowd out other wires.
        """
        if self._config.lanes <= NEIGHBOURS:
            shares = enumerate(self._shares(p, job, self.conic))
            whole = [steady(word, job.opens, SLOT_WORDS, CONIC_TIME) for word in self.conic]
            return [p.local_copy(f"conic{k}", share) for k, share in shares], whole
        newest = tap(p.local_copy("own_coefficient", self.coefficient))
        complete = tap(p.local_copy("has_conic", job.opens.value), CONIC_TIME)
        words = (Tap(p.at(newest, 5 - k), CONIC_TIME, "word") for k in range(6))
        whole = [p.hold(f"conic{k}", word, complete, SLOT_WORDS) for k, word in enumerate(words)]
        return [word.value for word in whole], whole

    def _residual(
        self, m: Module, p: Pipeline, job: _Job, features: list[Value], conic: list[Value]
    ) -> _Residual:
        """r = xᵀα."""
        x = [p.register(f"x{k}", word) for k, word in enumerate(self._shares(p, job, features))]
        weight = tap(x[-1], FEATURE_TIME)  # only an empty place has a weight of 0
        present = p.stage("present", lambda on, w: on & w.any(), job.ends, weight, resets=True)
        terms = [tap(p.register(f"term{k}", x[k] * conic[k]), FEATURE_TIME + 1) for k in range(len(x))]
        r, clipped = saturate(p, "r", self._add_terms(m, p, job, terms), self._config.formats.residual)
        return _Residual(x, present, p.later(r, RESIDUAL_TIME), clipped)

    def _threshold(self, m: Module, p: Pipeline, job: _Job, residual: _Residual) -> tuple[Neurons, Tap]:
        """error = ζ + C0 (T(u) − r), from the neurons of the u rule and the ζ rule."""
        config, r = self._config, residual.r
        m.submodules.neurons = neurons = Neurons(config)
        weight = self._weigh(m, p, job, r.time)
        assign(
            m,
            neurons,
            active=p.at(residual.present, r.time) & job.stepping,
            first=p.at(tap(self.row.first), r.time),
            address=Cat(p.at(job.row, r.time), p.at(tap(self.row.candidate), r.time)),
            r=r.value,
            lam=p.at(steady(self.row.lam, job.opens, SLOT_WORDS), r.time - 1),
            mode=p.local_copy("threshold_mode", self.mode.threshold),
            probing=job.probing,
            in_band=weight.in_band,
            shift=weight.shift,
        )
        error = tap(neurons.error, r.time + neurons.latency)
        return neurons, round_to(p, "error", error, sites(config)["error"]) if holds_error(config) else error

    def _product(
        self,
        m: Module,
        p: Pipeline,
        job: _Job,
        features: list[Value],
        conic: list[Tap],
        residual: _Residual,
        error: Tap,
    ) -> list[Value]:
        """x times the error: the point's share of the α rule's drive.

        A MEASURE job has no error and overlaps no other kind, so it uses these multipliers early, for ∇r.
        """
        config = self._config
        wait = error.time + config.point_cycles - 1 - FEATURE_TIME
        delayed = self._split(self._delayed(m, Cat(residual.x), wait, job.measuring))
        takes_factor, products = self._takes_factor(p, job, error.time), []
        for k, (coefficient, feature) in enumerate(self._gradient_factors(p, job, conic, features, delayed)):
            left = p.register(f"left{k}", Mux(job.measuring, feature, delayed[k]))
            factor = Mux(job.measuring, coefficient, saturated(error.value, config.formats.error.width))
            right = Signal(factor.shape(), name=f"right{k}", reset_less=True)
            with m.If(takes_factor):
                m.d.sync += right.eq(factor)
            products.append(p.register(f"product{k}", left * right))
        assert error.time + 2 == product_time(config)
        assign(m, self, products=products)
        return products

    def _distance(
        self, m: Module, p: Pipeline, job: _Job, residual: _Residual, products: list[Value]
    ) -> None:
        """In a MEASURE job, the point's distance from the conic, and the sector that it lies in."""
        r, present = residual.r, p.later(residual.present, LEVEL_TIME - 2)
        m.submodules.distance = distance = self.distance_form(self._config)
        assign(m, distance, begins=p.at(job.begins, FEATURE_TIME + 1), products=products, r=r.value)
        assign(
            m,
            self,
            measured=p.stage("measures", lambda on: on & job.measuring, present, resets=True).value,
            level=distance.level,
            slope=distance.slope,
            sector=distance.sector,
            negative=p.at(Tap(r.value[-1], r.time, "sign"), LEVEL_TIME),
        )

    def _report(
        self, m: Module, p: Pipeline, job: _Job, residual: _Residual, neurons: Neurons, error: Tap
    ) -> None:
        """Whether the point counts, and whether any value that this kind of job uses has saturated."""
        config, present = self._config, residual.present
        near = tap(neurons.inside, residual.r.time + neurons.latency)
        if config.parts.neurons:
            near = near._replace(value=near.value | job.stepping)
        inside = p.stage("point_inside", lambda on, near: on & near, present, near)
        clipped = p.stage(
            "any_clipped",
            lambda on, r, error, neuron: on & (r | error & ~job.measuring | neuron & job.stepping),
            present,
            residual.clipped,
            Tap(overflows(error.value, config.formats.error.width), error.time, "error_clipped"),
            tap(neurons.clipped, clipped_time(config) - 1),
        )
        assign(
            m, self, inside=p.at(inside, product_time(config)), clipped=p.at(clipped, clipped_time(config))
        )

    def _weigh(self, m: Module, p: Pipeline, job: _Job, time: int) -> Weight:
        """Keeps what a MEASURE job finds of each point, to give its weight at `time` of a PROBE job."""
        m.submodules.weight = weight = Weight(self._config)
        slope = p.at(Tap(half_octaves(self.slope)[:-1], LEVEL_TIME - 1, "half_octaves"), LEVEL_TIME)
        record = Cat(self.sector[1:], self.level, *[slope] * self._config.parts.geometric)
        levels = memory(m, "levels", len(record), self._level_words())
        address = self._level_address(m, p, job, "measured_place", LEVEL_TIME)
        write(m, levels, p.at(strobe(self.measured, LEVEL_TIME - 1), LEVEL_TIME), address, record)
        recalled = time - weight_latency(self._config)
        address = self._level_address(m, p, job, "probed_place", recalled - 1)
        m.d.comb += Cat(weight.octant, weight.level, weight.slope).eq(read(m, levels, address, "recorded"))
        is_drive = p.stage("is_drive", lambda number: number == PROBES, tap(self.row.candidate))
        assign(m, weight, is_drive=p.at(is_drive, recalled + 1), probing=job.probing)
        assign(
            m,
            weight,
            **{name: getattr(self.mode, name) for name in ("band", "octants", "full_weight", "boosts")},
        )
        return weight

    def _delayed(self, m: Module, row: Value, cycles: int, measuring: Value) -> Value:
        """`row` after so many cycles in a ring of LUT RAM, or after _MEASURE_DELAY while `measuring`."""
        ring = memory(m, "waiting", len(row), 1 << ceil_log2(cycles), reads_old=True)
        newest, wanted = (Signal(range(ring.depth), name=name) for name in ("newest", "wanted"))
        newest.attrs["keep"] = wanted.attrs["keep"] = 1  # each lane's own, as they have many readers
        m.d.sync += [newest.eq(newest + 1), wanted.eq(newest + 1 - Mux(measuring, _MEASURE_DELAY, cycles))]
        write(m, ring, Const(1), newest, row)
        port = ring.read_port(domain="comb")
        m.d.comb += port.addr.eq(wanted)
        return port.data

    def _stored(self, m: Module, depth: int, index: Value) -> Value:
        """The word that was loaded at `index`, a cycle later."""
        rows = memory(m, "rows", len(self.load.features), depth)
        write(m, rows, self.load.enables, self.load.row, self.load.features)
        return read(m, rows, index, "stored_row")

    def _split(self, word: Value) -> list[Value]:
        width = self._config.formats.feature.width
        return [word.word_select(k, width).as_signed() for k in range(len(word) // width)]

    @abstractmethod
    def _read_row(self, m: Module, p: Pipeline) -> tuple[list[Value], Value]:
        """The point's six features, a cycle after the row begins, and a pulse for a damaged table."""

    @abstractmethod
    def _add_terms(self, m: Module, p: Pipeline, job: _Job, terms: list[Tap]) -> Tap:
        """The rounded sum of a point's six terms."""

    @abstractmethod
    def _takes_factor(self, p: Pipeline, job: _Job, time: int) -> Value:
        """When the second multipliers take a new factor, given that the error comes at `time`."""

    @abstractmethod
    def _gradient_factors(
        self, p: Pipeline, job: _Job, conic: list[Tap], features: list[Value], delayed: list[Value]
    ) -> Iterator[tuple[Value, Value]]:
        """For each of the second multipliers, its coefficient and its feature in a MEASURE job."""

    @abstractmethod
    def _level_words(self) -> int:
        """The depth of the memory that keeps each point's level for the PROBE jobs."""

    @abstractmethod
    def _level_address(self, m: Module, p: Pipeline, job: _Job, name: str, time: int) -> Value:
        """The point's address in that memory, in cycle `time`."""


class WideLane(Lane):
    """Stores rows of X, and takes one in every clock, on twelve multipliers."""

    distance_form = WideDistance

    def _read_row(self, m: Module, p: Pipeline) -> tuple[list[Value], Value]:
        index = p.local_copy("own_index", self.row.index)
        return self._split(self._stored(m, stored_rows(self._config), index)), Const(0)

    def _add_terms(self, m: Module, p: Pipeline, job: _Job, terms: list[Tap]) -> Tap:
        return dot(p, "r", terms, sites(self._config)["residual"])

    def _takes_factor(self, p: Pipeline, job: _Job, time: int) -> Value:
        return Const(1)

    def _gradient_factors(
        self, p: Pipeline, job: _Job, conic: list[Tap], features: list[Value], delayed: list[Value]
    ) -> Iterator[tuple[Value, Value]]:
        for c, f in (GRADIENT_TERMS[term] for term in MULTIPLIER_TERMS):
            yield p.at(conic[c], FEATURE_TIME + _MEASURE_DELAY), delayed[f]

    def _level_words(self) -> int:
        return Sizes(self._config).rows

    def _level_address(self, m: Module, p: Pipeline, job: _Job, name: str, time: int) -> Value:
        if self._config.lanes <= NEIGHBOURS:
            return p.at(job.row, time)
        return p.local_copy(name, p.at(job.row, time - 1))


class SerialLane(Lane):
    """Stores only positions, and makes each row of X as it goes. A point takes `point_cycles` clocks."""

    distance_form = SerialDistance

    def _read_row(self, m: Module, p: Pipeline) -> tuple[list[Value], Value]:
        m.submodules.maker = row = SerialRow(self._config)
        position = self._stored(m, Sizes(self._config).rows, self.row.index)
        m.d.comb += [Cat(row.x, row.y, row.present).eq(position), self.row_clipped.eq(row.clipped)]
        assign(m, row, begins=self.row.fetches, even=p.register("even", self.mode.threshold == LINEAR))
        return row.features, row.damaged

    def _add_terms(self, m: Module, p: Pipeline, job: _Job, terms: list[Tap]) -> Tap:
        return serial_dot(m, p, "r", terms, job.begins, sites(self._config)["residual"])

    def _takes_factor(self, p: Pipeline, job: _Job, time: int) -> Value:
        return job.measuring | p.at(job.ends, time)  # an error is held while the features take their turns

    def _gradient_factors(
        self, p: Pipeline, job: _Job, conic: list[Tap], features: list[Value], delayed: list[Value]
    ) -> Iterator[tuple[Value, Value]]:
        slots = len(self.products)
        for terms in (GRADIENT_TERMS[k::slots] for k in range(slots)):
            yield (
                p.in_turn(job.begins, 1, [conic[c].value for c, _ in terms]),
                p.in_turn(job.begins, 1, [features[f] for _, f in terms]),
            )

    def _level_words(self) -> int:
        return 1 << Sizes(self._config).place.width

    def _level_address(self, m: Module, p: Pipeline, job: _Job, name: str, time: int) -> Value:
        return place_in_job(m, name, self._config, p.at(job.opens, time - 1), p.at(job.ends, time))
