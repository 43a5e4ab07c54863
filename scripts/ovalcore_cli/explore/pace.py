"""The frames a second that a build reaches on given points, and the lanes, depth and cores for a rate."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from statistics import fmean
from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.contract.formats import Formats
from ovalcore.contract.keys import MOST_CORES, MOST_DEPTH
from ovalcore.core.timing.latency import Course, gap, longest_course
from ovalcore.core.timing.rate import cycles_a_frame
from ovalcore.errors import InputError

from .scenes import Case
from .tasks import run_case
from .timing import LANES

# The estimate is up to about 5% under the Verilog's cycles, and 10% with several cores.
ONE_CORE_MARGIN, SEVERAL_CORES_MARGIN = 1.08, 1.15
MOST_TIMED = 48  # frames on which every schedule is timed; the choice is timed on them all

Courses = list[tuple[int, Course]]


class Rate(NamedTuple):
    """What is asked for."""

    frames_a_second: float
    clock_mhz: float

    @property
    def max_cycles(self) -> int:
        """Between results, in the mean."""
        return int(1e6 * self.clock_mhz / self.frames_a_second)

    def reached(self, cycles: float) -> int:
        """The frames a second, with so many cycles between results."""
        return int(1e6 * self.clock_mhz / cycles)

    def __str__(self) -> str:
        return f"{self.frames_a_second:,.12g} frames a second at {self.clock_mhz:g} MHz"


def check_port(rate: Rate, config: Config, frames: Sequence[Case]) -> None:
    points = fmean(len(frame.coordinates) for frame in frames)
    cycles = points + gap(config.replace(cores=1))
    if cycles > rate.max_cycles:
        raise InputError(
            f"no build reaches {rate}: the port takes one point a clock, so frames of {points:,.0f} points "
            f"come at no more than {rate.reached(cycles):,} a second; send fewer points, or use several ports"
        )


def as_a_stream(cases: Sequence[Case], config: Config) -> list[Case]:
    """Under the same settings, as on a line: a frame with new ones would wait for those before it.

    A tolerance is in coordinates, so the frames then need the same scale.
    """
    coarsest = max(cases, key=lambda case: case.step)
    return [
        coarsest._replace(
            name=case.name,
            coordinates=case.coordinates * (case.step / coarsest.step if coarsest.tolerance else 1),
            norm=config.norm,
            normalise=config.normalise,
        )
        for case in cases
    ]


class Pace:
    """Holds builds to a rate, as a `Deadline` holds them to a latency. Its cycles include the margin."""

    def __init__(
        self, rate: Rate, frames: Sequence[Case], cost: Callable[[Config], float], priced: Formats
    ) -> None:
        self.rate, self.frames, self.max_cycles = rate, frames, rate.max_cycles
        self._cost, self._priced = cost, priced

    def cycles(self, config: Config) -> int:
        return _cycles(config, _courses(config, self.frames))

    def builds(self, config: Config) -> dict[Config, int]:
        """The same search on more or less logic, each with the cycles that it takes in the priced formats."""
        courses = _courses(config, self.frames[:: math.ceil(len(self.frames) / MOST_TIMED)])
        found = self._until_enough(config.replace(formats=self._priced), courses)
        return {build.replace(formats=config.formats): cycles for build, cycles in found.items()}

    def sized(self, config: Config) -> Config:
        """The cheapest that reaches the rate, or else the fastest."""
        found = self._until_enough(config, _courses(config, self.frames))
        return min(found, key=found.__getitem__)

    def _until_enough(self, config: Config, courses: Courses) -> dict[Config, int]:
        """Times builds from the cheapest up. One that is too slow comes up again with more cores."""
        depths = range(1, (MOST_DEPTH if config.parts.draws else 1) + 1)
        singles = (
            config.replace(lanes=n, point_cycles=1, depth=d, cores=1) for n, d in product(LANES, depths)
        )
        waiting, found = {build: self._cost(build) for build in singles}, {}
        while waiting:
            build = min(waiting, key=waiting.__getitem__)
            del waiting[build]
            found[build] = _cycles(build, courses)
            if found[build] <= self.max_cycles:
                break
            if build.cores < MOST_CORES:
                nearly_enough = build.cores * found[build] // self.max_cycles
                more = build.replace(cores=min(max(nearly_enough, build.cores + 1), MOST_CORES))
                waiting[more] = self._cost(more)
        return found


def _courses(config: Config, frames: Sequence[Case]) -> Courses:
    """The lanes, the depth and the cores change none of them."""
    if not config.parts.stages:  # every frame runs from a start
        return [(len(frame.coordinates), longest_course(config)) for frame in frames]
    return [(len(frame.coordinates), run_case(config, frame, stops=True).course) for frame in frames]


def _cycles(config: Config, courses: Courses) -> int:
    margin = ONE_CORE_MARGIN if config.cores == 1 else SEVERAL_CORES_MARGIN
    return math.ceil(margin * cycles_a_frame(config, courses))
