"""A video of the frames with the answers drawn on them."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ovalcore.errors import InputError, require
from ovalcore.files import SIGNATURE
from ovalcore.plot import ELLIPSE_COLOUR, INLIER_COLOUR

from .rows import Eyes

FORMATS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska"}
LEAST_SIDE = 480  # a smaller frame is enlarged, so that the outline hides little of it
TICKS, USUAL_RATE = 60_000, 30  # a second; the rate is for frames that have no times
GLINT_COLOUR, ARM = "#00c040", 5


def caption(eyes: Eyes) -> str:
    return f"frame {eyes[0].index}: " + ", ".join(sample.status for sample in eyes)


def marked(eyes: Eyes, pixels: NDArray[np.uint8], *, is_thumbnail: bool = False) -> Any:
    """A Pillow picture with even sides, which video codecs need."""
    zoom = max(LEAST_SIDE // min(pixels.shape), 1)
    large = pixels.repeat(zoom, 0).repeat(zoom, 1)
    even = np.pad(large, [(0, side % 2) for side in large.shape], "edge")
    picture = require("PIL.Image", "video").fromarray(even).convert("RGB")
    pen = require("PIL.ImageDraw", "video").Draw(picture)
    width = (1 + min(even.shape) // LEAST_SIDE) * (3 if is_thumbnail else 1)

    def placed(points: Any) -> list[float]:
        return np.rint(zoom * np.ravel(points) + (zoom - 1) / 2).tolist()

    for sample in eyes:
        if sample.pupil:
            colour = ELLIPSE_COLOUR if sample.status == "ok" else INLIER_COLOUR
            pen.line(placed(sample.pupil.ellipse.at(np.linspace(0, 2 * np.pi, 73))), colour, width)
        for x, y in map(placed, sample.glints):
            pen.line([x - ARM, y, x + ARM, y], GLINT_COLOUR)
            pen.line([x, y - ARM, x, y + ARM], GLINT_COLOUR)
    if not is_thumbnail:
        pen.text((4, 2), caption(eyes), "white", stroke_width=1, stroke_fill="black")
    return picture


@contextmanager
def overlay_file(path: Path) -> Iterator[Callable[[Eyes, Any], None]]:
    """It takes its name only when it is closed, as it cannot be played before."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"the overlay's name must end in {', '.join(FORMATS)}, and {str(path)!r} does not")
    av, scratch = require("av", "video"), path.parent / f".{uuid.uuid4().hex}.part"
    last: int | None = None
    start = 0.0

    @contextmanager
    def writing() -> Iterator[None]:
        try:
            yield
        except (av.FFmpegError, OSError) as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error

    def add(eyes: Eyes, pixels: NDArray[np.uint8]) -> None:
        nonlocal last, start
        frame, sample = av.VideoFrame.from_image(marked(eyes, pixels)), eyes[0]
        time = sample.index / USUAL_RATE if sample.time is None else sample.time
        if last is None:
            stream.width, stream.height, start = frame.width, frame.height, time
        frame.pts = last = 0 if last is None else max(round((time - start) * TICKS), last + 1)
        frame.time_base = stream.codec_context.time_base
        with writing():
            container.mux(stream.encode(frame))

    with ExitStack() as stack:
        with writing():
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch.touch()
            stack.callback(scratch.unlink, missing_ok=True)
            container = stack.enter_context(av.open(f"file:{scratch}", "w", FORMATS[path.suffix.lower()]))
        container.metadata["comment"] = SIGNATURE
        is_h264 = "libx264" in av.codecs_available
        options = {"preset": "veryfast", "crf": "20", "bf": "0"} if is_h264 else {"b": "4M"}
        stream = container.add_stream("libx264" if is_h264 else "mpeg4", USUAL_RATE, options)
        stream.pix_fmt, stream.codec_context.time_base = "yuv420p", Fraction(1, TICKS)
        try:
            yield add
        finally:
            if last is not None:
                with writing():
                    container.mux(stream.encode())
                    container.close()
                    scratch.replace(path)
