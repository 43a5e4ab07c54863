"""The cycles that a build takes, and the lanes that it needs for a deadline."""

from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.core.timing.latency import latency

MOST_LANES = 16


class Deadline(NamedTuple):
    max_cycles: int
    points: int  # in the largest frame

    def cycles(self, config: Config) -> int:
        """The most that a frame takes. One that fills the capacity keeps more points than a thinned one."""
        kept = min(self.points, config.max_points)
        return latency(config, kept).cycles + self.points - kept

    def with_lanes(self, config: Config) -> Config:
        """With the fewest lanes that meet the deadline, or else with the fewest that come nearest."""
        missed = {}
        for lanes in range(1, MOST_LANES + 1):
            build = config.replace(lanes=lanes, point_cycles=1)
            if (cycles := self.cycles(build)) <= self.max_cycles:
                return build
            missed[build] = cycles
        return min(missed, key=missed.__getitem__)
