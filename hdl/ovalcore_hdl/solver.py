"""Everything between a frame's points and the words of its result."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Member, Out, connect, flipped

from ovalcore.config import Config
from ovalcore.contract.coordinates import MIDDLE_BIT
from ovalcore.contract.packet import TAG_BITS, Flag
from ovalcore.contract.settings import START_WORDS
from ovalcore.core.network.threshold import LINEAR
from ovalcore.core.timing.units import QUEUED_BY_A_CONTEXT, TAKE_SPACING

from .arithmetic import either, less
from .context import Context
from .contract.settings import capture, settings_signature
from .intake.buffer import FrameBuffer, point_signature
from .intake.extent import Extent
from .intake.sweeps import Sweeps
from .pipeline import Pipeline, assign
from .ports.collector import Collector
from .ports.result_port import summary_signature, word_signature
from .search.batches import Batches
from .search.drafter import SerialDrafter, WideDrafter
from .search.follower import Follower
from .turns import Turns


def solver_members(config: Config) -> dict[str, Member]:
    """The ports of one core, and of several behind the same ports."""
    return {
        # One in any clock up to the `last`, and then none until after `release`.
        "points": In(point_signature(config)),
        "settings": In(settings_signature(config)),  # the loaded frame's, read at `release`
        "changes": In(1),  # pulses before the `settings` change
        "tag": In(TAG_BITS),  # goes into that frame's packet; read at `release`
        "clipped": In(1),  # one of its coordinates was out of range; read at `release`
        "loaded": Out(1),  # a whole frame waits; high until `release`
        "waits": In(1),  # it may not be taken yet; with `loaded`
        "release": Out(1),  # pulses as that frame is taken, and the next may load
        "busy": Out(1),  # high from `release` until every frame's result is published
        "word": Out(word_signature()),  # each computed word of the next result
        "summary": Out(summary_signature()),  # the rest of that result, once it is complete
        "sent_word": In(word_signature()),  # each word that reaches the port, from any core
        "accepted": In(1),  # pulses if the result of those words is ok, so that `follow` may start from it
    }


class Solver(Component):
    """One core. Each of its contexts solves a frame while the next loads, and they share the wide units.

    After a damaged constant, every result says so until a reset.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__({**solver_members(config), "has_room": Out(1)})  # a context is free to take a frame

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, settings = self._config, settings_signature(self._config).create(path=("frame",))
        m.submodules.buffer = buffer = FrameBuffer(config)
        m.submodules.batches = batches = Batches(config)
        contexts = [Context(m, config, number, settings, batches) for number in range(config.contexts)]
        takes = Cat(context.frame.take for context in contexts)
        start = self._follow(m, contexts) if config.parts.follow else {}
        capture(m, self.release, self.settings, settings, **start)
        connect(m, settings, batches.settings)
        connect(m, flipped(self.points), buffer.points)
        for context in contexts:
            context.hold_frame(buffer)
        assign(m, buffer, release=self.release)
        assign(m, self, loaded=buffer.loaded, has_room=~Cat(context.frame.busy for context in contexts).all())
        if config.contexts == 1:
            self._solve_in_turn(m, contexts[0], buffer)
        else:
            self._overlap(m, contexts, takes, buffer, batches)

        add_intake = self._add_paper_intake if config.parts.moments else self._add_fast_intake
        faults = add_intake(m, settings, contexts, buffer, batches)
        damaged = Signal()
        m.d.sync += damaged.eq(either(damaged, batches.damaged, *faults, *(c.damaged for c in contexts)))
        raised = {Flag.SATURATED: self.clipped, Flag.THINNED: buffer.thinned}
        for context in contexts:
            context.summarise(self.tag, raised, damaged)
        return m

    def _solve_in_turn(self, m: Module, context: Context, buffer: FrameBuffer) -> None:
        connect(m, context.cells.result, flipped(self.word))
        connect(m, context.summary, flipped(self.summary))
        assign(m, context.frame, loaded=buffer.loaded & ~self.waits)
        assign(m, buffer, spare_bank=context.stored.bank)
        assign(m, self, release=context.frame.take, busy=context.frame.busy)

    def _overlap(
        self, m: Module, contexts: list[Context], takes: Value, buffer: FrameBuffer, batches: Batches
    ) -> None:
        """Gives each frame to a free context, and puts their results back in order.

        The contexts share one copy of the settings. So a frame with new ones waits for those before it.
        """
        p, busy = Pipeline(m), Cat(context.frame.busy for context in contexts)
        m.submodules.collector = collector = Collector(self._config, len(contexts), QUEUED_BY_A_CONTEXT)
        is_stale, pause = Signal(), Signal(range(TAKE_SPACING))
        m.d.sync += [
            is_stale.eq(is_stale & ~self.release | self.changes),
            pause.eq(Mux(self.release, TAKE_SPACING - 4, pause - pause.any())),
        ]
        may_take = less(pause, 1) & ~self.release & ~(is_stale & busy.any())
        chosen = Signal(range(len(contexts)))
        with m.If(~self.release):
            m.d.sync += chosen.eq(reduce(lambda later, k: Mux(busy[k], later, k), range(len(busy))[::-1], 0))
        offers = buffer.loaded & ~self.waits & p.register("may_take", may_take & ~busy.all(), resets=True)
        for k, context in enumerate(contexts):
            connect(m, context.cells.result, collector.words[k])
            connect(m, context.summary, collector.summaries[k])
            assign(m, context.frame, loaded=offers & (chosen == k) & ~self.release)
            # Every frame that is in flight is older than the one that is taken.
            elders = Signal(len(contexts), name=f"elders{k}")
            m.d.sync += elders.eq(Mux(takes[k], -1, elders) & ~takes)
            m.d.comb += batches.elders[k].eq(elders)
        m.d.sync += self.release.eq(offers & ~self.release)  # in the same cycle as that context's `take`
        banks = (Mux(context.frame.take, context.stored.bank, 0) for context in contexts)
        assign(m, buffer, spare_bank=reduce(or_, banks))
        assign(m, collector, begins=takes)
        assign(m, self, busy=collector.busy)
        connect(m, collector.word, flipped(self.word))
        connect(m, collector.summary, flipped(self.summary))

    def _follow(self, m: Module, contexts: list[Context]) -> dict[str, Value]:
        """Returns the start's words for the next frame. They are 0 where the follower gives its own."""
        m.submodules.follower = follower = Follower(self._config)
        connect(m, flipped(self.settings), follower.settings)
        connect(m, flipped(self.sent_word), follower.word)
        for context in contexts:
            assign(m, context.sequencer, has_start=follower.has_start)
        scalar = contexts[0].scalar  # a frame that follows is alone in the core, so it gets the first context
        assign(m, scalar, recalled=follower.recalled)
        assign(m, follower, accepted=self.accepted, take=self.release, cell=scalar.cell)
        words = {name: getattr(self.settings, name) for name in START_WORDS}
        for name in ("start_cx", "start_cy") if self._config.unsigned else ():
            words[name] = Cat(words[name][:MIDDLE_BIT], words[name][MIDDLE_BIT:] - 1)[:32]  # to signed
        return {name: Mux(follower.follows, 0, word) for name, word in words.items()}

    def _add_fast_intake(
        self, m: Module, settings: Any, contexts: list[Context], buffer: FrameBuffer, batches: Batches
    ) -> list[Value]:
        """Adds the `fast` profile's units. Returns the pulses for damaged tables."""
        m.submodules.sweeps = sweeps = Sweeps(self._config)
        connect(m, settings, sweeps.settings)
        connect(m, buffer.played, sweeps.points)
        connect(m, sweeps.wanted, buffer.wanted)
        connect(m, sweeps.load, batches.load)
        assign(m, buffer, play=sweeps.play)
        assign(m, sweeps, elders=batches.elders)
        if not self._config.parts.draws:
            contexts[0].join_fast_intake(sweeps, None)
            connect(m, contexts[0].sequencer.order, batches.search)
            return [sweeps.damaged]
        m.submodules.extent = extent = Extent(self._config)
        connect(m, flipped(self.points), extent.points)
        assign(m, extent, release=self.release, keeps_all=settings.threshold == LINEAR)
        for context in contexts:
            context.join_fast_intake(sweeps, extent.view)
        return [sweeps.damaged, self._add_search(m, contexts, sweeps, batches)]

    def _add_search(self, m: Module, contexts: list[Context], sweeps: Sweeps, batches: Batches) -> Value:
        """Adds the drafter, which the contexts use in turn. Returns its pulse for a damaged table."""
        config, sequencers = self._config, [context.sequencer for context in contexts]
        m.submodules.drafter = drafter = (SerialDrafter if config.parts.serial else WideDrafter)(config)
        frees = either(*(own.turn.frees for own in sequencers))
        turns = Turns(m, "search", [own.turn.asks for own in sequencers], frees, batches.elders)
        turns.connect("order", [own.order for own in sequencers], batches.search)
        turns.connect("levels", [context.views.levels for context in contexts], batches.views, later=True)
        turns.connect("round", [own.drafting.round for own in sequencers], drafter.order)
        connect(m, sweeps.pool, drafter.sources.pool)
        connect(m, batches.inlier_mask, drafter.sources.inlier_mask)
        connect(m, drafter.drafts, batches.drafts)
        connect(m, drafter.calculator, batches.drafting)
        turns.connect("layout", [context.layout for context in contexts], batches.search_layout)
        sizes = batches.search_layout.sample_points
        assign(m, drafter.sources, pool_number=sweeps.pool_number, context=turns.owner, sizes=sizes)
        for k, own in enumerate(sequencers):
            assign(m, own.turn, granted=turns.granted[k])
            assign(m, own.drafting, ready=turns.answer(f"ready{k}", k, drafter.ready))
            assign(m, own.drafting, done=turns.answer(f"done{k}", k, drafter.done))
        return drafter.damaged

    def _add_paper_intake(
        self, m: Module, settings: Any, contexts: list[Context], buffer: FrameBuffer, batches: Batches
    ) -> list[Value]:
        (context,) = contexts
        sequencer, cells = context.sequencer, context.cells
        connect(m, buffer.played, sequencer.points)
        connect(m, context.stored, buffer.wanted)
        connect(m, cells.next_view, sequencer.view, cells.view)
        connect(m, sequencer.sums, cells.moments)
        connect(m, sequencer.load, batches.load)
        connect(m, sequencer.order, batches.search)
        done = batches.outcomes[0].done
        assign(m, sequencer, settle_steps=settings.settle_steps, trim=cells.trim, batch_done=done)
        assign(m, buffer, play=sequencer.play)
        assign(m, batches.layouts[0], whole_rows=sequencer.rows)
        assign(m, cells, points=context.stored.count)
        context.rows_clipped = sequencer.clipped
        return [sequencer.damaged]
