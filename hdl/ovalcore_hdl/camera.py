"""The top level of a build with video."""

from amaranth import Cat, Module, Mux
from amaranth.lib.wiring import connect

from ovalcore.config import Config
from ovalcore.contract.packet import ELLIPSE_WORDS
from ovalcore.contract.settings import CIRCLE, START_WORDS, setting_table
from ovalcore.contract.video import FrameFlag
from ovalcore.core.video.words import LIMITS

from .contract.settings import capture, settings_signature
from .core import Top
from .pipeline import Pipeline, drive
from .ports.point_port import PointPort
from .ports.result_port import ResultPort
from .video.front_end import FrontEnd


class Camera(Top):
    """Pixels in on `s_axis`, records out on `m_axis`, registers on `s_axi`."""

    def __init__(self, config: Config) -> None:
        assert config.video is not None
        self._front = FrontEnd(config)
        super().__init__(config, self._front.video, self._front.records)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, config = Pipeline(m), self._config
        m.submodules.front = front = self._front
        m.submodules.points = points = PointPort(config)
        m.submodules.results = results = ResultPort()
        solver, registers = self.assemble(m, points, results)
        sent = front.points.payload
        drive(m, points, tvalid=front.points.valid, tdata=sent.word, tlast=sent.last)
        drive(m, front.points, ready=points.tready)
        drive(m, front.results, valid=results.tvalid)
        drive(m, front.results.payload, word=results.tdata, last=results.tlast)
        drive(m, results, tready=front.results.ready)

        # The front end adds to a tolerance, unless that is 0 and so left to the solver.
        settings, fit, given = settings_signature(config).create(path=("fit",)), front.fit, registers.settings
        most = setting_table(config)["tolerance"].high
        raised = p.register("raised", given.tolerance + Mux(given.tolerance.any(), fit.slack, 0))
        values = {name: getattr(given, name) for name in settings.signature.members}
        values |= {start: getattr(fit, name) for start, name in zip(START_WORDS, ELLIPSE_WORDS, strict=True)}
        values |= {name: values[name] >> fit.nearness for name in ("start_passes", "start_threshold")}
        values |= {"start_hold": fit.hold, "min_ratio": Mux(fit.circle, CIRCLE, 0)}
        drive(
            m, settings, **values | {"tolerance": p.register("tolerance", Mux(raised > most, most, raised))}
        )
        drive(m, front.limits, **{name: getattr(given, name) for name in LIMITS})
        capture(m, points.opens, settings, solver.settings)

        connect(m, registers.video, front.settings)
        crowded = (front.flags & FrameFlag.CROWDED).any()
        drive(
            m, registers.record, published=front.ends, status=front.best, thinned=crowded, frames=front.frames
        )
        drive(
            m,
            registers,
            activity=Cat(front.busy, ~front.video.tready),
            faults=front.flags,
            damaged=front.damaged,
        )
        return m
