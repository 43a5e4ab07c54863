"""How many jobs a batch has, and which conic and rows each of them reads."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.keys import DRAWN_STARTS, QUICK_DRAWS
from ovalcore.contract.settings import CIRCLE as CIRCLE_RATIO
from ovalcore.contract.settings import stage_key
from ovalcore.core.search.picker import LOCAL
from ovalcore.core.timing.units import OUTLINE_JOBS, PROBES

from ..arithmetic import less, resized
from ..contract.settings import settings_signature
from ..contract.sizes import Sizes
from ..intake.sweeps import layout_signature
from ..network.update import job_signature
from ..pipeline import Pipeline, assign, select
from .drafter import FIRST_DRAFTS
from .orders import CIRCLE, DRAWS, OUTLINE, PROBING, RANK, STAGE, order_signature


def round_draws(config: Config, settings: Any) -> list[Value]:
    """The draws in each round. Guided ones need an earlier stage, and local ones the first round's circle."""
    guided = settings.guided_draws if len(config.stages) > 1 else Const(0)
    return [settings.draws, guided, Mux(settings.draws == 0, 0, settings.local_draws)]


class Dispatch(Component):
    """The ranking's places hold a stage's survivors, and from `max_starts` on the draws for the last stage.

    A survey and the last probe read the `winner`, and so does the first pass of a stage that it takes alone.
    """

    def __init__(self, config: Config) -> None:
        self._config, sizes = config, Sizes(config)
        ports = {
            "settings": In(settings_signature(config)),  # the frame's; steady
            "order": In(order_signature()),  # the batch
            "context": In(range(max(config.contexts, 2))),  # whose it is, with `order`
            "start": In(1),  # it begins
            "layout": In(layout_signature(config)),  # how many rows and windows the lanes hold for it
            "winner": In(sizes.slot),  # the slot of its best conic so far; steady through a round
            "has_settled": In(1),  # that is its settled conic; with `winner`
            # The latest batch of the context that is searching. It stands until that batch is done.
            "search": In(order_signature()),
            "issue": In(1),  # pulses as a job is issued
            "index": In(sizes.jobs),  # the next job's place in its round; changes after `issue`
            "first": In(1),  # it is in the batch's first round; with `index`
            "ends_round": In(1),  # it is the last of its round; a cycle after `index`
            "width": Out(sizes.jobs),  # the jobs in a round, a cycle after `order`
            "rows": Out(sizes.row_count),  # the length of the next job, with `job`
            "job": Out(job_signature(config)),  # the next job, five cycles after `index`
            "has_local": Out(1),  # the stage's last candidate is in the second view; a cycle after `search`
            "first_slot": Out(sizes.slot),  # the slot of a ranking's first entrant, two cycles after `order`
            "first_place": Out(sizes.candidate),  # the first place that they compete for, with `first_slot`
            "kept": Out(sizes.jobs),  # how many places, with `first_slot`
            # Asks the ranking for the next job's conic; two cycles after `index`.
            "place": Out(sizes.candidate),
            "holder": In(sizes.slot),  # the slot that holds that place, a cycle after `place`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, sizes, order = self._config, Sizes(self._config), self.order
        stepping, ranks, probes, draws, circle = (
            p.register(f"batch{batch}", order.batch == batch)
            for batch in (STAGE, RANK, PROBING, DRAWS, CIRCLE)
        )
        widths: dict[int, Value | int] = {PROBING: PROBES + 1, OUTLINE: OUTLINE_JOBS}
        starting = joins = first_start = Const(0)
        winner = self.winner
        if config.parts.stages:
            alone = self.search.cut_short | self.search.from_start
            own = self._count_candidates(m, p, widths, alone, draws)
            past = p.register("past", self.index - own)
            joins = p.register("joins", stepping & self.first & ~past[-1])
            drawn_place = config.max_starts + Mux(circle, 0, past[:3])
            m.d.sync += self.place.eq(Mux(circle | ~past[-1], drawn_place, self.index))
            starting = p.register("starting", stepping & self.first & (order.stage == 0) & past[-1])
            circles = self.settings.min_ratio == CIRCLE_RATIO if config.parts.draws else Const(0)
            first_start = p.register("first_start", sizes.first_start + Mux(circles, config.max_starts, 0))
            winner = p.register("leader", Mux(circle | stepping & ~alone, self.holder, winner))
        m.d.sync += self.width.eq(select(order.batch, [widths.get(batch, 1) for batch in range(OUTLINE + 1)]))

        probing = p.register("probing", probes & (self.index != PROBES))
        first = p.register(
            "first_counted", Mux(probing, sizes.first_probe, Mux(starting, first_start, self.first_slot))
        )
        inherits = p.register("inherits", Mux(stepping, self.first & ~starting, ~(ranks | draws | probing)))
        assign(
            m,
            self.job,
            source=p.register("source", Mux(inherits, winner, first + self.index)),
            target=p.register("target", self.index),
            first=p.register("first_pass", self.first),
            fresh=p.register("fresh", starting | joins | probing | self.has_settled),
        )
        if config.contexts > 1:
            m.d.comb += self.job.context.eq(self.context)
        if config.parts.draws:
            self._choose_rows(m, p, stepping, ranks, draws, circle)
        else:
            m.d.comb += self.rows.eq(self.layout.whole_rows)
        return m

    def _count_candidates(
        self, m: Module, p: Pipeline, widths: dict[int, Value | int], alone: Value, draws: Value
    ) -> Value:
        """Adds the search's `widths`. Returns how many of a stage's candidates come from the stage before."""
        config, settings, order, sizes = self._config, self.settings, self.search, Sizes(self._config)

        def least(name: str, a: Value, b: Value | int) -> Value:
            return p.register(name, Mux(less(a, b), a, b))

        survivors = [getattr(settings, stage_key(0, "starts"))]
        for stage in range(1, len(config.stages)):
            survivors.append(
                least(f"survivors{stage}", getattr(settings, stage_key(stage, "starts")), survivors[-1])
            )
        counts = round_draws(config, settings) if config.parts.draws else [Const(0)] * len(DRAWN_STARTS)
        counts = [p.register(f"draws{k}", count) for k, count in enumerate(counts)]
        drawn = [
            least(f"drawn{k}", count, most)[:2]
            for k, (count, most) in enumerate(zip(counts, DRAWN_STARTS, strict=True))
        ]
        before = [Const(0), drawn[0], p.register("before_local", drawn[0] + drawn[1])]
        widest = p.register("widest", survivors[-1] + p.register("all_drawn", before[2] + drawn[2]))
        widths[STAGE] = widths[RANK] = Mux(alone, 1, select(order.stage, [*survivors[:-1], widest]))
        widths[DRAWS] = select(order.round, [Mux(order.quick, QUICK_DRAWS, counts[0]), *counts[1:]])
        first_draft = sizes.first_draft + select(order.round, list(FIRST_DRAFTS))
        first_candidate = self.context[: sizes.context.width].shift_left(sizes.candidate.width)
        ranks_draws = p.register("ranks_draws", order.batch == DRAWS)
        m.d.sync += [
            self.has_local.eq((order.stage == len(survivors) - 1) & (drawn[2] != 0) & ~alone),
            self.first_slot.eq(Mux(draws, first_draft, first_candidate)),
            self.first_place.eq(Mux(ranks_draws, config.max_starts + select(order.round, before), 0)),
            self.kept.eq(
                Mux(ranks_draws, select(order.round, drawn), select(order.stage, [*survivors[1:], 1]))
            ),
        ]
        return p.register("own", Mux(alone, 0, select(order.stage, survivors)))

    def _choose_rows(
        self, m: Module, p: Pipeline, stepping: Value, ranks: Value, draws: Value, circle: Value
    ) -> None:
        sizes, order, layout = Sizes(self._config), self.order, self.layout

        def rows_of(name: str, windows: Value) -> Value:
            return p.register(
                name, select(windows, [k * sizes.window_rows for k in range(sizes.windows + 1)])
            )

        local = Mux(
            draws, order.round == LOCAL, Mux(stepping | ranks, self.has_local & self.ends_round, order.view)
        )
        view = p.register("view", local)
        whole = p.register("whole", order.from_start | order.whole & (order.batch != OUTLINE))
        windows = [Signal.like(layout.windows, name=f"window{v}", reset_less=True) for v in range(2)]
        for window, filled in zip(windows, layout.filled, strict=True):
            with m.If(self.start):
                m.d.sync += window.eq(0)
            with m.Elif(self.issue & (draws | self.ends_round)):
                m.d.sync += window.eq(Mux(window + 1 == filled, 0, window + 1))
        offset = rows_of("offset", Mux(stepping | draws, select(view, windows), 0))
        base = Mux(whole, sizes.whole_base, offset + Mux(view, sizes.sample_rows, 0))
        base = Cat(resized(base, sizes.frame_row), self.context[: sizes.context.width])
        assign(m, self.job, base=p.register("base", base), view=p.register("job_view", view))
        sampled = Mux(stepping | draws | circle, sizes.window_rows, rows_of("sample_rows", layout.windows))
        m.d.sync += self.rows.eq(Mux(whole, layout.whole_rows, sampled))
