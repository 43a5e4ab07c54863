"""The one configuration that drives the model, the RTL, the benches and the generated files."""

import dataclasses
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from .errors import ConfigError, InputError
from .formats import Format, Formats

PROFILES = ("fast", "paper")
NORMS = ("l0", "l1", "l2", "general")  # the position is the value of the THRESHOLD register
PRESETS = ("default", "small", "paper")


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
class Config:
    """A build of the core and the reset values of its registers. docs/configuration.md lists the keys."""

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
    settle_steps: int = 3
    early_stop: float = 0.0
    eta: float = 400.0
    delta: float = 0.0
    gains: Gains = field(default_factory=Gains)
    formats: Formats = field(default_factory=Formats)
    stages: tuple[Stage, ...] = (
        Stage(16, 30, 0.19, 0.036, 2.6, 0.73, 0.1),
        Stage(4, 72, 0.09, 0.0086, 2.6, 0.85, 0.024),
    )

    def __post_init__(self) -> None:
        from .config_checks import check

        if isinstance(self.stages, list):
            object.__setattr__(self, "stages", tuple(self.stages))
        check(self)

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone: the hash of a string differs from one process to the next."""
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}

    @cached_property
    def _hash(self) -> int:
        """Every fit looks its configuration up in caches, so it is hashed only once."""
        return hash(tuple(self.__getstate__().values()))

    @property
    def stores_neurons(self) -> bool:
        """Whether u and ζ are integrated. If not, u rests at r and ζ at 0."""
        return self.profile == "paper"

    @property
    def scales_rows(self) -> bool:
        """Whether rows of X are weighted, and the drive is averaged over the inliers."""
        return self.profile == "fast"

    @classmethod
    def paper(
        cls, *, mu: float = 1e-4, steps: int = 400_000, c0: int = 5, c1: float = 10, c2: float = 10
    ) -> "Config":
        """The `paper` profile. The defaults are the published constants."""
        return cls(
            profile="paper",
            lanes=1,  # two would take nearly every multiplier of an ECP5-85F
            max_points=256,  # Euler steps of 1e-4 diverge from about 400 points on
            max_starts=1,
            coordinate_bits=20,
            gain_bits=16,
            mean_distance=1.54,  # that of the paper's ellipse, which its constants assume
            start_radius=0.1,
            settle=False,
            settle_steps=1,
            eta=10_000.0,
            gains=Gains(2 * mu * c1, 2 * mu * mu, 2 * mu * c2, 2 * mu * mu, mu, c0),
            formats=Formats(
                position=Format(4, 15),
                feature=Format(8, 15),
                coefficient=Format(1, 22),
                residual=Format(9, 16),
                error=Format(10, 16),
                drive=Format(16, 14),
                state=Format(1, 32),
                constraint=Format(3, 20),
                multiplier=Format(0, 44),
                pull=Format(0, 30),
                neuron=Format(9, 30),
            ),
            stages=(Stage(1, steps, 1.0, 1.0, mu, 0.0, 0.1),),
        )

    @classmethod
    def preset(cls, name: str) -> "Config":
        if name not in PRESETS:
            raise ConfigError(f"there is no preset {name!r}; choose from {', '.join(PRESETS)}")
        if name == "small":
            return cls.load(Path(__file__).parent / "presets" / "small.toml")
        return cls.paper() if name == "paper" else cls()

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Config":
        """Read a TOML file. The name of a preset also works, unless a file has that name."""
        from .config_file import read

        return cls.preset(str(path)) if str(path) in PRESETS and not Path(path).is_file() else read(path)

    def save(self, path: str | os.PathLike[str]) -> None:
        from .files import write_atomically

        write_atomically(path, self.to_toml())

    def to_toml(self) -> str:
        from .config_file import dumps

        return dumps(self)

    def replace(self, **changes: Any) -> "Config":
        return dataclasses.replace(self, **changes)

    def with_formats(self, **changes: Format) -> "Config":
        return self.replace(formats=dataclasses.replace(self.formats, **changes))

    def with_starts(self, starts: int) -> "Config":
        """Search from `starts` ellipses. Given more of them, later stages keep more in proportion."""
        from .config_checks import MOST_STARTS, check_range

        check_range("starts", starts, 1, MOST_STARTS, int)
        first, *later = self.stages
        counts = [starts, *(max(min(s.starts, starts), s.starts * starts // first.starts) for s in later)]
        stages = tuple(dataclasses.replace(s, starts=n) for s, n in zip(self.stages, counts, strict=True))
        return self.replace(stages=stages, max_starts=max(self.max_starts, starts))


def as_config(config: object) -> Config | None:
    """A caller's `config` argument: a Config, its file, a preset's name, or None."""
    if isinstance(config, str | os.PathLike):
        return Config.load(config)
    if not isinstance(config, Config | None):
        raise InputError(f"config must be a Config or the path of a TOML file, not {config!r}")
    return config
