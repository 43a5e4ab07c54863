"""The frames of a file that holds the points of many ellipses."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..ellipse import Floats
from ..errors import InputError

MOST_POINTS = 50_000_000
FLAT_ENOUGH = 0.1  # the span of z, over the lesser of those of x and y


class Frame(NamedTuple):
    """The points of one ellipse."""

    label: int | str | None  # None where the whole file is one frame
    points: Floats  # N x 2; the readers give `in_plane` a third column if the file has a z
    individual: str | None = None  # the animal, in a DeepLabCut table of several
    error: str | None = None  # why the frame could not be read; it then has no points


def check_count(points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(
            f"there are over {MOST_POINTS // 10**6} million points; thin them, or split the file"
        )


def in_plane(frames: list[Frame]) -> list[Frame]:
    """The frames without their z. One that would lose its shape with it is refused."""
    flat, deepest = [], 0.0
    for frame in frames:
        x, y, z = _spans(frame.points)
        if z > min(x, y):
            error = (
                f"z spans {z:.3g}, where x spans {x:.3g} and y {y:.3g}, so the points are not in the plane "
                f"of x and y; choose two with --columns, such as those of {'y' if x < y else 'x'} and z"
            )
            if frame.label is None:
                raise InputError(error)
            frame = frame._replace(points=frame.points[:0], error=error)
        elif z:
            deepest = max(deepest, z / min(x, y))
        flat.append(frame._replace(points=np.ascontiguousarray(frame.points[:, :2])))
    if deepest > FLAT_ENOUGH:
        warnings.warn(
            f"z spans {deepest:.0%} as much as x or y, so the fit is of the points' projection on x and y",
            stacklevel=3,
        )
    return flat


def _spans(points: Floats) -> list[float]:
    """Of x, y and z, without the twentieth at each end, so that strays do not decide. All 0 with no z."""
    if points.shape[1] == 2 or not len(whole := points[np.isfinite(points).all(axis=1)]):
        return [0, 0, 0]
    return np.ptp(np.quantile(whole, [0.05, 0.95], axis=0), axis=0).tolist()


def as_label(text: str) -> int | str:
    """A whole number only where that loses nothing, so `007` stays text."""
    return int(text) if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text) else text


def split_frames(points: Floats, labels: Sequence[str], faults: Mapping[str, str]) -> list[Frame]:
    """One frame for each label, in the order in which they first appear."""
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(label, []).append(row)
    if "" in rows:
        faults = {"": f"{len(rows[''])} row(s) have an empty cell in the --group column", **faults}
    return [
        Frame(as_label(label), np.empty((0, 2)) if label in faults else points[own], error=faults.get(label))
        for label, own in rows.items()
    ]
