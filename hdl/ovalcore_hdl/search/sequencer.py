"""The order of work in the `fast` profile: from a start or by the search, then settling and the verdict."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.packet import Way
from ovalcore.core.scheduling.scalar import routines

from ..contract.settings import settings_signature
from ..intake.sweeps import layout_signature, sweep_signature
from ..pipeline import Pipeline
from ..scalar.unit import routine_signature
from .batches import outcome_signature
from .orders import OUTLINE, PROBING, STAGE, SURVEY, Machine, frame_signature, order_signature, turn_signature
from .searching import Search, drafting_signature


class Sequencer(Component):
    """Keeps the lanes and the scalar unit at work, each while the other's work drains.

    Only a start that fails, and an early stop, make its path depend on the points.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "frame": Out(frame_signature()),  # takes a frame, and publishes its result
            # The frame's; steady from the cycle after it is taken.
            "settings": In(settings_signature(config)),
            "has_start": In(1),  # the frame has a start; read as it is taken
            "sweep": Out(sweep_signature()),  # has the intake make a sample, or the whole frame's rows
            "layout": In(layout_signature(config)),  # what the lanes hold of the frame
            "turn": Out(turn_signature()),  # at the units that only one context can use: see `Search`
            "drafting": Out(drafting_signature(config)),  # has the drafter make a round of draws
            "order": Out(order_signature()),  # starts each batch of jobs
            "outcome": In(outcome_signature(config)),  # tells of its end
            "counted": In(1),  # pulses before that, when a routine may be started on a survey's counts
            "summed": In(1),  # likewise, on the probes' sums
            "routine": Out(routine_signature()),  # runs the scalar unit
            "is_clean": In(1),  # the probes may use the sparse octants; steady once the band is chosen
            "is_at_rest": In(1),  # another settling step would change little; read a cycle before one is done
            # The answer from a start or an early stop needs no search; read a cycle after the verdict.
            "stands": In(1),
            "resets_tolerance": Out(1),  # pulses once the winner's view is chosen
            "first_step": Out(1),  # high until the first settling step's routine starts
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame, order, sweep, parts = self.frame, self.order, self.sweep, self._config.parts
        rows_ready, tries_exits = Signal(), Signal(reset_less=True)
        strobes = (
            order.begins,
            order.start,
            self.routine.start,
            frame.take,
            sweep.start,
            self.resets_tolerance,
            self.turn.asks,
            self.turn.frees,
        )
        m.d.sync += [
            *(strobe.eq(0) for strobe in strobes),
            order.all_octants.eq(self.is_clean),
            rows_ready.eq(~order.begins & (rows_ready | sweep.done & sweep.whole)),
        ]
        m.d.comb += order.view.eq(sweep.view)
        has_passes = Pipeline(m).register("has_passes", self.settings.start_passes != 0)
        steps = Machine(m, "lanes", self._config, order, self.routine)

        def begin(way: Way | None) -> None:
            """With no `way`, the whole search follows an early stop."""
            from_start = way == Way.START
            m.d.sync += [order.begins.eq(1), tries_exits.eq(way is not None), self.first_step.eq(1)]
            m.d.sync += [s.eq(from_start) for s in (order.from_start, order.whole, sweep.whole, sweep.view)]
            m.d.sync += [order.stage.eq(0), order.cut_short.eq(0)]
            if way is not None:
                m.d.sync += frame.way.eq(way)
            if from_start:
                steps.compute("aim", routines.TAKE_START)
            else:
                steps.go("sample", sweep.start)

        with steps.state("idle", frame.loaded):
            m.d.sync += [frame.take.eq(1), frame.busy.eq(1)]
            steps.go("taken") if parts.draws else begin(Way.START)
        if parts.draws:
            with steps.state("taken", self.has_start):
                begin(Way.START)
            with steps.state("taken", ~self.has_start):
                begin(Way.SEARCH)
            Search(m, self._config, self, steps, tries_exits).add_states()

        with steps.state("aim", self.routine.done):
            steps.go("rows", sweep.start)
        with steps.state("rows", rows_ready & self.routine.idle):
            m.d.sync += self.resets_tolerance.eq(1)
            with m.If(has_passes):
                steps.in_turn("start_queued", self.turn, lambda: steps.launch("lone_passes", STAGE))
            with m.Else():
                steps.go("step")
        with steps.state("lone_passes", self.outcome.done):
            steps.go("step", self.turn.frees)

        self._settle(m, steps, rows_ready)
        with steps.state("judge", self.routine.done):
            steps.go("publish", frame.publish)
        if parts.draws:
            with steps.state("judge_trial", self.routine.done):
                steps.go("judged")
            with steps.state("judged"):
                with m.If(self.stands):
                    steps.go("publish", frame.publish)
                with m.Elif(order.from_start):
                    begin(Way.FALLBACK)
                with m.Else():
                    begin(None)
        with steps.state("publish", frame.published):
            steps.go("idle")
            m.d.sync += [frame.publish.eq(0), frame.busy.eq(0)]
        steps.add_queues()
        return m

    def _settle(self, m: Module, steps: Machine, rows_ready: Signal) -> None:
        """Adds the states of the settling steps and the verdict.

        Only the last step waits for the whole frame's rows, so the search makes them during the others. After
        an early stop the rows are there, and any step may be the last, except the first of a long frame.
        """
        order, outcome, parts = self.order, self.outcome, self._config.parts
        p, settings = Pipeline(m), self.settings
        steps_left = Signal.like(settings.settle_steps, name="steps_left", reset_less=True)
        all_steps = Mux(
            order.from_start | (not parts.draws), settings.start_settle_steps, settings.settle_steps
        )
        loads, counts = p.register("loads_steps", order.begins), order.start & (order.batch == PROBING)
        m.d.sync += steps_left.eq(Mux(loads, all_steps, steps_left - counts))
        stopped = order.cut_short & parts.draws
        is_last = p.register(
            "is_last", (steps_left == 1) | stopped & ~(self.first_step & self.layout.is_long)
        )
        ends = p.register("ends", (steps_left == 0) | stopped & order.last_step & self.is_at_rest)
        with steps.state("step", ~is_last | rows_ready | order.cut_short):
            steps.launch(
                "survey", SURVEY, order.last_step.eq(is_last), order.whole.eq(order.from_start | is_last)
            )
        with steps.state("survey", self.counted):
            steps.compute("choose", routines.CHOOSE)
        with steps.state("choose", self.routine.done):
            steps.launch("probe", PROBING)
        with steps.state("probe", self.summed):
            steps.compute("settle", routines.SETTLE)
            m.d.sync += self.first_step.eq(0)
        with steps.state("settle", self.routine.done & ~ends):
            steps.go("step")
        with steps.state("settle", self.routine.done & ends):
            if not parts.verdict:
                steps.compute("judge", routines.PLACE)
                return
            steps.compute("last_survey", routines.DESCRIBE)
            steps.launch("last_survey", SURVEY)
        with steps.state("last_survey", outcome.done):
            steps.launch("outline", OUTLINE)
        with steps.state("outline", outcome.done):
            steps.go("describe")
        with steps.state("describe", self.routine.idle):
            with m.If((order.from_start | order.cut_short) & parts.draws):
                steps.compute("judge_trial", routines.JUDGE)
            with m.Else():
                steps.compute("judge", routines.JUDGE)
