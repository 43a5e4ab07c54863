"""Widths and depths that follow from a configuration."""

from amaranth import Shape, signed, unsigned
from amaranth.utils import ceil_log2

from ovalcore.config import Config
from ovalcore.contract.keys import DRAWN_STARTS, MOST_DRAWS
from ovalcore.contract.sites import LEVEL_FRACTION, ZOOM_FRACTION
from ovalcore.core.measure.counts import COST_SPAN
from ovalcore.core.measure.weights import HALF_OCTAVE_BITS
from ovalcore.core.scalar.alu import INTEGER_BITS
from ovalcore.core.scalar.weighing import BOOST, MOST_HALVINGS
from ovalcore.core.timing.units import (
    OUTLINE_JOBS,
    PROBES,
    draw_cycles,
    rows,
    tree_levels,
    window_rows,
    windows,
)

LEVEL = signed(1 + INTEGER_BITS + LEVEL_FRACTION)  # log2 of a distance, as the scalar unit gives it
ZOOM = signed(1 + INTEGER_BITS + ZOOM_FRACTION)
HALF_OCTAVES = signed(8)  # log2 of a slope in last bits, to half an octave
SHIFT = Shape.cast(range(BOOST + MOST_HALVINGS + 1))  # that gives a point its weight in a settling step
DRAFTS = sum(MOST_DRAWS)
SCORE = unsigned(12)


class Sizes:
    def __init__(self, config: Config) -> None:
        draws, search = config.parts.draws, config.search
        self.count = Shape.cast(range(config.max_points + 1))
        self.cost = Shape.cast(range(config.max_points * COST_SPAN + 1))
        self.tree_levels = tree_levels(config)
        self.coordinate = signed(config.coordinate_bits)
        self.lam = unsigned(config.formats.residual.width - 1)
        self.point_level = signed(1 + ceil_log2(config.formats.residual.width) + LEVEL_FRACTION)
        self.point_slope = unsigned(self.point_level.width - 1 - HALF_OCTAVE_BITS)  # in half octaves
        self.sum = signed(config.formats.feature.width + config.formats.error.width + self.count.width)

        # The lanes hold the sample of each view, and then the whole frame.
        self.windows = windows(config)
        self.sample_points = min(config.max_points, self.windows * search.window)
        self.window_rows = window_rows(config)
        self.sample_rows = self.windows * self.window_rows
        self.whole_base = 2 * self.sample_rows
        self.frame_rows = self.whole_base + rows(config, config.max_points)
        # Each context has its own rows, candidates and settled conic.
        self.context = unsigned(ceil_log2(config.contexts))
        self.frame_row = unsigned(ceil_log2(self.frame_rows))
        self.rows = (config.contexts - 1 << self.frame_row.width) + self.frame_rows
        self.row, self.row_count = unsigned(ceil_log2(self.rows)), Shape.cast(range(self.frame_rows + 1))
        self.place = unsigned(ceil_log2(max(self.sample_rows, rows(config, config.max_points))))  # in a job
        self.cycles = Shape.cast(range(max(config.point_cycles * self.frame_rows, draw_cycles(config)) + 1))
        self.slots = 6 // config.point_cycles  # the elements of a row that a lane takes in a clock

        # The memory of α holds the candidates, the starts (again as circles), the probes and the settled
        # conic. The drafts have a memory of their own, which a slot's top bit chooses.
        starts = config.max_starts * config.parts.stages
        # An outline's jobs are told apart by their candidates' numbers.
        self.widest_stage = max(starts + sum(DRAWN_STARTS) * draws, OUTLINE_JOBS * config.parts.verdict)
        self.candidate = unsigned(max(1, ceil_log2(self.widest_stage)))
        self.candidates = 1 << self.candidate.width
        self.first_start = config.contexts * self.candidates
        self.first_probe = self.first_start + starts * (1 + draws)
        self.settled = -(-(self.first_probe + PROBES) >> self.context.width) << self.context.width
        self.first_draft = 1 << ceil_log2(max(self.settled + config.contexts, DRAFTS * draws))
        self.slot = Shape.cast(range(self.first_draft << draws))
        self.jobs = Shape.cast(
            range(max(self.widest_stage, PROBES + 1, max(MOST_DRAWS) * draws) + 1)
        )  # in a round
