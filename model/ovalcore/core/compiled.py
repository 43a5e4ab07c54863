"""The model's two compiled entry points, one for each profile. A call solves any number of frames."""

import gc
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.core import event
from numba.extending import register_jitable

from ..contract.keys import DRAWN_STARTS
from ..contract.packet import FIRST_COMPUTED_WORD, WORD_FRACTION, Flag, Packet
from .arithmetic import ANY_FUNCTION, Record, Words, kernel, shifted
from .dataflow import Logic
from .intake.extent import DEPTH
from .intake.grid import CELLS
from .measure.distance import SECTORS
from .network.update import CANDIDATE_WORDS, LATEST_ROW, VELOCITY
from .scalar import cells
from .search import paper, sequencer
from .search.picker import PICKER_WORDS
from .search.workspace import SATURATION, WINNERS_ROW, Memory, Samples

ALL_DRAWN = sum(DRAWN_STARTS)
COMPUTED_WORDS = len(Packet._fields) - FIRST_COMPUTED_WORD
_SATURATED = Flag.SATURATED.value


@register_jitable(**ANY_FUNCTION)
def _memory(
    count: int, tally: Words, stages: Record, tables: tuple[Words, ...], trace: Words, plan: Record
) -> Memory:
    starts, probes, weights, sigmoid, cell = tables
    # Numba compiles `np.zeros` again for each way to name a type, so both are named by an array's `dtype`.
    word, whole = cell.dtype, tally.dtype
    most, count = stages[0].starts + ALL_DRAWN + 1, count + 1
    return Memory(
        stages,
        starts,
        probes,
        weights,
        sigmoid,
        cell.copy(),
        np.zeros((2, 3), whole),
        np.empty((count, 2), word),
        np.empty((6, count), word),
        np.zeros((5, count), word),
        np.empty((3, count), whole),
        np.zeros((most, 2, (count - 1) * plan.stores_neurons), word),
        np.zeros((most, CANDIDATE_WORDS), word),
        np.zeros(VELOCITY, word),
        np.zeros(6, word),
        np.zeros(most, whole),
        np.empty(cells.BANDS, whole),
        tally,
        trace,
    )


@register_jitable(**ANY_FUNCTION)
def _samples(points: Words, strides: Words, plan: Record) -> Samples:
    word, whole, count = points.dtype, strides.dtype, len(points)
    most = min(count, plan.window * plan.windows)
    return Samples(
        strides,
        np.empty((4, DEPTH), whole),
        np.empty(CELLS, np.int32),
        np.empty(count, whole),
        np.empty((most, 2), word),
        np.empty(PICKER_WORDS, whole),
        np.empty(2 * SECTORS, whole),
        np.empty(cells.PATTERN_WORDS, whole),
        np.zeros((ALL_DRAWN + 1, VELOCITY), word),
        np.empty((2, 6, most), word),
        np.empty((2, plan.windows, 6, plan.window), word),
        np.zeros((2, plan.windows), whole),
        np.zeros(2, whole),
        np.zeros(2, whole),
        np.empty((2, most, 3), whole),
    )


@kernel
def _collect(memory: Memory, words: Words, plan: Record) -> int:
    """Fills the packet's computed words, and returns its flags."""
    for k in range(COMPUTED_WORDS):
        words[k] = shifted(memory.cell[cells.RESULT + k], plan.scalar_fraction - WORD_FRACTION)
    memory.tally[WINNERS_ROW] = memory.candidates[0, LATEST_ROW]
    flags = _SATURATED * memory.tally[SATURATION]
    for k in range(len(cells.FLAGS)):
        flags |= cells.FLAGS[k] * (memory.cell[cells.TOO_FEW + k] < 0)
    return flags


def _compile(sources: str) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Numba's cache notices changes to this file and to closed-over values, but not to what it calls."""

    @njit(cache=True, nogil=True, **ANY_FUNCTION)
    def run_fast(
        points: Words, spans: Words, records: Record, stages: Record, tables: tuple[Words, ...], trace: Words,
        words: Words, tallies: Words, strides: Words, logic: tuple[Words, Words, Words],
    ) -> None:  # fmt: skip
        assert len(sources) > 0
        for i in range(len(spans)):
            arrived, kept, plan = (
                points[spans[i, 0] : spans[i, 1]],
                points[spans[i, 2] : spans[i, 3]],
                records[i],
            )
            memory = _memory(len(kept), tallies[i], stages, tables, trace, plan)
            sequencer.solve(arrived, kept, Logic(*logic), memory, _samples(kept, strides, plan), plan)
            tallies[i, SATURATION] = _collect(memory, words[i], plan)

    @njit(cache=True, nogil=True, **ANY_FUNCTION)
    def run_paper(
        points: Words, spans: Words, records: Record, stages: Record, tables: tuple[Words, ...], trace: Words,
        words: Words, tallies: Words,
    ) -> None:  # fmt: skip
        assert len(sources) > 0
        for i in range(len(spans)):
            kept, plan = points[spans[i, 2] : spans[i, 3]], records[i]
            memory = _memory(len(kept), tallies[i], stages, tables, trace, plan)
            paper.solve(kept, memory, plan)
            tallies[i, SATURATION] = _collect(memory, words[i], plan)

    return run_fast, run_paper


class _PausedCollector(event.Listener):
    """Numba makes millions of objects that stay alive, which the garbage collector would scan in vain."""

    def __init__(self) -> None:
        self._paused_for: object = None

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] in (run_fast, run_paper) and gc.isenabled():
            self._paused_for = started.data["dispatcher"]
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] is self._paused_for:
            self._paused_for = None
            gc.enable()


def _source_digest() -> str:
    here = Path(__file__).parent
    found = [*here.rglob("*.py"), *here.parent.glob("contract/*.py")]
    unused = {"tracer", "scheduling", "timing", "frame.py"}  # by the kernels
    files = sorted(file for file in found if unused.isdisjoint(file.relative_to(here.parent).parts))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


# Each fills a row of `words` and of `tallies` for each frame, with all its flags in the place of SATURATION.
run_fast, run_paper = _compile(_source_digest())
event.register("numba:compile", _PausedCollector())
