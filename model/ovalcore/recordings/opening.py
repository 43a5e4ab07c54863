"""Chooses the reader for a source."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..host.expectations import is_real
from ..images.files import SUFFIXES, TIFF_START, is_image, other_kind
from ..images.loading import load_samples
from ..images.pillow import is_pillow_image
from .folders import open_folder
from .recording import Frame, Recording, surveyed
from .stacks import is_stack, open_npy, open_tiff
from .video import open_video

Source = Iterable[Any] | str | os.PathLike[str]


def open_recording(source: Source | Recording, fps: Any = None, levels: Any = None) -> Recording:
    """Raises InputError if it is no recording. Damage further on is raised when it is reached."""
    changes: dict[str, Any] = {}
    if fps is not None:
        if not (is_real(fps) and 0 < fps < math.inf):
            raise InputError(f"fps must be a number above 0, not {fps!r}")
        changes["fps"] = float(fps)
    if levels is not None:
        pair = tuple(levels) if isinstance(levels, Iterable) else ()
        if not (len(pair) == 2 and all(map(is_real, pair)) and -math.inf < pair[0] < pair[1] < math.inf):
            raise InputError(f"levels must be two numbers, of black and of a higher white, not {levels!r}")
        changes["levels"] = float(pair[0]), float(pair[1])
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        try:
            source = replace(_open_path(name, timed=fps is None), name=name)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{name}: {error}") from error.__cause__
    return replace(source if isinstance(source, Recording) else _of_pictures(source), **changes)


def is_recording(path: str | os.PathLike[str]) -> bool:
    """Whether it is a folder or a video, and so neither points nor one picture."""
    return Path(path).is_dir() or (Path(path).suffix.lower() not in SUFFIXES and is_image(path, arrays=False))


def _open_path(name: str, *, timed: bool) -> Recording:
    """Unless it is `timed`, the file's own times are not needed, and so cannot be wrong."""
    path = Path(name)
    if name and path.is_dir():
        return open_folder(path, timed=timed)
    os.stat(name)
    if not path.is_file():
        raise InputError("this is a device or a pipe; from Python, `track` takes any iterable of its frames")
    with path.open("rb") as file:
        head = file.read(1024)
    if re.match(TIFF_START, head):
        return open_tiff(path, timed=timed)
    if head.startswith(np.lib.format.MAGIC_PREFIX):
        return open_npy(path)
    if kind := other_kind(head):
        raise InputError(f"this is {kind.partition(';')[0]}, and not a video, a TIFF stack or a .npy stack")
    suffix = path.suffix.lower()
    if suffix in SUFFIXES and not (suffix == ".gif" or (suffix == ".png" and b"acTL" in head)):
        raise InputError("this is one picture, which `find` takes; to track such pictures, give their folder")
    return open_video(path)


def _of_pictures(pictures: Any) -> Recording:
    """Each is whatever `find` takes."""
    if isinstance(pictures, np.ndarray) and not is_stack(pictures.shape):
        raise InputError(
            f"an array of shape {pictures.shape} is not frames x H x W; `find` takes one picture"
        )
    is_iterable = isinstance(pictures, Iterable) or hasattr(pictures, "__getitem__")
    if not is_iterable or isinstance(pictures, bytes) or is_pillow_image(pictures):
        raise InputError(f"a recording is a path or an iterable of pictures, not {type(pictures).__name__}")

    def frames() -> Iterator[Frame]:
        return (Frame(None, load_samples(picture)) for picture in pictures)

    # Arrays on disk, as of HDF5 and Zarr, have a shape.
    if not (isinstance(pictures, Sequence) or hasattr(pictures, "shape")):
        return Recording(frames)
    count = len(pictures) if isinstance(pictures, Sequence) else pictures.shape[0]
    return Recording(frames, lambda: (load_samples(pictures[k]) for k in surveyed(count)), count)
