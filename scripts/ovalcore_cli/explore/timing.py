"""The cycles that a build takes for one frame, and the lanes that it needs for a deadline."""

from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.core.timing.latency import slowest_alone

MOST_LANES = 16
LANES = (1, 2, 3, 4, 6, 8, 12, 16)  # those on which every schedule is priced


def for_one_frame(config: Config) -> Config:
    """An early stop may come in vain and frames may wait for each other, so both lengthen the worst case."""
    return config.replace(early_stop=0.0, depth=1, cores=1)


class Deadline(NamedTuple):
    max_cycles: int
    points: int  # in the largest frame

    def cycles(self, config: Config) -> int:
        return slowest_alone(config, self.points)

    def builds(self, config: Config) -> dict[Config, int]:
        """The same search on more or less logic, each with its cycles."""
        configs = (config.replace(lanes=lanes, point_cycles=1) for lanes in LANES)
        return {build: self.cycles(build) for build in configs}

    def sized(self, config: Config) -> Config:
        """With the fewest lanes that meet the deadline, or else with the fewest that come nearest."""
        missed = {}
        for lanes in range(1, MOST_LANES + 1):
            build = config.replace(lanes=lanes, point_cycles=1)
            if (cycles := self.cycles(build)) <= self.max_cycles:
                return build
            missed[build] = cycles
        return min(missed, key=missed.__getitem__)
