"""Chooses what the core sees of each frame of a recording: which part of it, and how coarsely."""

import math
from typing import NamedTuple

import numpy as np

from ..contract import LENGTH_FRACTION, LIGHT, SHARE_FRACTION, Found
from ..core.framing import Pixels
from ..core.picture import Camera
from .options import BINNINGS, Options
from .reduction import Reduction, Region, reduce, tiles

LEAST_BINNED = 10  # of the minor semi-axis, in the core's pixels; glints cover too much of a smaller one
CLEARLY_SEEN = 0.7 * 2**SHARE_FRACTION  # of a pupil's outline, before the view that shows it is kept
WINDOW_RADII, LEAST_WINDOW = 8, 320  # a window's height: in major semi-axes, and at least in pixels
AS_CLEAR = 0.1 * 2**SHARE_FRACTION  # a finer view is preferred unless it shows so much less of the outline
OTHER_SIZE = 1.5  # the ratio beyond which two outlines are not one pupil
SEARCH_PERIOD = 8  # frames, once a search of the whole frame has failed so many times


class View(NamedTuple):
    frame: Reduction
    settings: dict[str, int]


class _Pupil(NamedTuple):
    """In the recording's pixels."""

    x: float
    y: float
    radius: float
    minor: float  # semi-axis
    support: int
    lightness: float  # of its inside, in 256ths; negated where a pupil is light
    window: Region  # through which it was seen
    binning: int

    @property
    def is_clear(self) -> bool:
        return self.support >= CLEARLY_SEEN


class Viewfinder:
    """A frame that the core takes is shown whole. Of a larger one, it is shown a window around the eye."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._settings: dict[str, int] = {}  # for the whole frame
        self._is_settled = False
        self._scout = Camera(options.build)  # tracks as the core will, since a simulator answers too late
        self._placed_on: _Pupil | None = None  # which gives the window and the binning
        self._last_seen: tuple[_Pupil, Pixels] | None = None
        self._missed = 0

    def view(self, pixels: Pixels, region: Region) -> View:
        video = self._options.video
        is_large = region[2] - region[0] > video.max_width or region[3] - region[1] > video.max_height
        if is_large and video.seeks_pupil and (view := self._follow(pixels, region)):
            return view
        frame = reduce(pixels, region, video)
        if not self._is_settled:
            self._settle(frame)
        return View(frame, self._settings)

    def _settle(self, frame: Reduction) -> None:
        """Binning goes by the frame's size, unless that hides the pupil or leaves it too small to measure."""
        choices = [self._options.settings(frame, side) for side in self._binnings(frame)]
        self._settings, self._is_settled = self._settings or choices[0], len(choices) == 1
        best = None
        for settings in choices if len(choices) > 1 else ():
            if not (found := _trusted(Camera(self._options.build), View(frame, settings))):
                continue
            is_clear = found.support >= CLEARLY_SEEN
            is_first = best is None or best.b >> LENGTH_FRACTION + self._settings["binning"] < LEAST_BINNED
            # What a coarser view gave may have been the iris.
            if is_first or (best and is_clear and _lies_within(found, best)):
                best, self._settings, self._is_settled = found, settings, is_clear

    def _follow(self, pixels: Pixels, region: Region) -> View | None:
        """None until an eye has been found."""
        placed = self._placed_on
        pupil = self._look(pixels, placed.window, placed.binning, self._scout) if placed else None
        if not (pupil and self._last_seen):
            self._missed += 1
            if self._missed <= SEARCH_PERIOD or self._missed % SEARCH_PERIOD == 0:
                found = self._search(pixels, region)
                # The view that has missed it is not kept.
                pupil, placed = (pupil, placed) if not found else (found, placed if pupil else None)
        # A move costs the core its memory, so one that is half hidden has to be near the window's edge.
        if pupil and not (placed and _holds(placed, pupil, region, 0.25 if pupil.is_clear else 0.4)):
            placed = self._move(pixels, self._closer(pixels, region, pupil) or pupil)
        if pupil and pupil.is_clear:
            self._last_seen, self._missed = (pupil, pixels.copy()), 0
        return self._through(pixels, placed.window, placed.binning) if placed else None

    def _move(self, pixels: Pixels, pupil: _Pupil) -> _Pupil:
        """The new window differs in size from the last, which makes the core forget the pupil's old place."""
        if self._placed_on:
            old, new = (self._through(pixels, own.window, 1).frame for own in (self._placed_on, pupil))
            if old.pixels.shape == new.pixels.shape:
                x0, y0, x1, y1 = pupil.window
                pupil = pupil._replace(window=(x0, y0, x1 - new.factor, y1))
        self._placed_on = pupil
        self._look(pixels, pupil.window, pupil.binning, self._scout)
        return pupil

    def _search(self, pixels: Pixels, region: Region) -> _Pupil | None:
        """The darkest pupil in the whole frame, or in a tile at full resolution; or the one that was lost."""
        video, pupils = self._options.video, []
        reach = min(video.max_width, video.max_height) // 12
        for part in [region, *(whole for whole, _ in tiles(region, reach, video, 1))]:
            for side in self._binnings(self._through(pixels, part, 1).frame):
                if not (seen := self._look(pixels, part, side)):
                    continue
                closer = self._closer(pixels, region, seen)
                # An outline in soft focus may show only in the whole frame, which is averaged.
                is_soft = part == region and not (closer and closer.is_clear)
                pupils += [seen] if is_soft and (seen.is_clear or not closer) else [closer] if closer else []
        if not self._last_seen:
            # Of two that are about as dark, the smaller is more likely a speck.
            return min(
                pupils, key=lambda p: (not p.is_clear, p.lightness - 8 * math.log2(p.radius)), default=None
            )
        last, earlier = self._last_seen
        pupils.sort(key=lambda pupil: math.dist(pupil[:2], last[:2]))
        alike = (pupil for pupil in pupils if pupil.is_clear and _is_alike(pupil, last))
        return next((pupil for pupil in alike if not self._is_rival(pupil, last, earlier)), None)

    def _is_rival(self, pupil: _Pupil, last: _Pupil, earlier: Pixels) -> bool:
        """Whether it was there beside the last pupil, as a nostril or the other eye is."""
        before = self._look(earlier, pupil.window, pupil.binning)
        return before is not None and math.dist(before[:2], last[:2]) > last.radius

    def _closer(self, pixels: Pixels, region: Region, pupil: _Pupil) -> _Pupil | None:
        """What a window on it shows, at the finest binning that serves. An iris gives way to its pupil."""
        window, chosen = _window_on(pupil, region), self._options.binning
        sides = [chosen] if chosen else [n for n in BINNINGS if n == 1 or n * LEAST_BINNED <= pupil.minor]
        seen = [look for side in sides if (look := self._look(pixels, window, side))]
        if not seen:
            return None
        least = min(max(look.support for look in seen) - AS_CLEAR, CLEARLY_SEEN + 2 * AS_CLEAR)
        inner = [look for look in seen if look.is_clear and OTHER_SIZE * look.radius < pupil.radius]
        if inner:
            return self._closer(pixels, region, inner[0])
        return next(look for look in seen if look.support >= least)

    def _binnings(self, frame: Reduction) -> list[int]:
        """Those that may suit, from the coarsest."""
        chosen, most = self._options.binning, self._options.binning_for(frame)
        return [chosen] if chosen else [side for side in reversed(BINNINGS) if side <= most]

    def _through(self, pixels: Pixels, window: Region, binning: int) -> View:
        x0, y0, x1, y1 = window
        frame = reduce(pixels[y0:y1, x0:x1], (0, 0, x1 - x0, y1 - y0), self._options.video)
        return View(frame._replace(left=x0, top=y0), self._options.settings(frame, binning))

    def _look(
        self, pixels: Pixels, window: Region, binning: int, camera: Camera | None = None
    ) -> _Pupil | None:
        frame, _ = view = self._through(pixels, window, binning)
        if not (found := _trusted(camera or Camera(self._options.build), view)):
            return None
        cx, cy, a, b = np.ldexp(found[1:5], -LENGTH_FRACTION)
        x, y = frame.restored(np.array([cx, cy]))
        rows, columns = (np.rint(at + b * np.linspace(-0.5, 0.5, 5)).astype(int) for at in (cy, cx))
        inside = frame.pixels.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
        level = float(np.median(inside)) / 2 ** (self._options.video.pixel_bits - 8)
        lightness = -level if found.header & LIGHT else level
        return _Pupil(x, y, a * frame.factor, b * frame.factor, found.support, lightness, window, binning)


