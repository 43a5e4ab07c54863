"""The point sets that an exploration works on: built-in ones, or the user's own."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ovalcore.config import Config
from ovalcore.ellipse import Ellipse, Floats
from ovalcore.errors import FitError
from ovalcore.host.mapping import map_points
from ovalcore.scenes import PAPER_ELLIPSE, Scene, paper_scene, pixel_scene

Generator = np.random.Generator
REGISTER_NORMS = ("l0", "l1", "l2")
KEPT_SHARE = 0.9  # of a file's points, in each variation of it
HELD_OUT = 3  # one file in so many is kept from the search


class Case(NamedTuple):
    """One frame as the core gets it. `step` is a coordinate's size in the units of the points."""

    name: str
    coordinates: Floats
    step: float
    tolerance: int
    norm: str
    normalise: bool


def _outline(rng: Generator, count: int, ratio: float, noise: float, far: int = 0) -> Scene:
    """Points spread around a whole ellipse, and `far` more that are 2 to 10 semi-axes away."""
    a = rng.uniform(30, 150)
    truth = Ellipse(500, 500, a, a * ratio, rng.uniform(0, math.pi))
    points = rng.normal(truth.at((np.arange(count) + 0.7 * rng.random(count)) * math.tau / count), noise)
    strays = a * rng.uniform(2, 10, far) * np.exp(1j * rng.uniform(0, math.tau, far))
    return Scene(np.vstack([points, 500 + np.column_stack([strays.real, strays.imag])]), truth, None)


def _paper_in_pixels(rng: Generator, noise: str, level: float, outliers: int) -> Scene:
    zoom = 50
    truth = PAPER_ELLIPSE._replace(a=zoom * PAPER_ELLIPSE.a, b=zoom * PAPER_ELLIPSE.b)
    return Scene(zoom * paper_scene(rng, noise, level, outliers).points, truth, None)


KINDS: dict[str, dict[str, Callable[[Generator], Scene]]] = {
    "fast": {
        "20% clutter": pixel_scene,
        "exact points": lambda rng: _outline(rng, 100, rng.uniform(0.3, 1), 0),
        "50% clutter": partial(pixel_scene, clutter=0.5),
        "thin": lambda rng: _outline(rng, 100, 0.1, rng.choice([0, 0.1])),
        "5 to 10 points": lambda rng: _outline(rng, int(rng.integers(5, 11)), rng.uniform(0.4, 1), 0),
        "short arc": lambda rng: pixel_scene(rng, 128, rng.uniform(0, 0.3), rng.uniform(0.4, 0.6)),
        "far outliers": lambda rng: _outline(rng, 100, rng.uniform(0.4, 1), 0.3, far=10),
        "Laplacian outliers": partial(_paper_in_pixels, noise="laplace", level=1.41, outliers=20),
    },
    # The mildest come first, as a short run has few scenes and far outliers make the paper's step diverge.
    "paper": {
        "Laplacian 0.57": partial(paper_scene, level=0.57),
        "uniform 1.5, 40 outliers": partial(paper_scene, noise="uniform", level=1.5, outliers=40),
        "Laplacian 1.0": partial(paper_scene, level=1.0),
        "uniform 2.4": partial(paper_scene, noise="uniform", level=2.4),
        "no outliers": partial(paper_scene, outliers=0),
    },
    # The `paper` profile with weighted rows, whose constants assume no one ellipse or number of points.
    "weighted": {
        "20% clutter": pixel_scene,
        "Laplacian outliers": partial(_paper_in_pixels, noise="laplace", level=1.41, outliers=20),
        "50% clutter": partial(pixel_scene, clutter=0.5),
        "40 outliers": partial(_paper_in_pixels, noise="uniform", level=1.5, outliers=40),
        "exact points": lambda rng: _outline(rng, int(rng.integers(10, 200)), rng.uniform(0.2, 1), 0),
        "arc": partial(pixel_scene, arc=0.75),
    },
}


