"""The states of the sequencer that search: from the sample to one winner."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.keys import QUICK_DRAWS
from ovalcore.contract.settings import CIRCLE as CIRCLE_RATIO
from ovalcore.core.network.threshold import HARD
from ovalcore.core.scheduling.scalar import routines
from ovalcore.core.search.picker import FIRST, GUIDED, LOCAL
from ovalcore.core.timing.units import drafts_ahead

from ..pipeline import Pipeline, select
from .dispatch import round_draws
from .orders import CIRCLE, DRAWS, RANK, STAGE, Machine
from .picker import round_signature


def drafting_signature(config: Config) -> Signature:
    """How the sequencer runs the drafter."""
    ports = {
        "round": Out(round_signature(config)),  # starts a round of draws
        "ready": In(1),  # pulses when a batch may begin to rank them
        "done": In(1),  # pulses when the next round may start
    }
    return Signature(ports)


class Search:
    """Adds to the sequencer's `steps`, from "sample" on. It ends in "step", or "lone_passes" if cut short.

    Meanwhile a second state machine prepares the second view and its draws. `ports` is the sequencer. From
    its sample to its winner, a context has the drafter, the ranking and the network's update to itself.
    """

    def __init__(self, m: Module, config: Config, ports: Any, steps: Machine, tries_exits: Signal) -> None:
        self._m, self._config, self._ports, self._steps = m, config, ports, steps
        self._last_stage = len(config.stages) - 1
        self._reframes, self._drafter_free, self._local_ready = (
            Signal(name=name) for name in ("reframes", "drafter_free", "local_ready")
        )
        self._first_drafted, self._guided_ready = (Signal(name=n) for n in ("first_drafted", "guided_ready"))
        p, settings = Pipeline(m), ports.settings
        self._draws = [p.register(f"draws{k}", n) for k, n in enumerate(round_draws(config, settings))]
        self._has_first, self._has_guided, self._has_local = (
            p.register(f"has_round{k}", n != 0) for k, n in enumerate(self._draws)
        )
        self._drafts_ahead = self._has_first & drafts_ahead(config)
        applies_steps = (settings.threshold == HARD) & settings.settle
        is_allowed = p.register(
            "is_allowed", (settings.early_stop != 0) & applies_steps & (self._last_stage > 0)
        )
        self._may_stop = p.register(
            "may_stop", is_allowed & self._has_first & tries_exits & ~ports.layout.is_few
        )
        self._stops = p.register("stops", self._may_stop & ports.outcome.is_clear)

    def add_states(self) -> None:
        m, ports = self._m, self._ports
        order, round, (first, *later) = ports.order, ports.drafting.round, self._draws
        drafted_guided = ports.drafting.done & (round.round == GUIDED)
        guided_ready = ports.drafting.ready & (round.round == GUIDED)
        m.d.sync += [
            self._first_drafted.eq(
                ~order.begins & (self._first_drafted | ports.drafting.done & ~round.quick)
            ),
            self._guided_ready.eq(~order.begins & (self._guided_ready | guided_ready)),
            round.start.eq(0),
            self._reframes.eq(0),
            round.draws.eq(select(round.round, [Mux(order.quick, QUICK_DRAWS, first), *later])),
            round.quick.eq(order.quick),
            round.circles.eq(ports.settings.min_ratio == CIRCLE_RATIO),
            self._drafter_free.eq(~order.begins & (self._drafter_free | drafted_guided)),
            self._local_ready.eq(~order.begins & self._local_ready),
        ]
        m.d.comb += ports.sweep.with_rows.eq(self._may_stop)
        self._quick_round()
        self._stages()
        self._rounds()
        self._second_view()

    def _quick_round(self) -> None:
        m, ports, steps = self._m, self._ports, self._steps
        order, round = ports.order, ports.drafting.round

        def begin_stages() -> None:
            steps.go("stage", None, round.start.eq(self._drafts_ahead), order.quick.eq(0))

        def begin() -> None:
            m.d.sync += round.round.eq(FIRST)
            with m.If(self._may_stop):
                steps.go("quick_drafts", round.start, order.quick.eq(1))
            with m.Else():
                begin_stages()

        with steps.state("sample", ports.sweep.done):
            steps.in_turn("queued", ports.turn, begin)
        with steps.state("quick_drafts", ports.drafting.ready):
            steps.launch("quick_draws", DRAWS, order.round.eq(FIRST))
        with steps.state("quick_draws", ports.outcome.done):
            steps.go("quick_drawn")
        with steps.state("quick_drawn"):
            steps.go("quick_judged")
        with steps.state("quick_judged"):
            with m.If(self._stops):
                self._stop()
            with m.Else():
                begin_stages()

    def _stop(self) -> None:
        order = self._ports.order
        self._steps.launch("lone_passes", STAGE, order.cut_short.eq(1), order.stage.eq(self._last_stage))
        self._m.d.sync += self._ports.resets_tolerance.eq(1)

    def _stages(self) -> None:
        m, ports, steps = self._m, self._ports, self._steps
        order, outcome, round = ports.order, ports.outcome, ports.drafting.round
        in_last_stage = Pipeline(m).register("in_last_stage", order.stage == self._last_stage)
        with steps.state("stage"):
            with m.If(~in_last_stage):
                steps.launch("passes", STAGE)
            with m.Elif(self._drafts_ahead & ~self._first_drafted):
                pass
            with m.Elif(self._stops):
                self._stop()
            with m.Elif(self._drafts_ahead):  # the guided round is drafted while the first is ranked
                steps.launch("first_draws", DRAWS, order.round.eq(FIRST))
                self._start_guided()
            with m.Elif(self._has_first):
                steps.go("first_drafts", round.start)
            with m.Else():
                steps.go("guide")
        with steps.state("passes", outcome.done):
            steps.launch("rank", RANK)
        with steps.state("rank", outcome.done):
            with m.If(in_last_stage):
                steps.go("step", ports.turn.frees, ports.resets_tolerance.eq(1))
                sweep = ports.sweep  # builds the whole frame's rows in the winner's view
                m.d.sync += [sweep.start.eq(1), sweep.whole.eq(1), sweep.view.eq(outcome.best_view)]
            with m.Else():
                steps.go("ranked", None, order.stage.eq(order.stage + 1), round.guide.eq(outcome.best))
        with steps.state("ranked"):  # while `stops` and `in_last_stage` follow
            steps.go("stage")

    def _start_guided(self) -> None:
        m, round = self._m, self._ports.drafting.round
        with m.If(self._has_guided):
            m.d.sync += [round.start.eq(1), round.round.eq(GUIDED)]
        with m.Else():
            m.d.sync += self._drafter_free.eq(1)

    def _rounds(self) -> None:
        """The three rounds of draws, which come just before the last stage."""
        m, ports, steps = self._m, self._ports, self._steps
        order, done = ports.order, ports.outcome.done
        with steps.state("first_drafts", ports.drafting.ready):
            steps.launch("first_draws", DRAWS, order.round.eq(FIRST))
        with steps.state("first_draws", done):
            with m.If(self._has_local):
                steps.launch("circle", CIRCLE)
            with m.Else():
                steps.go("guide")
        with steps.state("circle", done):
            steps.go("guide", self._reframes)
        with steps.state("guide"):
            with m.If(~self._drafts_ahead):
                self._start_guided()
            with m.If(self._has_guided):
                steps.go("guided_drafts")
            with m.Else():
                steps.go("local")
        with steps.state("guided_drafts", ports.drafting.ready | self._guided_ready):
            steps.launch("guided_draws", DRAWS, order.round.eq(GUIDED))
        with steps.state("guided_draws", done):
            steps.go("local")
        with steps.state("local"):
            with m.If(~self._has_local):
                steps.launch("passes", STAGE)
            with m.Elif(self._local_ready):
                steps.launch("local_draws", DRAWS, order.round.eq(LOCAL))
        with steps.state("local_draws", done):
            steps.launch("passes", STAGE)

    def _second_view(self) -> None:
        ports, round = self._ports, self._ports.drafting.round
        steps = Machine(self._m, "second_view", self._config, ports.order, ports.routine)
        with steps.state("idle", self._reframes):
            steps.compute("reframe", routines.REFRAME)
        with steps.state("reframe", ports.routine.done):
            steps.go("sample", ports.sweep.start, ports.sweep.view.eq(1))
        with steps.state("sample", ports.sweep.done):
            steps.go("wait")
        with steps.state("wait", self._drafter_free):
            steps.go("drafts", round.start, round.round.eq(LOCAL))
        with steps.state("drafts", ports.drafting.ready):
            steps.go("idle", self._local_ready)
