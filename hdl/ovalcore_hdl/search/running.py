"""Keeps track of a batch as its jobs pass through the network, where the next batch may follow them."""

from typing import Any

from amaranth import Module, Signal, Value

from ovalcore.config import Config
from ovalcore.core.timing.units import FETCH_LATENCY, FIRST_ROW_TIME, RETIRE_BEFORE_FINISH, job_latency

from ..network.network import Network, of_job
from ..pipeline import Pipeline, Tap, assign, strobe, tap
from ..turns import Turns
from .orders import DRAWS, RANK, STAGE


class RunningBatch:
    """The latest batch, and what is remembered of those whose jobs are still in the network."""

    def __init__(self, p: Pipeline, config: Config, turns: Turns, order: Any, network: Network) -> None:
        self._p, self._config, self.turns, self.order, self.network = p, config, turns, order, network
        self.stepping, self.ranks = self.during("stepping", STAGE), self.during("ranks", RANK, DRAWS)
        self._start = strobe(turns.start)
        self.retire_time = job_latency(config) - RETIRE_BEFORE_FINISH
        # Whose job `retired` and `finished` are for.
        self.retiring = self.of_job("retiring", turns.owner, self.retire_time)
        self.finishing = self.of_job("finishing", turns.owner, job_latency(config))

    def during(self, name: str, *batches: int) -> Value:
        return self._p.register(name, self.order.batch.matches(*batches))

    def of_job(self, name: str, value: Value, time: int) -> Value:
        return of_job(self._p, self._config, name, value, self.network.closes, time)

    def in_lanes(self, value: Signal, time: int = -2) -> Value:
        """`value` for the batch whose rows are in the lanes, from cycle `time` of the first of them."""
        if self._config.contexts == 1:
            return value
        due = Tap(self._p.at(self._start, FIRST_ROW_TIME + FETCH_LATENCY + time - 1), 0, "due")
        return self._p.hold(f"lanes_{value.name}", tap(value), due).value

    def late(self, value: Signal) -> Value:
        """Like `in_lanes`, for a value that only the last probe needs, and that comes after the first."""
        return value if self._config.contexts == 1 else self._p.at(tap(value), FETCH_LATENCY)

    def give(self, m: Module, ports: Any, **values: Signal) -> None:
        assign(m, ports, **{name: self.in_lanes(value) for name, value in values.items()})
