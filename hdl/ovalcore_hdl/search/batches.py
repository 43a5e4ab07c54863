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
from ..measure.weights import half_octaves
from ..network.jobs import MEASURE, PROBE, STEP, inlier_mask_signature, load_signature
from ..network.network import Network, SerialNetwork, WideNetwork, survey_signature
from ..network.serial_update import drafting_signature
from ..network.states import draft_signature, write_signature
from ..pipeline import Pipeline, assign, select, strobe
from .dispatch import Dispatch
from .issuer import Issuer
from .orders import DRAWS, OUTLINE, PROBING, RANK, STAGE, SURVEY, order_signature
from .ranking import Ranking
from .views import view_levels_signature


def band_signature(config: Config) -> Signature:
    """What the scalar unit sets. Each stands until a routine writes it again."""
    floor = Sizes(config).lam.width + LAMBDA_GUARD
    ports = {
        "lambda_floor": Out(floor),  # λ shrinks no further than this
        "tolerance": Out(LEVEL),  # a point below this level is an inlier
        "band": Out(LEVEL),  # a settling step takes the points below this level
        "full_weight": Out(LEVEL),  # and gives a weight of 1 to those whose |∇r| is at most this
        "boosts": Out(1),  # it sums its drive 2**BOOST times too large
        "outline": Out(LEVEL),  # the verdict takes those below this one
    }
    return Signature(ports)


def outcome_signature(config: Config) -> Signature:
    """What a batch tells the sequencer."""
    ports = {
        "done": Out(1),  # pulses when the batch's last job has finished
        "counted": Out(1),  # pulses before that, when a routine may be started on a survey's counts
        "summed": Out(1),  # likewise, on the probes' sums
        "best": Out(Sizes(config).candidate),  # the winner of a ranking; stands from `done`
        "best_view": Out(1),  # the view that it is in, with `best`
        "is_clear": Out(1),  # it scores so well that the search may stop early; a cycle after `best`
    }
    return Signature(ports)


class Batches(Component):
    """Turns a sequencer's order into jobs, gives the network their settings, and ranks what comes back."""

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "settings": In(settings_signature(config)),  # the frame's; steady
            "load": In(load_signature(config)),  # fills the lanes' memories
            "layout": In(layout_signature(config)),  # how many rows and windows those hold
            "drafts": In(draft_signature()),  # the drafter writes its conics
            "drafting": In(drafting_signature()),  # serial form: the drafter borrows the calculator
            "views": In(view_levels_signature()),  # the levels of each view; steady through a batch
            "bands": In(band_signature(config)),  # the scalar unit's levels; steady through a batch
            "settled": In(write_signature(3, config)),  # the scalar unit writes the settled conic
            "order": In(order_signature()),  # starts a batch
            "outcome": Out(outcome_signature(config)),  # tells of its end
            "survey": Out(survey_signature(config)),  # what the last jobs found; stands until the next
            "inlier_mask": Out(inlier_mask_signature(config)),  # for each row, while a stage is ranked
            "gram": Out(write_signature(6, config)),  # writes the probes' sums to the scalar unit
            "saturated": Out(1),  # a value that bears on the winner has clipped since `order.begins`
            "damaged": Out(1),  # pulses for a constant of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, settings, order = self._config, self.settings, self.order
        m.submodules.issuer = issuer = Issuer(config)
        m.submodules.dispatch = dispatch = Dispatch(config)
        m.submodules.network = network = (SerialNetwork if config.parts.serial else WideNetwork)(config)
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
        table, cycles, waits_for_drafts = setting_table(config), dispatch.rows, Const(0)
        if config.parts.serial:  # a row takes several clocks, and a draft may take longer than its job
            cycles = sum(dispatch.rows.shift_left(k) for k in range(3) if config.point_cycles >> k & 1)
            waits_for_drafts = during("waits_for_drafts", DRAWS)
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
            octants=p.register("octants", network.survey.counts.dense | order.all_octants.replicate(OCTANTS)),
        )
        near = p.register("near", self.bands.tolerance + REACH_OVER_TOLERANCE)
        outlines = p.register("outlines", (order.batch == OUTLINE) & config.parts.verdict)
        m.d.comb += network.scoring.outlines.eq(outlines)
        if config.parts.limits:
            m.d.sync += network.mode.circles.eq(settings.min_ratio == CIRCLE_RATIO)
        if config.parts.start:
            m.d.comb += network.counting.lenient.eq(p.register("lenient", order.last_step))
        if config.parts.geometric:
            in_last_bits = half_octaves(self.bands.full_weight) + 2 * config.formats.residual.fraction
            assign(
                m, network.mode, full_weight=p.register("full_weight", in_last_bits), boosts=self.bands.boosts
            )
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

        mask, best = network.inlier_mask, ranking.best_rank
        enable = mask.enable & p.register("ranks_stage", order.batch == RANK)
        assign(m, self.inlier_mask, enable=enable, candidate=mask.candidate, row=mask.row, lanes=mask.lanes)
        assign(
            m,
            self.outcome,
            best=ranking.best,
            best_view=dispatch.has_local & ranking.last_is_best,
            is_clear=p.register("is_clear", ~best[-1] & ~less(~best[:-1], clear_score(window))),
        )
