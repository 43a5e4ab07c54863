"""Chooses the reader for a source."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..host.expectations import is_real
from ..images.loading import load_samples
from .recording import Frame, Recording, surveyed
from .video import open_video

Source = Iterable[Any] | str | os.PathLike[str]


def open_recording(source: Source | Recording, fps: float | None = None) -> Recording:
    """Raises InputError if it is no recording. Damage further on is raised when it is reached."""
    if fps is not None and not (is_real(fps) and 0 < fps < math.inf):
        raise InputError(f"fps must be a number above 0, not {fps!r}")
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        try:
            source = replace(_open_path(Path(name)), name=name)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{name}: {error}") from error.__cause__
    recording = source if isinstance(source, Recording) else _of_pictures(source)
    return recording if fps is None else replace(recording, fps=float(fps))


def _open_path(path: Path) -> Recording:
    return open_video(path)


def _of_pictures(pictures: Any) -> Recording:
    """Each is whatever `find` takes."""
    if isinstance(pictures, np.ndarray) and (
        pictures.ndim < 3 or (pictures.ndim == 3 and pictures.shape[2] <= 4)
    ):
        raise InputError(
            f"an array of shape {pictures.shape} is not frames x H x W; `find` takes one picture"
        )
    if isinstance(pictures, bytes) or not (
        isinstance(pictures, Iterable) or hasattr(pictures, "__getitem__")
    ):
        raise InputError(f"a recording is a path or an iterable of pictures, not {type(pictures).__name__}")
    recording = Recording(lambda: (Frame(None, load_samples(picture)) for picture in pictures))
    if not isinstance(pictures, Sequence | np.ndarray):
        return recording
    count = len(pictures)
    return replace(
        recording, survey=lambda: (load_samples(pictures[k]) for k in surveyed(count)), count=count
    )
