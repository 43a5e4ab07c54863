"""A synthesis tool that drops a memory's contents must not give a core that says ok."""

import re

import numpy as np
import pytest

from ovalcore import Ellipse, run_frame
from ovalcore.contract.packet import Flag, Status
from ovalcore_tb.cache import cached_verilog
from ovalcore_tb.rig.points import Frame, simulate_frames

POINTS = np.rint(Ellipse(300, -200, 2000, 1700, 0.5).at(np.arange(16) * np.pi / 8)).astype(np.int64)
ROMS = ("code", "weights", "strides", "roots", "inverse_roots")
RAMS = ("states", "registers_a", "registers_b", "registers_c")


def spoilt(verilog, memories, spoil):
    def spoil_words(text, word):
        return re.sub(rf"({word}\d+'h)(\w+);", lambda found: f"{found[1]}{spoil(int(found[2], 16)):x};", text)

    names = "|".join(memories)
    table = rf"(?s)case \((?:{names})_address.*?endcase"
    changed = re.sub(table, lambda found: spoil_words(found[0], "<= "), verilog)
    changed = spoil_words(changed, rf"\b(?:{names})\[\d+\] = ")
    assert changed != verilog
    return changed


def answer(config, verilog):
    return simulate_frames("icarus", [Frame(POINTS)], config, verilog=verilog)[0].packet


def test_a_sound_core_is_not_flagged(tiny):
    packet = answer(tiny, cached_verilog("core", tiny))
    assert packet == run_frame(POINTS, tiny).packet
    assert packet.status == Status.OK


@pytest.mark.parametrize(
    ("memories", "spoil"),
    [
        pytest.param(ROMS + RAMS, lambda word: 0, id="all blank"),
        pytest.param(RAMS[1:], lambda word: 0, id="constants blank"),
        *(pytest.param([name], lambda word: word ^ 1, id=f"{name} a bit off") for name in (*ROMS, "states")),
    ],
)
def test_a_blank_or_damaged_memory_is_flagged(tiny, memories, spoil):
    packet = answer(tiny, spoilt(cached_verilog("core", tiny), memories, spoil))
    assert Flag.DAMAGED in packet.flags
    assert packet.status == Status.NONE
