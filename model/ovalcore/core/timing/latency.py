"""The core's latency, from the latencies of its units. The regression holds the RTL to it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ...config import Config
from ...contract.keys import DRAWN_STARTS, QUICK_DRAWS
from ...contract.packet import Packet, Way
from ...contract.settings import Settings, reset_settings, stage_key
from ..intake.buffer import kept_indices
from ..scalar.bands import FEW_POINTS
from ..scheduling.scalar import routines
from ..scheduling.scalar.assembler import assemble
from ..scheduling.scalar.isa import clocks
from ..search.paper import SWEEPS
from ..search.searching import may_stop
from ..search.workspace import AFTER_STAGES, NO_EXIT
from . import units
from .formula import Term, ceiling, greatest, least
from .units import OUTLINE_JOBS, PROBES

HANDOVER = 1  # a sequencer starts a unit in the cycle after the last one is done
_GAP = units.POINT_LATENCY + units.LOADED_LATENCY + HANDOVER
_IN_AND_OUT = _GAP - 1 + units.FIRST_BEAT_LATENCY + len(Packet._fields)
_BETWEEN_PACKETS = units.COLLECT_LATENCY + units.PUBLISHED_LATENCY + len(Packet._fields)  # at the most

Let = Callable[[str, Any], Any]  # names a number, or a term of the formula


class Course(NamedTuple):
    """All that the points can decide about a frame's length."""

    way: int
    start_passes: int
    passes: tuple[int, ...]  # of each stage
    exit: int = NO_EXIT  # where the search stopped early
    exit_passes: int = 0  # that the leader then took alone
    exit_steps: int = 0  # the settling steps after those
    stands: int = False  # that answer was sure, so the whole search did not follow


class Latency(NamedTuple):
    cycles: int  # from the first beat in to the last beat out, both counted, with no gaps or back-pressure
    interval: int  # between the results of such frames, sent back to back
    busy: int  # cycles in which rows go through the lane multipliers
    lanes_held: int  # those in which no other frame could use the lanes
    sweeping: int  # those in which it makes its samples and its rows


def gap(config: Config) -> int:
    """The cycles for which TREADY is low after a frame, if a context is free to take it."""
    return _GAP + units.DEALING_GAP * (config.cores > 1)


def frames_held(config: Config) -> int:
    """The most that the build takes in while no result can leave."""
    in_core = config.contexts * (units.QUEUED_BY_A_CONTEXT if config.contexts > 1 else 1)
    if config.cores == 1:
        return 1 + in_core + 1  # with one in the port, and one loaded
    return 1 + config.cores * (in_core + units.QUEUED_BY_A_CORE - 1)


def longest_course(config: Config, settings: Settings | None = None, way: Way | None = None) -> Course:
    """An early stop is taken to come late, and in vain. So is a start, unless the `way` is given."""
    values = reset_settings(config) | dict(settings or {})
    if way is None:
        starts = values.get("start_a") or values.get("follow")
        way = Way.START if not config.parts.stages else Way.FALLBACK if starts else Way.SEARCH
    passes = tuple(values[stage_key(stage, "passes")] for stage in range(len(config.stages)))
    stopped = (AFTER_STAGES, passes[-1], values["settle_steps"]) if may_stop(config, values) else ()
    return Course(way, values.get("start_passes", 0), passes, *stopped)


def latency(
    config: Config, points: int, settings: Settings | None = None, course: Course | None = None
) -> Latency:
    """For a frame of `points` beats, alone in the core, that took the model's `course` or the longest."""
    course = course or longest_course(config, settings)
    values = reset_settings(config) | dict(settings or {}) | {"start_passes": course.start_passes}
    values |= {stage_key(stage, "passes"): passes for stage, passes in enumerate(course.passes)}
    kept = points if points <= config.max_points else len(kept_indices(points, config.max_points))
    frame = _Frame(config, kept, values, lambda _, value: value)
    solving = 0 if course.way == Way.SEARCH else frame.from_start()
    if config.parts.moments:
        solving += frame.in_the_papers_order()
    elif course.way != Way.START:
        tries_exits = may_stop(config, values) and kept >= FEW_POINTS
        if tries_exits and course.exit != NO_EXIT:
            solving += frame.stopping_early(course.exit, course.exit_passes, course.exit_steps)
        if not course.stands:
            solving += frame.by_search(tries_exits and course.exit == NO_EXIT)
    cycles, interval = frame.totals(points, solving)
    return Latency(cycles, interval, frame.busy, frame.busy + frame.idle, frame.sweeping)


