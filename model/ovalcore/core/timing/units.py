"""The latencies of the core's units, in cycles. Each unit of the RTL is built to its own, or asserts it."""

from functools import lru_cache

from ...config import Config
from ...contract.packet import FIRST_COMPUTED_WORD
from ...contract.tables import SETTLING_BASIS
from ..dataflow import OPERAND_BITS
from ..intake.sample import POOL_BITS
from ..measure.counts import OCTANTS
from ..measure.limits import LIMIT_BITS, margin
from ..scheduling.calculator.programs import PORTS, Programs, programs
from ..scheduling.calculator.schedule import PORT_TIME, RESULT_TIME
from ..scheduling.pipeline import Graph
from ..scheduling.scalar.routines import head_start
from ..search.drafter import draft

SLOT_WORDS = 8  # A to G and a spare, so a pass takes at least this many cycles
PROBES = len(SETTLING_BASIS)
OUTLINE_JOBS = 7

# The ports.
POINT_LATENCY = 1
PUBLISHED_LATENCY = FIRST_COMPUTED_WORD + 1  # from `publish` to `published`
FIRST_BEAT_LATENCY = 2  # from there to TVALID

# Frames in flight together.
GRANT_LATENCY = 3  # from a context's request to the start of a unit that is free
COLLECT_LATENCY = 21  # from a context's `publish` to the port's, or a core's
DEAL_LATENCY, DEALING_GAP = 1, 4  # of the points on their way to one of several cores, and to choose the next
# The results that each can hold while an older frame is still being solved elsewhere.
QUEUED_BY_A_CONTEXT, QUEUED_BY_A_CORE = 2, 16
TAKE_SPACING = 24  # between a core's frames, as they use the box's unit in turn

# The intake.
LOADED_LATENCY = 1  # from the last point to `loaded`
PLAY_LATENCY = 3  # from `play` to the first point
PLAY_TIME = 12  # from a sweep's `start`, while the grid is cleared
EXTENT_LATENCY = 20  # from `release` to the box's view
BOX_PLAY_TIME = EXTENT_LATENCY - PLAY_LATENCY  # of the first sample, which starts a cycle after the release
MOMENTS_LATENCY = 8  # from the last point to `done`
GRID_LATENCY = 4
SAMPLE_LATENCY = 9  # from the last point to the first place's position
ROW_LATENCY = 9  # from a position to its features

# A job.
PAUSE = 4  # for a batch's settings to reach λ
FIRST_ROW_TIME = PAUSE + 4  # from a batch's `start`
FETCH_LATENCY = 9  # a row waits this long for its conic
CONIC_TIME, RESIDUAL_TIME, LEVEL_TIME = 1, 7, 14  # in a lane, after the row
CONTRIBUTION_LATENCY = 3
QUANTISE_LATENCY = 2
EARLIEST_SUM_TIME, FINISH_AFTER_SUM = 27, 14  # of the update, after the last row
LIMITS_TIME = FETCH_LATENCY + CONIC_TIME - (SLOT_WORDS - 1)  # after the last row, the conic stands for 8 more
RETIRE_BEFORE_FINISH = 8
REISSUE = 3  # from `retired` to the next job's start
COUNTS_TIME = FETCH_LATENCY + LEVEL_TIME + 3  # from a survey's last row to its counts
COUNTED_TIME = COUNTS_TIME - 5  # a routine that is started after this loads no count too soon

# The draws.
PICK_LATENCY = 21  # from `start` to the first points
READY_BEFORE_WRITE = 6  # a batch takes longer than this to read its first conic
DRAFT_PRODUCTS, LIMIT_PRODUCTS = 56, 12


def feature_latency(config: Config) -> int:
    """From the last place of the last row to `done`. A serial build's lane makes its rows as it goes."""
    return 2 + (1 if config.parts.serial else ROW_LATENCY)


def position_latency(config: Config) -> int:
    return 4 if config.parts.serial else 8


@lru_cache(maxsize=64)
def calculations(config: Config) -> Programs:
    """A serial build's. A job's program starts as its last SLOT_WORDS cycles begin, in which α is read."""
    drive_time = sum_time(config) + QUANTISE_LATENCY + SLOT_WORDS - 1 - PORT_TIME
    return programs(config, drive_time)


def job_program_length(config: Config) -> int:
    step, limits, _ = calculations(config)
    return max(len(program.instructions) for program in (step, limits) if program)


