"""The devices' commands, each with its charge to the meter, and the packet that ends a frame."""

from dataclasses import dataclass
from typing import Any

from ....config import Config
from ....core.timing.latency import latency
from ...contract import END, FLAGS_AT, LATE_FAULTS, RECORD_WORDS, FrameFlag, Video
from .. import chains, store, words
from ..controller.fixed import INTEGER, Number, Q, unsigned
from ..controller.storage import Device, State

LEAST_GATHERED = 6
SAMPLE = 64  # about so many points are enough for a fit that is not the last
NEARNESS = ROUGH, CLOSE_BY, ON_IT = range(3)  # of a start; each halves the passes and the first lambda
STRIDE = Q(words.STRIDE_FRACTION)
FIRST_RANK = 1 << (chains.MERIT_BITS + words.SLOT_BITS)  # above every arc's
RECORD_WAIT = RECORD_WORDS * words.EMIT_WAIT
_RATE, _COUNTS_APART = Q(4), 4


@dataclass(frozen=True)
class Line:
    base: int
    per_point: Number

    def at(self, points: int) -> int:
        return self.base + INTEGER(self.per_point * points)


@dataclass(frozen=True)
class FitCharge:
    """For each nearness, a line that is nowhere below the cycles from a fit's last point to its packet."""

    rough: Line
    close_by: Line
    on_it: Line
    capacity: int  # more points are thinned, and take no longer


def fit_charge(config: Config) -> FitCharge:
    assert config.video is not None
    most = min(config.video.most_gathered, config.max_points)
    rough, close_by, on_it = (_bound(config, near, most) for near in NEARNESS)
    return FitCharge(rough, close_by, on_it, config.max_points)


def _bound(config: Config, nearness: int, most: int) -> Line:
    """No fit is quicker for having more points, so it is enough to look at some counts."""
    changes = {"start_passes": config.start.passes >> nearness}
    counts = [*range(1, most, _COUNTS_APART), most]
    cycles = [latency(config, count, changes).cycles - count for count in counts]
    needs = [(max(count, LEAST_GATHERED), need) for count, need in zip(counts, cycles[1:], strict=False)]

    def above(rate: float) -> Line:
        slope = Line(0, _RATE(rate))
        return Line(max(need - slope.at(count) for count, need in needs), slope.per_point)

    def overcharge(line: Line) -> float:
        return max((count + line.at(count)) / (count + need) for count, need in needs)

    # A slope that is a little short lifts the base, which the small fits then pay.
    chord = (cycles[-1] - cycles[0]) / most
    return min((above(chord + step / 16) for step in range(4)), key=overcharge)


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
        self.waited = self.due = self.budget = self.longest_scan = self.longest_fit = self.sent = 0

    def search(self) -> None:
        raise NotImplementedError

    def run(self) -> None:
        """Takes one frame, and sends its packet."""
        self.frame.take()
        self.flags, self.waited = self.frame.faults, words.INTAKE_LATENCY + self.video.queue_cycles
        self.answers = self.fits = self.pages = self.arc_count = self.due = 0
        if not self.flags & ~LATE_FAULTS.value:
            self.pages, self.arc_count = self.frame.pages, self.frame.arcs
            self.flags |= self.frame.crowded * FrameFlag.CROWDED.value
            self.budget = 1000 * self.settings.effort
            self.longest_scan = self.pages * (store.PAGE + 1) + words.SCAN_WAIT
            most = min(self.pages * store.PAGE, self.video.most_gathered)
            longest = max(self.fit_cycles(ROUGH, 2 * SAMPLE), self.fit_cycles(CLOSE_BY, most))
            self.longest_fit = most + words.SEND_WAIT + longest
            self.rank = FIRST_RANK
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
        before, self.rank = self.rank, self.arcs.rank
        has_same_merit = before >> words.SLOT_BITS == self.rank >> words.SLOT_BITS
        self.waited += (before - self.rank if has_same_merit else self.arc_count) + words.CHOOSE_WAIT
        return self.rank != 0

    def run_scan(self) -> None:
        self.scanner.scan(waits=self.longest_scan)
        self.waited += words.SCAN_WAIT + self.scanner.work

    def fit_cycles(self, nearness: int, points: int) -> int:
        points = min(points, self.charge.capacity)
        if nearness == ROUGH:
            cycles = self.charge.rough.at(points)
        elif nearness == CLOSE_BY:
            cycles = self.charge.close_by.at(points)
        else:
            cycles = self.charge.on_it.at(points)
        return max(cycles, self.settings.fit_cycles)

    def start_fit(self, nearness: int, sampled: bool) -> bool:
        """Sends the gathered points to the solver, if there are enough and time for them.

        Points lie on an outline's left and right in turn, so a sample's stride is never a whole number.
        """
        self.sent, stride = self.scanner.gathered, STRIDE(1)
        if self.sent < LEAST_GATHERED or self.is_late():
            return False
        if sampled and self.sent > SAMPLE + SAMPLE // 4:
            stride = self.sent // SAMPLE + STRIDE(0.5)
            self.sent = unsigned(7).quotient(self.sent, stride) + 1
        cycles = self.fit_cycles(nearness, self.sent)
        self.fits += 1
        self.waited += self.sent + words.SEND_WAIT
        self.solver.solve(stride, waits=self.longest_fit)
        self.due = max(self.now(), self.due) + cycles
        return True

    def await_fit(self, due: int) -> None:
        """`due` is what that attribute was when the fit had just been started."""
        self.waited += max(due - self.now(), words.RECEIVE_WAIT)
        self.solver.receive(waits=words.RECEIVE_WAIT)
