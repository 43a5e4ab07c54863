"""What the solver's settings and the video front end's have in common."""

from typing import NamedTuple


class Setting(NamedTuple):
    """An unsigned register. It holds its value times 2**`fraction`."""

    reset: int
    low: int
    high: int
    fraction: int
    meaning: str

    @property
    def width(self) -> int:
        return max(self.high.bit_length(), 1)  # Verilog has no vector of 0 bits
