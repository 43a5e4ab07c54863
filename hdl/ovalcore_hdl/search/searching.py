"""The states of the sequencer that search: from the sample to one winner."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.keys import QUICK_DRAWS
from ovalcore.contract.settings import CIRCLE as CIRCLE_RATIO
from ovalcore.core.scheduling.scalar import routines
from ovalcore.core.search.picker import FIRST, GUIDED, LOCAL
from ovalcore.core.timing.units import defers_first_round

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

    Meanwhile a second state machine prepares the second view and its draws. `ports` is the sequencer.
    """

    def __init__(self, m: Module, config: Config, ports: Any, steps: Machine, steps_left: Signal) -> None:
        self._m, self._config, self._ports, self._steps, self._steps_left = (
            m,
            config,
            ports,
            steps,
            steps_left,
        )
        self._reframes, self._drafter_free, self._local_ready = (
            Signal(name=name) for name in ("reframes", "drafter_free", "local_ready")
        )
        self._defers, self._first_drafted, self._guided_ready = (
            Signal(name=name) for name in ("defers", "first_drafted", "guided_ready")
        )
        self._last_stage = len(config.stages) - 1

    def add_states(self) -> None:
        m, ports, p = self._m, self._ports, Pipeline(self._m)
        settings, order, round = ports.settings, ports.order, ports.drafting.round
        draws = [p.register(f"draws{k}", n) for k, n in enumerate(round_draws(self._config, settings))]
        has_first, has_guided, has_local = (p.register(f"has_round{k}", n != 0) for k, n in enumerate(draws))
        drafted_guided = ports.drafting.done & (round.round == GUIDED)
        may_stop = p.register("may_stop", (settings.early_stop != 0) & (self._last_stage > 0))
        if defers_first_round(self._config):
            m.d.sync += [
                self._defers.eq(has_first & ~may_stop),
                self._first_drafted.eq(~order.begins & (self._first_drafted | ports.drafting.done)),
            ]
        guided_ready = ports.drafting.ready & (round.round == GUIDED)
        m.d.sync += [
            self._guided_ready.eq(~order.begins & (self._guided_ready | guided_ready)),
            round.start.eq(0),
            self._reframes.eq(0),
            round.draws.eq(select(round.round, [Mux(order.quick, QUICK_DRAWS, draws[0]), *draws[1:]])),
            round.quick.eq(order.quick & (round.round == FIRST)),
            round.circles.eq(settings.min_ratio == CIRCLE_RATIO),
            self._drafter_free.eq(~order.begins & (self._drafter_free | drafted_guided)),
            self._local_ready.eq(~order.begins & self._local_ready),
        ]
        is_long = p.register("has_quick_round", may_stop & (draws[0] > QUICK_DRAWS))
        self._first_round(has_first, has_local, may_stop, is_long)
        self._stages(has_guided, has_local)
        self._second_view()

    def _first_round(self, has_first: Signal, has_local: Signal, may_stop: Signal, is_long: Signal) -> None:
        m, ports, steps = self._m, self._ports, self._steps
        order, sweep, round, done = ports.order, ports.sweep, ports.drafting.round, ports.outcome.done
        with steps.state("sample", sweep.done):
            with m.If(self._defers):
                steps.go("stage", round.start, round.round.eq(FIRST), order.quick.eq(0))
            with m.Elif(has_first):
                steps.go("first_drafts", round.start, round.round.eq(FIRST), order.quick.eq(is_long))
            with m.Else():
                steps.go("stage")
        with steps.state("first_drafts", ports.drafting.ready):
            steps.launch("first_draws", DRAWS, order.round.eq(FIRST))
        with steps.state("first_draws", done):
            steps.go("first_drawn")
        with steps.state("first_drawn"):
            with m.If(may_stop & ports.outcome.is_clear):
                steps.launch("lone_passes", STAGE, order.cut_short.eq(1), order.stage.eq(self._last_stage))
                m.d.sync += [*self._to_settle(0), self._steps_left.eq(ports.settings.start_settle_steps)]
            with m.Elif(order.quick):
                steps.go("first_drafts", round.start, order.quick.eq(0))
            with m.Elif(has_local):
                steps.launch("circle", CIRCLE)
            with m.Else():
                steps.go("stage")
        with steps.state("circle", done):
            steps.go("stage", self._reframes)

    def _to_settle(self, view: Any) -> list[Any]:
        """Builds the whole frame's rows in the winner's view."""
        sweep = self._ports.sweep
        return [sweep.start.eq(1), sweep.whole.eq(1), sweep.view.eq(view), self._ports.resets_tolerance.eq(1)]

    def _stages(self, has_guided: Signal, has_local: Signal) -> None:
        m, ports, steps = self._m, self._ports, self._steps
        order, outcome, round = ports.order, ports.outcome, ports.drafting.round
        in_last_stage = order.stage == self._last_stage

        def go_on(strobe: Signal | None = None) -> None:
            with m.If(has_guided):
                steps.go("guided_drafts", strobe)
            with m.Else():
                steps.go("local", strobe)

        with steps.state("stage"):
            with m.If(~in_last_stage):
                steps.launch("passes", STAGE)
            with m.Elif(~self._defers | self._first_drafted):
                with m.If(has_guided):
                    m.d.sync += [round.start.eq(1), round.round.eq(GUIDED), round.guide.eq(outcome.best)]
                with m.Else():
                    m.d.sync += self._drafter_free.eq(1)
                with m.If(self._defers):
                    steps.launch("deferred_draws", DRAWS, order.round.eq(FIRST))
                with m.Else():
                    go_on()
        with steps.state("deferred_draws", outcome.done):
            with m.If(has_local):
                steps.launch("deferred_circle", CIRCLE)
            with m.Else():
                go_on()
        with steps.state("deferred_circle", outcome.done):
            go_on(self._reframes)
        with steps.state("guided_drafts", ports.drafting.ready | self._guided_ready):
            steps.launch("guided_draws", DRAWS, order.round.eq(GUIDED))
        with steps.state("guided_draws", outcome.done):
            steps.go("local")
        with steps.state("local"):
            with m.If(~has_local):
                steps.launch("passes", STAGE)
            with m.Elif(self._local_ready):
                steps.launch("local_draws", DRAWS, order.round.eq(LOCAL))
        with steps.state("local_draws", outcome.done):
            steps.launch("passes", STAGE)
        with steps.state("passes", outcome.done):
            steps.launch("rank", RANK)
        with steps.state("rank", outcome.done):
            with m.If(in_last_stage):
                steps.go("step")
                m.d.sync += [
                    *self._to_settle(outcome.best_view),
                    self._steps_left.eq(ports.settings.settle_steps),
                ]
            with m.Else():
                steps.go("stage")
                m.d.sync += order.stage.eq(order.stage + 1)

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