def slowest_alone(config: Config, points: int, settings: Settings | None = None) -> int:
    """The most cycles for a frame of up to `points` beats that is alone in the core."""
    kept = min(points, config.max_points)  # a frame that fills the capacity keeps more than a thinned one
    return latency(config, kept, settings).cycles + points - kept


def latency_bound(config: Config, points: int, settings: Settings | None = None) -> int:
    """For any frame among others of up to `points` beats, while the results are taken as they come.

    As long as it is in a core, some frame there advances as fast as it would alone. Its result may then wait
    for those that other cores have queued.
    """
    queued = frames_held(config) * _BETWEEN_PACKETS if config.cores > 1 else 0
    return rivals(config) * slowest_alone(config, points, settings) + queued


def rivals(config: Config) -> int:
    """The most frames that a core can solve from a frame's first beat to its result, including that frame.

    They are those in the contexts as it comes, and those that then overtake it until their results fill the
    other contexts' queues.
    """
    return config.contexts + 1 + (config.contexts - 1) * units.QUEUED_BY_A_CONTEXT


def latency_formula(config: Config) -> list[str]:
    """Assignments in terms of N, K and the registers, which end in `cycles` and `interval`.

    It is for a frame alone in the core, with no early stop. In a build with both ways in, `searched` and
    `started` are 1 for each that the frame took, and else 0.
    """
    lines = []

    def let(name: str, value: Any) -> Term:
        lines.append(f"{name} = {value}")
        return Term.named(name)

    frame = _Frame(config, Term.named("K"), {name: Term.named(name) for name in reset_settings(config)}, let)
    if config.parts.moments:
        solving = frame.in_the_papers_order()
    else:
        solving = let("from_start", frame.from_start())
        if config.parts.stages:
            solving = Term.named("started") * solving + Term.named("searched") * let(
                "by_search", frame.by_search(False)
            )
    frame.totals(Term.named("N"), solving)
    return lines


