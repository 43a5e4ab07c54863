"""Turns the experiments into tasks for the runner, and groups what comes back."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from ovalcore.images import IMAGE_TOLERANCE

from ..runner import Runner
from .dynamics import SETTLING_LEVEL, trace_settling
from .methods import METHODS, Options, Trial, run_trial
from .photos import Photo
from .scoring import Outcome, Score, score, succeeded
from .sweeps import SWEEPS, TUNING, Sweep

Key = TypeVar("Key", bound=Hashable)

MOST_TUNING_TRIALS = 4
MOST_VARIATION_TRIALS = 20
SETTLING_SCENES = 8
LONG_RUN = {"steps": 1_600_000}


class Variation(NamedTuple):
    """Another reading of something that the paper leaves open, or another value of one of its constants."""

    label: str
    options: Options
    gain: float = 1  # on the size of the outliers' moves
    noise: str | None = None  # the only noise that it applies to


VARIATIONS = (
    Variation("as in the experiments", {}),
    Variation("start radius 1", {"start_radius": 1.0}),
    Variation("half the step, for the same time", {"mu": 5e-5, "steps": 800_000}),
    Variation("C1 = C2 = 100", {"c1": 100, "c2": 100}),
    Variation("four times as long", LONG_RUN),
    Variation("start radius 1, four times as long", {"start_radius": 1.0, **LONG_RUN}),
    Variation("level is the RMS length of a move", {}, 1 / math.sqrt(2), "laplace"),
    Variation("level is the half-width of the noise", {}, 1 / math.sqrt(3), "uniform"),
    Variation("level is the full width of the noise", {}, 1 / math.sqrt(12), "uniform"),
)


class Plan(NamedTuple):
    sweeps: Sequence[Sweep]
    photos: Sequence[Photo]
    methods: Sequence[str]
    trials: int
    seed: int
    quick: bool


@dataclass
class Results:
    tuning: dict[str, list[tuple[Options, Score]]] = field(default_factory=dict)  # the best comes first
    # Keyed by experiment, method and level.
    sweeps: dict[tuple[int, str, float], list[Outcome]] = field(default_factory=dict)
    # Keyed by variation, norm and experiment.
    variations: dict[tuple[str, str, int], list[Outcome]] = field(default_factory=dict)
    # Keyed by the photo's place in the plan, and method.
    photos: dict[tuple[int, str], list[Outcome]] = field(default_factory=dict)
    settling: Mapping[str, Any] | None = None
    settled: bool = False  # whether the traced run found the ellipse

    def options(self, method: str) -> Options:
        return self.tuning[method][0][0] if method in self.tuning else {}

    def scores(self, sweep: Sweep, method: str) -> dict[float, Score]:
        return {level: score(self.sweeps[sweep.number, method, level]) for level in sweep.levels}


def measure(plan: Plan, runner: Runner) -> Results:
    results = Results(tuning=_tune(plan, runner))
    for sweep in plan.sweeps:
        scenes = {
            level: [sweep.points(level, plan.seed, i) for i in range(plan.trials)] for level in sweep.levels
        }
        groups = {
            (sweep.number, method, level): [
                Trial(method, points, results.options(method)) for points in scenes[level]
            ]
            for level in sweep.levels
            for method in plan.methods
        }
        results.sweeps |= _run_groups(runner, groups, f"experiment {sweep.number}")
    on_photos = {
        (index, method): [Trial(method, photo.points, results.options(method), IMAGE_TOLERANCE)]
        for index, photo in enumerate(plan.photos)
        for method in plan.methods
    }
    results.photos = _run_groups(runner, on_photos, "experiment 4")
    results.variations = _run_groups(runner, _variations(plan), "other readings")
    if "l0-float" in plan.methods:
        for index in range(SETTLING_SCENES):
            trial = Trial("l0-float", SWEEPS[0].points(SETTLING_LEVEL, plan.seed, index), LONG_RUN)
            results.settled = succeeded(runner.map(run_trial, [trial])[0])
            if results.settled:
                break
        (results.settling,) = runner.map(trace_settling, [trial])
    return results


def _run_groups(
    runner: Runner, groups: Mapping[Key, Sequence[Trial]], label: str
) -> dict[Key, list[Outcome]]:
    outcomes = iter(
        runner.map(run_trial, [trial for group in groups.values() for trial in group], label=label)
    )
    return {key: [next(outcomes) for _ in group] for key, group in groups.items()}


def _tune(plan: Plan, runner: Runner) -> dict[str, list[tuple[Options, Score]]]:
    """Ranks each baseline's options on scenes of their own, from the middle and the end of every sweep."""
    scenes = [
        sweep.points(level, plan.seed, trial, stream=TUNING)
        for sweep in SWEEPS
        for level in (sweep.levels[len(sweep.levels) // 2], sweep.levels[-1])
        for trial in range(min(plan.trials, MOST_TUNING_TRIALS))
    ]
    grids = {method: METHODS[method].grid for method in plan.methods if len(METHODS[method].grid) > 1}
    groups = {
        (method, index): [Trial(method, points, options) for points in scenes]
        for method, grid in grids.items()
        for index, options in enumerate(grid)
    }
    outcomes = _run_groups(runner, groups, "tuning")
    return {
        method: sorted(
            ((options, score(outcomes[method, index])) for index, options in enumerate(grid)),
            key=lambda tried: (-tried[1].successes, tried[1].deviation.sum()),
        )
        for method, grid in grids.items()
    }


def _variations(plan: Plan) -> dict[tuple[str, str, int], list[Trial]]:
    """Each other reading, at the level that the paper says each norm holds to."""
    trials = 1 if plan.quick else min(plan.trials, MOST_VARIATION_TRIALS)
    return {
        (variation.label, norm, sweep.number): [
            Trial(
                f"{norm}-float",
                sweep.points(sweep.claims[norm][0], plan.seed, trial, gain=variation.gain),
                variation.options,
            )
            for trial in range(trials)
        ]
        for variation in VARIATIONS
        for norm in ("l1", "l0")
        for sweep in plan.sweeps
        if f"{norm}-float" in plan.methods and variation.noise in (None, sweep.noise)
    }
