"""Configurations as versioned TOML."""

import dataclasses
import difflib
import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from ..camera.contract import Sensor, Video
from ..contract.keys import PROFILES, Keys, Stage
from ..errors import ConfigError
from ..files import encoding_of

VERSION = 4  # each only adds keys, and older files take their defaults
_BEFORE_VERSION_4 = {"early_stop": 0.0, "depth": 1}  # but keep the fixed latency and the size that they had
_OPTIONAL: dict[str, Any] = {"video": Video(), "sensor": Sensor()}  # tables that a build may lack
Loaded = TypeVar("Loaded", bound=Keys)


def dumps(config: Keys) -> str:
    table = dataclasses.asdict(config, dict_factory=lambda keys: {k: v for k, v in keys if v is not None})
    return tomli_w.dumps({"version": VERSION, **table, "stages": list(table["stages"])})


def loads(text: str, of_preset: Callable[[Any], Loaded]) -> Loaded:
    """Keys that are left out keep the values of the preset that the text names, or else of its profile."""
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"not valid TOML: {error}") from error
    if not table:
        raise ConfigError("the file has no keys")
    version = table.pop("version", VERSION)
    if type(version) is not int or not 1 <= version <= VERSION:
        raise ConfigError(
            f"version must be a number from 1 to {VERSION} for this release of ovalcore, not {version!r}"
        )
    base = of_preset(table.pop("preset", "paper" if table.get("profile") == "paper" else "default"))
    if table.get("profile", base.profile) in [name for name in PROFILES if name != base.profile]:
        raise ConfigError(f"profile {table['profile']!r} conflicts with the preset's {base.profile!r}")
    if base.video and table.keys() - {"video"}:  # the preset's effort was for its own solver
        base = dataclasses.replace(base, video=dataclasses.replace(base.video, effort=None))
    if version < 4 and base.early_stop:
        table = _BEFORE_VERSION_4 | table
    return _merge(base, table, "")


def read(path: str | os.PathLike[str], of_preset: Callable[[Any], Loaded]) -> Loaded:
    try:
        data = Path(path).read_bytes()
        return loads(data.decode(encoding_of(data)), of_preset)
    except OSError as error:
        raise ConfigError(f"cannot read the configuration {path}: {error.strerror}") from error
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from error


def _merge(base: Any, table: Any, prefix: str) -> Any:
    if not isinstance(table, dict):
        raise ConfigError(f"{prefix[:-1]} must be a table, not {table!r}")
    known = [field.name for field in dataclasses.fields(base)]
    changes = {}
    for key, value in table.items():
        if key not in known:
            near = difflib.get_close_matches(key, known, 1)
            hint = f"did you mean {prefix + near[0]!r}?" if near else f"the keys are {', '.join(known)}"
            raise ConfigError(f"unknown key {prefix + key!r}; {hint}")
        old: Any = _OPTIONAL.get(key) if getattr(base, key) is None else getattr(base, key)
        if dataclasses.is_dataclass(old):
            value = _merge(old, value, f"{prefix}{key}.")
        elif key == "stages":
            value = _merge_stages(old, value)
        changes[key] = value
    return dataclasses.replace(base, **changes)


def _merge_stages(base: tuple[Stage, ...], tables: Any) -> tuple[Stage, ...]:
    if not isinstance(tables, list):
        raise ConfigError("stages must be a list of tables, each headed [[stages]]")
    return tuple(_merge(base[min(i, len(base) - 1)], t, f"stages[{i}].") for i, t in enumerate(tables))
