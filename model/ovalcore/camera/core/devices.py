"""A model of the units behind the controller's words."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...contract.packet import Packet
from ..contract import Video
from . import chains, scanner
from .controller.instructions import DEVICE_BITS
from .controller.interpreter import UNWRITTEN
from .framing import Pixels
from .intake import Intake, scan, take_in
from .words import (
    ARC,
    ARCS,
    FIT,
    FRAME,
    LIMITS,
    RECORDS,
    RESULT,
    RUNS,
    SCANNER,
    SETTINGS,
    SLOT_BITS,
    SOLVER,
    STRIDE_FRACTION,
    TABLES,
)

Solve = Callable[[NDArray[np.int64], dict[str, int]], Packet]  # takes the points, and the words of FIT
MOST_FITS = 2  # under way at a time: one in the solver, and one in its buffer
_READ = [word.address for table in TABLES.values() for word in table.values() if word.use == "read"]


class Devices:
    """As after a reset. What the controller emits is in `emitted`."""

    intake: Intake  # of the last good frame

    def __init__(self, video: Video) -> None:
        self._video = video
        self.emitted: list[int] = []
        self._packets: list[Packet] = []
        self._gathered = np.zeros((video.most_gathered, 2), np.int64)
        self.words = np.full(1 << DEVICE_BITS, UNWRITTEN)
        self.limits = np.zeros((len(self.words), 2), np.int64)
        for word in (word for table in TABLES.values() for word in table.values()):
            self.limits[word.address] = word.format.low, word.format.high
        self._commands: dict[int, Callable[[int], object]] = {
            SCANNER["scan"].address: self._scan,
            ARCS["choose"].address: self._choose,
            SOLVER["solve"].address: self._send,
            SOLVER["receive"].address: self._receive,
            RUNS["show"].address: self._show_run,
            RECORDS["emit"].address: self.emitted.append,
            RECORDS["emit_last"].address: self.emitted.append,
            FRAME["take"].address: lambda _: self.emitted.clear(),
            FRAME["release"].address: self._release,
        }

    def offer(
        self,
        pixels: Pixels | None,
        settings: Mapping[str, int],
        solve: Solve,
        faults: int = 0,
        sequence: int = 0,
    ) -> None:
        """The frame that the controller takes next. `pixels` is None for a broken one."""
        self._solve = solve
        for name, word in (SETTINGS | LIMITS).items():
            self.words[word.address] = settings[name]
        values = {"faults": faults, "sequence": (sequence + 2**31) % 2**32 - 2**31}
        if pixels is not None:
            arcs, pages, _, crowded, runs, _ = self.intake = take_in(pixels, self._video, settings)
            values |= {"crowded": int(crowded), "pages": len(pages), "arcs": len(arcs)}
            self.words[RUNS["count"].address] = len(runs)
            self._ranks = arcs[:, chains.MERIT] << SLOT_BITS | np.arange(len(arcs))
        for name, value in values.items():
            self.words[FRAME[name].address] = value

    def command(self, address: int, value: int) -> None:
        self._commands[address](value)

    def thinned(self, stride: int) -> NDArray[np.int64]:
        end = self.words[scanner.GATHERED] << STRIDE_FRACTION
        return self._gathered[np.arange(0, end, stride) >> STRIDE_FRACTION]

    def _scan(self, _: int) -> None:
        if UNWRITTEN in (query := self.words[: len(scanner.QUERY)].tolist()):
            raise LookupError(f"the scanner has been given no {list(scanner.QUERY)[query.index(UNWRITTEN)]}")
        scan(self.intake.pages, self.intake.points, self.words, self._gathered)

    def _choose(self, below: int) -> None:
        if below % (1 << SLOT_BITS) > len(self._ranks):
            raise LookupError("the core would look at slots that hold another frame's arcs")
        rank = self.words[ARCS["rank"].address] = self._ranks[self._ranks < below].max(initial=0)
        self._show(ARC, self.intake.arcs[rank % (1 << SLOT_BITS), : len(ARC)] if rank else UNWRITTEN)

    def _send(self, stride: int) -> None:
        if len(self._packets) == MOST_FITS or not 0 < self.words[scanner.GATHERED] < UNWRITTEN:
            raise RuntimeError(
                f"the core would hang: a fit needs points, and fewer than {MOST_FITS} before it"
            )
        fit = {name: self.words.item(SOLVER[name].address) for name in FIT}
        self._packets.append(self._solve(self.thinned(stride), fit))

    def _show_run(self, index: int) -> None:
        first = RUNS["row"].address
        self.words[first : first + self.intake.runs.shape[1]] = self.intake.runs[index]

    def _receive(self, _: int) -> None:
        if not self._packets:
            raise RuntimeError("the core would hang: no fit is under way")
        self._show(RESULT, self._packets.pop(0))

    def _release(self, _: int) -> None:
        if self._packets:
            raise RuntimeError("a fit is left for the next frame to receive")
        self.words[_READ] = UNWRITTEN

    def _show(self, table: Mapping[str, Any], values: Any) -> None:
        first = next(iter(table.values())).address
        self.words[first : first + len(table)] = values
