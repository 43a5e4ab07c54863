"""What goes over the core's two streams: point beats in, a result packet out."""

from collections.abc import Sequence
from enum import IntEnum, IntFlag
from typing import NamedTuple

from .keys import Keys

WORD_FRACTION = 25
TAG_BITS = 8
WAY_AT, FLAGS_AT, TAG_AT = 2, 4, 24  # bit positions in the header


class Status(IntEnum):
    OK = 0
    WEAK = 1
    NONE = 2


class Way(IntEnum):
    """How the core came to a result."""

    SEARCH = 0
    START = 1
    FALLBACK = 2  # the start did not end ok, so the search ran


class Flag(IntFlag):
    TOO_FEW = 1 << 0
    NO_ELLIPSE = 1 << 1
    DEGENERATE = 1 << 2
    CHANCE = 1 << 3
    SHORT_ARC = 1 << 4
    NARROW = 1 << 5
    UNSETTLED = 1 << 6
    SATURATED = 1 << 7
    THINNED = 1 << 8
    MISFIT = 1 << 9
    PATCHY = 1 << 10
    OUT_OF_LIMITS = 1 << 11
    DAMAGED = 1 << 12


FLAG_MEANINGS = {
    Flag.TOO_FEW: "there are fewer than five usable points, or three for a circle",
    Flag.NO_ELLIPSE: "the conic that fits best is not an ellipse, or is over 30 times the size of the points",
    Flag.DEGENERATE: "the inliers do not single out one conic",
    Flag.CHANCE: "there are no more inliers than chance gives",
    Flag.SHORT_ARC: "the inliers cover too little of the ellipse",
    Flag.NARROW: "the ellipse is hardly wider than the tolerance",
    Flag.UNSETTLED: "the fit has not converged",
    Flag.SATURATED: "a signal saturated",
    Flag.THINNED: "the frame was beyond capacity and was thinned",
    Flag.MISFIT: "the outline has another shape, which runs inside and outside the ellipse by turns",
    Flag.PATCHY: "the inliers come in separate patches, from which the points lead away",
    Flag.OUT_OF_LIMITS: "the ellipse is outside the limits on its radius or ratio",
    Flag.DAMAGED: "a program or table in the core's memories is blank or damaged",
}
FATAL_FLAGS = Flag.TOO_FEW | Flag.NO_ELLIPSE | Flag.DAMAGED
HARMLESS_FLAGS = Flag.THINNED
_FATAL_BITS, _HARMLESS_BITS = FATAL_FLAGS.value, HARMLESS_FLAGS.value  # an enum's attributes are slow


class Packet(NamedTuple):
    """The words of a result in the order they are sent, as signed 32-bit integers."""

    header: int
    sequence: int
    points: int
    inliers: int
    cost: int
    cx: int
    cy: int
    a: int
    b: int
    theta: int
    tolerance: int
    coverage: int
    origin_x: int
    origin_y: int
    unit: int
    conic_a: int
    conic_b: int
    conic_c: int
    conic_d: int
    conic_e: int
    conic_f: int

    @classmethod
    def from_words(cls, words: Sequence[int]) -> "Packet":
        return cls(*((word + 2**31) % 2**32 - 2**31 for word in words))

    @property
    def words(self) -> list[int]:
        """As the unsigned values of TDATA."""
        return [word % 2**32 for word in self]

    @property
    def status(self) -> Status:
        return Status(self.header & 3)

    @property
    def way(self) -> Way:
        return Way(self.header >> WAY_AT & 3)

    @property
    def ellipse_words(self) -> tuple[int, ...]:
        """cx, cy, a, b and theta, which can start another frame."""
        return self.cx, self.cy, self.a, self.b, self.theta

    @property
    def flags(self) -> Flag:
        return Flag((self.header >> FLAGS_AT) & ((1 << len(Flag)) - 1))

    @property
    def tag(self) -> int:
        return (self.header >> TAG_AT) & ((1 << TAG_BITS) - 1)

    def labelled(self, tag: int, sequence: int) -> "Packet":
        """This result as the core sends it for frame number `sequence`, which came with `tag`."""
        return Packet.from_words([self.header % (1 << TAG_AT) | tag << TAG_AT, sequence, *self[2:]])


FIRST_COMPUTED_WORD = Packet._fields.index("cx")  # the scalar unit writes this word and all after it
ELLIPSE_WORDS = ("cx", "cy", "a", "b", "theta")
LENGTH_WORDS = ("cx", "cy", "a", "b", "tolerance", "origin_x", "origin_y", "unit")
WORD_MEANINGS = {
    "header": f"[1:0] status, [3:2] way, [{FLAGS_AT + len(Flag) - 1}:{FLAGS_AT}] flags, [31:{TAG_AT}] tag",
    "sequence": "Results since reset, before this one, modulo 2^32",
    "points": "Points used, after thinning",
    "inliers": "Points within the tolerance",
    "cost": "Truncated cost: 0 for a point on the curve, up to 32 for an outlier",
    "cx": "Centre, x",
    "cy": "Centre, y",
    "a": "Major semi-axis",
    "b": "Minor semi-axis",
    "theta": "Angle of the major axis in radians, in [0, pi), from +x toward +y",
    "tolerance": "The inlier distance that was used",
    "coverage": "Spread of the inliers: about 1 for a whole ellipse, 0.4 for half of one",
    "origin_x": "Origin of the conic's coordinates: X = (x - origin_x) / unit",
    "origin_y": "Y = (y - origin_y) / unit",
    "unit": "Unit of the conic's coordinates",
    **{f"conic_{k.lower()}": f"{k} in A XX + B XY + C YY + D X + E Y + F = 0" for k in "ABCDEF"},
}


def header(flags: int, way: int = Way.SEARCH) -> int:
    status = Status.NONE if flags & _FATAL_BITS else int(flags & ~_HARMLESS_BITS != 0)
    return status | way << WAY_AT | flags << FLAGS_AT


def length_fraction(config: Keys) -> int:
    """The fraction bits of a position or a length in coordinate units."""
    return WORD_FRACTION - (config.coordinate_bits - 1)


def word_fraction(config: Keys, name: str) -> int:
    if Packet._fields.index(name) < FIRST_COMPUTED_WORD:
        return 0
    return length_fraction(config) if name in LENGTH_WORDS else WORD_FRACTION


def field_bits(config: Keys) -> int:
    """A beat is two fields of this width, x in the low one. Bits above `coordinate_bits` extend any sign."""
    return 16 if config.coordinate_bits <= 16 else 32


def beat(config: Keys, x: int, y: int) -> int:
    bits = field_bits(config)
    return x % (1 << bits) | y % (1 << bits) << bits
