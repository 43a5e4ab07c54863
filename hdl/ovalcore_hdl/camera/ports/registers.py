"""The registers of a build with video, behind the AXI4-Lite port."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, Signature

from ovalcore.camera.contract import FrameFlag, output_setting_table
from ovalcore.config import Config

from ...pipeline import Pipeline, Tap
from ...ports.register_map import FAULT_COUNTERS, Interrupt
from ...ports.registers import ANSWER_TIME, Registers
from ..framing import video_settings_signature
from .record_port import reader_signature


class CameraRegisters(Registers):
    """The fitter's registers, and the camera's settings, counters of faults and reader of records."""

    def __init__(self, config: Config) -> None:
        assert config.video is not None
        super().__init__(
            config,
            video=Out(video_settings_signature(config.video)),
            output=Out(Signature(dict.fromkeys(output_setting_table(config.video), Out(1)))),
            reader=Out(reader_signature()),
            faults=In(len(FrameFlag)),
            damaged=In(1),
            dropped=In(32),
        )

    def _events(self) -> dict[str, Value]:
        published = self.record.published
        faults = {name: published & (self.faults & flag).any() for name, flag in FAULT_COUNTERS.items()}
        return super()._events() | faults

    def _interrupts(self) -> Value:
        return super()._interrupts() | Mux(self.reader.waiting, Interrupt.RESULT, 0)

    def _setting_bundles(self) -> tuple[Any, ...]:
        return (self.settings, self.video, self.output)

    def _more_words(
        self, m: Module, p: Pipeline, start: Tap, at: Mapping[str, Value], in_table: Value
    ) -> dict[str, Value]:
        """A read takes a record's word only if that was there from its start, and so is the one given."""
        reader, had_word, at_record = self.reader, Signal(name="had_word"), at["record"] & in_table
        with m.If(start.value):
            m.d.sync += had_word.eq(reader.waiting)
        m.d.sync += reader.take.eq(p.at(start, ANSWER_TIME - 1) & ~self.access.writes & at_record & had_word)
        return {
            "damaged": self.damaged,
            "dropped_packets": self.dropped,
            "record_state": Cat(reader.waiting, reader.begun),
            "record": Mux(had_word, reader.word, 0),
        }
