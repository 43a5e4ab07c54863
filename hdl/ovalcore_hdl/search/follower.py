"""Chooses a frame's start: that of the registers, or the last ok result."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.packet import ELLIPSE_WORDS, Packet
from ovalcore.contract.settings import START_WORDS
from ovalcore.core.network.threshold import LINEAR

from ..contract.settings import settings_signature
from ..pipeline import Pipeline
from ..ports.result_port import word_signature


class Follower(Component):
    """Watches each result's words, and keeps its ellipse if it is `accepted`.

    `start` and `has_start` follow the `settings` by a cycle, and `accepted` by two.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(
            {
                "settings": In(settings_signature(config)),
                "word": In(word_signature()),
                "accepted": In(1),
                "start": Out(32).array(len(START_WORDS)),
                "has_start": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, settings = Pipeline(m), self.settings
        has_last = Signal()
        m.d.sync += has_last.eq(has_last | self.accepted)
        is_set, can_follow = settings.start_a != 0, settings.follow & has_last
        follows = p.register("follows", can_follow & ~is_set)
        # The linear threshold fits every point, and a start's view may leave some out.
        m.d.sync += self.has_start.eq((is_set | can_follow) & (settings.threshold != LINEAR))

        data = p.register("data", self.word.data)
        for name, setting, port in zip(ELLIPSE_WORDS, START_WORDS, self.start, strict=True):
            newest, last = (Signal(32, name=f"{age}_{name}", reset_less=True) for age in ("newest", "last"))
            comes = p.register(
                f"{name}_comes", self.word.enable & (self.word.index == Packet._fields.index(name))
            )
            with m.If(comes):
                m.d.sync += newest.eq(data)
            with m.If(self.accepted):
                m.d.sync += last.eq(newest)
            m.d.comb += port.eq(Mux(follows, last, getattr(settings, setting)))
        return m
