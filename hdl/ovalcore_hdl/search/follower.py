"""Chooses a frame's start: that of the registers, or the last ok result."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.packet import ELLIPSE_WORDS, WORD_FRACTION, Packet
from ovalcore.core.network.threshold import LINEAR
from ovalcore.core.scalar.cells import INPUTS_END, START

from ..arithmetic import shape
from ..contract.settings import settings_signature
from ..pipeline import LUT_RAM_WORDS, Pipeline, memory, tap, write
from ..ports.result_port import word_signature


class Follower(Component):
    """Writes each result's ellipse into a spare bank, and swaps the banks if the result is ok."""

    def __init__(self, config: Config) -> None:
        self._format = config.formats.scalar
        ports = {
            "settings": In(settings_signature(config)),  # those of the next frame
            "word": In(word_signature()),  # each word of the result that is being made
            "accepted": In(1),  # pulses if that result is ok: its ellipse is kept
            "take": In(1),  # pulses as the solver takes the next frame
            "cell": In(range(INPUTS_END)),  # the input cell that the scalar unit is about to load
            # The kept ellipse's word for that cell, a cycle later; 0 unless this frame follows.
            "recalled": Out(shape(self._format)),
            # The next frame starts from the kept ellipse; a cycle after `settings`, and two after `accepted`.
            "follows": Out(1),
            "has_start": Out(1),  # the next frame has a start of either kind; with `follows`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, settings, word = Pipeline(m), self.settings, self.word
        has_last, bank = Signal(), Signal()
        m.d.sync += [has_last.eq(has_last | self.accepted), bank.eq(bank ^ self.accepted)]
        is_set, can_follow = settings.start_a != 0, settings.follow & has_last
        m.d.sync += self.follows.eq(can_follow & ~is_set)
        # The linear threshold fits every point, and a start's view may leave some out.
        m.d.sync += self.has_start.eq((is_set | can_follow) & (settings.threshold != LINEAR))

        indices = [Packet._fields.index(name) for name in ELLIPSE_WORDS]
        cells = range(START, START + len(indices))
        assert indices == [indices[0] + k for k in range(len(cells))]
        data = word.data[max(0, WORD_FRACTION - self._format.fraction) :]
        ellipses = memory(m, "ellipses", len(data), LUT_RAM_WORDS, reads_old=True)
        place = (word.index + (START - indices[0]))[:3]
        write(m, ellipses, word.enable & word.index.matches(*indices), Cat(place, ~bank), data)

        port, followed = (
            ellipses.read_port(domain="comb"),
            p.hold("followed", tap(self.follows), tap(self.take)),
        )
        m.d.comb += port.addr.eq(Cat(self.cell[:3], bank))
        last = port.data.as_signed().shift_left(max(0, self._format.fraction - WORD_FRACTION))
        m.d.comb += self.recalled.eq(
            p.register("last", Mux(followed.value & self.cell.matches(*cells), last, 0))
        )
        return m
