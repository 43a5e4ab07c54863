"""The `fast` profile's sweeps over a frame: one for the sample of each view, and one for all its rows."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out, Signature, connect, flipped

from ovalcore.config import Config
from ovalcore.core.network.threshold import LINEAR
from ovalcore.core.scalar.bands import FEW_POINTS
from ovalcore.core.timing.units import BOX_PLAY_TIME, PLAY_LATENCY, PLAY_TIME, position_latency

from ..arithmetic import less, resized
from ..contract.settings import settings_signature
from ..contract.sizes import Sizes
from ..network.jobs import load_signature
from ..pipeline import Pipeline, Tap, assign, strobe, tap
from ..turns import Turns
from .buffer import point_signature, stored_signature
from .features import Features
from .grid import CLEAR_CYCLES, Grid
from .positions import Positions, view_signature
from .sample import Sample, pool_signature


def sweep_signature() -> Signature:
    """How the sequencer runs a sweep."""
    ports = {
        "start": Out(1),  # starts a sweep
        # It makes the whole frame's rows, and not a sample; steady from `start` until the next.
        "whole": Out(1),
        "view": Out(1),  # the view that it is in; with `whole`
        # The first view's sample makes the whole frame's rows on its way, for an early stop; steady.
        "with_rows": Out(1),
        "done": In(1),  # pulses when a batch may begin on its rows
    }
    return Signature(ports)


def layout_signature(config: Config) -> Signature:
    """What the lanes hold. Each is valid once the sweep that it describes has written its rows."""
    sizes = Sizes(config)
    # A build may have no sample, but Verilog has no wire without bits.
    windows, points = range(max(sizes.windows, 1) + 1), range(max(sizes.sample_points, 1) + 1)
    ports = {
        "whole_rows": Out(sizes.row_count),  # the rows of the whole frame, after its sweep
        "whole_points": Out(sizes.count),  # the different points in those rows
        "windows": Out(windows),  # the windows in a sample, which depend only on the frame's length
        "is_long": Out(1),  # the frame has more points than the windows can hold; with `windows`
        "is_few": Out(1),  # it has too few for an early stop; with `windows`
        "filled": Out(windows).array(2),  # for each view, those that hold points
        "sample_points": Out(points).array(2),  # for each view, the points in its sample
    }
    return Signature(ports)


class Sweeps(Component):
    """The contexts take turns. A sample is `done` before its last rows are written, as no job can read them
    that soon.
    """

    def __init__(self, config: Config) -> None:
        self._config, contexts = config, config.contexts
        ports = {
            "sweeps": In(sweep_signature()).array(contexts),  # from each sequencer
            # The view that each one's `view` chooses; steady from `play`.
            "views": In(view_signature(config)).array(contexts),
            "frames": In(stored_signature(config)).array(contexts),  # each one's frame; steady
            "elders": In(contexts).array(contexts),  # for each, the contexts that go before it
            "settings": In(settings_signature(config)),  # the frames'; steady
            "play": Out(1),  # pulses to make the buffer send its points
            "wanted": Out(stored_signature(config)),  # the frame to send, with `play`
            "points": In(point_signature(config)),  # the buffer's answer to `play`
            "load": Out(load_signature(config)),  # writes the rows to the lanes
            "pool": Out(pool_signature(config)),  # writes a sample's points to the picker
            "pool_number": Out(range(2 * contexts)),  # the view, then the context; with the write
            "layouts": Out(layout_signature(config)).array(contexts),  # what the lanes then hold for each
            "clipped": Out(contexts),  # a context's bit pulses if one of its features saturates
            "clipped_ahead": Out(contexts),  # in the place of that, for rows that a sample makes on its way
            "damaged": Out(1),  # pulses for a table's word of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, sizes = self._config, Sizes(self._config)
        m.submodules.positions = positions = Positions(config)
        m.submodules.features = features = Features(config)
        ahead = Signal(name="makes_rows_ahead", reset_less=True) if config.parts.draws else Const(0)
        turns = Turns(m, "sweep", [own.start for own in self.sweeps], features.done & ~ahead, self.elders)
        view = turns.chosen("view", [own.view for own in self.sweeps])
        whole = turns.chosen("whole", [own.whole for own in self.sweeps]) if config.parts.draws else Const(1)
        turns.connect("view", self.views, positions.view, later=True)
        turns.connect("frame", self.frames, self.wanted, later=True)
        connect(m, flipped(self.points), positions.points)
        connect(m, features.load, flipped(self.load))
        found = positions.positions
        if config.parts.verdict:  # the verdict must not count a repeated point as more support
            assert PLAY_TIME + PLAY_LATENCY + position_latency(config) > CLEAR_CYCLES
            m.submodules.grid = grid = Grid(config)
            connect(m, found, grid.positions)
            assign(m, grid, clear=turns.start)
            found = grid.distinct
        sample, takes_all, clear = None, whole, turns.start
        if config.parts.draws:
            sample = self._sample(m, p, turns, grid, whole, view)
            # The rows' unit is idle while a sample's points are collected. The shuffle then waits for it.
            with_rows = turns.chosen("with_rows", [own.with_rows for own in self.sweeps]) & ~whole & ~view
            has_rows, are_made = Signal(reset_less=True), features.done & ahead
            m.d.sync += [has_rows.eq(~turns.start & (has_rows | are_made)), ahead.eq(with_rows & ~has_rows)]
            assign(m, sample.distinct, last=Mux(ahead, features.done, found.last & ~whole))
            takes_all, clear = whole | ahead, clear | p.register("ends_rows", are_made)

        for name in found.signature.members:
            row = getattr(found, name)
            row = Mux(takes_all, row, getattr(sample.shuffled, name)) if sample else row
            assign(m, features.positions, **{name: p.register(f"row_{name}", row, resets=len(row) == 1)})
        base = resized(Mux(takes_all, sizes.whole_base, Mux(view, sizes.sample_rows, 0)), sizes.frame_row)
        assign(
            m,
            features,
            clear=clear,
            base=p.register("base", Cat(base, turns.owner)),
            even=p.register("even", self.settings.threshold == LINEAR),
        )

        distinct = Signal(sizes.count, reset_less=True)
        m.d.sync += distinct.eq(Mux(turns.start, 0, distinct + found.present))
        done = Mux(whole, features.done, features.positions.last & ~ahead)
        for k, (own, layout) in enumerate(zip(self.sweeps, self.layouts, strict=True)):
            for port, value in ((layout.whole_rows, features.rows), (layout.whole_points, distinct)):
                when = Tap(turns.serves(k) & takes_all, 0, "when")
                m.d.comb += port.eq(p.hold(f"{port.name}_kept", tap(value), when).value if sample else value)
            m.d.comb += own.done.eq(turns.answer(f"done{k}", k, done))
            m.d.comb += self.clipped[k].eq(turns.answer(f"clipped{k}", k, features.clipped & ~ahead))
            m.d.comb += self.clipped_ahead[k].eq(
                turns.answer(f"clipped_ahead{k}", k, features.clipped & ahead)
            )
        start = strobe(turns.start)
        play = p.at(start, PLAY_TIME)
        if sample:
            waits = p.register("waits_for_box", ~whole & ~view)
            play = p.register(
                "plays", Mux(waits, p.at(start, BOX_PLAY_TIME - 1), p.at(start, PLAY_TIME - 1)), resets=True
            )
        assign(
            m,
            self,
            play=play,
            pool_number=Cat(view, turns.owner),
            damaged=features.damaged | (sample.damaged if sample else 0),
        )
        return m

    def _sample(self, m: Module, p: Pipeline, turns: Turns, grid: Grid, whole: Value, view: Value) -> Sample:
        found, window, most = grid.distinct, self._config.search.window, Sizes(self._config).windows
        m.submodules.sample = sample = Sample(self._config)
        connect(m, sample.pool, flipped(self.pool))
        for k, (frame, layout) in enumerate(zip(self.frames, self.layouts, strict=True)):
            needed = p.register(f"needed{k}", (frame.count + window - 1)[window.bit_length() - 1 :])
            m.d.sync += [
                layout.windows.eq(Mux(needed < most, needed, most)),
                layout.is_long.eq(needed > most),
                layout.is_few.eq(less(frame.count, FEW_POINTS)),
            ]
            for own in range(2):
                with m.If(turns.serves(k) & ~whole & (view == own)):
                    m.d.sync += [
                        layout.filled[own].eq(sample.filled),
                        layout.sample_points[own].eq(sample.pool.size),
                    ]
        assign(
            m,
            sample,
            clear=turns.start,
            cell_points=self.settings.cell_points,
            windows=turns.chosen("windows", [layout.windows for layout in self.layouts]),
            earlier=grid.earlier,
        )
        assign(m, sample.distinct, present=found.present, x=found.x, y=found.y)
        return sample
