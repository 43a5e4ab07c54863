"""A model of the units behind the controller's words."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from ...contract.packet import Packet
from ...contract.video import Video
from ..arithmetic import Words
from ..frame import Start
from . import chains, scanner
from .controller.instructions import DEVICE_BITS
from .controller.interpreter import UNWRITTEN
from .edges import crests
from .filters import slopes
from .store import paginate
from .words import (
    ARC,
    ARCS,
    FRAME,
    RECORDS,
    RESULT,
    SCANNER,
    SETTINGS,
    SLOT_BITS,
    SOLVER,
    STRIDE_FRACTION,
    TABLES,
)

Solve = Callable[[NDArray[np.int64], int, Start], Packet]
MOST_FITS = 2  # under way at a time: one in the solver, and one in its buffer


def _compile(sources: str) -> tuple[Callable[..., Any], ...]:
    """Numba's cache notices changes to closed-over values, but not to what a function calls."""

    @njit(cache=True, nogil=True, error_model="numpy")
    def intake(gx: Words, gy: Words, level: Words, region: Words, numbers: Words) -> tuple[Words, ...]:
        assert len(sources) > 0
        border, floor, margin, width, height, max_edges, max_arcs, darkness = numbers
        edges = crests(gx, gy, level, border, region, floor, margin)
        pages, points, crowded = paginate(edges, max_edges, width * height)
        return chains.follow(edges, width, max_arcs, darkness), pages, points, crowded

    @njit(cache=True, nogil=True, error_model="numpy")
    def scan(pages: Words, points: Words, io: Words, gathered: Words) -> None:
        assert len(sources) > 0
        scanner.scan(pages, points, io, gathered)

    return intake, scan


for _function in (crests, paginate, chains.follow, scanner.scan):
    register_jitable(error_model="numpy")(_function)
_KERNELS = (
    "../arithmetic",
    "../../contract/video",
    "chains",
    "edges",
    "filters",
    "polar",
    "scanner",
    "store",
)
_intake, _scan = _compile(
    hashlib.sha256(
        b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in _KERNELS)
    ).hexdigest()
)


def take_in(pixels: NDArray[np.uint8], video: Video, settings: Mapping[str, int]) -> tuple[Words, ...]:
    """What is left of a frame after its last pixel: arcs, pages, points, and whether the store ran full."""
    region = np.array([settings[f"roi_{side}"] for side in ("left", "top", "right", "bottom")])
    numbers = [video.border, settings["edge_floor"], settings["edge_margin"], *pixels.shape[::-1]]
    numbers += [video.max_edges, video.max_arcs, video.seeks_pupil]
    return _intake(*slopes(pixels, video), region, np.array(numbers))


class Devices:
    """As after a reset. What the controller emits is in `emitted`."""

    def __init__(self, video: Video) -> None:
        self._video = video
        self.emitted: list[int] = []
        self._packets: list[Packet] = []
        self._gathered = np.zeros((scanner.MOST_GATHERED, 2), np.int64)
        self.words = np.full(1 << DEVICE_BITS, UNWRITTEN)
        self.limits = np.zeros((len(self.words), 2), np.int64)
        for word in (word for table in TABLES.values() for word in table.values()):
            self.limits[word.address] = word.format.low, word.format.high
        self._commands: dict[int, Callable[[int], object]] = {
            SCANNER["scan"].address: self._scan,
            ARCS["choose"].address: self._choose,
            SOLVER["solve"].address: self._send,
            SOLVER["receive"].address: self._receive,
            RECORDS["emit"].address: self.emitted.append,
            RECORDS["emit_last"].address: self.emitted.append,
            FRAME["take"].address: lambda _: self.emitted.clear(),
            FRAME["release"].address: self._release,
        }

    def offer(
        self,
        pixels: NDArray[np.uint8] | None,
        settings: Mapping[str, int],
        solve: Solve,
        faults: int = 0,
        sequence: int = 0,
    ) -> None:
        """The frame that the controller takes next. `pixels` is None for a broken one."""
        self._solve = solve
        for name, word in SETTINGS.items():
            self.words[word.address] = settings[name]
        values = {"faults": faults, "sequence": (sequence + 2**31) % 2**32 - 2**31}
        if pixels is not None:
            self.arcs, self.pages, self.points, crowded = take_in(pixels, self._video, settings)
            values |= {"crowded": int(crowded), "pages": len(self.pages), "arcs": len(self.arcs)}
            self._ranks = self.arcs[:, chains.MERIT] << SLOT_BITS | np.arange(len(self.arcs))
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
        _scan(self.pages, self.points, self.words, self._gathered)

    def _choose(self, below: int) -> None:
        rank = self.words[ARCS["rank"].address] = self._ranks[self._ranks < below].max(initial=0)
        self._show(ARC, self.arcs[rank % (1 << SLOT_BITS), : len(ARC)] if rank else UNWRITTEN)

    def _send(self, stride: int) -> None:
        if len(self._packets) == MOST_FITS or not 0 < self.words[scanner.GATHERED] < UNWRITTEN:
            raise RuntimeError(
                f"the core would hang: a fit needs points, and fewer than {MOST_FITS} before it"
            )
        start = Start(*(self.words.item(SOLVER[name].address) for name in Start._fields))
        self._packets.append(
            self._solve(self.thinned(stride), self.words.item(SOLVER["slack"].address), start)
        )

    def _receive(self, _: int) -> None:
        if not self._packets:
            raise RuntimeError("the core would hang: no fit is under way")
        self._show(RESULT, self._packets.pop(0))

    def _release(self, _: int) -> None:
        if self._packets:
            raise RuntimeError("a fit is left for the next frame to receive")
        for word in (word for table in TABLES.values() for word in table.values() if word.use == "read"):
            self.words[word.address] = UNWRITTEN

    def _show(self, table: Mapping[str, Any], values: Any) -> None:
        first = next(iter(table.values())).address
        self.words[first : first + len(table)] = values
