"""Measures configurations against the float engine, each only once."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ovalcore.config import Config
from ovalcore.core.frame import SignalRange

from ..runner import Runner
from ..synth.targets import Resources
from . import tasks
from .cost import extrapolate, price
from .tasks import Reference

Item = TypeVar("Item")

# A share of the fits. Where two candidates rank nearly alike, the last bit of any format picks the winner.
MOST_LOST = 0.01


class Trial(NamedTuple):
    """A configuration's errors, in the units of the points, and its cost. A lost fit's error is infinite."""

    config: Config
    phase: str  # the step that first asked for it
    errors: tuple[float, ...]
    median: float
    p95: float
    lost: int
    ranges: dict[str, SignalRange]
    resources: Resources
    cost: float

    @property
    def saturated(self) -> set[str]:
        """The signals that did. A far point that is left out is no saturation."""
        return {name for name, seen in self.ranges.items() if seen.saturations} - {"position"}

    @property
    def saturations(self) -> int:
        return sum(self.ranges[name].saturations for name in self.saturated)

    @property
    def loses_too_many(self) -> bool:
        return self.lost > MOST_LOST * len(self.errors)

    def meets(self, max_error: float) -> bool:
        return self.p95 <= max_error and not self.loses_too_many and not self.saturations


def chunks(items: Sequence[Item], size: int) -> list[list[Item]]:
    return [list(items[at : at + size]) for at in range(0, len(items), size)]


def quantiles(errors: Sequence[float]) -> tuple[float, float]:
    """The median and the 95th percentile, each an error that occurred."""
    median, p95 = np.quantile(errors, [0.5, 0.95], method="higher").tolist()
    return median, p95


class Bench:
    """One set of references, and every trial made on it. Costs are extrapolated from the build `base`."""

    def __init__(
        self, runner: Runner, references: Sequence[Reference], chunk: int, family: str, base: Config
    ) -> None:
        self.references, self.family, self._base = references, family, base
        self.trials: dict[Config, Trial] = {}
        self._runner, self._chunk, self._chunks = runner, chunk, chunks(references, chunk)

    def blank(self) -> "Bench":
        """The same references, with no trials yet."""
        return Bench(self._runner, self.references, self._chunk, self.family, self._base)

    def cost(self, config: Config) -> float:
        return price(extrapolate(config, self._base, self.family), self.family)

    def measure(self, configs: Iterable[Config], phase: str) -> list[Trial]:
        wanted = list(configs)
        new = [config for config in dict.fromkeys(wanted) if config not in self.trials]
        work = [(config, chunk) for config in new for chunk in self._chunks]
        results = self._runner.map(tasks.compare, work, label=phase) if work else []
        for config, parts in zip(new, chunks(results, len(self._chunks)), strict=True):
            errors = tuple(math.inf if e is None else e for part in parts for e in part["errors"])
            ranges = {
                name: SignalRange(
                    max(part["ranges"][name][0] for part in parts),
                    sum(part["ranges"][name][1] for part in parts),
                )
                for name in parts[0]["ranges"]
            }
            resources = extrapolate(config, self._base, self.family)
            costs = resources, price(resources, self.family)
            lost = errors.count(math.inf)
            self.trials[config] = Trial(config, phase, errors, *quantiles(errors), lost, ranges, *costs)
        return [self.trials[config] for config in wanted]
