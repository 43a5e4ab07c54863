"""Runs batches of jobs on the network."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature, connect, flipped
from amaranth.utils import ceil_log2

from ovalcore.config import Config
from ovalcore.contract.settings import setting_table, stage_key
from ovalcore.contract.sites import LAMBDA_GUARD
from ovalcore.core.measure.counts import OCTANTS
from ovalcore.core.measure.support import SCORE_FRACTION
from ovalcore.core.search.draws import (
    CLEAR_STAGE_SHIFT,
    clear_draw_score,
)
from ovalcore.core.timing.units import (
    COUNTS_TIME,
    GRANT_LATENCY,
    draw_cycles,
    job_latency,
    lanes_changeover,
)

from ..arithmetic import less
from ..contract.settings import settings_signature
from ..contract.sizes import LEVEL, Sizes
from ..intake.sweeps import layout_signature
from ..logarithms import rough_log2
from ..measure.band import BestBand
from ..network.jobs import inlier_mask_signature, load_signature
from ..network.network import Network, SerialNetwork, WideNetwork
from ..network.serial_update import drafting_signature
from ..network.states import draft_signature, write_signature
from ..pipeline import Pipeline, assign, select, strobe, tap
from ..turns import Turns
from .dispatch import Dispatch
from .findings import Findings, findings_signature
from .issuer import Issuer
from .modes import set_lanes
from .orders import DRAWS, OUTLINE, PROBING, RANK, SURVEY, order_signature
from .ranking import Ranking
from .running import RunningBatch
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
        "best": Out(Sizes(config).candidate),  # the winner of a ranking; stands from `done`
        "best_view": Out(1),  # the view that it is in, with `best`
        "is_clear": Out(1),  # it scores so well that the search may stop early; a cycle after `best`
    }
    return Signature(ports)


class Batches(Component):
    """Turns the sequencers' orders into jobs, gives the network their settings, and ranks what comes back.

    The contexts take turns, a batch at a time, and one's rows enter the lanes while another's results drain.
    Only one of them searches at a time, so the settings of a stage or a ranking stand until it is done.
    """

    def __init__(self, config: Config) -> None:
        self._config, contexts = config, config.contexts
        ports = {
            "settings": In(settings_signature(config)),  # the frames'; steady
            "load": In(load_signature(config)),  # fills the lanes' memories
            "drafts": In(draft_signature()),  # the drafter writes its conics
            "drafting": In(drafting_signature()),  # serial form: the drafter borrows the calculator
            # From each context:
            "elders": In(contexts).array(contexts),  # those that go before it
            "orders": In(order_signature()).array(contexts),  # starts a batch
            "layouts": In(layout_signature(config)).array(contexts),  # the rows and windows in the lanes
            "points": In(Sizes(config).count).array(contexts),  # how many a survey sees; steady through it
            "bands": In(band_signature(config)).array(contexts),  # the levels; steady through a batch
            "settled": In(write_signature(3, config)).array(contexts),  # the scalar unit writes its conic
            # From the one that is searching, and steady through its batches:
            "search": In(order_signature()),  # its order
            "search_layout": In(layout_signature(config)),  # its samples
            "views": In(view_levels_signature()),  # the levels of each of its views
            # To each context:
            "outcomes": Out(outcome_signature(config)).array(contexts),  # tells of a batch's end
            "findings": Out(findings_signature(config)).array(contexts),  # what it found
            "saturated": Out(contexts),  # a value that bears on its winner has clipped since `order.begins`
            "inlier_mask": Out(inlier_mask_signature(config)),  # for each row, while a stage is ranked
            "damaged": Out(1),  # pulses for a constant of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, settings = self._config, self.settings
        m.submodules.issuer = issuer = Issuer(config)
        m.submodules.dispatch = dispatch = Dispatch(config)
        m.submodules.network = network = (SerialNetwork if config.parts.serial else WideNetwork)(config)
        m.submodules.findings = findings = Findings(config)
        connect(m, flipped(settings), dispatch.settings)
        connect(m, flipped(self.search), dispatch.search)
        connect(m, dispatch.job, network.job)
        connect(m, flipped(self.load), network.load)
        connect(m, flipped(self.drafts), network.drafts)
        connect(m, flipped(self.drafting), network.drafting)
        connect(m, flipped(self.views.limits), network.limits)
        connect(m, network.survey, findings.found.survey)
        connect(m, network.gram, findings.found.gram)
        for k in range(config.contexts):
            connect(m, flipped(self.settled[k]), network.settled[k])
            connect(m, findings.kept[k], flipped(self.findings[k]))

        frees: Value = Const(0)
        if config.contexts > 1:
            ends = p.register("ends", network.closes & ~network.start & ~issuer.issuing, resets=True)
            frees = p.at(strobe(ends, 1), lanes_changeover(config) - GRANT_LATENCY)
        turns = Turns(m, "batch", [order.start for order in self.orders], frees, self.elders)
        turns.connect("order", self.orders, dispatch.order)
        turns.connect("layout", self.layouts, dispatch.layout)
        batch = RunningBatch(p, config, turns, dispatch.order, network)
        assign(m, dispatch, context=turns.owner, start=turns.start)
        assign(m, findings, closes=network.closes, context=turns.owner, batch=batch.order.batch)
        assign(m, findings.found, counted=network.counted, summed=network.summed)

        self._issue(m, p, batch, issuer, dispatch)
        assign(
            m,
            network.gains,
            norm_penalty=settings.norm_penalty,
            ellipse_penalty=settings.ellipse_penalty,
            norm_rate=settings.norm_rate,
            ellipse_rate=settings.ellipse_rate,
        )
        stop_shift = config.formats.state.fraction - setting_table(config)["early_stop"].fraction
        assign(
            m,
            network,
            step=p.register("stage_step", self._of_stage("step")),
            momentum=p.register("stage_momentum", self._of_stage("momentum")),
            early_stop=settings.early_stop.shift_left(stop_shift),
            ranks=batch.ranks,
            start=p.register("job_starts", issuer.issue, resets=True),
            lam=p.register("lam", issuer.lam),
        )
        ranking = self._rank(m, p, batch, dispatch) if config.parts.stages else None
        set_lanes(m, p, config, self, batch, self._of_stage("reach"))
        if ranking and config.parts.draws:
            self._report_best(m, p, network, ranking, dispatch)
        if config.parts.start:
            self._choose_band(m, p, batch, findings)
        self._follow_contexts(m, p, batch, issuer, dispatch, ranking)
        m.d.comb += self.damaged.eq(network.damaged)
        return m

    def _of_stage(self, name: str) -> Value:
        config, settings = self._config, self.settings
        choices = [getattr(settings, stage_key(stage, name)) for stage in range(len(config.stages))]
        chosen = select(self.search.stage, choices)
        if config.parts.start and name != "reach":
            chosen = Mux(self._from_start(), getattr(settings, f"start_{name}"), chosen)
        return chosen

    def _from_start(self) -> Value:
        return self.search.from_start if self._config.parts.stages else Const(1)

    def _issue(self, m: Module, p: Pipeline, batch: RunningBatch, issuer: Issuer, dispatch: Dispatch) -> None:
        config, network, from_start = self._config, batch.network, self._from_start()
        cycles, waits_for_drafts = dispatch.rows, Const(0)
        if config.parts.serial:  # a row takes several clocks, and a draft may take longer than its job
            cycles = sum(dispatch.rows.shift_left(k) for k in range(3) if config.point_cycles >> k & 1)
            waits_for_drafts = batch.during("waits_for_drafts", DRAWS)
        fraction = setting_table(config)[stage_key(0, "threshold")].fraction
        first_lambda = p.register("stage_threshold", self._of_stage("threshold"))
        floor = batch.turns.chosen("lambda_floor", [bands.lambda_floor for bands in self.bands])
        assign(
            m,
            issuer,
            start=batch.turns.start,
            width=dispatch.width,
            rounds=p.register("rounds", Mux(batch.stepping, self._of_stage("passes"), 1)),
            cycles=Mux(waits_for_drafts & config.parts.draws, draw_cycles(config), cycles),
            first_lambda=first_lambda.shift_left(config.formats.residual.fraction - fraction + LAMBDA_GUARD),
            floor=p.register("floor", Mux(from_start | config.parts.moments, floor, 0)),
            decay=p.register("stage_decay", self._of_stage("decay")),
            from_start=p.register("from_start", from_start),
            retired=network.retired & (batch.retiring == batch.turns.owner),
            finished=network.finished & (batch.finishing == batch.turns.owner),
            moved=network.moved,
        )
        assign(m, network, cycles=cycles)
        assign(m, dispatch, issue=issuer.issue, index=issuer.index, first=issuer.first)
        assign(m, dispatch, ends_round=issuer.ends_round)

    def _follow_contexts(
        self,
        m: Module,
        p: Pipeline,
        batch: RunningBatch,
        issuer: Issuer,
        dispatch: Dispatch,
        ranking: Ranking | None,
    ) -> None:
        """For each context: when its batch is done, where its winner is, and whether that has saturated."""
        config, sizes, network, turns = self._config, Sizes(self._config), batch.network, batch.turns
        settling = batch.during("settling", SURVEY, PROBING, OUTLINE)
        clips = (
            network.finished & network.saturated & batch.of_job("settled_job", settling, job_latency(config))
        )
        steps = network.retired & batch.of_job("stepped_job", batch.stepping, batch.retire_time)
        winners, have_settled = [], []
        for k, (order, outcome) in enumerate(zip(self.orders, self.outcomes, strict=True)):
            in_flight = Signal(range(job_latency(config) + 1), name=f"in_flight{k}")
            is_open = Signal(name=f"is_open{k}")
            has_settled, saturated = (
                Signal(name=f"{n}{k}", reset_less=True) for n in ("has_settled", "clipped")
            )
            finishes, is_own = network.finished & (batch.finishing == k), turns.serves(k)
            is_done = is_open & ~(issuer.issuing & is_own) & (in_flight == 0)
            moves, settles = steps & (batch.retiring == k), self.settled[k].enable
            m.d.sync += [
                in_flight.eq(in_flight + (issuer.issue & is_own) - finishes),
                is_open.eq(turns.start & is_own | is_open & ~is_done),
                outcome.done.eq(is_done),
                has_settled.eq(~order.begins & ~moves & (has_settled | settles)),
                saturated.eq(
                    ~order.begins & (saturated | network.row_clipped | clips & (batch.finishing == k))
                ),
            ]
            m.d.comb += self.saturated[k].eq(saturated)
            found: Value = Const(0)
            if ranking:
                found = Signal(sizes.slot, name=f"best{k}", reset_less=True)
                with m.If(moves):
                    m.d.sync += found.eq(k * sizes.candidates)
                with m.If(outcome.done & order.batch.matches(RANK, DRAWS)):
                    m.d.sync += found.eq(ranking.best)
            winners.append(Mux(has_settled, sizes.settled + k, found))
            have_settled.append(has_settled)
        assign(
            m,
            dispatch,
            winner=turns.chosen("winner", winners),
            has_settled=turns.chosen("has_settled", have_settled),
        )

    def _rank(self, m: Module, p: Pipeline, batch: RunningBatch, dispatch: Dispatch) -> Ranking:
        m.submodules.ranking = ranking = Ranking(self._config)
        network, cost = batch.network, batch.network.cost
        if self._config.parts.draws:
            draws = p.register("ranks_draws", self.search.batch == DRAWS)
            cost = ~Mux(network.barred & draws, 0, network.score)
        assign(
            m,
            ranking,
            clear=p.register("clears", p.at(strobe(batch.turns.start), 2) & batch.ranks, resets=True),
            first_slot=dispatch.first_slot,
            first_place=dispatch.first_place,
            kept=dispatch.kept,
            enter=network.finished & batch.of_job("ranked_job", batch.ranks, job_latency(self._config)),
            rank=Cat(cost, network.barred),
            place=dispatch.place,
        )
        assign(m, dispatch, holder=ranking.holder)
        return ranking

    def _report_best(
        self, m: Module, p: Pipeline, network: Network, ranking: Ranking, dispatch: Dispatch
    ) -> None:
        window, best = self._config.search.window, ranking.best_rank
        gain = self.search_layout.sample_points[0][CLEAR_STAGE_SHIFT:]
        wanted = p.register("wanted_gain", gain + Mux(self.search_layout.is_long, gain[1:], 0))
        gained = p.register("clear_gain", network.scoring.base + wanted)
        staged = rough_log2(p, "clear_level", tap(gained), SCORE_FRACTION).value.shift_left(
            ceil_log2(OCTANTS)
        )
        drawn = select(self.search_layout.is_long, [clear_draw_score(window, long) for long in (False, True)])
        least = Mux(self.search.batch == DRAWS, drawn, staged)
        is_clear = p.register("is_clear", ~best[-1] & ~less(~best[:-1], p.register("least_clear", least)))
        for outcome in self.outcomes:
            view = dispatch.has_local & ranking.last_is_best
            assign(m, outcome, best=ranking.best, best_view=view, is_clear=is_clear)

    def _choose_band(self, m: Module, p: Pipeline, batch: RunningBatch, findings: Findings) -> None:
        m.submodules.band = band = BestBand(self._config)
        counts, points = batch.network.survey.counts, batch.turns.chosen("points", self.points, later=True)
        assign(
            m,
            band,
            start=counts.rotates,
            count=counts.histogram[0],
            points=batch.of_job("surveyed_points", points, COUNTS_TIME - 2),
            circles=batch.network.mode.circles,
        )
        assign(m, findings.found, best_band=band.octaves)
