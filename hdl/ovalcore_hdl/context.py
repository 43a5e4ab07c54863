"""What a core has for each frame that it solves at once: a sequencer, a scalar unit, and their state."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import connect

from ovalcore.config import Config
from ovalcore.contract.packet import HARMLESS_FLAGS, Flag
from ovalcore.core.timing.units import EXTENT_LATENCY

from .intake.buffer import FrameBuffer, stored_signature
from .intake.sweeps import Sweeps
from .pipeline import Pipeline, Tap, assign, select, strobe, tap
from .ports.result_port import summary_signature
from .scalar.cells import Cells
from .scalar.unit import SerialScalarUnit, WideScalarUnit
from .search.batches import Batches
from .search.paper import PaperSequencer
from .search.sequencer import Sequencer
from .search.views import Views


class Context:
    """Adds the units of context `number` to the solver's module, and connects them to the shared ones."""

    def __init__(self, m: Module, config: Config, number: int, settings: Any, batches: Batches) -> None:
        self._m, self._p, self._config, self._number = m, Pipeline(m), config, number
        self._settings, self._batches, self._findings = settings, batches, batches.findings[number]
        self.scalar = self._add(
            "scalar", (SerialScalarUnit if config.parts.serial else WideScalarUnit)(config)
        )
        self.cells = self._add("cells", Cells(config))
        self.sequencer = self._add(
            "sequencer", (PaperSequencer if config.parts.moments else Sequencer)(config)
        )
        self.frame = self.sequencer.frame
        self.rows_clipped: Value = Const(0)  # pulses if a feature of its rows saturates
        self.stored = stored_signature(config).create(path=(self._named("stored"),))
        self.summary = summary_signature().create(path=(self._named("own_summary"),))

        connect(m, settings, self.cells.settings)
        connect(m, self.sequencer.order, batches.orders[number])
        connect(m, self._findings.survey, self.cells.survey)
        connect(m, self._findings.gram, self.scalar.gram)
        connect(m, self.scalar.written, self.cells.written)
        connect(m, self.cells.bands, batches.bands[number])
        connect(m, self.cells.settled, batches.settled[number])
        asked, routine = self.sequencer.routine, self.scalar.routine
        assign(
            m,
            routine,
            start=self._carried("start", asked.start),
            number=self._carried("number", asked.number),
        )
        assign(m, asked, done=routine.done, idle=routine.idle)
        self.damaged = self._carried("damaged", self.scalar.damaged)
        assign(m, self.cells, clear=self.frame.take, starts=self._carried("starts", asked.start))
        assign(m, self.scalar, inputs=self.cells.inputs)

    def _named(self, name: str) -> str:
        return f"{name}{self._number or ''}"

    def _add(self, name: str, unit: Any) -> Any:
        self._m.submodules[self._named(name)] = unit
        return unit

    def _carried(self, name: str, value: Value) -> Value:
        """Several scalar units cannot all lie near the sequencers, so their wires get a cycle."""
        if self._config.contexts == 1:
            return value
        return self._p.local_copy(self._named(f"far_{name}"), value, resets=True)

    def _taken(self, name: str, value: Value) -> Value:
        """What `value` was as this context took its frame."""
        return self._p.hold(self._named(name), Tap(value, 0, name), tap(self.frame.take)).value

    def hold_frame(self, buffer: FrameBuffer) -> None:
        """The context swaps its bank of the buffer for the one that has just loaded."""
        m, waiting = self._m, buffer.waiting
        bank = Signal.like(waiting.bank, name=self._named("bank"), init=self._number)
        with m.If(self.frame.take):
            m.d.sync += bank.eq(waiting.bank)
        count, stride = self._taken("count", waiting.count), self._taken("stride", waiting.stride)
        assign(m, self.stored, bank=bank, count=count, stride=stride)

    def summarise(self, tag: Value, raised: dict[Flag, Value], damaged: Value) -> None:
        """Drives `summary`. The `tag` and the flags that the frame has `raised` are read as it is taken."""
        m, p, frame, counts = self._m, self._p, self.frame, self._findings.survey.counts
        clipped = Signal(name=self._named("any_row_clipped"), reset_less=True)
        m.d.sync += clipped.eq(~self.sequencer.order.begins & (clipped | self.rows_clipped))
        flags = self.cells.flags | Mux(damaged, Flag.DAMAGED.value, 0)
        flags |= Mux(clipped | self._batches.saturated[self._number], Flag.SATURATED.value, 0)
        for flag, condition in raised.items():
            flags |= Mux(self._taken(f"came_{str(flag.name).lower()}", condition), flag.value, 0)
        flags = p.register(self._named("result_flags"), flags)
        if self._config.parts.draws:
            is_sure = self.sequencer.order.from_start | self.cells.is_sure
            m.d.sync += self.sequencer.stands.eq(~(flags & (~HARMLESS_FLAGS).value).any() & is_sure)
        assign(m, frame, published=self.summary.published)
        assign(
            m,
            self.summary,
            publish=frame.publish,
            way=frame.way,
            flags=flags,
            tag=self._taken("kept_tag", tag),
        )
        assign(m, self.summary, counts=[self.stored.count, counts.inliers[0], counts.cost])

    def join_fast_intake(self, sweeps: Sweeps, box: Any) -> None:
        """`box` is the view that the extent gives for the frame taken last, in a build with the search."""
        m, k, sequencer, cells, findings = self._m, self._number, self.sequencer, self.cells, self._findings
        self.views = views = self._add("views", Views(self._config))
        self.layout = layout = sweeps.layouts[k]
        connect(m, self._settings, sequencer.settings, views.settings)
        self.rows_clipped = sweeps.clipped[k]
        connect(m, cells.next_view, views.circle)
        connect(m, views.shown, sweeps.views[k], cells.view)
        connect(m, sequencer.sweep, sweeps.sweeps[k])
        connect(m, self.stored, sweeps.frames[k])
        connect(m, layout, self._batches.layouts[k], sequencer.layout)
        connect(m, self._batches.outcomes[k], sequencer.outcome)

        points, box_zoom = layout.whole_points, views.shown.zoom
        if box:
            assign(
                m, views.box, origin=[self._of_box(axis) for axis in box.origin], zoom=self._of_box(box.zoom)
            )
            assign(m, views, view=sequencer.sweep.view)
            ahead = Signal(name=self._named("clipped_ahead"), reset_less=True)
            m.d.sync += ahead.eq(~sequencer.order.begins & (ahead | sweeps.clipped_ahead[k]))
            self.rows_clipped |= ahead & sequencer.order.cut_short
            sampled = select(sequencer.sweep.view, layout.sample_points)
            points, box_zoom = Mux(sequencer.order.whole, points, sampled), views.box.zoom
        assign(m, sequencer, is_clean=cells.is_clean, is_at_rest=cells.is_at_rest)
        assign(m, sequencer, counted=findings.counted, summed=findings.summed)
        assign(m, cells, points=self._p.register(self._named("points_seen"), points))
        m.d.comb += self._batches.points[k].eq(cells.points)
        assign(
            m,
            cells.search,
            box_zoom=box_zoom,
            given_level=views.tolerance,
            best_band=findings.best_band,
            resets_tolerance=sequencer.resets_tolerance,
            first_step=sequencer.first_step,
            last_step=sequencer.order.last_step,
            from_start=sequencer.order.from_start,
        )

    def _of_box(self, word: Signal) -> Value:
        if self._config.contexts == 1:
            return word
        kept = self._p.hold(
            self._named(f"box_{word.name}"), tap(word, EXTENT_LATENCY), strobe(self.frame.take)
        )
        return kept.value
