"""Finished results on disk, one JSON line each, filed under a digest of all that produced them."""

import dataclasses
import enum
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ovalcore.errors import InputError
from ovalcore.files import write_atomically

HEADER = b'{"format": "ovalcore journal", "version": 1}\n'


def digest(value: object) -> str:
    """A hash of plain data, arrays and dataclasses that is the same in every process."""
    return hashlib.sha256(repr(_canonical(value)).encode()).hexdigest()[:32]


def _canonical(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        return "array", str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, enum.Enum):
        return type(value).__qualname__, value.name
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, list | tuple):
        return type(value).__qualname__, [_canonical(item) for item in value]
    if isinstance(value, Mapping):
        return "mapping", sorted(((_canonical(k), _canonical(v)) for k, v in value.items()), key=repr)
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return type(value).__qualname__, _canonical(fields)
    # Paths are refused too: the same path may hold other data tomorrow.
    raise TypeError(f"a task holds plain data, arrays and dataclasses, not {type(value).__name__}")


class Journal:
    """An append-only file. A line that a kill has cut short is ignored, so its task runs again."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        path = Path(path)
        if not path.exists():
            write_atomically(path, HEADER)
        content = path.read_bytes()
        if not content.startswith(HEADER):
            raise InputError(
                f"{path} is not a journal that this version of ovalcore can resume; "
                "delete it, or choose another output folder"
            )
        self.results: dict[str, Any] = {}
        for line in content.splitlines()[1:]:
            try:
                key, result = json.loads(line)
                self.results[key] = result
            except (ValueError, TypeError):
                continue
        self._file = path.open("ab")
        if not content.endswith(b"\n"):
            self._file.write(b"\n")

    def add(self, key: str, encoded_result: str) -> None:
        self._file.write(f'["{key}", {encoded_result}]\n'.encode())
        self._file.flush()
        self.results[key] = json.loads(encoded_result)

    def close(self) -> None:
        self._file.close()
