"""Stacks of frames in one TIFF or `.npy` file."""

import json
import math
import re
import struct
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, ToolError, require
from ..files import array_header
from ..images.samples import Samples, check_size, from_array
from ..images.tiff import CUT, as_tagged, check_page, quietly, read_page
from .recording import Frame, Recording, surveyed

_PREFIXES = {"k|kilo": 1e3, "": 1, "m|milli": 1e-3, "[uµμ]|micro": 1e-6, "n|nano": 1e-9, "p|pico": 1e-12}
_PREFIXES |= {"d": 0.1, "c": 0.01, "f|femto": 1e-15}
_SECONDS = {f"(?:{prefix}) ?s(?:ec(?:ond)?s?)?": scale for prefix, scale in _PREFIXES.items()}
_SECONDS |= {"min(?:ute)?s?": 60, "h(?:(?:ou)?rs?)?": 3600, "d(?:ays?)?": 86400, "frames?": 0}


class _Layout(NamedTuple):
    """Which pages are frames, and their times, as the first page's description has it."""

    sizes: dict[str, int]  # of the axes that the pages run along, from the slowest
    interval: tuple[float, str] = 0, "s"
    stamps: tuple[tuple[float, str], ...] = ()  # of each frame, in place of the interval


def is_stack(shape: tuple[int, ...]) -> bool:
    """Frames x H x W, with or without colours. H x W x 3 is one picture."""
    return (len(shape) == 3 and shape[2] > 4) or (len(shape) == 4 and shape[3] <= 4)


def open_npy(path: Path) -> Recording:
    with path.open("rb") as file:
        (shape, is_fortran, dtype), start = array_header(file), file.tell()
    if not is_stack(shape) or dtype.kind not in "biuf":
        raise InputError(f"a recording is frames x H x W numbers, not {shape} of {dtype}")
    check_size(shape[2], shape[1])

    def read(indices: Iterable[int]) -> Iterator[Samples]:
        """A map would keep every frame that was read in memory, but Fortran's order needs one."""
        with path.open("rb") as file, _decoding(".npy"):
            for k in indices:
                yield from_array(
                    np.array(np.load(path, "r")[k])
                    if is_fortran
                    else _plane(file, start, k, shape[1:], dtype)
                )

    return _indexed(read, shape[0])


def open_tiff(path: Path, *, timed: bool, before: int | None = None) -> Recording:
    """`before` counts the frames in earlier files, if this is one of a folder's."""
    with _opened(path) as (tiff, _), quietly():
        if not tiff.pages:
            raise InputError(CUT)
        first, pages = tiff.pages.first, len(tiff.pages)
        if first.imagedepth > 1:
            raise InputError("the TIFF file is one volume; save it with a page for each frame")
        if pages > 1 and first.imagewidth <= 4:
            raise InputError("this is one picture, which `find` takes")
        layout = _layout(first)
        described, is_whole = math.prod(layout.sizes.values()), _ends_well(tiff)
        # ImageJ and tifffile put the pixels first, and the other pages' tags after them or nowhere.
        is_one_block = described > pages and first.is_final and not first.is_ome
        if is_one_block and pages > 1:
            is_one_block = tiff.pages[1].dataoffsets[0] == first.dataoffsets[0] + first.nbytes
        step, count = _chosen(layout.sizes) if described >= max(pages, 2) else (1, pages)
        # OME's description also counts the pages of other files.
        if is_part := first.is_ome and is_whole and count > (own := -(-pages // step)):
            if before is None:
                warnings.warn(f"{path} has {own} of {count} frames: give its folder for all", stacklevel=2)
            count = own
        count += not is_whole and described <= 1  # the frame that is missing
    stamps = [_seconds(*stamp) for stamp in layout.stamps[(before or 0) * is_part :] if timed]
    interval = _seconds(*layout.interval) if timed and not stamps else 0

    def time(k: int) -> float | None:
        return stamps[k] if k < len(stamps) else ((before or 0) + k) * interval if interval > 0 else None

    def read(indices: Iterable[int]) -> Iterator[Samples | None]:
        size = path.stat().st_size
        with _opened(path) as (tiff, file):
            for k in indices:
                place = k * step
                with quietly():
                    if is_one_block:
                        page = tiff.pages.first
                        dtype = page.dtype.newbyteorder(tiff.byteorder)
                        planes = _plane(file, page.dataoffsets[0], place, page.shaped, dtype)
                        samples = as_tagged(planes, page)
                    elif place >= pages:
                        raise InputError(CUT)
                    elif (page := tiff.pages[place]).is_reduced and place:  # a thumbnail
                        samples = None
                    else:
                        check_page(page, size)
                        samples = read_page(page)
                yield samples

    return _indexed(read, count, time)


def _indexed(
    read: Callable[[Iterable[int]], Iterator[Samples | None]],
    count: int,
    time: Callable[[int], float | None] = lambda _: None,
) -> Recording:
    return Recording(
        lambda: (Frame(time(k), samples) for k, samples in enumerate(filter(None, read(range(count))))),
        lambda: filter(None, read(surveyed(count))),
        count,
    )


def _plane(file: IO[bytes], start: int, index: int, shape: tuple[int, ...], dtype: np.dtype) -> NDArray[Any]:
    size = math.prod(shape) * dtype.itemsize
    file.seek(start + index * size)
    if len(data := file.read(size)) < size:
        raise InputError("the file is cut short; copy or save it again")
    return np.frombuffer(data, dtype).reshape(shape).astype(dtype.newbyteorder("="))


@contextmanager
def _decoding(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, ToolError, MemoryError, Warning):
        raise
    except Exception as error:  # decoders report damage with every kind of error
        raise InputError(f"the {kind} file is cut short or damaged ({error})") from error


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, IO[bytes]]]:
    """Its pages are read one at a time, as tifffile's series keep something of each."""
    with path.open("rb") as file, _decoding("TIFF"):
        with quietly():
            tiff = require("tifffile", "video").TiffFile(file, is_scanimage=False)
        with tiff:
            yield tiff, file


