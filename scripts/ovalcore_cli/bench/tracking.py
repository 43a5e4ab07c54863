"""The tracker beside Pupil Labs' detector with its memory on, on the same frames."""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import ovalcore
from ovalcore.camera.scenes.drawn_eye import BLINK_PERIOD, EyeFrame, draw_recording
from ovalcore.config import Config
from ovalcore.ellipse import Ellipse
from ovalcore.errors import InputError, ToolError
from ovalcore.recordings import open_recording

from ..synth.routed import routed_fmax_mhz
from ..synth.targets import CLOCK_MHZ
from .peers import REPEATS, pupil_labs_tracker
from .pictures import CORE
from .study import machine

MODEL, PEER = "model", "Pupil Labs"
CLIPS, MOST_FRAMES, SIMULATED, QUICK_FRAMES = 4, 1000, 40, 30
LEAST_SHOWN = 0.6  # of the outline, for a pupil to be asked for
RIGHT, WRONG = (1, 1.5), (2, 3)  # pixels off in the centre, and in the mean diameter

Frames = Sequence[NDArray[np.uint8]]
Tracker = Callable[[Frames], Iterator[Ellipse | None]]  # gives the pupils that it trusts


class Clip(NamedTuple):
    frames: Frames
    truths: Sequence[EyeFrame] = ()


def measure(recordings: Sequence[str], quick: bool, clock_mhz: float | None) -> dict[str, Any]:
    """The user's recordings, which have no truth, and then drawn ones. `quick` simulates nothing."""
    sets = [(Path(name).name, [_read(name, QUICK_FRAMES if quick else MOST_FRAMES)]) for name in recordings]
    rng, length = np.random.default_rng(0), QUICK_FRAMES if quick else BLINK_PERIOD
    # Each is joined shortly before a blink, so that its first frames have one.
    drawn = [list(draw_recording(rng, length, first=BLINK_PERIOD // 3)) for _ in range(1 if quick else CLIPS)]
    sets.append(("drawn", [Clip([frame.pixels for frame in clip], clip) for clip in drawn]))
    results: dict[str, Any] = {"machine": machine(), "tracking": [], "skipped": {}}
    for name, clips in sets:
        height, width = clips[0].frames[0].shape
        head = {"recording": name, "width": width, "height": height}
        rows = _compared(clips, results["skipped"])
        try:
            rows += [] if quick else [_simulated(clips[0].frames[:SIMULATED], clock_mhz)]
        except ToolError as error:
            results["skipped"][CORE] = str(error)
        results["tracking"] += [head | row for row in rows]
    return results


def scored(answers: Sequence[Ellipse | None], truths: Sequence[EyeFrame]) -> dict[str, Any]:
    """With no truth, the jitter includes the eye's own movement."""
    errors = np.array([answer or [np.nan] * 5 for answer in answers], float)
    row: dict[str, Any] = {"frames": len(answers), "trusted": float(np.mean(~np.isnan(errors[:, 0])))}
    if truths:
        errors -= [truth.pupil for truth in truths]
        offs = np.column_stack([np.hypot(*errors[:, :2].T), abs(errors[:, 2] + errors[:, 3])])
        asked = [truth.shown >= LEAST_SHOWN for truth in truths]
        row["right"] = float((offs[asked] <= RIGHT).all(axis=1).mean())
        row["wrong"] = float((offs > WRONG).any(axis=1).mean())
    bends = np.hypot(*np.diff(errors[:, :2], 2, axis=0).T)
    return row | {"jitter": None if np.isnan(bends).all() else float(np.nanmedian(bends))}


def _read(name: str, most: int) -> Clip:
    frames = [np.array(pixels, order="C") for _, pixels in islice(open_recording(name).grey(), most)]
    if not frames:
        raise InputError(f"{name} has no frames")
    return Clip(frames)


def _model(frames: Frames) -> Iterator[Ellipse | None]:
    for sample in ovalcore.track(frames):
        yield sample.pupil.ellipse if sample.pupil and sample.status == "ok" else None


def _compared(clips: list[Clip], skipped: dict[str, str]) -> list[dict[str, Any]]:
    """The methods take turns, so that a busy machine slows both. Each frame's best time counts."""
    trackers: dict[str, Tracker] = {MODEL: _model}
    try:
        trackers[PEER] = pupil_labs_tracker()
    except ToolError as error:
        skipped[PEER] = str(error)
    runs = [{method: _timed(tracker, clips) for method, tracker in trackers.items()} for _ in range(REPEATS)]
    rows = []
    for method, (answers, _) in runs[0].items():
        seconds = np.min([run[method][1] for run in runs], axis=0)
        row = {"method": method, **scored(answers, [truth for clip in clips for truth in clip.truths])}
        rows.append(row | {"mean_seconds": seconds.mean(), "slowest_seconds": seconds.max()})
    return rows


def _timed(tracker: Tracker, clips: list[Clip]) -> tuple[list[Ellipse | None], list[float]]:
    answers, ticks = [], [time.process_time()]
    for clip in clips:
        for answer in tracker(clip.frames):
            answers.append(answer)
            ticks.append(time.process_time())
    return answers, np.diff(ticks).tolist()


def _simulated(frames: Frames, clock_mhz: float | None) -> dict[str, Any]:
    """From the last pixel to the pupil's record, in the frames that have one."""
    mhz = clock_mhz or routed_fmax_mhz(Config.preset("pupil")) or CLOCK_MHZ
    samples = ovalcore.track(frames, engine="verilator")
    timed = [(sample.pupil.cycles or 0, sample.held) for sample in samples if sample.pupil]
    row: dict[str, Any] = {"method": CORE, "frames": len(frames), "clock_mhz": mhz}
    if timed:
        cycles = [count for count, _ in timed]
        row["mean_seconds"] = statistics.mean(cycles) / (mhz * 1e6)
        row["slowest_seconds"] = max(cycles) / (mhz * 1e6)
        row["held_cycles"] = [count for count, held in timed if held]
        row["searched_cycles"] = [count for count, held in timed if not held]
    return row
