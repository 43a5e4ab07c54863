"""The AXI4-Lite registers. The RTL, the C header and the datasheet all read this table."""

import zlib
from enum import IntFlag

from ovalcore.camera.contract import (
    BREAKING_FAULTS,
    FRAME_FLAG_MEANINGS,
    LATE_FAULTS,
    FrameFlag,
    output_setting_table,
    video_setting_table,
)
from ovalcore.config import PROFILES, Config
from ovalcore.contract.keys import MOST_STAGES
from ovalcore.contract.packet import WORD_MEANINGS, word_fraction
from ovalcore.contract.register import Setting
from ovalcore.contract.settings import STAGE_SETTINGS, setting_table, stage_key, wired_settings

from .allocation import Allocator, Register, span

IDENTITY = int.from_bytes(b"OVAL")
INTERFACE_VERSION = 0x0001_0002  # major and minor; a minor version only adds
# Where each group of registers lies. A group fills its spans in order, so a new register goes at the end
# of its group, and a group that is full gets one more span.
SPANS = {
    "general": (span(0x000, 0x040),),
    "settings": (span(0x040, 0x080), span(0x300, 0x400)),
    **{f"stage{n}": (span(0x080 + 0x20 * n, 0x0A0 + 0x20 * n),) for n in range(MOST_STAGES)},
    "result": (span(0x100, 0x180),),
    "refusal": (span(0x180, 0x184),),
    "video settings": (span(0x200, 0x280), span(0x400, 0x500)),
    "faults": (span(0x280, 0x290), span(0x2A0, 0x2C0)),
    "video status": (span(0x290, 0x2A0),),
    "output": (span(0x2C0, 0x300),),
}
FAULT_COUNTERS = {f"{str(flag.name).lower()}_frames": flag for flag in BREAKING_FAULTS | LATE_FAULTS}
READ_ONLY, READ_WRITE, WRITE_1_TO_CLEAR = "RO", "RW", "W1C"
OUTPUT_STATUS = {
    "record_state": "[0] a word waits in record, [1] part of a packet has been taken, and its end has not",
    "record": "With records_to_bus, a read takes the next word of a packet. It gives 0 if none waits",
    "dropped_packets": "Packets that keep_latest has dropped",
}


class Interrupt(IntFlag):
    RESULT = 1
    NOT_OK = 2


class RecordState(IntFlag):
    WAITING = 1
    BEGUN = 2


class Activity(IntFlag):
    SOLVING = 1
    LOADED = 2


def build_id(config: Config) -> int:
    return zlib.crc32(config.to_toml().encode())


def register_map(config: Config) -> dict[str, Register]:
    general = {
        "id": (READ_ONLY, IDENTITY, 'The letters "OVAL"'),
        "version": (READ_ONLY, INTERFACE_VERSION, "Of the ports and registers: [31:16] major, [15:0] minor"),
        "build": (READ_ONLY, build_id(config), "CRC-32 of the configuration, to match software to the build"),
        "profile": (READ_ONLY, PROFILES.index(config.profile), "0 fast, 1 paper"),
        "lanes": (READ_ONLY, config.lanes, "Points in each clock"),
        "max_points": (READ_ONLY, config.max_points, "Capacity"),
        "max_starts": (READ_ONLY, config.max_starts, "Most candidates in a stage"),
        "stages": (READ_ONLY, len(config.stages), "Stages in the schedule"),
        "coordinate_bits": (READ_ONLY, config.coordinate_bits, "Width of x and y, with any sign"),
        "activity": (READ_ONLY, 0, "[0] a frame is being solved, [1] the input buffer holds a whole frame"),
        "irq_enable": (READ_WRITE, 0, "The bits of irq_status that raise irq", 0, sum(Interrupt)),
        "irq_status": (
            WRITE_1_TO_CLEAR,
            0,
            "[0] a result came, [1] one that was not ok came"
            + ". [0] is also set while a word waits in record" * bool(config.video),
            0,
            sum(Interrupt),
        ),
        "frames": (READ_ONLY, 0, "Results since reset. The counters wrap at 2^32"),
        "weak_frames": (READ_ONLY, 0, "Results with the status weak"),
        "failed_frames": (READ_ONLY, 0, "Results with no ellipse"),
        "thinned_frames": (READ_ONLY, 0, "Frames that were beyond capacity"),
    }
    registers = Allocator(SPANS)
    for name, row in general.items():
        registers.add("general", name, *row)

    def add_setting(group: str, name: str, s: Setting) -> None:
        registers.add(group, name, READ_WRITE, s.reset, s.meaning, s.low, s.high, s.fraction)

    staged = {stage_key(n, name): f"stage{n}" for n in range(MOST_STAGES) for name in STAGE_SETTINGS}
    for name, setting in setting_table(config).items():
        if name not in wired_settings(config):
            add_setting(staged.get(name, "settings"), name, setting)
    if not config.bus_errors:
        meaning = (
            "[0] an access was refused, [1] the last such was a write, [11:2] its address; writing 1 clears"
        )
        registers.add("refusal", "refusal", WRITE_1_TO_CLEAR, 0, meaning, 0, 0xFFF)
    if config.video:
        for name, setting in video_setting_table(config.video).items():
            add_setting("video settings", name, setting)
        for name, flag in FAULT_COUNTERS.items():
            if config.video.sensor or flag != FrameFlag.OVERFLOW:
                registers.add("faults", name, READ_ONLY, 0, f"Packets that say: {FRAME_FLAG_MEANINGS[flag]}")
        meaning = f"1 once {FRAME_FLAG_MEANINGS[FrameFlag.DAMAGED]}"
        registers.add("video status", "damaged", READ_ONLY, 0, meaning)
        for name, meaning in OUTPUT_STATUS.items():
            registers.add("output", name, READ_ONLY, 0, meaning)
        for name, setting in output_setting_table(config.video).items():
            add_setting("output", name, setting)
    else:
        for name, meaning in WORD_MEANINGS.items():
            registers.add(
                "result", f"result_{name}", READ_ONLY, 0, meaning, 0, 0, word_fraction(config, name)
            )
    return registers.table
