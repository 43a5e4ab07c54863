"""The video front end: its units, and the controller that works them."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import Component, In, Out, Signature, connect, flipped

from ovalcore.camera.contract import POLARITIES, FrameFlag
from ovalcore.camera.core import words
from ovalcore.camera.core.program import rom_for
from ovalcore.camera.core.scanner import QUERY, TALLIES
from ovalcore.config import Config

from ..arithmetic import either
from ..contract.settings import capture
from ..pipeline import Pipeline, assign, strobe, tap
from .binning import Binning
from .chains import Chains, arc_layout
from .controller.bus import Bus
from .controller.machine import Machine
from .edges import Edges
from .filters import Filters
from .framing import PixelPort, video_settings_signature
from .glints import BrightRuns, run_layout
from .packets import WORD_STREAM, RecordWriter, ResultReader
from .scanner import Scanner
from .store import Store

BEAT = ("tdata", "tuser", "tlast", "tvalid", "overflow")


def _video_signature(bits: int) -> Signature:
    return Signature({**dict.fromkeys(BEAT, Out(1)), "tdata": Out(bits), "tready": In(1)})


class FrontEnd(Component):
    """Takes pixels and gives a packet for each frame, with the help of a solver.

    video: AXI4-Stream, as `PixelPort` takes it.
    records: the packets. With `time_stamps`, each ends with the time of its frame.
    points, results: to the solver and from it. `points.ready` must stay up from a first point to the last.
    settings: the registers. A frame keeps what they are at its first pixel.
    limits: the solver's registers that limit the answers.
    fit: the start and the options of the fit whose points are being sent, as `words.FIT` lists them.
    busy: a frame is waiting for its packet.
    damaged: a constant has been found damaged since the reset.
    frames: the packets that have left since the reset.
    ends: the cycle after a packet has left, in which `flags` are its frame's and `best` its first status.
    """

    def __init__(self, config: Config) -> None:
        assert config.video is not None
        self._video, self._rom = config.video, rom_for(config)
        super().__init__(
            {
                "video": In(_video_signature(config.video.data_bits)),
                "records": Out(WORD_STREAM),
                "time_stamps": In(1),
                "points": Out(WORD_STREAM),
                "results": In(WORD_STREAM),
                "settings": In(video_settings_signature(config.video)),
                "limits": In(Signature(dict.fromkeys(words.LIMITS, Out(32)))),
                "fit": Out(Signature({name: Out(format.bits) for name, format in words.FIT.items()})),
                "busy": Out(1),
                "damaged": Out(1),
                "frames": Out(32),
                "ends": Out(1),
                "flags": Out(len(FrameFlag)),
                "best": Out(2),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, video = Pipeline(m, self._video.merged_stages), self._video
        m.submodules.port = port = PixelPort(video)
        m.submodules.binning = binning = Binning(video)
        m.submodules.filters = filters = Filters(video)
        m.submodules.edges = edges = Edges(video)
        m.submodules.chains = chains = Chains(video)
        m.submodules.store = store = Store(video)
        m.submodules.scanner = scanner = Scanner(video)
        m.submodules.machine = machine = Machine(self._rom)
        m.submodules.bus = bus = Bus(self._rom)
        m.submodules.reader = reader = ResultReader()
        m.submodules.writer = writer = RecordWriter()
        connect(m, port.pixels, binning.pixels)
        connect(m, scanner.points, flipped(self.points))
        connect(m, filters.slopes, edges.slopes)
        connect(m, edges.edges, chains.edges, store.edges)
        connect(m, chains.closed, port.closed)
        connect(m, store.lookup, scanner.lookup)
        assign(m, port, **{name: getattr(self.video, name) for name in BEAT})
        connect(m, machine.bus, bus.machine)
        connect(m, flipped(self.results), reader.results)
        m.d.comb += [self.video.tready.eq(port.tready), self.busy.eq(port.waiting)]

        capture(m, port.opens, self.settings, port.settings)
        assign(m, binning.settings, **{name: getattr(port.settings, name) for name in words.SETTINGS})
        assign(m, filters, inverts=port.settings.polarity == POLARITIES.index("light"))
        assign(m, edges, floor=port.settings.edge_floor, margin=port.settings.edge_margin)
        banks = [video_settings_signature(video).create(path=(f"bank{number}",)) for number in range(2)]
        opened = p.register("opened", port.opens, resets=True)
        for number, bank in enumerate(banks):
            capture(m, opened & (port.filling == number), port.settings, bank)

        reading = p.register("reading", port.reading)
        assign(m, store, reading=reading)
        for name in words.SETTINGS:
            its = p.stage(f"its_{name}", Mux, tap(reading), *(tap(getattr(b, name)) for b in banks[::-1]))
            assign(m, bus.settings, **{name: its.value})

        assign(m, bus.limits, **{name: getattr(self.limits, name) for name in words.LIMITS})
        if video.seeks_pupil:
            m.submodules.runs = runs = BrightRuns(video)
            connect(m, binning.binned, filters.pixels, runs.pixels)
            assign(m, runs, level=port.settings.glint_level, reading=reading)
            assign(m, runs, index=p.hold("run_index", tap(bus.value), tap(bus.runs.show)).value)
            run = data.View(run_layout(video), runs.run)
            assign(m, bus.runs, count=runs.count, **{name: run[name] for name, _ in run_layout(video)})
        else:
            connect(m, binning.binned, filters.pixels)

        taking = Signal(name="taking")
        m.d.sync += taking.eq(bus.frame.take | taking & ~port.waiting)
        assign(m, port, release=bus.frame.release)
        assign(
            m, bus.frame, faults=port.faults | Mux(self.damaged, FrameFlag.DAMAGED, 0), sequence=writer.frames
        )
        assign(m, bus.frame, crowded=store.crowded, pages=store.lookup.pages, arcs=chains.count)

        arc = data.View(arc_layout(video), chains.arc)
        assign(m, chains, reading=reading, choose=bus.arcs.choose, below=bus.value)
        assign(m, bus.arcs, rank=chains.rank)
        assign(m, bus.arc, **{name: arc[name] for name in words.ARC})

        assign(m, scanner.query, **{name: getattr(bus.scanner, name) for name in QUERY})
        assign(m, bus.scanner, **{name: getattr(scanner.tallies, name) for name in TALLIES})
        assign(m, scanner, scan=bus.scanner.scan, send=bus.solver.solve, stride=bus.value)
        assign(m, reader, start=bus.solver.receive, index=bus.result_index)

        assign(m, writer, emit=bus.records.emit, emit_last=bus.records.emit_last, word=bus.value)
        connect(m, writer.records, flipped(self.records))
        if video.queue:
            assign(m, writer, time=Mux(self.time_stamps, port.time, 0))
        assign(m, self.fit, **{name: getattr(bus.solver, name) for name in words.FIT})
        assign(m, self, **{name: getattr(writer, name) for name in ("frames", "ends", "flags", "best")})

        done = (
            scanner.done,
            chains.chosen,
            reader.done,
            writer.done,
            taking & port.waiting,
            bus.frame.release,
            p.at(strobe(bus.runs.show), 1),
        )
        assign(m, bus, result=reader.word, finished=either(*done))
        with m.If(either(chains.damaged, machine.damaged, reader.damaged)):
            m.d.sync += self.damaged.eq(1)
        return m
