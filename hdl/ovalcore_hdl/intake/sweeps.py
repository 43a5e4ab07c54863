"""The `fast` profile's sweeps over a frame: one for the sample of each view, and one for all its rows."""

from amaranth import Const, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out, Signature, connect, flipped

from ovalcore.config import Config
from ovalcore.core.network.threshold import LINEAR
from ovalcore.core.timing.units import BOX_PLAY_TIME, PLAY_LATENCY, PLAY_TIME, position_latency

from ..contract.settings import settings_signature
from ..contract.sizes import Sizes
from ..network.jobs import load_signature
from ..pipeline import Pipeline, assign, strobe
from .buffer import point_signature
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
        "filled": Out(windows).array(2),  # for each view, those that hold points
        "sample_points": Out(points).array(2),  # for each view, the points in its sample
    }
    return Signature(ports)


class Sweeps(Component):
    """A sample is `done` before its last rows are written, as no job can read them that soon."""

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "sweep": In(sweep_signature()),  # from the sequencer
            "settings": In(settings_signature(config)),  # the frame's; steady
            "view": In(view_signature(config)),  # the one that `sweep.view` chooses; steady from `play`
            "count": In(Sizes(config).count),  # the frame's points; steady
            "play": Out(1),  # pulses to make the buffer send its points
            "points": In(point_signature(config)),  # the buffer's answer to `play`
            "load": Out(load_signature(config)),  # writes the rows to the lanes
            "pool": Out(pool_signature(config)),  # writes a sample's points to the picker
            "layout": Out(layout_signature(config)),  # what the lanes then hold
            "clipped": Out(1),  # pulses if a feature saturates
            "damaged": Out(1),  # pulses for a table's word of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, sizes, sweep, layout = self._config, Sizes(self._config), self.sweep, self.layout
        m.submodules.positions = positions = Positions(config)
        m.submodules.features = features = Features(config)
        connect(m, flipped(self.points), positions.points)
        connect(m, flipped(self.view), positions.view)
        connect(m, features.load, flipped(self.load))
        found = positions.positions
        if config.parts.verdict:  # the verdict must not count a repeated point as more support
            assert PLAY_TIME + PLAY_LATENCY + position_latency(config) > CLEAR_CYCLES
            m.submodules.grid = grid = Grid(config)
            connect(m, found, grid.positions)
            assign(m, grid, clear=sweep.start)
            found = grid.distinct
        sample = self._sample(m, p, grid) if config.parts.draws else None
        whole = sweep.whole if sample else Const(1)

        for name in found.signature.members:
            row = getattr(found, name)
            row = Mux(whole, row, getattr(sample.shuffled, name)) if sample else row
            assign(m, features.positions, **{name: p.register(f"row_{name}", row, resets=len(row) == 1)})
        base = Mux(whole, sizes.whole_base, Mux(sweep.view, sizes.sample_rows, 0))
        assign(
            m,
            features,
            clear=sweep.start,
            base=p.register("base", base),
            even=p.register("even", self.settings.threshold == LINEAR),
        )

        distinct = Signal(sizes.count, reset_less=True)
        m.d.sync += distinct.eq(Mux(sweep.start, 0, distinct + found.present))
        assign(m, layout, whole_rows=features.rows, whole_points=distinct)
        start = strobe(sweep.start)
        play = p.at(start, PLAY_TIME)
        if sample:
            waits = p.register("waits_for_box", ~whole & ~sweep.view)
            play = p.register(
                "plays", Mux(waits, p.at(start, BOX_PLAY_TIME - 1), p.at(start, PLAY_TIME - 1)), resets=True
            )
        assign(m, sweep, done=Mux(whole, features.done, features.positions.last))
        assign(
            m,
            self,
            play=play,
            clipped=features.clipped,
            damaged=features.damaged | (sample.damaged if sample else 0),
        )
        return m

    def _sample(self, m: Module, p: Pipeline, grid: Grid) -> Sample:
        sweep, layout, found = self.sweep, self.layout, grid.distinct
        window, most = self._config.search.window, Sizes(self._config).windows
        m.submodules.sample = sample = Sample(self._config)
        connect(m, sample.pool, flipped(self.pool))
        needed = p.register("needed", (self.count + window - 1)[window.bit_length() - 1 :])
        m.d.sync += layout.windows.eq(Mux(needed < most, needed, most))
        assign(
            m,
            sample,
            clear=sweep.start,
            cell_points=self.settings.cell_points,
            windows=layout.windows,
            earlier=grid.earlier,
        )
        assign(
            m, sample.distinct, last=found.last & ~sweep.whole, present=found.present, x=found.x, y=found.y
        )
        for view in range(2):
            with m.If(~sweep.whole & (sweep.view == view)):
                m.d.sync += [
                    layout.filled[view].eq(sample.filled),
                    layout.sample_points[view].eq(sample.pool.size),
                ]
        return sample
