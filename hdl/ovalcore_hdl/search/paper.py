"""The order of work in the `paper` profile, where every pass sees the whole frame."""

from amaranth import Module, Signal
from amaranth.lib.wiring import Component, In, Out, connect, flipped

from ovalcore.config import Config
from ovalcore.contract.keys import MOST_SETTLE_STEPS
from ovalcore.core.scheduling.scalar import routines
from ovalcore.core.search.paper import SWEEPS, UNTRIMMED_SWEEPS

from ..arithmetic import either
from ..contract.sizes import Sizes
from ..intake.buffer import point_signature
from ..intake.features import Features
from ..intake.moments import Moments, moment_signature, trim_shape
from ..intake.positions import Positions, view_signature
from ..network.jobs import load_signature
from ..pipeline import Pipeline, assign
from ..scalar.unit import routine_signature
from .orders import PROBING, RANK, STAGE, SURVEY, Machine, frame_signature, order_signature


class PaperSequencer(Component):
    """Starts one unit at a time, a cycle after the last is done. No path depends on the points."""

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "frame": Out(frame_signature()),  # takes a frame, and publishes its result
            "settle_steps": In(range(MOST_SETTLE_STEPS + 1)),  # the frame's setting; steady
            "play": Out(1),  # pulses to make the buffer send its points
            "points": In(point_signature(config)),  # the buffer's answer to `play`
            "view": In(view_signature(config)),  # the centre and scale so far; steady through a sweep
            # The later sweeps leave out points beyond this; steady through one.
            "trim": In(trim_shape(config)),
            "sums": Out(moment_signature(config)),  # stand from the end of a sweep until the next
            "load": Out(load_signature(config)),  # writes the rows of X to the lanes
            "rows": Out(Sizes(config).row_count),  # how many rows; stands once they are written
            "clipped": Out(1),  # pulses if a feature saturates
            "damaged": Out(1),  # pulses for a row's weight of the wrong parity
            "order": Out(order_signature()),  # starts each batch of jobs
            "batch_done": In(1),  # pulses at its end
            "routine": Out(routine_signature()),  # runs the scalar unit
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, frame, order = self._config, self.frame, self.order
        m.submodules.moments = moments = Moments(config)
        m.submodules.positions = positions = Positions(config)
        m.submodules.features = features = Features(config)
        sweep, build, building = Signal(), Signal(), Signal()
        sweeps, steps_left = Signal(range(SWEEPS)), Signal(self.settle_steps.shape())
        for unit, listens in ((moments, ~building), (positions, building)):
            points = self.points
            assign(
                m,
                unit.points,
                valid=points.valid & listens,
                last=points.last & listens,
                x=points.x,
                y=points.y,
            )
        connect(m, flipped(self.view), positions.view)
        connect(m, positions.positions, features.positions)
        connect(m, features.load, flipped(self.load))
        connect(m, moments.sums, flipped(self.sums))
        assign(
            m, moments, clear=sweep, origin=self.view.origin, trims=sweeps >= UNTRIMMED_SWEEPS, trim=self.trim
        )
        assign(m, features, clear=build)
        # The buffer has the frame's count only after the `take`.
        play = Pipeline(m).register("plays", sweep | build, resets=True)
        assign(m, self, play=play, rows=features.rows, clipped=features.clipped, damaged=features.damaged)

        m.d.sync += [strobe.eq(0) for strobe in (order.start, self.routine.start, frame.take, sweep, build)]
        m.d.sync += order.all_octants.eq(steps_left == 1)
        m.d.comb += order.begins.eq(frame.take)
        done = either(moments.done, features.done, self.batch_done, self.routine.done)
        steps = Machine(m, "solver", config, order, self.routine)
        with steps.state("idle", frame.loaded):
            steps.go("sweep", sweep, frame.take.eq(1), frame.busy.eq(1), sweeps.eq(0), order.stage.eq(0))
        with steps.state("sweep", done):
            steps.compute("centre", routines.CENTRE)
        with steps.state("centre", done):
            with m.If(sweeps == SWEEPS - 1):
                steps.compute("prepare", routines.PREPARE)
            with m.Else():
                steps.go("sweep", sweep, sweeps.eq(sweeps + 1))
        with steps.state("prepare", done):
            steps.go("build", build, building.eq(1), steps_left.eq(self.settle_steps))
        with steps.state("build", done):
            steps.launch("stage", STAGE, building.eq(0))
        with steps.state("stage", done):
            steps.launch("rank", RANK)
        with steps.state("rank", done):
            with m.If(order.stage == len(config.stages) - 1):
                steps.launch("survey", SURVEY)
            with m.Else():
                steps.launch("stage", STAGE, order.stage.eq(order.stage + 1))
        with steps.state("survey", done):
            with m.If(steps_left == 0):
                steps.compute("conclude", routines.CONCLUDE)
            with m.Else():
                steps.compute("choose", routines.CHOOSE_WHOLE)
        with steps.state("choose", done):
            steps.launch("probe", PROBING)
        with steps.state("probe", done):
            steps.compute("settle", routines.SETTLE)
        with steps.state("settle", done):
            steps.launch("survey", SURVEY, steps_left.eq(steps_left - 1))
        with steps.state("conclude", done):
            steps.go("publish", frame.publish)
        with steps.state("publish", frame.published):
            steps.go("idle")
            m.d.sync += [frame.publish.eq(0), frame.busy.eq(0)]
        return m
