"""The search for a deadline or a rate: which cuts keep the fits, and on what logic each costs least."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.contract.formats import Formats

from .cuts import CUTS, Notches, cut
from .pace import Pace
from .timing import Deadline
from .trials import MOST_LOST, Bench, Trial

CUTS_SHARE = 0.6  # of the error and of the lost fits that are allowed; the word lengths get the rest
WORTH_A_CUT = 1.05  # a shorter search fails sooner on harder frames, so it has to save this much cost
MOST_TOO_SLOW = 3  # that are named


class Build(NamedTuple):
    """A schedule on some lanes, depth and cores. Those change no bit, so one trial serves them all."""

    notches: Notches
    config: Config  # in the widest formats
    trial: Trial
    cycles: int
    cost: float


class Schedules:
    """Measures cuts of `wide`, whose formats are the widest, and prices them with those of `priced`."""

    def __init__(
        self,
        wide: Config,
        priced: Formats,
        search: Bench,
        fresh: Bench,
        deadline: Deadline | Pace,
        max_error: float,
    ) -> None:
        self.deadline = deadline
        self._wide, self._priced, self._search, self._fresh = wide, priced, search, fresh
        self._most_error = CUTS_SHARE * max_error
        self._builds: dict[Notches, list[Build]] = {}
        self._faults: dict[Notches, str] = {}  # of the schedules that do not keep the fits

    @property
    def builds(self) -> list[Build]:
        """Those that keep the fits on the search's scenes, less any that failed on the confirming ones."""
        return [b for notches, found in self._builds.items() if notches not in self._faults for b in found]

    def choose(self) -> Build:
        """The cheapest confirmed build that meets the deadline, or else the fastest."""
        self._try(())
        for name in CUTS:
            self._deepen([name])
        self._deepen(CUTS)
        while True:
            best = self.chosen
            for place in range(len(best.notches)):
                self._try(best.notches[:place] + best.notches[place + 1 :])
            if self.chosen is best and self._holds(self._fresh, best.notches):
                return best

    @cached_property
    def turned_down(self) -> list[tuple[Build, str]]:
        """The builds that cost less than the one that was chosen, each with the reason.

        First come the fastest few with its schedule, and then each other schedule's cheapest that is in time.
        """
        chosen, most = self.chosen, self.deadline.max_cycles
        slow = cycles_front(
            b for b in self._builds[chosen.notches] if b.cost < chosen.cost and b.cycles > most
        )
        found = [(b, f"too slow: it takes {b.cycles / most - 1:.1%} more cycles than allowed") for b in slow]
        others = []
        for notches in self._builds.keys() - {chosen.notches}:
            in_time = [b for b in self._builds[notches] or self._on_logic(notches) if b.cycles <= most]
            build = min(in_time, key=lambda build: build.cost, default=chosen)
            if build.cost < chosen.cost:
                small = "that is too little for a search that fails sooner on harder frames"
                others.append((build, self._faults.get(notches, small)))
        return found[:MOST_TOO_SLOW] + sorted(others, key=lambda other: (-other[0].cost, other[0].notches))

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
            self._builds[notches] = self._on_logic(notches) if self._holds(self._search, notches) else []
        return bool(self._builds[notches])

    def _holds(self, bench: Bench, notches: Notches) -> bool:
        """A cut may always do as well as the whole search does. One that does worse has its fault noted."""
        whole, trial = bench.measure([self._wide, cut(self._wide, notches)], "schedule")
        most_lost = max(whole.lost, CUTS_SHARE * MOST_LOST * len(trial.errors))
        most_error = max(whole.p95, self._most_error)
        scenes = f"{len(trial.errors)} {'confirming' if bench is self._fresh else 'search'} scenes"
        if trial.lost > most_lost:
            self._faults[notches] = (
                f"it loses {trial.lost} fits in {scenes}, where {int(most_lost)} may be lost"
            )
        elif trial.p95 > most_error:
            self._faults[notches] = (
                f"its error is {trial.p95:.3g} in {scenes}, where {most_error:.3g} is allowed"
            )
        return notches not in self._faults

    def _on_logic(self, notches: Notches) -> list[Build]:
        trial = self._search.trials[cut(self._wide, notches)]
        return [
            Build(notches, config, trial, cycles, self._search.cost(config.replace(formats=self._priced)))
            for config, cycles in self.deadline.builds(trial.config).items()
        ]

    @property
    def chosen(self) -> Build:
        """Among those tried so far."""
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
