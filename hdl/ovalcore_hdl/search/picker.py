"""Chooses the points that each start is drawn through, out of eight random ones from the pool."""

from abc import ABC, abstractmethod

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import Component, In, Out, Signature
from amaranth.utils import ceil_log2

from ovalcore.config import Config
from ovalcore.contract.keys import MOST_DRAWS
from ovalcore.core.intake.sample import POOL_BITS
from ovalcore.core.search.picker import (
    FAR,
    FIRST,
    GUIDED,
    LOCAL,
    PLAIN,
    RANDOM_BITS,
    READS,
    SEEDS,
    SPARE_READS,
    VARIED_EVERY,
    next_random,
)
from ovalcore.core.timing.units import PICK_LATENCY, draft_period, last_draft_read

from ..arithmetic import absolute, less, scale
from ..contract.sizes import Sizes
from ..intake.sample import pool_entry, pool_signature
from ..network.jobs import inlier_mask_signature
from ..pipeline import Pipeline, Tap, memory, read, select, strobe, tap, write

_ENTRY_TIME, _PLACING_TIME = 5, 10  # after a read's random number


def round_signature(config: Config) -> Signature:
    """A round of draws. All but `start` are steady until it is done."""
    ports = {
        "start": Out(1),  # starts the round
        "round": Out(2),  # FIRST, GUIDED or LOCAL
        "draws": Out(range(max(MOST_DRAWS) + 1)),  # how many, at least one
        "guide": Out(Sizes(config).candidate),  # whose inliers the guided round draws from
        "circles": Out(1),  # every draw is a circle
        "quick": Out(1),  # every draw goes through five points, crowded ones if it can, for an early stop
    }
    return Signature(ports)


def sources_signature(config: Config) -> Signature:
    """What fills the picker's memories."""
    ports = {
        "pool": Out(pool_signature(config)),  # writes a point of the sample to the pool
        "pool_number": Out(range(2 * config.contexts)),  # its view, then its context; with the write
        "context": Out(range(max(config.contexts, 2))),  # whose pools to draw from; steady through a round
        # Each view's points; steady through a round.
        "sizes": Out(range(Sizes(config).sample_points + 1)).array(2),
        "inlier_mask": Out(inlier_mask_signature(config)),  # writes a row of a candidate's inliers
    }
    return Signature(ports)


