"""Video files, through PyAV."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, require
from ..images.samples import Samples, check_size
from .recording import SURVEYED, Frame, Recording

_DAMAGED = "the video is cut short or damaged"
_UNKNOWN = "this is not a video, a TIFF stack or a .npy stack, or its header is damaged"
_TEXT = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these as a terminal shows them
_SEGMENT = re.compile(rb"\x1a\x45\xdf\xa3.*?\x18\x53\x80\x67(?=.{8})", re.S)  # after Matroska's header
_BOXES = (b"ftyp", b"free", b"wide", b"uuid", b"moov", b"moof", b"mdat")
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
        converter = av.video.reformatter.VideoReformatter()
        with _opened(path) as (container, stream):
            for frame in _decoded(container, stream, path):
                yield Frame(frame.time if has_times else None, _grey(frame, converter))

    def survey() -> Iterator[Samples]:
        if not (duration and has_times):
            yield from (frame.samples for frame in islice(frames(), 0, None, SURVEY_STEP))
            return
        converter = av.video.reformatter.VideoReformatter()
        with _opened(path) as (container, stream):
            for k in range(SURVEYED):
                container.seek((container.start_time or 0) + k * container.duration // SURVEYED)
                yield from (_grey(frame, converter) for frame in islice(container.decode(stream), 1))

    return Recording(frames, survey, count)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """FFmpeg gets an open file and no protocol, so that neither a name nor a playlist leads elsewhere."""
    av = require("av", "video")
    with path.open("rb") as file:
        head = file.read(8)
        file.seek(0)
        try:
            container = av.open(
                file, container_options={"protocol_whitelist": "none"}, metadata_errors="ignore"
            )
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


def _decoded(container: Any, stream: Any, path: Path) -> Iterator[Any]:
    av, last = require("av", "video"), None
    try:
        for packet in (packet for packet in container.demux(stream) if packet.size):
            if packet.is_corrupt:
                raise InputError(_DAMAGED)
            for frame in packet.decode():
                if frame.is_corrupt:
                    last = None
                    raise InputError(_DAMAGED)
                yield frame
            last = packet.dts
        if (stated := _stated_size(path)) > (size := path.stat().st_size):
            raise InputError(f"the video is cut short, at {size:,} of {stated:,} bytes")
    except (InputError, av.FFmpegError):
        # The decoder holds frames back. No packet that is missing comes before those up to the last one read.
        with suppress(av.FFmpegError):
            for frame in stream.decode() if last is not None else ():
                if frame.is_corrupt or frame.pts is None or frame.pts > last:
                    break
                yield frame
        raise
    for frame in stream.decode():
        if frame.is_corrupt:
            raise InputError(_DAMAGED)
        yield frame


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


def _grey(frame: Any, converter: Any) -> Samples:
    """Its brightness, turned upright as players show it."""
    is_deep = max(part.bits for part in frame.format.components) > 8
    pixels = converter.reformat(frame, format="gray16le" if is_deep else "gray").to_ndarray()
    return Samples(np.rot90(pixels, round(frame.rotation / 90))[..., None])
