"""Experiments 1 to 3: their scenes, and what the paper claims of them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ovalcore.ellipse import Floats
from ovalcore.scenes import paper_scene

# Scenes for tuning the baselines come from another stream than the scenes that score them.
SCORING, TUNING = 0, 1


class Sweep(NamedTuple):
    number: int
    title: str
    axis: str
    noise: str
    levels: tuple[float, ...]
    claims: Mapping[str, tuple[float, ...]]  # method family: the level it holds to, or a range it breaks in
    fixed_noise: float | None = None  # set where the levels count outliers

    def points(
        self, level: float, seed: int, trial: int, *, stream: int = SCORING, gain: float = 1
    ) -> Floats:
        """Every method gets these same points. `gain` multiplies the size of the outliers' moves."""
        rng = np.random.default_rng([seed, stream, trial])
        if self.fixed_noise is None:
            return paper_scene(rng, self.noise, gain * level).points
        return paper_scene(rng, self.noise, gain * self.fixed_noise, int(level)).points

    def thinned(self) -> "Sweep":
        """Every other level, with both ends."""
        return self._replace(levels=self.levels[::2])


SWEEPS = (
    Sweep(
        1,
        "Laplacian outliers",
        "standard deviation of the 20 outliers",
        "laplace",
        tuple(round(math.sqrt(2) * step / 10, 4) for step in range(11)),
        {"sbm": (0.9899,), "rcls": (0.9899,), "l1": (1.1314,), "l0": (1.4142,)},
    ),
    Sweep(
        2,
        "Uniform outliers",
        "standard deviation of the 20 outliers",
        "uniform",
        tuple(step * 3 / 10 for step in range(9)),
        {"sbm": (0.9, 1.2), "rcls": (0.9, 1.2), "l1": (0.9, 1.2), "l0": (2.4,)},
    ),
    Sweep(
        3,
        "Number of outliers",
        "uniform outliers among 100 points, with a standard deviation of 1.5",
        "uniform",
        tuple(range(0, 41, 5)),
        {"sbm": (10,), "rcls": (10,), "l1": (10,), "l0": (40,)},
        fixed_noise=1.5,
    ),
)
