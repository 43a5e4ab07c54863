"""The core's latency, from the latencies of its units. The regression holds the RTL to it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ...config import Config
from ...contract.keys import DRAWN_STARTS, QUICK_DRAWS
from ...contract.packet import Packet, Way
from ...contract.settings import Settings, reset_settings, stage_key
from ..intake.buffer import kept_indices
from ..scheduling.scalar import routines
from ..scheduling.scalar.assembler import assemble
from ..scheduling.scalar.isa import clocks
from ..search.paper import SWEEPS
from . import units
from .formula import Term, ceiling, greatest, least
from .units import OUTLINE_JOBS, PROBES

HANDOVER = 1  # a sequencer starts a unit in the cycle after the last one is done
GAP = units.POINT_LATENCY + units.LOADED_LATENCY + HANDOVER  # TREADY is low so long after a frame, if idle
_IN_AND_OUT = GAP - 1 + units.FIRST_BEAT_LATENCY + len(Packet._fields)

Let = Callable[[str, Any], Any]  # names a number, or a term of the formula


class Course(NamedTuple):
    """All that the points can decide about a frame's length."""

    way: int
    start_passes: int
    draws: int  # of the first round, and of the quick one before it
    passes: tuple[int, ...]  # of each stage; 0 if an early stop skipped it


class Latency(NamedTuple):
    cycles: int  # from the first beat in to the last beat out, both counted, with no gaps or back-pressure
    interval: int  # between the results of such frames, sent back to back
    busy: int  # cycles in which rows go through the lane multipliers


def longest_course(config: Config, settings: Settings | None = None, way: Way | None = None) -> Course:
    """With no early stop. Unless the `way` is given, a start that the settings allow is taken to fail."""
    values = reset_settings(config) | dict(settings or {})
    if way is None:
        starts = values.get("start_a") or values.get("follow")
        way = Way.START if not config.parts.stages else Way.FALLBACK if starts else Way.SEARCH
    draws, stages = values.get("draws", 0), len(config.stages)
    quick = QUICK_DRAWS * (values["early_stop"] > 0 and stages > 1 and draws > QUICK_DRAWS)
    passes = tuple(values[stage_key(stage, "passes")] for stage in range(stages))
    return Course(way, values.get("start_passes", 0), quick + draws, passes)


def latency(
    config: Config, points: int, settings: Settings | None = None, course: Course | None = None
) -> Latency:
    """For a frame of `points` beats that took the model's `course`, or else the longest."""
    course = course or longest_course(config, settings)
    values = reset_settings(config) | dict(settings or {}) | {"start_passes": course.start_passes}
    values |= {stage_key(stage, "passes"): passes for stage, passes in enumerate(course.passes)}
    kept = points if points <= config.max_points else len(kept_indices(points, config.max_points))
    frame = _Frame(config, kept, values, lambda _, value: value)
    solving = 0 if course.way == Way.SEARCH else frame.from_start()
    if course.way != Way.START:
        solving += frame.in_the_papers_order() if config.parts.moments else frame.by_search(course)
    cycles, interval = frame.totals(points, solving)
    return Latency(cycles, interval, frame.busy)


