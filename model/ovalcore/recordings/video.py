"""Video files, through PyAV."""

import math
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, require
from ..images.samples import Samples, check_size
from .recording import SURVEYED, Frame, Recording

Timed = tuple[Fraction | None, Any]  # seconds, and PyAV's frame

_DAMAGED = "the video is cut short or damaged"
_UNKNOWN = "this is not a video, a TIFF stack or a .npy stack, or its header is damaged"
_TEXT = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as a terminal shows them
_SEGMENT = re.compile(rb"\x1a\x45\xdf\xa3.*?\x18\x53\x80\x67(?=.{8})", re.S)  # after Matroska's header
_BOXES = (b"ftyp", b"free", b"wide", b"uuid", b"moov", b"moof", b"mdat")
_NO_PRESENTATION_TIMES = ("avi", "asf")
SURVEY_STEP = 50  # frames, where it cannot seek


def open_video(path: Path) -> Recording:
    av = require("av", "video")
    with _opened(path) as (container, stream):
        check_size(stream.codec_context.width, stream.codec_context.height)
        rate, duration = stream.average_rate, (container.duration or 0) / av.time_base
        count = stream.frames or round(duration * (rate or 0)) or None
        # FFmpeg gives a bare stream, which has no times, those of 25 frames a second.
        form = container.format
        has_times = not (form.flags & av.format.Flags.no_timestamps.value or form.name.endswith("_pipe"))

    def frames() -> Iterator[Frame]:
        with _opened(path) as (container, stream):
            yield from _as_shown(_progressive(_decoded(container, stream, path), stream), stream, has_times)

    def survey() -> Iterator[Samples]:
        if not (duration and has_times):
            yield from (frame.samples for frame in islice(frames(), 0, None, SURVEY_STEP))
            return
        with _opened(path) as (container, stream):
            for k in range(SURVEYED):
                container.seek((container.start_time or 0) + k * container.duration // SURVEYED)
                first = ((None, frame) for frame in islice(container.decode(stream), 1))
                yield from (frame.samples for frame in _as_shown(first, stream, False))

    return Recording(frames, survey, count)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """FFmpeg gets an open file and no protocol, so that neither a name nor a playlist leads elsewhere."""
    av = require("av", "video")
    with path.open("rb") as file:
        head = file.read(8)
        file.seek(0)
        # Before version 19, PyAV fails on a tag that is not UTF-8 unless it is told otherwise.
        lenient = {"metadata_errors": "ignore"} if av.__version__.startswith("18.") else {}
        try:
            container = av.open(file, container_options={"protocol_whitelist": "none"}, **lenient)
        except (av.FFmpegError, OSError) as error:
            cause = f"{_DAMAGED}: an MP4 or MOV file cannot be read without the index at its end"
            raise InputError(cause if head[4:] == b"ftyp" else _UNKNOWN) from error
        with container:
            stream = container.streams.best("video")
            if stream is None or container.format.name in _TEXT:
                raise InputError(
                    "the file holds sound, and no video" if container.streams.audio else _UNKNOWN
                )
            if stream.codec_context is None:
                raise InputError("FFmpeg has no decoder for this video; convert it to FFV1 or H.264")
            # Left to itself, a decoder paints over damage.
            stream.codec_context.options = {"err_detect": "crccheck+explode"}
            stream.codec_context.thread_count = 1
            try:
                yield container, stream
            except (av.FFmpegError, OSError) as error:
                raise InputError(f"{_DAMAGED} ({error.strerror})") from error


def _decoded(container: Any, stream: Any, path: Path) -> Iterator[Timed]:
    av, last = require("av", "video"), None
    # AVI stores only the times for decoding. They are in order, so each frame takes the next of them.
    slots: deque[int | None] = deque()

    def timed(frame: Any) -> Timed:
        if frame.is_corrupt:
            raise InputError(_DAMAGED)
        ticks = slots.popleft() if slots else frame.pts
        return None if ticks is None else ticks * stream.time_base, frame

    try:
        for packet in (packet for packet in container.demux(stream) if packet.size):
            if packet.is_corrupt:
                raise InputError(_DAMAGED)
            if container.format.name in _NO_PRESENTATION_TIMES:
                slots.append(packet.dts)
            for frame in packet.decode():
                last = None if frame.is_corrupt else last
                yield timed(frame)
            last = packet.dts
        if (stated := _stated_size(path)) > (size := path.stat().st_size):
            raise InputError(f"the video is cut short, at {size:,} of {stated:,} bytes")
    except (InputError, av.FFmpegError):
        # The decoder holds frames back. No packet that is missing comes before those up to the last one read.
        with suppress(av.FFmpegError):
            for frame in stream.decode() if last is not None else ():
                if frame.is_corrupt or frame.pts is None or frame.pts > last:
                    break
                yield timed(frame)
        raise
    yield from map(timed, stream.decode())


def _progressive(frames: Iterator[Timed], stream: Any) -> Iterator[Timed]:
    """An interlaced frame holds two moments. As in a player, the earlier one fills in for the later."""
    av = require("av", "video")
    for first in frames:
        if first[1].interlaced_frame:
            break
        yield first
    else:
        return
    graph, times = av.filter.Graph(), deque[Fraction | None]()
    form = {"width": first[1].width, "height": first[1].height, "format": first[1].format}
    source = graph.add_buffer(**form, time_base=stream.time_base)
    graph.link_nodes(source, graph.add("yadif", "deint=interlaced"), graph.add("buffersink")).configure()

    def filtered(frame: Any) -> Iterator[Timed]:
        graph.push(frame)
        with suppress(av.BlockingIOError, av.EOFError):
            while times:
                shown = graph.pull()
                yield times.popleft(), shown

    try:
        for time, frame in chain([first], frames):
            times.append(time)
            yield from filtered(frame)
    except (InputError, av.FFmpegError):
        yield from filtered(None)  # the filter holds one frame back
        raise
    yield from filtered(None)


def _stated_size(path: Path) -> int:
    """Where the chunks of a Matroska, AVI or MP4 file say that it ends. FFmpeg takes a cut for the end."""
    with path.open("rb") as file:
        if segment := _SEGMENT.match(head := file.read(128)):
            start, length = segment.end(), 9 - head[segment.end()].bit_length()
            unknown = (1 << 7 * length) - 1
            size = int.from_bytes(head[start : start + length]) & unknown
            return 0 if size == unknown else start + length + size
        end = file.seek(0)
        while len(head := file.read(16)) >= 8:
            if head[:4] == b"RIFF" and head[4:8] != b"\xff" * 4:
                size = 8 + int.from_bytes(head[4:8], "little")
            elif head[4:8] in _BOXES:
                size = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4])
            else:
                break
            if size < 8 or (end := end + size) > path.stat().st_size:
                break
            file.seek(end)
        return end


