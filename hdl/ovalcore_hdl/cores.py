"""Several cores behind the ports and registers of one."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import Component, connect, flipped

from ovalcore.config import Config
from ovalcore.core.timing.units import QUEUED_BY_A_CONTEXT, QUEUED_BY_A_CORE

from .pipeline import Pipeline, assign
from .ports.collector import Collector
from .solver import Solver, solver_members


class Cores(Component):
    """Each frame goes to the next core that has room. The port is held closed until one has."""

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(solver_members(config))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, config = Pipeline(m), self._config
        cores = [Solver(config) for _ in range(config.cores)]
        unfinished = config.contexts * (1 + QUEUED_BY_A_CONTEXT)
        m.submodules.collector = collector = Collector(config, len(cores), QUEUED_BY_A_CORE, unfinished)
        turn, seeking = Signal(len(cores), init=1), Signal()

        # One stage of registers lies between the ports and the cores, which may be far apart.
        point = {name: p.register(f"point_{name}", getattr(self.points, name)) for name in ("last", "x", "y")}
        word = {
            name: p.register(f"sent_{name}", getattr(self.sent_word, name), resets=name == "enable")
            for name in self.sent_word.signature.members
        }
        pulses = {
            name: p.register(f"cores_{name}", getattr(self, name), resets=True)
            for name in ("changes", "waits", "accepted")
        }
        for k, core in enumerate(cores):
            m.submodules[f"core{k}"] = core
            connect(m, flipped(self.settings), core.settings)
            connect(m, core.word, collector.words[k])
            connect(m, core.summary, collector.summaries[k])
            valid = p.register(f"point_valid{k}", self.points.valid & turn[k], resets=True)
            assign(m, core.points, valid=valid, **point)
            assign(m, core.sent_word, **word)
            assign(m, core, tag=self.tag, clipped=self.clipped, **pulses)

        taken = p.register("taken", Cat(core.release for core in cores), resets=True)
        rooms = p.register("rooms", Cat(core.has_room for core in cores), resets=True)
        is_found = seeking & (turn & rooms).any()
        m.d.sync += [
            seeking.eq(taken.any() | seeking & ~is_found),
            turn.eq(Mux(taken.any() | seeking & ~is_found, turn.rotate_left(1), turn)),
            self.loaded.eq(Cat(core.loaded for core in cores).any() | taken.any() | seeking & ~is_found),
            self.release.eq(is_found),
        ]
        assign(m, collector, begins=taken)
        assign(m, self, busy=collector.busy)
        connect(m, collector.word, flipped(self.word))
        connect(m, collector.summary, flipped(self.summary))
        return m
