"""Runs frames of raw points through the model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..config import Config
from ..contract import tables
from ..contract.coordinates import at_ports, coordinate_range, in_core, middle
from ..contract.packet import Flag, Packet, header
from ..contract.settings import START_WORDS, Settings, reset_settings, setting_table
from ..contract.sites import sites
from ..errors import InputError
from .arithmetic import Record, Words
from .compiled import ALL_DRAWN, COMPUTED_WORDS, run_fast, run_paper
from .intake.buffer import kept_indices
from .network.update import BETA, CANDIDATE_WORDS, GAMMA, LATEST_ROW, SATURATED, VELOCITY
from .plan import FRAME_WORDS, LENGTH_SETTINGS, make_plan
from .search.workspace import EXIT, PASSES, SATURATION, TRACE_HEAD, TRACED, WAY, WINNERS_ROW
from .timing.latency import Course

_THINNED = Flag.THINNED.value
_LOGIC = tuple(
    np.array(table(), np.int64) for table in (tables.inverse_roots, tables.roots, tables.log_mantissas)
)


class Start(NamedTuple):
    """An ellipse as the signed words of a packet."""

    cx: int
    cy: int
    a: int
    b: int
    theta: int


NO_START = Start(0, 0, 0, 0, 0)


class Trace(NamedTuple):
    """The state after each traced pass, one row a pass, as raw words of each signal's format."""

    stage: NDArray[Any]  # the passes from a start count as a stage after the last
    step: NDArray[Any]
    candidate: NDArray[Any]
    lam: NDArray[Any]
    inside: NDArray[Any]
    drive: NDArray[Any]
    alpha: NDArray[Any]
    velocity: NDArray[Any]
    beta: NDArray[Any]
    gamma: NDArray[Any]
    saturated: NDArray[Any]
    u: NDArray[Any]  # no columns unless the profile stores neurons
    zeta: NDArray[Any]
    points: NDArray[Any]  # that the pass saw
    winner: NDArray[np.bool_]  # marks the passes of the candidate that gave the answer, through every stage


class SignalRange(NamedTuple):
    peak: float  # the largest magnitude, before saturation
    saturations: int  # for `position`, the points left out


class Run(NamedTuple):
    packet: Packet  # from the float engine, its computed words are floats
    course: Course
    trace: Trace | None
    config: Config
    record: Record

    @property
    def rounds(self) -> tuple[int, ...]:
        """The passes that each stage ran."""
        return self.course.passes

    def ranges(self) -> dict[str, SignalRange]:
        """What each format had to hold. The scalar word is left out: its range is fixed."""
        found: dict[str, SignalRange] = {}
        for name, site in sites(self.config).items():
            if site.signal != "scalar":
                seen, old = self.record[name][0], found.get(site.signal, SignalRange(0, 0))
                peak = max(old.peak, float(seen["peak"]) / 2**site.format.fraction)
                found[site.signal] = SignalRange(peak, old.saturations + int(seen["saturations"]))
        return found


def run_frame(
    points: ArrayLike,
    config: Config,
    settings: Settings | None = None,
    *,
    exact: bool = True,
    trace: int = 0,
    last: Packet | None = None,
) -> Run:
    """What the core answers to one frame of N x 2 integer coordinates, as frame 0 with tag 0.

    `settings` are raw register values that replace their reset values. `exact=False` is the float
    engine, which also takes fractional coordinates. `trace=k` records every k-th pass of each candidate.
    `last` is the core's last ok result, which the setting `follow` starts from.
    """
    if trace and (not isinstance(trace, int | np.integer) or trace < 0):
        raise InputError(f"trace must be a whole number of passes, not {trace!r}")
    changes = _checked_settings(settings or {}, config)
    reset = reset_settings(config)
    lengths = [changes.pop(name, reset.get(name, 0)) for name in LENGTH_SETTINGS]
    frame = _checked_frame(points, config, np.int64 if exact else np.float64)
    start = Start(*((changes.pop(name, 0) + 2**31) % 2**32 - 2**31 for name in START_WORDS))
    if changes.pop("follow", config.start.follow) and last and not start.a:
        start = Start(*last.ellipse_words)
    (run,) = run_frames(
        [frame - middle(config)], [(*lengths, *in_core(config, start))], config, changes, trace
    )
    return run._replace(packet=at_ports(config, run.packet))


def refit(
    points: NDArray[np.int64], config: Config, start: Start, tolerance: int, changes: Settings
) -> Packet:
    """One valid frame from a start, with no checks. `changes` are any other settings but the radii."""
    return run_frames([points], [(tolerance, 0, 0, *start)], config, changes)[0].packet


