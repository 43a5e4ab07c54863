"""The one configuration that drives the model, the RTL, the benches and the generated files."""

import dataclasses
import os
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from ..contract.formats import Format, Formats
from ..contract.keys import (
    MOST_DRAWS,
    MOST_STARTS,
    NORMS,
    PROFILES,
    ROUNDS,
    Gains,
    Keys,
    Search,
    Stage,
    StartStage,
)
from ..errors import ConfigError, InputError
from ..files import write_atomically
from .checks import check, check_range
from .toml import dumps, read

__all__ = ["NORMS", "PRESETS", "PROFILES", "Config", "Gains", "Search", "Stage", "StartStage", "as_config"]

PRESETS = ("default", "small", "tiny", "paper", "lpnn", "camera", "pupil", "tracker")


@dataclass(frozen=True)
class Config(Keys):
    """A build of the core and the reset values of its registers. docs/configuration.md lists the keys."""

    def __post_init__(self) -> None:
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
            early_stop=0.0,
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
        return cls() if name == "default" else cls.paper() if name == "paper" else _saved_preset(name)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Config":
        """Read a TOML file. The name of a preset also works, unless a file has that name."""
        return (
            cls.preset(str(path))
            if str(path) in PRESETS and not Path(path).is_file()
            else read(path, cls.preset)
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, self.to_toml())

    def to_toml(self) -> str:
        return dumps(self)

    def replace(self, **changes: Any) -> "Config":
        return dataclasses.replace(self, **changes)

    def with_formats(self, **changes: Format) -> "Config":
        return self.replace(formats=dataclasses.replace(self.formats, **changes))

    def with_starts(self, starts: int) -> "Config":
        """Search from `starts` ellipses. Given more of them, later stages keep more, and more are drawn."""
        check_range("starts", starts, 1, MOST_STARTS, int)
        first, *later = self.stages
        counts = [starts, *(max(min(s.starts, starts), s.starts * starts // first.starts) for s in later)]
        stages = tuple(dataclasses.replace(s, starts=n) for s, n in zip(self.stages, counts, strict=True))
        wider = self.replace(stages=stages, max_starts=max(self.max_starts, starts))
        if starts < 2 * first.starts or self.parts.moments:
            return wider
        rounds = zip(ROUNDS, MOST_DRAWS, strict=True)
        draws: dict[str, Any] = {name: min(most, 2 * getattr(self.search, name)) for name, most in rounds}
        return wider.replace(search=dataclasses.replace(self.search, **draws))


@cache
def _saved_preset(name: str) -> Config:
    return Config.load(Path(__file__).parent / "presets" / f"{name}.toml")


def for_points(config: Config, *, searches: bool) -> Config:
    """The build with the same other keys that takes points, with the search or without."""
    return config.replace(video=None, search=dataclasses.replace(config.search, enabled=searches))


def on_streams(config: Config) -> Config:
    """The same build with `s_axis`, and at reset with every packet on `m_axis` as the model has it."""
    unset: dict[str, Any] = dict.fromkeys(("sensor", "records_to_bus", "keep_latest", "time_stamps"))
    return config.replace(video=dataclasses.replace(config.video, **unset)) if config.video else config


def as_config(config: object) -> Config | None:
    """A caller's `config` argument: a Config, its file, a preset's name, or None."""
    if isinstance(config, str | os.PathLike):
        return Config.load(config)
    if not isinstance(config, Config | None):
        raise InputError(f"config must be a Config or the path of a TOML file, not {config!r}")
    return config
