"""Fixed-point number formats."""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError

if TYPE_CHECKING:
    from fxpmath import Fxp
    from numpy.typing import ArrayLike

_FXP_ROUNDINGS = {"nearest": "nearest_posinf", "even": "around", "floor": "floor"}
ROUNDINGS = tuple(_FXP_ROUNDINGS)


@dataclass(frozen=True)
class Format:
    """A two's-complement number in [-2**integer, 2**integer). The sign is not an integer bit.

    `rounding` is how a finer value enters it: "nearest" (ties up), "even" (ties to even) or "floor".
    A value outside the range always saturates.
    """

    integer: int
    fraction: int
    rounding: str = "nearest"

    @property
    def width(self) -> int:
        return 1 + self.integer + self.fraction

    @property
    def top(self) -> int:
        """The largest raw value."""
        return (1 << (self.width - 1)) - 1

    def encode(self, value: float) -> int:
        """The raw value nearest to a constant, saturated."""
        return max(-self.top - 1, min(self.top, round(math.ldexp(value, self.fraction))))

    def to_fxp(self, words: "ArrayLike") -> "Fxp":
        """Signed raw words, as in a trace or a packet, as fxpmath numbers of this format."""
        # Every command imports this module, and `--help` should not wait for these.
        import numpy as np
        from fxpmath import Fxp

        raw, least = np.asarray(words), -self.top - 1
        if not raw.size:
            raise InputError("there are no words, and fxpmath cannot hold an empty array")
        if raw.dtype.kind not in "iu" or raw.min() < least or raw.max() > self.top:
            raise InputError(f"the words of {self} are integers from {least} to {self.top}")
        rounding = _FXP_ROUNDINGS[self.rounding]
        return Fxp(raw, True, self.width, self.fraction, raw=True, rounding=rounding, overflow="saturate")

    def __str__(self) -> str:
        return f"Q{self.integer}.{self.fraction}"


@dataclass(frozen=True)
class Formats:
    """The format of every signal. The defaults are those of the `fast` profile."""

    position: Format = Format(2, 15)  # a normalised x or y; points outside its range are left out
    feature: Format = Format(1, 16)  # an entry of X
    coefficient: Format = Format(1, 16)  # the copy of α that multipliers see
    residual: Format = Format(2, 16)  # r, z, λ and the copies of u and ζ
    error: Format = Format(1, 16)  # ζ + C0 (z − r)
    drive: Format = Format(1, 16)  # X (ζ + C0 (z − r))
    state: Format = Format(1, 20)  # α and its velocity
    constraint: Format = Format(3, 14)  # h1 and h2
    multiplier: Format = Format(1, 20)  # β and γ
    pull: Format = Format(1, 16)  # β + C1 h1 and γ + C2 h2
    neuron: Format = Format(2, 24)  # u and ζ, which only the `paper` profile stores
    scalar: Format = Format(6, 28)  # the scalar unit's word

    def items(self) -> list[tuple[str, Format]]:
        return [(field.name, getattr(self, field.name)) for field in fields(self)]


class Gain(NamedTuple):
    """An unsigned factor, `raw` / 2**`fraction`."""

    raw: int
    fraction: int

    @classmethod
    def of(cls, value: float, bits: int, largest: float | None = None) -> "Gain":
        """Places the point so that `bits` hold twice `largest`, which leaves room to retune at run time."""
        fraction = bits - 1 - math.frexp((value if largest is None else largest) or 1 / 16)[1]
        return cls(round(math.ldexp(value, fraction)), fraction)
