"""Gathers a text file's points, and leaves out one that the start or end of a recording has cut."""

import math
import warnings
from array import array
from collections.abc import Sequence

import numpy as np

from ..ellipse import Floats
from .frames import Frame, split_frames
from .numerals import plain

# Fewer rows cannot show what a whole value looks like, and more show nothing new.
LEAST_WITNESSES, MOST_WITNESSES = 10, 300
FAR_OUTSIDE = 0.25  # of the other values' range


class Collector:
    def __init__(self) -> None:
        self.first_line = 0  # the file's
        self.ends_in_coordinate = False  # whether the latest point's line does
        self.axes = 2  # or 3, with a z
        self._values = array("d")
        self._labels: list[str] = []
        self._faults: dict[str, str] = {}
        self._witnesses: list[tuple[int, Sequence[str]]] = []
        self._latest: tuple[int, Sequence[str]] = 0, ()

    def __len__(self) -> int:
        return len(self._values) // self.axes

    def add(self, line: int, point: Sequence[float], cells: Sequence[str]) -> None:
        """`cells` are x and y as written, and the frame's label if there is one."""
        self._values.extend(point)
        self._labels.extend(map(str.strip, cells[2:]))
        self._latest = line, cells
        if len(self._witnesses) < MOST_WITNESSES:
            self._witnesses.append(self._latest)

    def add_many(self, points: Floats) -> None:
        self._values.frombytes(points.tobytes())

    def add_fault(self, label: str, fault: str) -> None:
        """Spoils one frame."""
        self._faults.setdefault(label.strip(), fault)
        self._values.extend([math.nan] * self.axes)
        self._labels.append(label.strip())

    def finish(self, unended_line: int | None) -> list[Frame]:
        """`unended_line` is the number of the last line, if no line break ends it."""
        points = np.frombuffer(self._values, dtype=np.float64).reshape(-1, self.axes)
        start, stop = 0, len(points)
        if len(self._witnesses) > LEAST_WITNESSES + 1 and not self._faults:
            if self._witnesses[0][0] == self.first_line:
                start += self._is_cut(self._witnesses[0], points[0], points[1:-1], at_end=False)
            if self._latest[0] == unended_line and self.ends_in_coordinate:
                stop -= self._is_cut(self._latest, points[-1], points[1:-1], at_end=True)
        if not self._labels:
            return [Frame(None, points[start:stop])]
        return split_frames(points[start:stop], self._labels[start:stop], self._faults)

    def _is_cut(self, row: tuple[int, Sequence[str]], point: Floats, others: Floats, at_end: bool) -> bool:
        """A cut value has fewer digits than all others, and is far from them or lacks their decimals."""
        line, cells = row
        for axis in (0, 1):
            cell, whole = plain(cells[axis]), [plain(other[axis]) for _, other in self._witnesses[1:-1]]
            places = set(map(_decimals, whole))
            cut = at_end and len(places) == 1 and _decimals(cell) < min(places)
            if not cut and len(cell.lstrip("+-")) < min(len(text.lstrip("+-")) for text in whole):
                low, high = np.fmin.reduce(others[:, axis]), np.fmax.reduce(others[:, axis])
                cut = abs(point[axis] - (low + high) / 2) > (0.5 + FAR_OUTSIDE) * (high - low)
            if cut and math.isfinite(point[axis]):
                warnings.warn(f"skipped line {line}, whose value {cell!r} looks cut short", stacklevel=2)
                return True
        return False


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])