def run_frames(
    frames: Sequence[NDArray[Any]],
    words: Sequence[Sequence[int]],
    config: Config,
    changes: Settings,
    trace: int = 0,
) -> list[Run]:
    """Valid frames, all int64 or all float64, in one call that leaves the GIL. Only one can be traced.

    Each has its own `words`: the LENGTH_SETTINGS and then a `Start`. They stay out of `changes`, which are
    the key of a cache. All coordinates are signed here, as they are inside any core.
    """
    word: type = frames[0].dtype.type
    capacity = config.max_points
    plan = make_plan(config, tuple(changes.items()), word)
    copies = bytearray(plan.record.tobytes() * len(frames))  # numpy copies records far more slowly
    records = np.frombuffer(copies, plan.record.dtype)
    own = plan.record.dtype.itemsize // 8
    np.frombuffer(copies, np.int64).reshape(-1, own)[:, : len(FRAME_WORDS)] = words
    parts, spans, end = [], [], 0  # a frame beyond capacity is there twice: as it arrived, and thinned
    for frame in frames:
        kept = frame[kept_indices(len(frame), capacity)] if len(frame) > capacity else frame
        start, end = end, end + len(frame) + len(kept) * (kept is not frame)
        parts += [frame] if kept is frame else [frame, kept]
        spans.append((start, start + len(frame), end - len(kept), end))

    rows = stored = 0
    if trace:
        records["trace_every"] = trace
        rows = int(np.sum((plan.stages["starts"] + ALL_DRAWN) * -(-plan.stages["passes"] // trace)))
        rows *= 1 + int(records["may_stop"][0])  # the whole search may follow an early stop
        rows += -(-int(records["start"]["passes"][0]) // trace)
        stored = len(kept) * config.parts.neurons
    table: Words = np.zeros((rows, TRACE_HEAD + CANDIDATE_WORDS + 2 * stored), word)
    answers: Words = np.empty((len(frames), COMPUTED_WORDS), word)
    tallies = np.zeros((len(frames), PASSES + len(plan.stages) + 1), np.int64)
    shared = (np.concatenate(parts), np.array(spans, np.int64), records, plan.stages, plan[2:-1], table)
    if config.parts.moments:
        run_paper(*shared, answers, tallies)
    else:
        run_fast(*shared, answers, tallies, plan.strides, _LOGIC)

    runs = []
    for i, (computed, counts) in enumerate(zip(answers.tolist(), tallies.tolist(), strict=True)):
        flags = counts[SATURATION] | _THINNED * (len(frames[i]) > capacity)
        packet = Packet(header(flags, counts[WAY]), 0, *counts[:SATURATION], *computed)
        traced = _split(table[: counts[TRACED]], stored, counts[WINNERS_ROW]) if trace else None
        course = Course(counts[WAY], counts[-1], tuple(counts[PASSES:-1]), *counts[EXIT:PASSES])
        runs.append(Run(packet, course, traced, config, records[i : i + 1]))
    return runs


def _checked_frame(points: ArrayLike, config: Config, word: type) -> NDArray[Any]:
    frame, (low, high) = np.asarray(points), coordinate_range(config)
    if frame.ndim != 2 or frame.shape[1] != 2 or not len(frame):
        raise InputError(f"a frame is one or more rows of x and y, not an array of shape {frame.shape}")
    if frame.dtype.kind not in ("iu" if word is np.int64 else "iuf"):
        raise InputError(f"a frame holds integer coordinates, not {frame.dtype}")
    if not low <= frame.min() <= frame.max() <= high:
        raise InputError(f"coordinates must be from {low} to {high} for this configuration")
    return np.ascontiguousarray(frame, word)


def _checked_settings(settings: Settings, config: Config) -> dict[str, int]:
    table = setting_table(config)
    for name, value in settings.items():
        if name not in table:
            raise InputError(f"there is no setting {name!r}")
        if not (isinstance(value, int | np.integer) and table[name].low <= value <= table[name].high):
            raise InputError(
                f"the setting {name} must be from {table[name].low} to {table[name].high}, not {value}"
            )
    return {name: int(value) for name, value in settings.items()}


def _split(table: NDArray[Any], stored: int, winners_row: int) -> Trace:
    head, state, u, zeta = np.split(table, np.cumsum([TRACE_HEAD, CANDIDATE_WORDS, stored]), axis=1)
    stage, step, candidate, lam, inside, points = head[:, :6].T
    winner, row = np.zeros(len(table), bool), winners_row
    while row:
        winner[row - 1], row = True, int(state[row - 1, LATEST_ROW])
    return Trace(
        stage,
        step,
        candidate,
        lam,
        inside,
        head[:, 6:],
        state[:, :VELOCITY],
        state[:, VELOCITY:BETA],
        state[:, BETA],
        state[:, GAMMA],
        state[:, SATURATED],
        u,
        zeta,
        points,
        winner,
    )
