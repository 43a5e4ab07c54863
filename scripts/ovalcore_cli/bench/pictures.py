"""The camera core in simulation beside detectors on this processor, on the same pictures."""

import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ovalcore.camera.contract import ANGLE_FRACTION, LENGTH_FRACTION
from ovalcore.camera.host.options import checked_options
from ovalcore.camera.host.reduction import reduce
from ovalcore.camera.scenes.drawing import Drawing, draw_eye, draw_scene
from ovalcore.config import Config
from ovalcore.ellipse import Ellipse
from ovalcore.errors import ToolError
from ovalcore.images import clip_region
from ovalcore_tb.camera.rig import Picture, simulate_pictures

from ..synth.routed import routed_fmax_mhz
from ..synth.targets import CLOCK_MHZ
from ..terminal import progress_bar
from .labels import labelled_coins, read_folder, score
from .peers import Detection, edge_drawing, pupil_labs
from .study import machine

DRAWN, QUICK = 24, 4  # pictures for each task
CORE = "core (simulated)"
_DRAW: dict[str, Callable[..., Drawing]] = {"pupils": draw_eye, "scenes": draw_scene}
_PRESETS = {"pupils": "pupil", "scenes": "camera"}
_PEERS = {"pupils": ("Pupil Labs", pupil_labs), "scenes": ("EdgeDrawing", edge_drawing)}

Detector = Callable[[NDArray[np.uint8]], Detection]


def measure(folder: str, quick: bool, clock_mhz: float | None) -> dict[str, Any]:
    """Real pictures, and then drawn ones. A method that cannot run is listed under "skipped"."""
    real = read_folder(Path(folder), QUICK if quick else None) if folder else {"scenes": [labelled_coins()]}
    sets = [("real", task, drawings) for task, drawings in real.items()]
    for task in real if folder else _DRAW:
        rng = np.random.default_rng(0)
        sets.append(("drawn", task, [_DRAW[task](rng) for _ in range(QUICK if quick else DRAWN)]))
    results: dict[str, Any] = {"machine": machine(), "pictures": [], "skipped": {}}
    for source, task, drawings in sets:
        config = Config.preset(_PRESETS[task])
        mhz = clock_mhz or routed_fmax_mhz(config) or CLOCK_MHZ
        methods: list[tuple[str, Detector]] = [(CORE, partial(_core, config, mhz)), _PEERS[task]]
        for method, detector in methods:
            try:
                row = {"source": source, "task": task, "method": method, **_scored(detector, drawings, task)}
            except ToolError as error:
                results["skipped"][method] = str(error)
                continue
            if method == CORE:
                row |= {"clock_mhz": mhz, "median_cycles": round(row["median_seconds"] * mhz * 1e6)}
            results["pictures"].append(row)
    return results


def _core(config: Config, mhz: float, pixels: NDArray[np.uint8]) -> Detection:
    """Timed from the last pixel to the end of the frame's packet, at the binning that `find` tries first."""
    assert config.video is not None
    frame = reduce(pixels, clip_region(None, pixels.shape), config.video)
    options = checked_options(config, "verilator", *[None] * 7)
    picture = Picture(frame.pixels, options.settings(frame, options.binning_for(frame)))
    ((report, cycles),) = simulate_pictures("verilator", [picture], config)
    answers = []
    for found in report.found:
        lengths = np.ldexp([found.cx, found.cy, found.a, found.b], -LENGTH_FRACTION)
        (cx, cy), (a, b) = frame.restored(lengths[:2]), frame.factor * lengths[2:]
        answers.append((Ellipse(cx, cy, a, b, found.theta / 2**ANGLE_FRACTION), not found.doubts))
    return Detection(answers, cycles[-1] / (mhz * 1e6))


def _scored(detector: Detector, drawings: list[Drawing], task: str) -> dict[str, Any]:
    """A pupil counts as found even if it is doubted. In a scene only trusted answers count."""
    scores, seconds = [], []
    with progress_bar(len(drawings), "picture", label=task) as bar:
        for pixels, truths in drawings:
            answers, time = detector(pixels)
            scores.append(score([answer for answer in answers if answer[1] or task == "pupils"], truths))
            seconds.append(time)
            bar.update()
    return {
        "pictures": len(drawings),
        "labels": sum(len(drawing.truths) for drawing in drawings),
        "right": sum(right for right, _ in scores),
        "wrong_but_ok": sum(wrong for _, wrong in scores),
        "median_seconds": statistics.median(seconds),
        "slowest_seconds": max(seconds),
    }