def _trusted(camera: Camera, view: View) -> Found | None:
    found = camera.take(view.frame.pixels, view.settings).found
    return found[0] if found and not found[0].doubts else None


def _window_on(pupil: _Pupil, region: Region) -> Region:
    x0, y0, x1, y1 = region
    side = max(round(WINDOW_RADII * pupil.radius), LEAST_WINDOW)
    width, height = min(side * 4 // 3, x1 - x0), min(side, y1 - y0)
    left = min(max(round(pupil.x) - width // 2, x0), x1 - width)
    top = min(max(round(pupil.y) - height // 2, y0), y1 - height)
    return left, top, left + width, top + height


def _holds(placed_on: _Pupil, pupil: _Pupil, region: Region, share: float) -> bool:
    """Whether the window that this pupil would get is within that share of its height of the present one."""
    wanted, (x0, y0, x1, y1) = _window_on(pupil._replace(radius=placed_on.radius), region), placed_on.window
    beyond = max(x0 - wanted[0], y0 - wanted[1], wanted[2] - x1, wanted[3] - y1)
    return _is_alike(pupil, placed_on) and beyond <= share * (wanted[3] - wanted[1])


def _is_alike(one: _Pupil, other: _Pupil) -> bool:
    return 1 / OTHER_SIZE < one.radius / other.radius < OTHER_SIZE


def _lies_within(inner: Found, outer: Found) -> bool:
    return OTHER_SIZE * inner.a < outer.a and math.dist(inner[1:3], outer[1:3]) < outer.b / 2
