"""The top level of a build with video."""

from amaranth import Cat, Module, Mux
from amaranth.lib.wiring import connect
from amaranth.utils import ceil_log2

from ovalcore.camera.contract import FINER_BITS, FrameFlag
from ovalcore.camera.core.words import LIMITS
from ovalcore.config import Config
from ovalcore.contract.packet import ELLIPSE_WORDS
from ovalcore.contract.settings import CIRCLE, START_WORDS, setting_table

from ..core import INPUT_STREAM, STREAM, Buses, Top
from ..pipeline import Pipeline, Tap, assign, tap
from ..ports.point_port import PointPort
from ..ports.result_port import ResultPort
from .front_end import BEAT, FrontEnd
from .ports.packet_queue import PacketQueue
from .ports.record_port import RecordPort
from .ports.registers import CameraRegisters
from .ports.sensor_port import PINS, SensorPort


class Camera(Top):
    """Pixels in on `s_axis` or `sensor`, records out on `m_axis` or `s_axi`, registers on `s_axi`."""

    def __init__(self, config: Config) -> None:
        assert config.video is not None
        self._video, self._front, self._records = config.video, FrontEnd(config), RecordPort()
        self._sensor = config.video.sensor and SensorPort(config.video)
        source: Buses = (
            {"sensor": (self._sensor, PINS)}
            if self._sensor
            else {"s_axis": (self._front.video, INPUT_STREAM)}
        )
        super().__init__(config, {**source, "m_axis": (self._records, STREAM)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, config = Pipeline(m), self._config
        m.submodules.front = front = self._front
        m.submodules.points = points = PointPort(config)
        m.submodules.results = results = ResultPort()
        registers = CameraRegisters(config)
        solver = self.assemble(m, points, results, registers)
        if sensor := self._sensor:
            m.submodules.sensor = sensor
            assign(m, front.video, **{name: getattr(sensor, name) for name in BEAT})
            assign(m, sensor, tready=front.video.tready)
        self._send_packets(m, registers)
        sent = front.points.payload
        assign(m, points, tvalid=front.points.valid, tdata=sent.word, tlast=sent.last)
        assign(m, front.points, ready=points.tready)
        assign(m, front.results, valid=results.tvalid)
        assign(m, front.results.payload, word=results.tdata, last=results.tlast)
        assign(m, results, tready=front.results.ready)

        # The front end adds to a tolerance, unless that is 0 and so left to the solver.
        fit, given = front.fit, registers.settings
        most = setting_table(config)["tolerance"].high >> FINER_BITS
        raised = p.register("raised", given.tolerance + Mux(given.tolerance.any(), fit.slack, 0))
        own = {name: getattr(given, name) >> fit.nearness for name in ("start_passes", "start_threshold")}
        for start, name in zip(START_WORDS, ELLIPSE_WORDS, strict=True):
            own[start] = getattr(fit, name).shift_left(FINER_BITS * (name != "theta"))
        own |= {"start_hold": fit.hold, "min_ratio": Mux(fit.circle, CIRCLE, 0)}
        own["tolerance"] = p.register("tolerance", Mux(raised > most, most, raised)).shift_left(FINER_BITS)
        # A fit's own settings are kept while it waits for the solver, as the controller goes on to the next.
        for name in solver.settings.signature.members:
            kept = name in own and p.hold(f"fit_{name}", Tap(own[name], 0, name), tap(points.opens))
            assign(m, solver.settings, **{name: kept.value if kept else getattr(given, name)})
        assign(m, front.limits, **{name: getattr(given, name) for name in LIMITS})

        connect(m, registers.video, front.settings)
        crowded = (front.flags & FrameFlag.CROWDED).any()
        assign(m, registers.record, published=front.ends, status=front.best, thinned=crowded)
        assign(
            m,
            registers,
            activity=Cat(front.busy, ~front.video.tready),
            faults=front.flags,
            damaged=front.damaged,
        )
        return m

    def _send_packets(self, m: Module, registers: CameraRegisters) -> None:
        m.submodules.m_axis = records = self._records
        video, packets = self._video, self._front.records
        if video.queue:
            m.submodules.queue = queue = PacketQueue(video.queue, 1 << ceil_log2(video.packet_words))
            connect(m, packets, queue.given)
            assign(m, queue, keep_latest=registers.output.keep_latest)
            assign(m, registers, dropped=queue.dropped)
            assign(m, self._front, time_stamps=registers.output.time_stamps)
            packets = queue.offered
        connect(m, packets, records.packets)
        connect(m, registers.reader, records.reader)
        assign(m, records, to_bus=registers.output.records_to_bus)