class Picker(Component, ABC):
    """Gives a draw's points in every `draft_period`."""

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "order": In(round_signature(config)),  # starts a round of draws
            "sources": In(sources_signature(config)),  # the points to draw from
            "picks": Out(1),  # pulses for each draw, in the cycle before its points
            "last": Out(1),  # it is the round's last draw, with `picks`
            "circle": Out(1),  # the draw is a circle, with `coordinates`
            # X and y of five points; they stand until the drafter has read them.
            "coordinates": Out(signed(POOL_BITS)).array(10),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        order, period = self.order, draft_period(self._config)
        running, phase, number = Signal(), Signal(range(period)), Signal.like(order.draws)
        is_last = p.register("is_last", number + 1 == order.draws)
        m.d.sync += phase.eq(Mux(running & (phase != period - 1), phase + 1, 0))
        with m.If(order.start):
            m.d.sync += [running.eq(1), number.eq(0)]
        with m.Elif(phase == period - 1):
            m.d.sync += [running.eq(~is_last), number.eq(number + 1)]

        random = Signal(32, reset_less=True)
        with m.If(order.start):
            m.d.sync += random.eq(select(order.round, list(SEEDS)))
        with m.Elif(running & (phase < READS)):
            m.d.sync += random.eq(next_random(random))
        reads = strobe(p.register("reads", running & (phase < READS), resets=True))
        opens = strobe(p.register("opens", running & (phase == 0), resets=True))
        kind = number | Mux(order.quick, PLAIN, 0)
        neighbours = tap(p.register("neighbours", (order.round == FIRST) & ~kind[0]))
        varies = select(order.round, [kind[: every.bit_length() - 1] == 1 for every in VARIED_EVERY])

        point, crowded, guide_inlier = self._read(m, p, random[-RANDOM_BITS:])
        points = [Signal(2 * POOL_BITS, name=f"point{k}", reset_less=True) for k in range(5)]
        self._find_neighbours(m, p, point, crowded, reads, opens, neighbours, points)
        placed, guided = p.at(point, _PLACING_TIME), p.register("guided", order.round == GUIDED)
        other, early = Signal.like(points[0], name="other_point"), _PLACING_TIME - 1
        is_inlier, is_crowded = p.at(guide_inlier, early), p.at(crowded, early)
        kept_crowded = Signal(reset_less=True)
        has_crowded = kept_crowded & ~p.at(opens, early)
        m.d.sync += kept_crowded.eq(has_crowded | is_crowded & ~is_inlier)
        skipped = Signal(range(SPARE_READS + 1), reset_less=True)
        so_far = Mux(p.at(opens, early), 0, skipped)
        skips = order.quick & ~is_crowded & (so_far != SPARE_READS)
        m.d.sync += skipped.eq(so_far + skips)
        takes = p.at(reads, early) & ~p.at(neighbours, early) & ~skips
        with m.If(p.register("takes_first", takes & (~guided | ~is_inlier & (is_crowded | ~has_crowded)))):
            m.d.sync += [points[0].eq(placed), other.eq(points[0])]
        with m.If(p.register("takes_other", takes & (~guided | is_inlier))):
            m.d.sync += Cat(points[1:]).eq(Cat(Mux(guided, placed, points[0]), *points[1:-1]))
        with m.If(p.register("clears", order.start)):
            m.d.sync += Cat(points, other).eq(0)

        whole = _PLACING_TIME + READS
        assert whole + 3 == PICK_LATENCY
        varied = p.at(tap(p.register("varies", varies)), whole - 1)
        mirrored, paired = p.register("mirrored", varied & ~guided), p.register("paired", varied & guided)
        circle = p.register("is_circle", p.at(neighbours, whole - 1) | order.circles)
        fourth = Mux(circle, points[2], Mux(mirrored, ~points[0], points[3]))
        chosen = Cat(*points[:3], fourth, Mux(mirrored, ~points[1], Mux(paired, other, points[4])), circle)
        held = self._held(p, Tap(chosen, whole, "chosen"), opens)
        m.d.comb += [Cat(*self.coordinates, self.circle).eq(held), self.picks.eq(p.at(opens, whole))]
        m.d.comb += self.last.eq(p.at(tap(is_last), whole))
        return m

    def _read(self, m: Module, p: Pipeline, random: Value) -> tuple[Tap, Tap, Tap]:
        """A point of the pool, whether it is crowded, and whether it is one of the guide's inliers."""
        config, sizes, sources = self._config, Sizes(self._config), self.sources
        layout, view = pool_entry(config), p.register("view", self.order.round == LOCAL)
        pool = memory(m, "pool", layout.size, 2 * sizes.sample_points << sizes.context.width)
        write(m, pool, sources.pool.enable, Cat(sources.pool_number, sources.pool.size), sources.pool.entry)
        size = p.register("size", select(view, sources.sizes))
        index = scale(p, "index", tap(size), random)
        number = index.value[RANDOM_BITS:][: max(1, ceil_log2(sizes.sample_points))]
        stored = p.register(
            "entry", read(m, pool, Cat(view, sources.context[: sizes.context.width], number), "stored")
        )
        has_points, entry = p.register("has_points", size != 0), layout(stored)
        assert index.time + 2 == _ENTRY_TIME

        place = entry.row if config.lanes > 1 else p.at(Tap(number, index.time, "number"), _ENTRY_TIME)
        mask, row_bits, guide_bits = sources.inlier_mask, len(place), ceil_log2(config.max_starts)
        inliers = memory(m, "inliers", config.lanes, 1 << (row_bits + guide_bits))
        write(m, inliers, mask.enable, Cat(mask.row[:row_bits], mask.candidate[:guide_bits]), mask.lanes)
        row = p.register(
            "guide_row", read(m, inliers, Cat(place, self.order.guide[:guide_bits]), "stored_row")
        )
        lane = p.at(Tap(entry.lane, _ENTRY_TIME, "lane"), _ENTRY_TIME + 2) if config.lanes > 1 else 0
        return (
            Tap(Mux(has_points, Cat(entry.x, entry.y), 0), _ENTRY_TIME, "read_point"),
            Tap(has_points & entry.crowded, _ENTRY_TIME, "crowded"),
            tap(p.register("guide_inlier", has_points & row.bit_select(lane, 1)), _ENTRY_TIME + 3),
        )

    def _find_neighbours(
        self,
        m: Module,
        p: Pipeline,
        point: Tap,
        crowded: Tap,
        reads: Tap,
        opens: Tap,
        neighbours: Tap,
        points: list[Signal],
    ) -> None:
        """Places the anchor and the two points nearest to it."""
        latest, anchor = (Signal.like(points[0], name=name) for name in ("last_crowded", "anchor"))
        is_new = Signal(reset_less=True)
        with m.If(p.at(opens, _ENTRY_TIME) & p.at(neighbours, _ENTRY_TIME)):
            m.d.sync += [anchor.eq(Mux(is_new, latest, point.value)), is_new.eq(0)]
        with m.If(p.at(reads, _ENTRY_TIME) & crowded.value):
            m.d.sync += [latest.eq(point.value), is_new.eq(1)]
        with m.If(self.order.start):
            m.d.sync += is_new.eq(0)

        def apart(axis: int) -> Tap:
            own, other = (
                v.word_select(axis, POOL_BITS).as_signed() for v in (p.at(point, _ENTRY_TIME + 1), anchor)
            )
            return p.stage(
                f"apart{axis}", absolute, tap(p.register(f"offset{axis}", own - other), _ENTRY_TIME + 2)
            )

        across, up = apart(0), apart(1)
        distance = p.stage("distance", lambda x, y: x + y, across, up)
        competes = p.stage(
            "competes", lambda on, opens, x, y: on & ~opens & (x.any() | y.any()), reads, opens, across, up
        )
        nearest, second = (
            Signal(range(FAR + 1), name=name, reset_less=True) for name in ("nearest", "second")
        )
        far, begins = distance.value, p.at(opens, distance.time)
        beats_nearest, is_kept = less(far, nearest), competes.value & (far != nearest) & less(far, second)
        is_nearest, is_second = competes.value & beats_nearest, is_kept & ~beats_nearest
        with m.If(is_nearest):
            m.d.sync += nearest.eq(far)
        with m.If(is_kept):
            m.d.sync += second.eq(Mux(beats_nearest, nearest, far))
        with m.If(begins):
            m.d.sync += [nearest.eq(FAR), second.eq(FAR)]

        assert distance.time + 1 == _PLACING_TIME
        placed, seeks = p.at(point, _PLACING_TIME), p.at(neighbours, distance.time)
        with m.If(p.register("takes_anchor", seeks & begins)):
            m.d.sync += points[0].eq(anchor)
        with m.If(p.register("takes_nearest", seeks & is_nearest)):
            m.d.sync += [points[1].eq(placed), points[2].eq(points[1])]
        with m.If(p.register("takes_second", seeks & is_second)):
            m.d.sync += points[2].eq(placed)

    @abstractmethod
    def _held(self, p: Pipeline, chosen: Tap, opens: Tap) -> Value:
        """The chosen points, for as long as the drafter reads them."""


class WidePicker(Picker):
    """Keeps a copy of a draw's points, since those of the next are placed while the drafter reads them."""

    def _held(self, p: Pipeline, chosen: Tap, opens: Tap) -> Value:
        return p.hold("chosen", chosen, opens).value


class SerialPicker(Picker):
    """Needs no copy of a draw's points: the calculator has read them long before the next are placed."""

    def _held(self, p: Pipeline, chosen: Tap, opens: Tap) -> Value:
        assert last_draft_read(self._config) + READS + 2 < draft_period(self._config)
        return chosen.value