class Source:
    """Makes the same cases for the same seed. The search's cases and the confirming ones share none."""

    def __init__(
        self, config: Config, sets: Mapping[str, Floats], tolerance: float | None, any_norm: bool, seed: int
    ) -> None:
        self._config, self._tolerance, self._seed = config, tolerance, seed
        # The configuration's own norm keeps half of the scenes.
        others = [norm for norm in REGISTER_NORMS if norm != config.norm] * any_norm
        self._norms = [config.norm, *others, *[config.norm] * (len(others) - 1)]
        self._sets = dict(sets)
        self._originals = {name: self._own_case(name, points) for name, points in sets.items()}

    @property
    def typical_points(self) -> int:
        counts = [len(case.coordinates) for case in self._originals.values()]
        return round(np.mean(counts)) if counts else 128

    def as_sent(self) -> list[Case]:
        """The user's sets with their repeats and wild points, and not thinned: each point takes a clock."""
        limit, cases = (1 << (self._config.coordinate_bits - 1)) - 1, []
        for name, points in self._sets.items():
            mapping, finite = map_points(points, self._config), points[np.isfinite(points).all(axis=1)]
            coordinates = (finite - (mapping.middle_x, mapping.middle_y)) / mapping.step
            cases.append(self._originals[name]._replace(coordinates=coordinates.clip(-limit, limit)))
        return cases

    def split(self, searching: int, confirming: int) -> tuple[list[Case], list[Case]]:
        """At least so many cases of each kind. Every one of the user's sets is in one of the two."""
        if not self._sets:
            return self._built_in(searching, 0), self._built_in(confirming, 1)
        names = list(self._sets)
        seen = [name for i, name in enumerate(names) if i % HELD_OUT != HELD_OUT - 1][:searching]
        unseen = [name for name in names if name not in seen]
        return (
            [self._originals[name] for name in seen] + self._varied(seen, searching - len(seen), 0),
            [self._originals[name] for name in unseen] + self._varied(names, confirming - len(unseen), 1),
        )

    def _built_in(self, count: int, stream: int) -> list[Case]:
        parts = self._config.parts
        group = "weighted" if parts.neurons and parts.weights else self._config.profile
        kinds, cases = list(KINDS[group].items()), []
        for index in range(count):
            name, make = kinds[index % len(kinds)]
            scene = make(np.random.default_rng([self._seed, stream, index]))
            # The paper's scenes are at the scale that its constants assume, so they also run unnormalised.
            normalise = self._config.normalise and not (group == "paper" and index % 2)
            tolerance = scene.tolerance if self._tolerance is None else self._tolerance
            cases.append(self._case(name, scene.points, tolerance, self._norm(index, len(kinds)), normalise))
        return cases

    def _varied(self, names: Sequence[str], count: int, stream: int) -> list[Case]:
        """The user's sets, turned by random angles and with some points left out."""
        cases = []
        for index in range(count):
            name, rng = names[index % len(names)], np.random.default_rng([self._seed, stream, index])
            own = self._originals[name]
            size = len(own.coordinates)
            kept = rng.permutation(own.coordinates)[: max(10, round(KEPT_SHARE * size))]
            turned = (kept @ [1, 1j]) * np.exp(1j * rng.uniform(0, math.tau))
            points = np.column_stack([turned.real, turned.imag]) * own.step
            try:
                norm = self._norm(index, len(names))
                cases.append(self._case(name, points, self._tolerance, norm, own.normalise))
            except FitError:  # what is left of a nearly straight set
                continue
        return cases

    def _norm(self, index: int, kinds: int) -> str:
        return self._norms[(index // kinds + index % kinds) % len(self._norms)]

    def _own_case(self, name: str, points: Floats) -> Case:
        try:
            return self._case(name, points, self._tolerance, self._config.norm, self._config.normalise)
        except FitError as error:
            raise FitError(f"{name}: {error}") from None

    def _case(self, name: str, points: Floats, tolerance: float | None, norm: str, normalise: bool) -> Case:
        config = self._config
        mapping = map_points(
            points, config if normalise == config.normalise else config.replace(normalise=False)
        )
        raw = mapping.tolerance_word(config, tolerance)
        return Case(name, mapping.coordinates, mapping.step, raw, norm, normalise)
