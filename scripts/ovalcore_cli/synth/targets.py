"""The devices that a core can be built for."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

SPEED_GRADES = (6, 7, 8)  # of the ECP5, slowest first
SPEED_GRADE = 8
CLOCK_MHZ = 100


TOP_BLOCK = "(top)"


class Resources(NamedTuple):
    lut: int  # logic, carry and LUT RAM together
    ff: int
    dsp: int  # MULT18X18D or DSP48E1
    bram: int  # in 18-kbit blocks

    @classmethod
    def total(cls, parts: Iterable["Resources"]) -> "Resources":
        return cls(*map(sum, zip((0, 0, 0, 0), *parts, strict=True)))


def grouped(blocks: Mapping[str, Resources]) -> dict[str, Resources]:
    """Adds each block to its ancestor two levels down. Those with the most LUTs come first."""
    groups = defaultdict[str, list[Resources]](list)
    for path, used in blocks.items():
        groups[".".join(path.split(".")[:2]) or TOP_BLOCK].append(used)
    totals = {name: Resources.total(parts) for name, parts in groups.items()}
    return {name: used for name, used in sorted(totals.items(), key=lambda row: -row[1].lut) if any(used)}


class Target(NamedTuple):
    family: str
    device: str | None = None  # as nextpnr names it
    capacity: Resources | None = None

    def excess(self, used: Resources) -> str:
        """What does not fit, in words, or nothing."""
        rows = zip(used._fields, used, self.capacity or used, strict=True)
        return " and ".join(f"{need} {name} of {most}" for name, need, most in rows if need > most)


TARGETS = {
    "ecp5-25f": Target("ecp5", "25k", Resources(24_288, 24_288, 28, 56)),
    "ecp5-45f": Target("ecp5", "45k", Resources(43_848, 43_848, 72, 108)),
    "ecp5-85f": Target("ecp5", "85k", Resources(83_640, 83_640, 156, 208)),
    "xc7": Target("xc7"),
}
