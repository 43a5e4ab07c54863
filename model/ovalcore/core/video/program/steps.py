"""The devices' commands, each with its charge to the meter, and the packet that ends a frame."""

import math
from dataclasses import dataclass
from typing import Any

from ....config import Config
from ....contract.video import END, FLAGS_AT, RECORD_WORDS, FrameFlag, Video
from ...timing.latency import latency
from .. import chains, store, words
from ..controller.fixed import INTEGER, Number, Q
from ..controller.storage import Device, State

LEAST_GATHERED, MOST_SENT = 8, 64
STRIDE = Q(words.STRIDE_FRACTION)
RECORD_WAIT = RECORD_WORDS * words.EMIT_WAIT
_RATE = Q(4)


@dataclass(frozen=True)
class FitCharge:
    """A line that is nowhere below the cycles from a fit's last point to the end of its packet."""

    base: int
    per_point: Number


def fit_charge(config: Config) -> FitCharge:
    cycles = {count: latency(config, count).cycles - count for count in range(LEAST_GATHERED, MOST_SENT + 1)}
    slope = (cycles[MOST_SENT] - cycles[LEAST_GATHERED]) / (MOST_SENT - LEAST_GATHERED)
    per_point = _RATE.of(math.ceil(math.ldexp(slope, _RATE.fraction)))
    return FitCharge(max(need - INTEGER(per_point * count) for count, need in cycles.items()), per_point)


class Steps(State):
    """The meter is the controller's own cycles, and what it has `waited` for devices.

    A command's `waits` is the most by which it can put off both the meter and `due`, which is when the solver
    will have answered all that it has been sent.
    """

    def __init__(self, io: Any, video: Video, charge: FitCharge) -> None:
        self.io, self.video, self.charge = io, video, charge
        self.frame, self.settings = Device(io, words.FRAME), Device(io, words.SETTINGS)
        self.arcs, self.arc = Device(io, words.ARCS), Device(io, words.ARC)
        self.solver, self.result = Device(io, words.SOLVER), Device(io, words.RESULT)
        self.scanner, self.records = Device(io, words.SCANNER), Device(io, words.RECORDS)
        self.flags = self.answers = self.fits = self.pages = self.arc_count = self.rank = 0
        self.waited = self.due = self.budget = self.longest_scan = self.longest_fit = 0

    def search(self) -> None:
        raise NotImplementedError

    def run(self) -> None:
        """Takes one frame, and sends its packet."""
        self.frame.take()
        self.flags, self.waited = self.frame.faults, words.INTAKE_LATENCY
        self.answers = self.fits = self.pages = self.arc_count = self.due = 0
        if not self.flags:
            self.pages, self.arc_count = self.frame.pages, self.frame.arcs
            self.flags = self.frame.crowded * FrameFlag.CROWDED.value
            self.budget = 1000 * self.settings.effort
            self.longest_scan = self.pages * (store.PAGE + 1) + words.SCAN_WAIT
            self.longest_fit = MOST_SENT + words.SEND_WAIT + self.fit_cycles(MOST_SENT)
            self.rank = 1 << (chains.MERIT_BITS + words.SLOT_BITS)
            self.search()
        # The faults are read again, since the solver may have found damage.
        self.emit(END | ((self.flags | self.frame.faults) << FLAGS_AT))
        self.emit(self.frame.sequence)
        self.emit(self.answers)
        self.emit(self.pages)
        self.emit(self.arc_count)
        self.emit(self.fits)
        self.waited += RECORD_WAIT
        self.emit(self.now() + self.io.cycles_to_end() - RECORD_WAIT)
        self.records.emit_last(0, waits=words.EMIT_WAIT)
        self.frame.release()

    def emit(self, word: int) -> None:
        """Whoever sends a record adds RECORD_WAIT to `waited`."""
        self.records.emit(word, waits=words.EMIT_WAIT)

    def now(self) -> int:
        """The meter: no fewer than the cycles since the frame's last pixel."""
        return self.io.cycles() + self.waited

    def is_late(self) -> bool:
        """Whether going on from here might break the bound of `effort`. Once it is, it stays so."""
        if self.io.is_short(self.budget - max(self.now(), self.due)):
            self.flags |= FrameFlag.HURRIED.value
            self.budget = 0
            return True
        return False

    def next_arc(self) -> bool:
        """Moves on to the next best arc, if there is one and time for it."""
        if self.is_late():
            return False
        self.arcs.choose(self.rank, waits=self.arc_count + words.CHOOSE_WAIT)
        self.rank = self.arcs.rank
        self.waited += self.arc_count + words.CHOOSE_WAIT
        return self.rank != 0

    def run_scan(self) -> None:
        self.scanner.scan(waits=self.longest_scan)
        self.waited += self.pages + words.SCAN_WAIT + self.scanner.visited

    def fit_cycles(self, points: int) -> int:
        return max(self.charge.base + INTEGER(self.charge.per_point * points), self.settings.fit_cycles)

    def start_fit(self) -> bool:
        """Sends the gathered points to the solver, evenly thinned, if there are enough and time for them."""
        gathered = self.scanner.gathered
        if gathered < LEAST_GATHERED or self.is_late():
            return False
        sent, stride = min(gathered, MOST_SENT), gathered * STRIDE(1 / MOST_SENT) + STRIDE.of(1)
        cycles = self.fit_cycles(sent)
        self.fits += 1
        self.waited += sent + words.SEND_WAIT
        self.solver.solve(max(stride, STRIDE(1)), waits=self.longest_fit)
        self.due = max(self.now(), self.due) + cycles
        return True

    def await_fit(self, due: int) -> None:
        """`due` is what that attribute was when the fit had just been started."""
        self.waited += max(due - self.now(), words.RECEIVE_WAIT)
        self.solver.receive(waits=words.RECEIVE_WAIT)