class _Frame:
    """Cycles from the start of one step of a sequencer to the next.

    `busy` adds up the rows of their jobs, `idle` the lanes' gaps that no other frame could use, and
    `sweeping` the sweeps.
    """

    def __init__(self, config: Config, kept: Any, values: Mapping[str, Any], let: Let) -> None:
        self._config, self._kept, self._values, self._let, self.busy = config, kept, values, let, 0
        self.idle = self.sweeping = 0
        self._changeover = units.lanes_changeover(config) + units.FIRST_ROW_TIME - 1
        # Among several contexts a unit must be granted, and what it answers takes a cycle more.
        self._reply = int(config.contexts > 1)
        self._grant = units.GRANT_LATENCY * self._reply
        self._overhead = units.batch_overhead(config) + HANDOVER + self._grant
        self._turnaround = units.turnaround(config)
        self._code = assemble(config).routines
        rows = let("R", greatest(units.least_rows(config), ceiling(kept, config.lanes)))
        self._places, self._rows = config.lanes * rows, config.point_cycles * rows  # the latter in cycles
        self._window = config.point_cycles * units.window_rows(config)
        self._reaching_rows = units.PLAY_TIME + units.PLAY_LATENCY + units.position_latency(config) - 1
        self._reaching_rows += units.GRID_LATENCY * config.parts.verdict + self._grant + self._reply

    def totals(self, beats: Any, solving: Any) -> tuple[Any, Any]:
        config, choosing_a_way = self._config, int(self._config.parts.draws)
        solving = self._let("solving", solving + (choosing_a_way + units.PUBLISHED_LATENCY))
        collecting = units.COLLECT_LATENCY * ((config.contexts > 1) + (config.cores > 1))
        in_and_out = _IN_AND_OUT + collecting + units.DEAL_LATENCY * (config.cores > 1)
        cycles = self._let("cycles", beats + solving + in_and_out)
        return cycles, self._let("interval", greatest(solving + 2 * HANDOVER, beats + gap(config)))

    def _batches(self, rows: Any, count: Any = 1) -> Any:
        self.busy += rows
        self.idle += self._changeover * count
        return rows + self._overhead * count

    def _passes(self, width: Any, passes: Any, rows: Any) -> Any:
        self.busy += (passes - 1) * width * rows
        period = greatest(width * rows, rows + self._turnaround)
        self.idle += (passes - 1) * (period + width * rows * -1)
        return (passes - 1) * period + self._batches(width * rows)

    def _stage(self, stage: int, width: Any, rows: Any, ranked_rows: Any) -> Any:
        passes = self._passes(width, self._values[stage_key(stage, "passes")], rows)
        return self._let(f"T{stage}", passes + self._batches(width * ranked_rows))

    def _widths(self) -> list[Any]:
        widths = [self._let("W0", self._values[stage_key(0, "starts")])]
        for stage in range(1, len(self._config.stages)):
            widths.append(self._let(f"W{stage}", least(widths[-1], self._values[stage_key(stage, "starts")])))
        return widths

    def _routine(self, routine: routines.Routine) -> int:
        return self._code[routine].latency + HANDOVER + self._reply

    def _steps(self, count: Any, rows: Any) -> Any:
        """Each routine starts before the batch that feeds it has drained."""
        self.busy += count * (PROBES + 2) * rows
        self.idle += count * (2 * self._changeover)
        batches = 2 * (units.FIRST_ROW_TIME + self._grant + self._reply)
        batches += units.counted_time(self._config) + units.summed_time(self._config)
        scalar = self._routine(routines.CHOOSE) + self._routine(routines.SETTLE)
        return count * ((PROBES + 2) * rows + (batches + scalar))

    def _building(self) -> Any:
        """The sweep that makes the rows of the whole frame."""
        cycles = self._places + (self._reaching_rows + 1 + units.feature_latency(self._config) + 1)
        self.sweeping += cycles
        return cycles

    def _verdict(self, outlined_rows: Any) -> Any:
        if not self._config.parts.verdict:
            return self._routine(routines.PLACE)
        surveys = self._batches(self._rows) + self._batches(OUTLINE_JOBS * outlined_rows)
        return (
            greatest(surveys, self._code[routines.DESCRIBE].latency + self._reply)
            + 1
            + self._routine(routines.JUDGE)
        )

    def from_start(self) -> Any:
        passes, steps = self._values["start_passes"], self._values["start_settle_steps"]
        shaping = clocks(self._config, len(self._code[routines.TAKE_START].instructions)) + routines.IDLE_TIME
        shaping += self._reply
        rows = self._let(
            "aiming", greatest(self._routine(routines.TAKE_START) + self._building(), shaping) + 1
        )
        self.busy += passes * self._rows
        self.idle += passes * self._turnaround
        once = self._overhead - self._turnaround + self._grant  # it waits for its turn at searching too
        running = passes * (self._rows + self._turnaround) + once * least(1, passes)
        deciding = int(self._config.parts.stages)
        return rows + running + self._steps(steps, self._rows) + steps + self._verdict(self._rows) + deciding

    def _sample(self) -> tuple[Any, Any]:
        """The cycles of a pass over the sample, and those of the sweep that makes it."""
        config = self._config
        windows = least(units.windows(config), ceiling(self._kept, config.search.window))
        rows = self._let("S", units.window_rows(config) * windows)
        shuffling = config.lanes * rows + (self._reaching_rows + units.SAMPLE_LATENCY + HANDOVER)
        return config.point_cycles * rows, self._let("sampling", self._kept + shuffling)

    def _until_searching(self, sampling: Any, tries_exits: bool) -> Any:
        """For an early stop, the first sample's sweep makes the whole frame's rows too."""
        rows = self._places - self._kept + 1 + units.feature_latency(self._config) if tries_exits else 0
        self.sweeping += sampling + rows
        return sampling + rows + (units.BOX_PLAY_TIME - units.PLAY_TIME + self._grant)

    def by_search(self, tries_exits: bool) -> Any:
        """The whole search, after a quick round if it `tries_exits`."""
        widths, (sample, sampling) = self._widths(), self._sample()
        quick = self._quick_round() if tries_exits else 0
        search = self._let("search", self._whole_search(widths, sample, sampling))
        early = self._values["settle_steps"] - 1
        early_steps = greatest(self._steps(early, sample) + early, self._building())
        settled = self._let("settling", early_steps + 1 + self._steps(1, self._rows))
        judging = self._let("judging", self._verdict(sample))
        return self._until_searching(sampling, tries_exits) + quick + search + settled + judging

    def stopping_early(self, exit: int, passes: int, steps: int) -> int:
        """Until the verdict on its answer has been read."""
        (sample, sampling), search = self._sample(), self._quick_round()
        if exit == AFTER_STAGES:
            search += self._early_stages(self._widths(), sample)
        sampled = int(steps > 1 and self._kept > units.windows(self._config) * self._config.search.window)
        lone = self._passes(1, passes, self._window) + self._steps(sampled, sample) + sampled
        settled = lone + self._steps(steps - sampled, self._rows) + steps - sampled
        return int(self._until_searching(sampling, True) + search + settled + self._verdict(sample) + 1)

    def _ranked(self, draws: Any) -> Any:
        """A batch of so many draws, which may be none."""
        pace, any_drawn = units.draw_cycles(self._config), least(1, draws)
        self.busy += self._window * draws
        self.idle += self._changeover * any_drawn
        return pace * draws + (self._overhead + self._window - pace) * any_drawn

    def _drafting(self) -> int:
        return units.ready_latency(self._config) + HANDOVER + 2 * self._reply

    def _drafted(self, draws: Any) -> Any:
        """Until the drafter is seen to be free."""
        period, done = units.draft_period(self._config), units.done_latency(self._config) + 2 * self._reply
        return period * draws + (done - period + 1) * least(1, draws)

    def _quick_round(self) -> Any:
        return self._drafting() + self._ranked(QUICK_DRAWS) + 2

    def _early_stages(self, widths: list[Any], sample: Any) -> Any:
        """All but the last, until the draws that join that one may be ranked."""
        stages = sum(self._stage(s, width, self._window, sample) + 2 for s, width in enumerate(widths[:-1]))
        ahead = self._drafted(self._values["draws"]) if units.drafts_ahead(self._config) else 0
        return greatest(stages, ahead) + 1

    def _whole_search(self, widths: list[Any], sample: Any, sampling: Any) -> Any:
        """The times are from the first stage's beginning."""
        values, let, last = self._values, self._let, len(widths) - 1
        draws, guided = values["draws"], values["guided_draws"] if last else 0
        local, has_guided = let("local", least(1, draws) * values["local_draws"]), least(1, guided)
        staged = let("staged", self._early_stages(widths, sample))
        ahead = units.drafts_ahead(self._config)
        first = self._ranked(draws) + self._drafting() * least(1, draws) * (not ahead)
        circle = self._batches(self._window * least(1, local), least(1, local))
        circle_known = let("circle_known", staged + first + circle)
        guide_known = let("guide_known", (staged + least(1, draws) * -1 if ahead else circle_known) + 1)
        waited = greatest(circle_known + 1 + has_guided, guide_known + self._drafting() * has_guided)
        guiding = let("guiding", waited + self._ranked(guided))
        second_view = circle_known + self._routine(routines.REFRAME) + sampling + 1
        self.sweeping += least(1, local) * sampling
        free = greatest(second_view, guide_known + self._drafted(guided))
        drafted = let("drafted", least(1, local) * (free + 1 + self._drafting()))
        drawn = sum(least(n, most) for n, most in zip((draws, guided, local), DRAWN_STARTS, strict=True))
        final = self._stage(last, widths[last] + drawn, self._window, sample)
        return greatest(guiding, drafted) + 1 + self._ranked(local) + final

    def in_the_papers_order(self) -> Any:
        rows, steps, widths = self._rows, self._values["settle_steps"], self._widths()
        playing = units.PLAY_LATENCY + HANDOVER
        sweeps = SWEEPS * (self._kept + playing + units.MOMENTS_LATENCY + self._routine(routines.CENTRE))
        building = (
            self._places
            + playing
            + units.position_latency(self._config)
            + units.feature_latency(self._config)
        )
        front = self._let("front", sweeps + self._routine(routines.PREPARE) + building)
        search = sum(self._stage(stage, width, rows, rows) for stage, width in enumerate(widths))
        scalar = self._routine(routines.CHOOSE_WHOLE) + self._routine(routines.SETTLE)
        self.busy += steps * (PROBES + 2) * rows
        settled = self._let("settling", steps * ((PROBES + 2) * rows + 2 * self._overhead + scalar))
        return front + search + settled + self._batches(rows) + self._routine(routines.CONCLUDE)
