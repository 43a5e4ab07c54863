"""The clock rates that `ovalcore synth` has measured, for commands that cannot wait for a new run."""

import tomllib
from pathlib import Path

from ovalcore.config import Config

_RECORDED_ON = ("ecp5-85f", 8)  # the target and the speed grade


def routed_fmax_mhz(config: Config) -> float | None:
    """The recorded Fmax on the ECP5-85F, or None if this build has no record."""
    return _recorded(config, "fmax_mhz")


def proven_goal_mhz(config: Config, target: str, speed: int) -> float | None:
    """A goal with which the router has been seen to finish this build."""
    return _recorded(config, "goal_mhz") if (target, speed) == _RECORDED_ON else None


def _recorded(config: Config, key: str) -> float | None:
    builds = tomllib.loads(Path(__file__).with_name("routed.toml").read_text(encoding="utf-8"))
    return next((build.get(key) for name, build in builds.items() if config == Config.preset(name)), None)