def latency_formula(config: Config) -> list[str]:
    """Assignments in terms of N, K and the registers, which end in `cycles` and `interval`.

    In a build with both ways in, `searched` and `started` are 1 for each that the frame took, and else 0.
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
                "by_search", frame.by_search(None)
            )
    frame.totals(Term.named("N"), solving)
    return lines


class _Frame:
    """Cycles from the start of one step of a sequencer to the next. `busy` adds up the rows of their jobs."""

    def __init__(self, config: Config, kept: Any, values: Mapping[str, Any], let: Let) -> None:
        self._config, self._kept, self._values, self._let, self.busy = config, kept, values, let, 0
        self._overhead, self._turnaround = units.batch_overhead(config) + HANDOVER, units.turnaround(config)
        self._code = assemble(config).routines
        rows = let("R", greatest(units.least_rows(config), ceiling(kept, config.lanes)))
        self._places, self._rows = config.lanes * rows, config.point_cycles * rows  # the latter in cycles
        self._window = config.point_cycles * units.window_rows(config)
        self._reaching_rows = units.PLAY_TIME + units.PLAY_LATENCY + units.position_latency(config) - 1
        self._reaching_rows += units.GRID_LATENCY * config.parts.verdict

    def totals(self, beats: Any, solving: Any) -> tuple[Any, Any]:
        choosing_a_way = int(self._config.parts.draws)
        solving = self._let("solving", solving + (choosing_a_way + units.PUBLISHED_LATENCY))
        cycles = self._let("cycles", beats + solving + _IN_AND_OUT)
        return cycles, self._let("interval", greatest(solving + 2 * HANDOVER, beats + GAP))

    def _batches(self, rows: Any, count: Any = 1) -> Any:
        self.busy += rows
        return rows + self._overhead * count

    def _passes(self, width: Any, passes: Any, rows: Any) -> Any:
        self.busy += (passes - 1) * width * rows
        return (passes - 1) * greatest(width * rows, rows + self._turnaround) + self._batches(width * rows)

    def _stage(self, stage: int, width: Any, rows: Any, ranked_rows: Any) -> Any:
        passes = self._passes(width, self._values[stage_key(stage, "passes")], rows)
        return self._let(f"T{stage}", passes + self._batches(width * ranked_rows))

    def _widths(self) -> list[Any]:
        widths = [self._let("W0", self._values[stage_key(0, "starts")])]
        for stage in range(1, len(self._config.stages)):
            widths.append(self._let(f"W{stage}", least(widths[-1], self._values[stage_key(stage, "starts")])))
        return widths

    def _routine(self, routine: routines.Routine) -> int:
        return self._code[routine].latency + HANDOVER

    def _steps(self, count: Any, rows: Any) -> Any:
        """Each routine starts before the batch that feeds it has drained."""
        self.busy += count * (PROBES + 2) * rows
        batches = (
            2 * units.FIRST_ROW_TIME + units.counted_time(self._config) + units.summed_time(self._config)
        )
        scalar = self._routine(routines.CHOOSE) + self._routine(routines.SETTLE)
        return count * ((PROBES + 2) * rows + (batches + scalar))

    def _building(self) -> Any:
        """The sweep that makes the rows of the whole frame."""
        return self._places + (self._reaching_rows + 1 + units.feature_latency(self._config) + 1)

    def _verdict(self, outlined_rows: Any) -> Any:
        if not self._config.parts.verdict:
            return self._routine(routines.PLACE)
        surveys = self._batches(self._rows) + self._batches(OUTLINE_JOBS * outlined_rows)
        return greatest(surveys, self._code[routines.DESCRIBE].latency) + 1 + self._routine(routines.JUDGE)

    def from_start(self) -> Any:
        passes, steps = self._values["start_passes"], self._values["start_settle_steps"]
        shaping = clocks(self._config, len(self._code[routines.TAKE_START].instructions)) + routines.IDLE_TIME
        rows = self._let(
            "aiming", greatest(self._routine(routines.TAKE_START) + self._building(), shaping) + 1
        )
        self.busy += passes * self._rows
        running = passes * (self._rows + self._turnaround) + (self._overhead - self._turnaround) * least(
            1, passes
        )
        deciding = int(self._config.parts.stages)
        return rows + running + self._steps(steps, self._rows) + steps + self._verdict(self._rows) + deciding

    def by_search(self, course: Course | None) -> Any:
        config, values, let = self._config, self._values, self._let
        widths = self._widths()
        windows = least(units.windows(config), ceiling(self._kept, config.search.window))
        rows = let("S", units.window_rows(config) * windows)
        shuffling = config.lanes * rows + (self._reaching_rows + units.SAMPLE_LATENCY + HANDOVER)
        sampling, sample = let("sampling", self._kept + shuffling), config.point_cycles * rows

        if course and not course.passes[0]:  # a clear draw cut the search short, and settles as a start does
            search, early = self._first_rounds(course), values["start_settle_steps"] - 1
            passes = self._passes(1, course.passes[-1], self._window)
        else:
            search = let("search", self._whole_search(course, widths, sample, sampling))
            passes, early = 0, values["settle_steps"] - 1
        early_steps = greatest(self._steps(early, sample) + early + passes, self._building())
        settled = let("settling", early_steps + 1 + self._steps(1, self._rows))
        boxing = units.BOX_PLAY_TIME - units.PLAY_TIME
        return sampling + search + settled + let("judging", self._verdict(sample)) + boxing

    def _ranked(self, draws: Any) -> Any:
        """A batch of so many draws, which may be none."""
        pace, any_drawn = units.draw_cycles(self._config), least(1, draws)
        self.busy += self._window * draws
        return pace * draws + (self._overhead + self._window - pace) * any_drawn

    def _drafting(self) -> int:
        return units.ready_latency(self._config) + HANDOVER

    def _drafted(self, draws: Any) -> Any:
        """Until the drafter is seen to be free."""
        period = units.draft_period(self._config)
        return period * draws + (units.done_latency(self._config) - period + 1) * least(1, draws)

    def _first_rounds(self, course: Course | None) -> Any:
        """The first round ahead of the stages, and the quick one before it."""
        whole = self._values["draws"]
        drawn = course.draws if course else whole
        rounds = (drawn - whole, whole) if course and drawn > whole else (drawn,)
        return sum(self._ranked(draws) + (self._drafting() + 1) * least(1, draws) for draws in rounds)

    def _whole_search(self, course: Course | None, widths: list[Any], sample: Any, sampling: Any) -> Any:
        """The times are from the end of the sample."""
        values, let, last = self._values, self._let, len(widths) - 1
        draws, guided = values["draws"], values["guided_draws"] if last else 0
        local, has_guided = let("local", least(1, draws) * values["local_draws"]), least(1, guided)
        stages = sum(self._stage(s, width, self._window, sample) + 1 for s, width in enumerate(widths[:last]))
        circle = self._batches(self._window * least(1, local), least(1, local))
        if units.defers_first_round(self._config) and not (course and values["early_stop"]):
            guide_known = let("guide_known", greatest(stages, self._drafted(draws)) + 1)
            circle_known = lanes_free = let("circle_known", guide_known + self._ranked(draws) + circle)
        else:
            circle_known = let("circle_known", self._first_rounds(course) + circle)
            guide_known = lanes_free = let("guide_known", circle_known + stages + 1)
        waited = greatest(lanes_free + has_guided, guide_known + self._drafting() * has_guided)
        guiding = let("guiding", waited + self._ranked(guided))
        second_view = circle_known + self._routine(routines.REFRAME) + sampling + 1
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
