"""Video files, through PyAV."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError, require
from ..images.samples import from_array
from .recording import Frame, Recording


def open_video(path: Path) -> Recording:
    av = require("av", "video")

    def frames() -> Iterator[Frame]:
        try:
            with path.open("rb") as file, av.open(file) as container:
                for frame in container.decode(video=0):
                    yield Frame(frame.time, from_array(_grey(frame)))
        except av.FFmpegError as error:
            raise InputError(f"the video is cut short or damaged ({error.strerror})") from error

    path.open("rb").close()
    return Recording(frames)


def _grey(frame: Any) -> Any:
    return frame.to_ndarray(format="gray16le" if frame.format.components[0].bits > 8 else "gray")
