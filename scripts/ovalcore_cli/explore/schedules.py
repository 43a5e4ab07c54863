"""The search for a deadline: which cuts keep the fits, and which of them, on how many lanes, costs least."""

from collections.abc import Iterable
from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.contract.formats import Formats

from .cuts import CUTS, Notches, cut
from .timing import Deadline
from .trials import MOST_LOST, Bench, Trial

LANES = (1, 2, 3, 4, 6, 8, 12, 16)
CUTS_SHARE = 0.6  # of the error and of the lost fits that are allowed; the word lengths get the rest
WORTH_A_CUT = 1.05  # a shorter search fails sooner on harder frames, so it has to save this much cost


class Build(NamedTuple):
    """A schedule on some number of lanes. The lanes change no bit, so one trial serves them all."""

    notches: Notches
    config: Config  # in the widest formats
    trial: Trial
    cycles: int
    cost: float


class Schedules:
    """Measures cuts of `wide`, whose formats are the widest, and prices them with those of `priced`."""

    def __init__(
        self, wide: Config, priced: Formats, search: Bench, fresh: Bench, deadline: Deadline, max_error: float
    ) -> None:
        self.deadline = deadline
        self._wide, self._priced, self._search, self._fresh = wide, priced, search, fresh
        self._most_error = CUTS_SHARE * max_error
        self._builds: dict[Notches, list[Build]] = {}
        self._refuted: set[Notches] = set()

    @property
    def builds(self) -> list[Build]:
        """Those that keep the fits on the search's scenes, less any that failed on the confirming ones."""
        return [b for notches, found in self._builds.items() if notches not in self._refuted for b in found]

    def choose(self) -> Build:
        """The cheapest confirmed build that meets the deadline, or else the fastest."""
        self._try(())
        for name in CUTS:
            self._deepen([name])
        self._deepen(CUTS)
        while True:
            best = self._preferred()
            for place in range(len(best.notches)):
                self._try(best.notches[:place] + best.notches[place + 1 :])
            if self._preferred() is best:
                if self._holds(self._fresh, best.notches):
                    return best
                self._refuted.add(best.notches)

    def _deepen(self, names: Iterable[str]) -> None:
        """Takes a notch of each cut in turn, for as long as the fits are kept."""
        notches: Notches = ()
        waiting = list(names)
        while waiting:
            name = waiting.pop(0)
            deeper = tuple(sorted((*notches, name)))
            if cut(self._wide, deeper) != cut(self._wide, notches) and self._try(deeper):
                notches = deeper
                waiting.append(name)

    def _try(self, notches: Notches) -> bool:
        if notches not in self._builds:
            self._builds[notches] = self._on_lanes(notches) if self._holds(self._search, notches) else []
        return bool(self._builds[notches])

    def _holds(self, bench: Bench, notches: Notches) -> bool:
        """A cut may always do as well as the whole search does."""
        whole, trial = bench.measure([self._wide, cut(self._wide, notches)], "schedule")
        most_lost = max(whole.lost, CUTS_SHARE * MOST_LOST * len(trial.errors))
        return trial.p95 <= max(whole.p95, self._most_error) and trial.lost <= most_lost

    def _on_lanes(self, notches: Notches) -> list[Build]:
        trial = self._search.trials[cut(self._wide, notches)]
        configs = (trial.config.replace(lanes=lanes, point_cycles=1) for lanes in LANES)
        return [
            Build(
                notches, c, trial, self.deadline.cycles(c), self._search.cost(c.replace(formats=self._priced))
            )
            for c in configs
        ]

    def _preferred(self) -> Build:
        in_time = [build for build in self.builds if build.cycles <= self.deadline.max_cycles]
        if not in_time:
            return min(self.builds, key=lambda build: (build.cycles, build.cost))
        most = WORTH_A_CUT * min(build.cost for build in in_time)
        return min((b for b in in_time if b.cost <= most), key=lambda build: (len(build.notches), build.cost))


def cycles_front(builds: Iterable[Build]) -> list[Build]:
    """Those that are cheaper than every faster one, fastest first."""
    front: list[Build] = []
    for build in sorted(builds, key=lambda build: (build.cycles, build.cost)):
        if not front or build.cost < front[-1].cost:
            front.append(build)
    return front
