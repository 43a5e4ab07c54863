"""The joint search: up from what each signal needs alone until the goal is met, then bit by bit both ways."""

import contextlib
import math
from collections.abc import Iterable, Mapping

import numpy as np

from ovalcore.config import Config
from ovalcore.errors import ConfigError

from . import space
from .sensitivity import bisect
from .trials import Bench, Trial

MOST_SPARE_BITS = 8
BITS_IN_A_CLIMB = 4
UNNOTICED = 1.05  # a rise in the typical error
LEAST_COST = 1e-3  # stands in for that of a bit that is free
LOST_WEIGHT = 10  # a lost fit counts as this times the largest error
OPERAND_STEPS = (18, 25)  # the widths past which a product takes more multipliers


def best_uniform(bench: Bench, wide: Config, goal: float) -> int:
    """The least width that meets the goal when all signals have it."""
    span = range(4, max(format.width for format in space.signals(wide).values()) + 1)
    return bisect(bench, {"all": span}, lambda _, width: space.uniform(wide, width), goal, "uniform")["all"]


def ascend(bench: Bench, wide: Config, needed: Mapping[str, int], goal: float) -> None:
    """Errors add up, so every signal gets the same few bits more than it needs alone."""
    formats, ladder = space.signals(wide), [wide]
    for spare in range(MOST_SPARE_BITS):
        rung = space.with_fractions(
            wide, {n: min(bits + spare, formats[n].fraction) for n, bits in needed.items()}
        )
        ladder.append(rung)
        # Holding the operands at a step, and spending on the rest, is a move that no single bit shows.
        for step in OPERAND_STEPS:
            with contextlib.suppress(ConfigError):
                held = space.capped(rung, step)
                if all(space.signals(held)[name].fraction >= bits for name, bits in needed.items()):
                    ladder.append(held)
    for config in sorted(ladder, key=bench.cost):
        if bench.measure([config], "joint")[0].meets(goal):
            break


def descend(bench: Bench, start: Trial, goal: float, rounds: int, most_typical: float = math.inf) -> Trial:
    """Each round takes a bit from every signal alone, then keeps those that pass, the least missed first."""

    def passes(trial: Trial) -> bool:
        return trial.meets(goal) and _typical(trial) <= most_typical and trial.cost < best.cost

    best, signals = start, list(space.signals(start.config))
    for _ in range(rounds):
        trials = _neighbours(bench, best.config, signals, -1)
        gains = {signal: _gain_per_cost(trial, best) for signal, trial in trials.items() if passes(trial)}
        signals = []
        for signal in sorted(gains, key=gains.__getitem__):
            (trial,) = bench.measure([_moved(best.config, signal, -1) or best.config], "joint")
            if passes(trial):
                best = trial
                signals.append(signal)
    return best


def shed(bench: Bench, start: Trial, goal: float, rounds: int) -> Trial:
    """Drops only the bits that make next to no difference."""
    return descend(bench, start, goal, rounds, _typical(start) + math.log(UNNOTICED))


def climb(bench: Bench, start: Trial, wide: Config, rounds: int) -> None:
    """Spends bits where they buy the most accuracy for their cost, which extends the front upward."""
    best, widest = start, space.signals(wide)
    for _ in range(rounds):
        growing = [
            name for name, f in space.signals(best.config).items() if f.fraction < widest[name].fraction
        ]
        trials = _neighbours(bench, best.config, growing, 1)
        gains = {signal: _gain_per_cost(best, trial) for signal, trial in trials.items()}
        config = best.config
        for signal in sorted(gains, key=gains.__getitem__, reverse=True)[:BITS_IN_A_CLIMB]:
            config = _moved(config, signal, 1) or config
        (best,) = bench.measure([config], "joint")


def _gain_per_cost(narrow: Trial, wide: Trial) -> float:
    """The accuracy that a unit of cost buys between the two."""
    return (_typical(narrow) - _typical(wide)) / max(wide.cost - narrow.cost, LEAST_COST)


def _typical(trial: Trial) -> float:
    """The mean logarithm of the errors. Unlike a percentile, it moves with every bit."""
    finite = [error for error in trial.errors if 0 < error < math.inf] or [1.0]
    return float(np.log(np.clip(trial.errors, min(finite), LOST_WEIGHT * max(finite))).mean())


def _neighbours(bench: Bench, config: Config, signals: Iterable[str], bits: int) -> dict[str, Trial]:
    moved = {signal: found for signal in signals if (found := _moved(config, signal, bits))}
    return dict(zip(moved, bench.measure(moved.values(), "joint"), strict=True))


def _moved(config: Config, signal: str, bits: int) -> Config | None:
    return space.changed(config, signal, fraction=space.signals(config)[signal].fraction + bits)


def pareto_front(trials: Iterable[Trial]) -> list[Trial]:
    """Of the trials that keep their fits and never saturate, those that no cheaper one matches, by cost."""
    front: list[Trial] = []
    for trial in sorted(trials, key=lambda trial: (trial.cost, trial.p95)):
        if trial.meets(math.inf) and (not front or trial.p95 < front[-1].p95):
            front.append(trial)
    return front