def least_rows(config: Config) -> int:
    """A job lasts until the update can take the next."""
    return -(-job_program_length(config) // config.point_cycles) if config.parts.serial else SLOT_WORDS


def rows(config: Config, points: int) -> int:
    """Those of one pass. Each takes the lanes `point_cycles`."""
    return max(least_rows(config), -(-points // config.lanes))


def window_rows(config: Config) -> int:
    return rows(config, config.search.window)


def windows(config: Config) -> int:
    """The most in a sample."""
    return min(config.search.windows, -(-config.max_points // config.search.window)) * config.parts.draws


def tree_levels(config: Config) -> int:
    return (config.lanes - 1).bit_length()


def threshold_latency(config: Config) -> int:
    return 10 if config.norm == "general" else 3


def neuron_latency(config: Config) -> int:
    return threshold_latency(config) + 8 * config.parts.neurons


def holds_error(config: Config) -> bool:
    """Whether a lane has a cycle to round it. With nothing to round, many lanes' sums wait instead."""
    return config.formats.error.fraction != config.formats.residual.fraction or config.lanes <= 2


def product_time(config: Config) -> int:
    """From a point's last cycle to the first of a lane's products x e."""
    return RESIDUAL_TIME + neuron_latency(config) + holds_error(config) + 2


def lanes_sum_time(config: Config) -> int:
    """From a job's last row in the lanes to the first of its six sums."""
    return RESIDUAL_TIME + neuron_latency(config) + max(tree_levels(config), 3) + 6


def first_octant_time(config: Config) -> int:
    return CONTRIBUTION_LATENCY + max(1, tree_levels(config)) + 1


def support_latency(config: Config) -> int:
    """From the last row's levels to the score. The pattern stands from three cycles after that."""
    return first_octant_time(config) + OCTANTS + 3


@lru_cache
def limits_graph(period: int) -> Graph:
    return Graph(margin, [OPERAND_BITS] * 6 + [LIMIT_BITS] * 3, period, -(-LIMIT_PRODUCTS // period))


def limits_latency(config: Config) -> int:
    return limits_graph(window_rows(config)).outputs[0].ready + 2


def sum_time(config: Config) -> int:
    """From a job's last row to the update's first sum. The job's score and limits must be in by its end."""
    if config.parts.serial:
        return FETCH_LATENCY + lanes_sum_time(config)
    times = [EARLIEST_SUM_TIME, FETCH_LATENCY + lanes_sum_time(config)]
    if config.parts.verdict:
        times.append(FETCH_LATENCY + LEVEL_TIME + support_latency(config) - FINISH_AFTER_SUM)
    if config.parts.draws:
        times.append(LIMITS_TIME + limits_latency(config) - FINISH_AFTER_SUM)
    return max(times)


def counted_time(config: Config) -> int:
    """From a survey's last row until a routine may be started. The batch must end before the routine."""
    return job_program_length(config) if config.parts.serial else COUNTED_TIME - head_start(config)


def summed_time(config: Config) -> int:
    """From the last row of the probes until a routine may be started, whose writes must follow theirs."""
    return sum_time(config) - 2


def lanes_changeover(config: Config) -> int:
    """From a batch's last row until another context's batch may start. The lanes then change their mode."""
    return lanes_sum_time(config) - (FIRST_ROW_TIME - 1)


def job_latency(config: Config) -> int:
    """From `start` to `finished`, less the cycles of the rows."""
    if config.parts.serial:
        return job_program_length(config) + RETIRE_BEFORE_FINISH
    return sum_time(config) + FINISH_AFTER_SUM


def batch_overhead(config: Config) -> int:
    """From `start` to `done` of one round, less the rows of its jobs."""
    return FIRST_ROW_TIME - 1 + job_latency(config) + 2


def turnaround(config: Config) -> int:
    """A round lasts at least this much longer than one job, as its twin in the next round waits for it."""
    return job_latency(config) - RETIRE_BEFORE_FINISH + REISSUE


@lru_cache
def draft_graph(period: int) -> Graph:
    return Graph(draft, [1] + [POOL_BITS] * 10, period, -(-DRAFT_PRODUCTS // period))


def drafts_ahead(config: Config) -> bool:
    """Whether the first round is drafted while the early stages run. A serial build cannot do both."""
    return len(config.stages) > 1 and not config.parts.serial


def draft_period(config: Config) -> int:
    draw = calculations(config).draw if config.parts.serial else None
    return len(draw.instructions) if draw else window_rows(config)


def draw_cycles(config: Config) -> int:
    """From one draw's job to the next."""
    return max(draft_period(config), config.point_cycles * window_rows(config))


def last_draft_read(config: Config) -> int:
    """From the points until a serial build's program has read the last of them."""
    draw = calculations(config).draw
    assert draw is not None
    first = PORTS.index("circle")
    return max(time for port, time in draw.last_reads.items() if port >= first) + 1 + PORT_TIME


def last_draft_output(config: Config) -> int:
    draw = calculations(config).draw
    assert draw is not None
    return max(draw.outputs.values())


def draft_write_time(config: Config) -> int:
    """From the points to the write of A. The other elements follow one a cycle."""
    return max(node.ready - k for k, node in enumerate(draft_graph(window_rows(config)).outputs)) + 1


def ready_latency(config: Config) -> int:
    """From the drafter's `start` until a batch may begin."""
    if config.parts.serial:
        return PICK_LATENCY + last_draft_output(config) + RESULT_TIME + 1
    return PICK_LATENCY + draft_write_time(config) - READY_BEFORE_WRITE


def done_latency(config: Config) -> int:
    """From the drafter's `start` to `done`, for one draw. Each further one adds the `draft_period`."""
    if config.parts.serial:
        period = draft_period(config)
        return PICK_LATENCY + (last_draft_output(config) // period + 1) * period + RESULT_TIME
    return PICK_LATENCY + draft_write_time(config) + 7