def _ends_well(tiff: Any) -> bool:
    """Whether the last page that can be reached says that it is the last."""
    form, file = tiff.tiff, tiff.filehandle
    with suppress(struct.error, ValueError):
        file.seek(start := tiff.pages[-1].offset)
        (tags,) = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
        file.seek(start + form.tagnosize + tags * form.tagsize)
        return file.read(form.offsetsize) == bytes(form.offsetsize)
    return False


def _layout(first: Any) -> _Layout:
    """A description that cannot be understood says nothing."""
    with suppress(ValueError, TypeError, KeyError, StopIteration, ElementTree.ParseError):
        if first.is_ome:
            return _ome_layout(ElementTree.fromstring(first.description), first.samplesperpixel)
        if first.is_imagej:
            said = first.parent.imagej_metadata
            sizes = {"T": said.get("frames", 1), "Z": said.get("slices", 1), "C": said.get("channels", 1)}
            sizes = sizes if math.prod(sizes.values()) == said["images"] else {"T": int(said["images"])}
            # ImageJ writes a micro sign as an escape.
            unit = str(said.get("tunit", "s")).lower().replace("\\u00b5", "µ")
            return _Layout(sizes, (float(said.get("finterval", 0)), unit))
        if first.is_shaped:
            said = json.loads(first.shaped_description)
            pages = math.prod(said["shape"]) // first.size
            axes = zip(said.get("axes", "T"), said["shape"], strict=False)
            sizes = {axis: size for axis, size in axes if axis not in "YXS"}
            return _Layout(sizes if math.prod(sizes.values()) == pages else {"T": pages})
    return _Layout({})


def _ome_layout(root: ElementTree.Element, samples: int) -> _Layout:
    pixels = next(root.iterfind(".//{*}Pixels"))
    sizes = {axis: int(pixels.attrib[f"Size{axis}"]) for axis in pixels.attrib["DimensionOrder"][:1:-1]}
    sizes["C"] = max(sizes["C"] // samples, 1)
    stamps = {
        int(plane["TheT"]): (float(plane["DeltaT"]), plane.get("DeltaTUnit", "s"))
        for plane in (element.attrib for element in pixels.iterfind("{*}Plane"))
        if "DeltaT" in plane and plane["TheC"] == plane["TheZ"] == "0"
    }
    if len(stamps) == sizes["T"] > 1 and all(math.isfinite(value) for value, _ in stamps.values()):
        return _Layout(sizes, stamps=tuple(stamps[k] for k in sorted(stamps)))
    return _Layout(sizes, (float(pixels.get("TimeIncrement", 0)), pixels.get("TimeIncrementUnit", "s")))


def _seconds(value: float, unit: str) -> float:
    for pattern, scale in _SECONDS.items():
        if not value or re.fullmatch(rf"(?:{pattern})\.?", unit.strip()):
            return value * scale if math.isfinite(value) else 0
    raise InputError(f"its times are in {unit!r}, which is no known unit of time; give the rate as `fps`")


def _chosen(sizes: dict[str, int]) -> tuple[int, int]:
    """The step between the pages that are frames, and their number. Many files call time Z or C."""
    long = [axis for axis, size in sizes.items() if size > 1]
    axis = min(long, key=lambda axis: (axis != "T", axis == "C"))
    if len(long) > 1:
        others = " and ".join(f"{sizes[other]} along {other}" for other in long if other != axis)
        warnings.warn(f"each frame has {others}, and only the first is used", stacklevel=2)
    return math.prod(list(sizes.values())[list(sizes).index(axis) + 1 :]), sizes[axis]
