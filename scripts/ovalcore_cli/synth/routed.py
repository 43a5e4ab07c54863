"""What `ovalcore synth` has measured, for the docs and for commands that cannot wait for a new run."""

import tomllib
from pathlib import Path
from typing import Any

from ovalcore.config import Config


def records() -> dict[str, dict[str, Any]]:
    """Each preset's part, size and clock, by its name."""
    return tomllib.loads(Path(__file__).with_name("routed.toml").read_text(encoding="utf-8"))


def routed_fmax_mhz(config: Config) -> float | None:
    """The recorded Fmax, or None if this build has no record."""
    return _record(config).get("fmax_mhz")


def proven_goal_mhz(config: Config, target: str, speed: int) -> float | None:
    """A goal with which the router has been seen to finish this build."""
    record = _record(config)
    return record.get("goal_mhz") if (target, speed) == (record.get("target"), record.get("speed")) else None


def _record(config: Config) -> dict[str, Any]:
    return next((build for name, build in records().items() if config == Config.preset(name)), {})
