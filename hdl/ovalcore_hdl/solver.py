"""Everything between a frame's points and the words of its result."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, connect, flipped

from ovalcore.config import Config
from ovalcore.contract.coordinates import MIDDLE_BIT
from ovalcore.contract.packet import HARMLESS_FLAGS, TAG_BITS, Flag
from ovalcore.contract.settings import CIRCLE, START_WORDS
from ovalcore.core.network.threshold import LINEAR

from .arithmetic import either
from .contract.settings import capture, settings_signature
from .intake.buffer import FrameBuffer, point_signature
from .intake.extent import Extent
from .intake.sweeps import Sweeps
from .measure.band import BestBand
from .pipeline import Pipeline, assign, select, tap
from .ports.result_port import summary_signature, word_signature
from .scalar.cells import Cells
from .scalar.unit import ScalarUnit, SerialScalarUnit, WideScalarUnit
from .search.batches import Batches
from .search.drafter import Drafter, SerialDrafter, WideDrafter
from .search.follower import Follower
from .search.paper import PaperSequencer
from .search.sequencer import Sequencer
from .search.views import Views


class Solver(Component):
    """Solves one frame while the next loads. After a damaged constant, every result says so until a reset."""

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            # One in any clock up to the `last`, and then none until after `release`.
            "points": In(point_signature(config)),
            "settings": In(settings_signature(config)),  # the loaded frame's, read at `release`
            "tag": In(TAG_BITS),  # goes into that frame's packet; read at `release`
            "clipped": In(1),  # one of its coordinates was out of range; read at `release`
            "loaded": Out(1),  # a whole frame waits; high until `release`
            "release": Out(1),  # pulses as that frame is taken, once the one before is solved
            "busy": Out(1),  # high from `release` until the result is published
            "word": Out(word_signature()),  # each computed word of the result, as it is found
            "summary": Out(summary_signature()),  # the rest of the result, once it is complete
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config = self._config
        m.submodules.buffer = buffer = FrameBuffer(config)
        m.submodules.batches = batches = Batches(config)
        m.submodules.scalar = scalar = (SerialScalarUnit if config.parts.serial else WideScalarUnit)(config)
        m.submodules.cells = cells = Cells(config)
        m.submodules.sequencer = sequencer = (PaperSequencer if config.parts.moments else Sequencer)(config)
        settings, frame = settings_signature(config).create(path=("frame",)), sequencer.frame
        is_ok = Signal(reset_less=True)
        start = self._follow(m, sequencer, scalar, cells, is_ok) if config.parts.follow else {}
        capture(m, frame.take, self.settings, settings, **start)
        add_intake = self._add_paper_intake if config.parts.moments else self._add_fast_intake
        rows_clipped, faults = add_intake(m, settings, sequencer, buffer, batches, cells)

        connect(m, settings, batches.settings, cells.settings)
        connect(m, sequencer.order, batches.order)
        connect(m, sequencer.routine, scalar.routine)
        connect(m, batches.survey, cells.survey)
        connect(m, batches.gram, scalar.gram)
        connect(m, scalar.written, cells.written)
        connect(m, cells.bands, batches.bands)
        connect(m, cells.settled, batches.settled)
        connect(m, cells.result, flipped(self.word))
        connect(m, flipped(self.points), buffer.points)
        assign(m, buffer, release=frame.take)
        assign(m, cells, clear=frame.take, starts=sequencer.routine.start)
        assign(m, scalar, inputs=cells.inputs)
        assign(m, frame, loaded=buffer.loaded, published=self.summary.published)
        assign(m, self, loaded=buffer.loaded, release=frame.take, busy=frame.busy)

        clipped, damaged = Signal(name="any_row_clipped", reset_less=True), Signal()
        came_clipped = p.hold("came_clipped", tap(self.clipped), tap(frame.take)).value
        m.d.sync += [
            clipped.eq(~sequencer.order.begins & (clipped | rows_clipped)),
            damaged.eq(either(damaged, scalar.damaged, batches.damaged, *faults)),
        ]
        raised = {
            Flag.SATURATED: came_clipped | clipped | batches.saturated,
            Flag.THINNED: buffer.thinned,
            Flag.DAMAGED: damaged,
        }
        flags = cells.flags
        for flag, condition in raised.items():
            flags |= Mux(condition, flag.value, 0)
        flags, counts = p.register("result_flags", flags), batches.survey.counts
        m.d.sync += is_ok.eq(~(flags & (~HARMLESS_FLAGS).value).any())
        assign(
            m,
            self.summary,
            publish=frame.publish,
            way=frame.way,
            flags=flags,
            tag=p.hold("kept_tag", tap(self.tag), tap(frame.take)).value,
            counts=[buffer.count, counts.inliers[0], counts.cost],
        )
        return m

    def _follow(
        self, m: Module, sequencer: Any, scalar: ScalarUnit, cells: Cells, is_ok: Value
    ) -> dict[str, Value]:
        """Returns the start's words for the next frame. They are 0 where the follower gives its own."""
        m.submodules.follower = follower = Follower(self._config)
        connect(m, flipped(self.settings), follower.settings)
        connect(m, cells.result, follower.word)
        assign(
            m, follower, accepted=self.summary.published & is_ok, take=sequencer.frame.take, cell=scalar.cell
        )
        assign(m, scalar, recalled=follower.recalled)
        assign(m, sequencer, has_start=follower.has_start, is_ok=is_ok)
        words = {name: getattr(self.settings, name) for name in START_WORDS}
        for name in ("start_cx", "start_cy") if self._config.unsigned else ():
            words[name] = Cat(words[name][:MIDDLE_BIT], words[name][MIDDLE_BIT:] - 1)[:32]  # to signed
        return {name: Mux(follower.follows, 0, word) for name, word in words.items()}

    def _add_fast_intake(
        self, m: Module, settings: Any, sequencer: Any, buffer: FrameBuffer, batches: Batches, cells: Cells
    ) -> tuple[Value, list[Value]]:
        """Adds the `fast` profile's units. Returns pulses for a row that clips, and for damaged tables."""
        p = Pipeline(m)
        m.submodules.views = views = Views(self._config)
        m.submodules.sweeps = sweeps = Sweeps(self._config)
        m.submodules.band = band = BestBand(self._config)
        connect(m, settings, sequencer.settings, views.settings, sweeps.settings)
        connect(m, cells.next_view, views.circle)
        connect(m, views.shown, sweeps.view, cells.view)
        connect(m, buffer.played, sweeps.points)
        connect(m, sequencer.sweep, sweeps.sweep)
        connect(m, sweeps.load, batches.load)
        connect(m, sweeps.layout, batches.layout)
        connect(m, batches.outcome, sequencer.outcome)

        points, box, faults = sweeps.layout.whole_points, views.shown, [sweeps.damaged]
        if self._config.parts.draws:
            box, drafter = self._add_search(m, settings, sequencer, views, sweeps, batches)
            sampled = select(sequencer.sweep.view, sweeps.layout.sample_points)
            points = Mux(sequencer.order.whole, points, sampled)
            faults.append(drafter.damaged)
        assign(m, sweeps, count=buffer.count)
        assign(m, buffer, play=sweeps.play)
        assign(m, sequencer, is_clean=cells.is_clean)
        assign(m, cells, points=p.register("points_seen", points))
        assign(
            m,
            band,
            start=batches.survey.counts.rotates,
            count=batches.survey.counts.histogram[0],
            points=cells.points,
            circles=p.register("circles", settings.min_ratio == CIRCLE),
        )
        assign(
            m,
            cells.search,
            box_zoom=box.zoom,
            given_level=views.tolerance,
            best_band=band.octaves,
            resets_tolerance=sequencer.resets_tolerance,
            first_step=sequencer.first_step,
            last_step=sequencer.order.last_step,
            from_start=sequencer.order.from_start,
        )
        return sweeps.clipped, faults

    def _add_search(
        self, m: Module, settings: Any, sequencer: Any, views: Views, sweeps: Sweeps, batches: Batches
    ) -> tuple[Any, Drafter]:
        """Adds the units that find the box and make the draws. Returns the box's view, and the drafter."""
        config = self._config
        m.submodules.extent = extent = Extent(config)
        m.submodules.drafter = drafter = (SerialDrafter if config.parts.serial else WideDrafter)(config)
        connect(m, flipped(self.points), extent.points)
        connect(m, extent.view, views.box)
        connect(m, views.levels, batches.views)
        connect(m, sequencer.drafting.round, drafter.order)
        connect(m, sweeps.pool, drafter.sources.pool)
        connect(m, batches.inlier_mask, drafter.sources.inlier_mask)
        connect(m, drafter.drafts, batches.drafts)
        connect(m, drafter.calculator, batches.drafting)
        assign(m, extent, release=sequencer.frame.take, keeps_all=settings.threshold == LINEAR)
        assign(m, views, view=sequencer.sweep.view)
        assign(m, drafter.sources, pool_view=sequencer.sweep.view, sizes=sweeps.layout.sample_points)
        assign(m, sequencer.drafting, ready=drafter.ready, done=drafter.done)
        return extent.view, drafter

    def _add_paper_intake(
        self, m: Module, settings: Any, sequencer: Any, buffer: FrameBuffer, batches: Batches, cells: Cells
    ) -> tuple[Value, list[Value]]:
        connect(m, buffer.played, sequencer.points)
        connect(m, cells.next_view, sequencer.view, cells.view)
        connect(m, sequencer.sums, cells.moments)
        connect(m, sequencer.load, batches.load)
        assign(
            m, sequencer, settle_steps=settings.settle_steps, trim=cells.trim, batch_done=batches.outcome.done
        )
        assign(m, buffer, play=sequencer.play)
        assign(m, batches.layout, whole_rows=sequencer.rows)
        assign(m, cells, points=buffer.count)
        return sequencer.clipped, [sequencer.damaged]
