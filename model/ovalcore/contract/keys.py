"""The keys of a configuration, as plain data. `ovalcore.config` adds the checks, the presets and TOML."""

from dataclasses import dataclass, field

from ..camera.contract import Video
from .formats import Formats
from .parts import Parts, parts_of

PROFILES = ("fast", "paper")
NORMS = ("l0", "l1", "l2", "general")  # the position is the value of the THRESHOLD register
POINT_CYCLES = (1, 2, 6)
MOST_POINTS = 32_768
MOST_STARTS = 256
MOST_STAGES = 4
MOST_PASSES = 2**24 - 1
MOST_SETTLE_STEPS = 15
MOST_CELL_POINTS = 15
# The rounds of draws, in the order that they run: the most draws of each, and how many of them go on.
ROUNDS = ("draws", "guided_draws", "local_draws")
MOST_DRAWS = (64, 160, 32)
DRAWN_STARTS = (2, 3, 1)
QUICK_DRAWS = 16  # an early stop looks for a clear draw among so many first
MOST_HOLD = 63
MOST_DEPTH, MOST_CORES = 4, 16
USUAL_DEPTH, LEAST_LANES_FOR_DEPTH = 3, 8  # fewer lanes are kept busy enough by one frame


@dataclass(frozen=True)
class Stage:
    """`starts` candidates take `passes` steps each and are then ranked."""

    starts: int
    passes: int
    first_lambda: float  # λ shrinks geometrically from here
    last_lambda: float
    step: float
    momentum: float
    reach: float  # the normalised distance past which a point costs the most in the ranking


@dataclass(frozen=True)
class Gains:
    """Gains per pass. `Config.paper` gives them in the paper's terms."""

    norm_penalty: float = 0.22  # 2 μ C1
    norm_rate: float = 0.013  # 2 μ²
    ellipse_penalty: float = 0.09  # 2 μ C2
    ellipse_rate: float = 0.0055  # 2 μ²
    neuron_step: float = 1.0  # μ, for u and ζ in the `paper` profile
    c0: int = 1  # `paper` profile only


@dataclass(frozen=True)
class Search:
    """What the `fast` profile's passes see, and how many starts it draws from the points."""

    window: int = 64  # points in a pass
    windows: int = 4  # in the sample
    cell_points: int = 5  # the sample takes no more from a cell of its grid; 0 takes all
    draws: int = 48
    guided_draws: int = 112
    local_draws: int = 12
    enabled: bool = True  # a build without the search fits only from a start, as one with video always does


@dataclass(frozen=True)
class StartStage:
    """How the `fast` profile runs from a given ellipse. λ is relative to that ellipse's size."""

    passes: int = 5
    first_lambda: float = 0.06
    decay: float = 0.24  # the share of λ that each pass takes away
    step: float = 2.0
    momentum: float = 0.5
    settle_steps: int = 2
    follow: bool = False  # each frame starts from the last ok result


@dataclass(frozen=True)
class Keys:
    profile: str = "fast"
    norm: str = "l0"
    lanes: int = 8
    max_points: int = 1024
    max_starts: int = 32
    coordinate_bits: int = 16
    gain_bits: int = 8
    tolerance: float = 0.0
    normalise: bool = True
    mean_distance: float = 1.0
    start_radius: float = 1.0
    settle: bool = True
    settle_steps: int = 4
    early_stop: float = 0.004
    eta: float = 400.0
    delta: float = 0.0
    gains: Gains = field(default_factory=Gains)
    formats: Formats = field(default_factory=Formats)
    stages: tuple[Stage, ...] = (
        Stage(6, 8, 0.25, 0.15, 2.45, 0.4, 0.14),
        Stage(1, 5, 0.058, 0.043, 1.8, 0.6, 0.09),
    )
    search: Search = field(default_factory=Search)
    min_radius: float = 0.0
    max_radius: float = 0.0
    min_ratio: float = 0.0
    bus_errors: bool = True
    video: Video | None = None  # adds the front end that takes pixels
    start: StartStage = field(default_factory=StartStage)
    point_cycles: int = 1  # clocks that a lane takes for a point
    weighted: bool = False  # `paper` weighs the rows of X and averages the drive, as `fast` always does
    unsigned: bool = False  # the coordinates at the ports run from 0
    depth: int | None = None  # frames that share a core's lanes; None leaves it to `contexts`
    cores: int = 1

    @property
    def contexts(self) -> int:
        """The frames that each core solves at once."""
        return self.depth or (USUAL_DEPTH if self.parts.draws and self.lanes >= LEAST_LANES_FOR_DEPTH else 1)

    @property
    def overlaps(self) -> bool:
        """Whether several frames may be solved at once."""
        return self.contexts * self.cores > 1

    @property
    def parts(self) -> Parts:
        video, searches, serial = self.video is not None, self.search.enabled, self.point_cycles > 1
        return parts_of(self.profile, video=video, searches=searches, serial=serial, weighted=self.weighted)
