"""Random frames by the thousand, on Verilator, with line coverage."""

import re
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ovalcore.config import Config
from ovalcore.errors import ToolError

from ..camera.soak import PictureTrial, picture_trials
from ..rig.script import Script
from ..rig.simulation import Simulation
from .points import PointTrial, point_trials

BATCH = 100  # frames in one simulation


class Batch(NamedTuple):
    failures: list[str]
    cycles: int
    outcomes: Counter[str]  # how often each status and flag came
    hits: Counter[str]  # of each coverage point in the core


def run_batch(config: Config, seed: int, number: int, frames: int, coverage: bool = False) -> Batch:
    """A trial is what happens between two resets."""
    rng, script = np.random.default_rng([seed, number]), Script(config)
    simulation = Simulation(config, "verilator", coverage=coverage)
    trials = _trials(rng, script, frames)
    batch, where = Batch([], 0, Counter(), Counter()), f"seed {seed}, batch {number}"
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "coverage.dat") if coverage else None
        try:
            trace = simulation.run(script, coverage=file)
            for trial, run in zip(trials, trace.runs, strict=True):
                batch.failures.extend(f"{where}, {text}" for text in trial.differences(run))
                batch.outcomes.update(trial.outcomes(run))
        except ToolError as error:
            return batch._replace(failures=[f"{where}: {error}"])
        if file:
            batch.hits.update(core_points(file.read_text(), simulation.verilog))
    return batch._replace(cycles=trace.cycles)


def _trials(rng: np.random.Generator, script: Script, frames: int) -> Sequence[PointTrial | PictureTrial]:
    return (picture_trials if script.config.video else point_trials)(rng, script, frames)


def core_points(report: str, verilog: str) -> dict[str, int]:
    """Verilator's line and branch points in the core, less the empty `if` that starts each `always @*`."""
    empty = {
        n for n, line in enumerate(verilog.splitlines(), 1) if line.strip() == "if (time_zero) begin end"
    }
    points = re.findall(r"^C '(\x01f\x02ovalcore\.v\x01l\x02(\d+).*)' (\d+)$", report, flags=re.M)
    return {point: int(count) for point, line, count in points if int(line) not in empty}