def _as_shown(frames: Iterator[Timed], stream: Any, has_times: bool) -> Iterator[Frame]:
    """Each frame's brightness as a player shows it: with square pixels, and turned or mirrored."""
    converter = require("av", "video").video.reformatter.VideoReformatter()
    aspect, matrix, exact = stream.sample_aspect_ratio or 1, None, _Unrounded(stream)
    for time, frame in frames:
        if matrix is None:
            data = frame.side_data.get("DISPLAYMATRIX")
            matrix = np.frombuffer(data, np.int32).reshape(3, 3) if data else np.eye(3)
        check_size(width := max(round(frame.width * aspect), 1), frame.height)
        form = "gray16le" if max(part.bits for part in frame.format.components) > 8 else "gray"
        pixels = converter.reformat(frame, width, format=form, interpolation="BICUBIC").to_ndarray()
        # The matrix takes (x, y) to (a x + c y, b x + d y).
        (a, b, _), (c, d, _), _ = matrix
        pixels, across, down = (pixels.T, c, b) if abs(b) > abs(a) else (pixels, a, d)
        pixels = pixels[:: -1 if down < 0 else 1, :: -1 if across < 0 else 1]
        yield Frame(exact(time) if has_times and time is not None else None, Samples(pixels[..., None]))


class _Unrounded:
    """Matroska rounds times to 1 ms. One that is so near to a step of the frame rate is put on it."""

    def __init__(self, stream: Any) -> None:
        self._rate, self._slack = stream.average_rate, stream.time_base / 2
        self._start: Fraction | None = None
        self._index = -1

    def __call__(self, time: Fraction) -> float:
        self._start = time if self._start is None else self._start
        if not self._rate:
            return float(time)
        index = max(self._index + 1, math.ceil((time - self._slack - self._start) * self._rate))
        if abs((steady := self._start + index / self._rate) - time) > self._slack:
            return float(time)
        self._index = index
        return float(steady)
