"""The joint search: up from what each signal needs alone until the goal is met, then down bit by bit."""

import contextlib
from collections.abc import Iterable, Mapping

from ovalcore.config import Config
from ovalcore.errors import ConfigError

from . import space
from .sensitivity import bisect
from .trials import Bench, Trial

MOST_SPARE_BITS = 8
OPERAND_STEPS = (18, 25)  # the widths past which a product takes more multipliers


def best_uniform(bench: Bench, wide: Config, goal: float) -> int:
    """The least width that meets the goal when all signals have it."""
    span = range(4, max(format.width for format in space.signals(wide).values()) + 1)
    return bisect(bench, {"all": span}, lambda _, width: space.uniform(wide, width), goal, "uniform")["all"]


def ascend(bench: Bench, wide: Config, needed: Mapping[str, int], goal: float) -> Trial:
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
    trials = (bench.measure([config], "joint")[0] for config in sorted(ladder, key=bench.cost))
    return next((trial for trial in trials if trial.meets(goal)), bench.trials[wide])


def descend(bench: Bench, start: Trial, goal: float, rounds: int) -> Trial:
    """Each round tries every move alone, then takes those that pass, the largest saving first."""
    best = start
    moves = [(signal, kind) for signal in space.signals(start.config) for kind in ("fraction", "rounding")]
    for _ in range(rounds):
        # Truncation saves little and adds a bias, so it waits until the bits are settled.
        kind = "fraction" if any(kind == "fraction" for _, kind in moves) else "rounding"
        tried = {move: c for move in moves if move[1] == kind and (c := _moved(best.config, *move))}
        trials = dict(zip(tried, bench.measure(tried.values(), "joint"), strict=True))
        moves = [move for move in moves if move[1] != kind]
        for move in sorted(trials, key=lambda move: trials[move].cost):
            if trials[move].meets(goal) and (config := _moved(best.config, *move)):
                (trial,) = bench.measure([config], "joint")
                if trial.meets(goal) and trial.cost < best.cost:
                    best = trial
                    moves.append(move)
        if not moves:
            break
    return best


def _moved(config: Config, signal: str, kind: str) -> Config | None:
    format = space.signals(config)[signal]
    if kind == "fraction":
        return space.changed(config, signal, fraction=format.fraction - 1)
    return None if format.rounding == "floor" else space.changed(config, signal, rounding="floor")


def pareto_front(trials: Iterable[Trial]) -> list[Trial]:
    """Of the trials that lose no fit and never saturate, those that no cheaper one matches. Cheapest first."""
    front: list[Trial] = []
    for trial in sorted(trials, key=lambda trial: (trial.cost, trial.p95)):
        if not trial.lost and not trial.saturations and (not front or trial.p95 < front[-1].p95):
            front.append(trial)
    return front
