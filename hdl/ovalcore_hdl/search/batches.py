"""Runs batches of jobs on the network."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature, connect, flipped

from ovalcore.config import Config
from ovalcore.contract.settings import CIRCLE as CIRCLE_RATIO
from ovalcore.contract.settings import REACH_OFFSET, setting_table, stage_key
from ovalcore.contract.sites import LAMBDA_GUARD
from ovalcore.core.measure.counts import OCTANTS, REACH_OVER_TOLERANCE
from ovalcore.core.search.draws import DRAW_BASES, DRAW_REACHES, STAGE_BASE, clear_score, for_window
from ovalcore.core.search.views import NO_FLOOR
from ovalcore.core.timing.units import draw_cycles

from ..arithmetic import less
from ..contract.settings import settings_signature
from ..contract.sizes import LEVEL, Sizes
from ..intake.sweeps import layout_signature
from ..network.jobs import MEASURE, PROBE, STEP, load_signature, marks_signature
from ..network.network import Network, survey_signature
from ..network.serial_update import drafting_signature
from ..network.states import draft_signature, write_signature
from ..pipeline import Pipeline, assign, select, strobe
from .dispatch import Dispatch
from .issuer import Issuer
from .orders import DRAWS, OUTLINE, PROBING, RANK, STAGE, SURVEY, order_signature
from .ranking import Ranking
from .views import view_levels_signature


def band_signature(config: Config) -> Signature:
    """The levels that the scalar unit sets."""
    floor = Sizes(config).lam.width + LAMBDA_GUARD
    return Signature(
        {"lambda_floor": Out(floor), "tolerance": Out(LEVEL), "band": Out(LEVEL), "outline": Out(LEVEL)}
    )


def outcome_signature(config: Config) -> Signature:
    """With `done` of a ranking: its `best` entrant, that one's view, and whether it is a clear draw.

    A survey is `counted`, and the probes are `summed`, some time before they are done.
    """
    flags = ("done", "counted", "summed", "best_view", "is_clear")
    return Signature({"best": Out(Sizes(config).candidate), **{name: Out(1) for name in flags}})


class Batches(Component):
    """`saturated` tells whether anything that bears on the winner has clipped."""

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "settings": In(settings_signature(config)),
                "load": In(load_signature(config)),
                "layout": In(layout_signature(config)),
                "drafts": In(draft_signature()),
                "drafting": In(drafting_signature()),
                "views": In(view_levels_signature()),
                "bands": In(band_signature(config)),
                "settled": In(write_signature(3, config)),
                "order": In(order_signature()),
                "outcome": Out(outcome_signature(config)),
                "survey": Out(survey_signature(config)),
                "marks": Out(marks_signature(config)),
                "gram": Out(write_signature(6, config)),
                "saturated": Out(1),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, settings, order = self._config, self.settings, self.order
        m.submodules.issuer = issuer = Issuer(config)
        m.submodules.dispatch = dispatch = Dispatch(config)
        m.submodules.network = network = Network(config)
        connect(m, flipped(settings), dispatch.settings)
        connect(m, flipped(order), dispatch.order)
        connect(m, flipped(self.layout), dispatch.layout)
        connect(m, dispatch.job, network.job)
        connect(m, flipped(self.load), network.load)
        connect(m, flipped(self.drafts), network.drafts)
        connect(m, flipped(self.drafting), network.drafting)
        connect(m, flipped(self.settled), network.settled)
        connect(m, flipped(self.views.limits), network.limits)
        connect(m, network.survey, flipped(self.survey))
        connect(m, network.gram, flipped(self.gram))

        from_start = order.from_start if config.parts.stages else Const(1)

        def during(name: str, *batches: int) -> Value:
            return p.register(name, order.batch.matches(*batches))

        def setting(name: str) -> Value:
            choices = [getattr(settings, stage_key(stage, name)) for stage in range(len(config.stages))]
            chosen = select(order.stage, choices)
            if config.parts.start and name != "reach":
                chosen = Mux(from_start, getattr(settings, f"start_{name}"), chosen)
            return chosen

        def of_stage(name: str) -> Value:
            return p.register(f"stage_{name}", setting(name))

        stepping, probes, ranks = (
            during("stepping", STAGE),
            during("probes", PROBING),
            during("ranks", RANK, DRAWS),
        )
        settling = during("settling", SURVEY, PROBING, OUTLINE)
        table, cycles = setting_table(config), dispatch.rows
        if config.parts.serial:
            cycles = sum(dispatch.rows.shift_left(k) for k in range(3) if config.point_cycles >> k & 1)
        waits_for_drafts = during("waits_for_drafts", DRAWS) if config.parts.serial else Const(0)
        lambda_shift = config.formats.residual.fraction - table[stage_key(0, "threshold")].fraction
        assign(
            m,
            issuer,
            start=order.start,
            width=dispatch.width,
            rounds=p.register("rounds", Mux(stepping, setting("passes"), 1)),
            cycles=Mux(waits_for_drafts & config.parts.draws, draw_cycles(config), cycles),
            first_lambda=of_stage("threshold").shift_left(lambda_shift + LAMBDA_GUARD),
            floor=p.register("floor", Mux(from_start | config.parts.moments, self.bands.lambda_floor, 0)),
            decay=of_stage("decay"),
            from_start=p.register("from_start", from_start),
            retired=network.retired,
            finished=network.finished,
            moved=network.moved,
        )
        has_settled, saturated = Signal(reset_less=True), Signal(name="any_saturated", reset_less=True)
        m.d.sync += [
            has_settled.eq(
                ~order.begins & ~(stepping & network.retired) & (has_settled | self.settled.enable)
            ),
            saturated.eq(
                ~order.begins
                & (saturated | network.row_clipped | settling & network.finished & network.saturated)
            ),
        ]
        assign(
            m,
            dispatch,
            has_settled=has_settled,
            issue=issuer.issue,
            index=issuer.index,
            first=issuer.first,
            ends_round=issuer.ends_round,
        )

        assign(
            m,
            network.gains,
            norm_penalty=settings.norm_penalty,
            ellipse_penalty=settings.ellipse_penalty,
            norm_rate=settings.norm_rate,
            ellipse_rate=settings.ellipse_rate,
        )
        assign(
            m,
            network.mode,
            kind=p.register("kind", Mux(stepping, STEP, Mux(probes, PROBE, MEASURE))),
            threshold=settings.threshold,
            band=self.bands.band,
            octants=p.register("octants", network.survey.counts.dense | order.hears_all.replicate(OCTANTS)),
        )
        near = p.register("near", self.bands.tolerance + REACH_OVER_TOLERANCE)
        outlines = p.register("outlines", (order.batch == OUTLINE) & config.parts.verdict)
        m.d.comb += network.scoring.outlines.eq(outlines)
        if config.parts.limits:
            m.d.sync += network.mode.circles.eq(settings.min_ratio == CIRCLE_RATIO)
        if config.parts.start:
            m.d.comb += network.counting.lenient.eq(p.register("lenient", order.whole))
        if config.parts.stages:
            far = p.register("far", of_stage("reach") - REACH_OFFSET)
            ranking = self._rank(m, p, network, dispatch, ranks)
        if config.parts.draws:
            self._score(m, p, network, ranking, dispatch, far)
        elif config.parts.moments:
            near = p.register("reach", Mux(ranks & (far > near), far, near))
        else:
            assign(m, network.scoring, reach=[self.bands.outline] * 2, floor=[NO_FLOOR] * 2)
        assign(m, network.counting, tolerance=self.bands.tolerance, reach=near)
        assign(
            m,
            network,
            cycles=cycles,
            step=of_stage("step"),
            momentum=of_stage("momentum"),
            early_stop=settings.early_stop.shift_left(
                config.formats.state.fraction - table["early_stop"].fraction
            ),
            ranks=ranks,
            start=p.register("job_starts", issuer.issue, resets=True),
            lam=p.register("lam", issuer.lam),
        )
        assign(m, self.outcome, done=issuer.done, counted=network.counted, summed=network.summed)
        assign(m, self, saturated=saturated, damaged=network.damaged)
        return m

    def _rank(self, m: Module, p: Pipeline, network: Network, dispatch: Dispatch, ranks: Value) -> Ranking:
        m.submodules.ranking = ranking = Ranking(self._config)
        cost = network.cost
        if self._config.parts.draws:
            draws = p.register("ranks_draws", self.order.batch == DRAWS)
            cost = ~Mux(network.barred & draws, 0, network.score)
        assign(
            m,
            ranking,
            clear=p.at(strobe(self.order.start), 3),
            first_slot=dispatch.first_slot,
            first_place=dispatch.first_place,
            kept=dispatch.kept,
            enter=network.finished & ranks,
            rank=Cat(cost, network.barred),
            place=dispatch.place,
        )
        assign(m, dispatch, holder=ranking.holder, best=ranking.best)
        return ranking

    def _score(
        self, m: Module, p: Pipeline, network: Network, ranking: Ranking, dispatch: Dispatch, far: Value
    ) -> None:
        order, views, scoring, window = self.order, self.views, network.scoring, self._config.search.window
        draws, outlines = order.batch == DRAWS, scoring.outlines
        wanted = p.register("wanted_reach", Mux(draws, select(order.round, list(DRAW_REACHES)), far))
        for v, reach in enumerate((wanted, p.register("close_reach", wanted + views.gain))):
            reach = p.register(
                f"reach{v}", Mux(less(reach, views.least_reach[v]), views.least_reach[v], reach)
            )
            m.d.sync += [
                scoring.reach[v].eq(Mux(outlines, self.bands.outline, reach)),
                scoring.floor[v].eq(Mux(outlines, NO_FLOOR, views.floor[v])),
            ]
        staged = [k * for_window(STAGE_BASE, window) for k in range(Sizes(self._config).windows + 1)]
        drawn = [for_window(base, window) for base in DRAW_BASES]
        m.d.sync += scoring.base.eq(
            Mux(draws, select(order.round, drawn), select(self.layout.windows, staged))
        )

        marks, best = network.marks, ranking.best_rank
        enable = marks.enable & p.register("marking", order.batch == RANK)
        assign(m, self.marks, enable=enable, candidate=marks.candidate, row=marks.row, lanes=marks.lanes)
        assign(
            m,
            self.outcome,
            best=ranking.best,
            best_view=dispatch.has_local & ranking.last_is_best,
            is_clear=p.register("is_clear", ~best[-1] & ~less(~best[:-1], clear_score(window))),
        )
