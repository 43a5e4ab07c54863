"""One exploration, from the scenes to the confirmed choice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.ellipse import Floats

from ..runner import Runner
from . import search, space
from .confirm import Choice, Confirmer
from .cost import estimate, extrapolate, price
from .cuts import without_spare_room
from .effort import Effort, effort
from .pace import Pace, Rate, as_a_stream, check_port
from .references import profile, references
from .scenes import Case, Source
from .schedules import Schedules
from .sensitivity import Sensitivity, sensitivities
from .sharing import Option, Room, best, sharings, weigh
from .timing import Deadline, for_one_frame
from .trials import Bench, Trial

# Of the median major semi-axis. The paper's network ends up to 1% from its float self at any word length.
DEFAULT_ERROR = {"fast": 1e-3, "paper": 0.025}
MARGIN = 0.8  # the search aims under the target, as it favours what happens to suit its own scenes
ABOVE_FLOOR = 1.1
TIGHTER = 0.3
WHOLE_DEVICE = 100  # as a cost


class Request(NamedTuple):
    config: Config
    sets: Mapping[str, Floats]
    max_error: float | None
    tolerance: float | None
    target: str
    quick: bool
    scenes: int | None
    headroom: float
    operand_bits: int | None
    any_norm: bool
    seed: int
    max_cycles: int | None
    room: Room | None = None
    rate: Rate | None = None


@dataclass(frozen=True)
class Study:
    request: Request
    max_error: float
    goal: float  # what the search aimed at
    search: Bench
    fresh: Bench
    reference: Config  # the formats that the float engine ran with
    widest: Trial
    given: Trial  # the request's own formats, on the confirming scenes
    sensitivity: dict[str, Sensitivity]
    front: list[Trial]
    choice: Choice | None
    uniform: tuple[int, Choice] | None  # with its width
    schedules: Schedules | None  # if there is a deadline or a rate
    least_cycles: int | None  # if only the deadline or the rate was missed
    options: list[Option]  # the ways to share the chosen formats' logic, if there is a part to fit

    @property
    def cycles(self) -> int | None:
        """Of the choice, if there is a deadline or a rate."""
        if self.schedules and self.choice:
            return self.schedules.deadline.cycles(self.choice.searched.config)
        return None

    @property
    def finalists(self) -> dict[str, Choice]:
        found = {"recommended": self.choice} if self.choice else {}
        return found | ({f"uniform {self.uniform[0]}-bit": self.uniform[1]} if self.uniform else {})


class Scenes(NamedTuple):
    work: Effort
    cases: list[Case]
    unseen: list[Case]
    stream: list[Case]  # those that a rate is for


def scenes_for(request: Request) -> Scenes:
    config = request.config
    source = Source(config, request.sets, request.tolerance, request.any_norm, request.seed)
    work = effort(config, source.typical_points, request.quick, request.scenes)
    cases, unseen = source.split(work.searching, work.confirming)
    stream = as_a_stream(source.as_sent() or cases + unseen, config) if request.rate else []
    if request.rate:
        check_port(request.rate, config, stream)
    return Scenes(work, cases, unseen, stream)


def run_study(request: Request, scenes: Scenes, runner: Runner, announce: Callable[[str], None]) -> Study:
    config, (work, cases, unseen, stream) = request.config, scenes
    announce(f"profiling ranges on {len(cases)} scenes")
    calm, peaks = profile(runner, config, cases, work)
    uncapped = space.widest(config, peaks, request.headroom)
    wide = space.capped(uncapped, request.operand_bits)
    bench = Bench(runner, references(runner, uncapped, cases, calm, work), work.chunk, request.target, config)
    sizes = [r.ellipse.a * r.case.step for r in bench.references if r.ellipse]
    max_error = request.max_error or float(f"{DEFAULT_ERROR[config.profile] * median(sizes):.1g}")

    calm, later_peaks = profile(runner, config, unseen, work)
    # The float engine saturates too, and a reference must not.
    ample = space.widest(
        config, {name: max(peaks[name], later_peaks[name]) for name in peaks}, request.headroom
    )
    fresh = Bench(runner, references(runner, ample, unseen, calm, work), work.chunk, request.target, config)

    schedules = None
    points = max(map(len, request.sets.values() or [case.coordinates for case in cases + unseen]))
    deadline: Deadline | Pace | None = None
    if request.max_cycles:
        announce("searching the lanes, the schedule and the capacity")
        deadline, wide = Deadline(request.max_cycles, points), for_one_frame(wide)
    elif request.rate:
        announce("searching the lanes, the depth, the cores, the schedule and the capacity")
        deadline = Pace(request.rate, stream, partial(_cost_in_room, request), config.formats)
    if deadline:
        whole = without_spare_room(wide, points)
        schedules = Schedules(whole, config.formats, bench.blank(), fresh.blank(), deadline, max_error)
        wide = schedules.choose().config

    (widest,) = bench.measure([wide], "widest")
    while (roomier := space.extended(wide, widest.saturated, request.operand_bits)) != wide:
        wide, (widest,) = roomier, bench.measure([roomier], "widest")
    # A target out of reach still gets a front, which shows what is within it.
    goal = max(MARGIN * max_error, ABOVE_FLOOR * widest.p95)
    goal = min(goal, max_error) if widest.p95 <= max_error else goal

    announce("sweeping each signal's fraction bits and rounding")
    sensitivity = sensitivities(bench, wide, goal, work)
    needed = {name: found.needed for name, found in sensitivity.items()}

    announce("searching the word lengths jointly")
    level = space.with_fraction(wide, "scalar", needed["scalar"] + 1)
    width = search.best_uniform(bench, level, max(goal, max_error))
    _search_jointly(bench, widest, needed, goal, work)

    announce(f"confirming on {len(unseen)} other scenes")
    confirmer = Confirmer(bench, fresh, max_error, request.operand_bits)
    choice = confirmer.cheapest(min(goal, max_error), wide)
    uniform = confirmer.uniform(level, width)
    # A choice that passes may still hold bits that do nothing. Only the search's scenes say which.
    passed = [found for found in (choice, uniform[1] if uniform else None) if found]
    for found in sorted(passed, key=_cost)[: 2 if work.climbs else 1]:
        leaner = search.shed(bench, found.searched, max_error, 2 * work.rounds)
        if leaner.cost < min(map(_cost, passed)) and (checked := confirmer.check(leaner.config, "joint")):
            passed.append(checked)
    front, least_cycles = search.pareto_front(bench.trials.values()), None
    if schedules and passed:
        timed = {found.searched.config: _in_time(found, schedules.deadline, confirmer) for found in passed}
        passed = [found for found in timed.values() if found]
        if not passed:
            least_cycles = min(schedules.deadline.cycles(schedules.deadline.sized(build)) for build in timed)
        if uniform:
            found_in_time = timed[uniform[1].searched.config]
            uniform = (uniform[0], found_in_time) if found_in_time else None
    choice = min(passed, key=_cost, default=None)
    options: list[Option] = []
    if request.room and choice and isinstance(deadline, Pace):
        options = weigh([choice.searched.config], request.target, request.room, deadline.cycles)
        if not best(options, request.target, request.room, None):
            choice = None
        uniform = None
    elif request.room and choice:
        announce("weighing the ways to share the logic")
        cycles = Deadline(0, points).cycles
        options = weigh(sharings(choice.searched.config), request.target, request.room, cycles)
        fitting = best(options, request.target, request.room, request.max_cycles)
        choice, uniform = confirmer.check(fitting.config, "lanes") if fitting else None, None
    choice = _estimated(choice, request.target) if choice else None
    uniform = (uniform[0], _estimated(uniform[1], request.target)) if uniform else None
    (given,) = fresh.measure([config], "given")
    outcome = (sensitivity, front, choice, uniform, schedules, least_cycles, options)
    reference = wide.replace(formats=uncapped.formats)
    return Study(request, max_error, goal, bench, fresh, reference, widest, given, *outcome)


def _search_jointly(
    bench: Bench, widest: Trial, needed: Mapping[str, int], goal: float, work: Effort
) -> None:
    wide = widest.config
    search.ascend(bench, wide, needed, goal)
    best = min((t for t in bench.trials.values() if t.meets(goal)), key=lambda t: t.cost, default=widest)
    best = search.descend(bench, best, goal, work.rounds)
    search.climb(bench, best, wide, work.climbs)
    for factor in work.looser:
        best = search.descend(bench, best, factor * goal, work.rounds // 2)
    if work.looser and widest.p95 < TIGHTER * goal:
        search.ascend(bench, wide, needed, TIGHTER * goal)


def _in_time(choice: Choice, deadline: Deadline | Pace, confirmer: Confirmer) -> Choice | None:
    """A narrower scalar word divides sooner, so the logic is chosen again for the final formats."""
    config = deadline.sized(choice.searched.config)
    return confirmer.check(config, "lanes") if deadline.cycles(config) <= deadline.max_cycles else None


def _cost_in_room(request: Request, config: Config) -> float:
    """A build that does not fit the part costs more than any that does."""
    used = extrapolate(config, request.config, request.target)
    is_too_large = bool(request.room and request.room.target.excess(used))
    return price(used, request.target) + WHOLE_DEVICE * is_too_large


def _estimated(choice: Choice, family: str) -> Choice:
    """With the build's own estimate, since the search's costs are extrapolated."""
    used = estimate(choice.searched.config, family)
    return Choice(*(trial._replace(resources=used, cost=price(used, family)) for trial in choice))


def _cost(choice: Choice) -> float:
    return choice.searched.cost
