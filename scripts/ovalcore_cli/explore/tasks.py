"""The work that runs in parallel: one configuration on a few cases."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ovalcore.config import Config, for_points
from ovalcore.contract.packet import WORD_FRACTION, Flag, Status, length_fraction
from ovalcore.contract.sites import sites
from ovalcore.core.arithmetic import Record
from ovalcore.core.frame import Run, SignalRange, run_frame
from ovalcore.ellipse import Ellipse, Floats

from .scenes import Case
from .space import first_start_alone

LOST_BEYOND = 0.05  # of the major semi-axis
OTHER_NORM_SLACK = 10  # a norm that is only chosen at run time may be this much less exact
DIVERGING = 1.5  # an element of α, whose norm the network holds near 1
SHAKE = 2.0**-10  # of the coordinate range: about the coarsest rounding that a useful core has


class Reference(NamedTuple):
    """A case and the float engine's answer to it."""

    case: Case
    calm: bool  # no candidate diverges, so that no signal need saturate
    ellipse: Ellipse | None  # in coordinate units; None if the answer is too unsteady to compare with
    trusted: bool  # its status is ok


def run_case(
    config: Config, case: Case, coordinates: Floats | None = None, *, stops: bool = False, **options: Any
) -> Run:
    """The whole search, unless it `stops` early as the build would."""
    points = case.coordinates if coordinates is None else coordinates
    if options.get("exact", True):
        points = np.rint(points).astype(np.int64)
    return run_frame(
        points, _in_use(config, case.norm, case.normalise, stops), {"tolerance": case.tolerance}, **options
    )


def _both_ways(config: Config, case: Case, **options: Any) -> list[Run]:
    """The whole search, and then the early stop if its answer stands.

    The two answers differ by a share of the noise, and a last bit can decide which a build gives. So errors
    are measured on the whole search, while the early stop only has to keep the fit and stay in range.
    """
    as_built = run_case(config, case, stops=True, **options)
    return [run_case(config, case, **options), as_built] if as_built.course.stands else [as_built]


@lru_cache(maxsize=32)
def _in_use(config: Config, norm: str, normalise: bool, stops: bool) -> Config:
    """The scenes come with no start, so the formats of a build without the search are tried with one."""
    early_stop = config.early_stop if stops else 0.0
    changes: dict[str, Any] = {"norm": norm, "normalise": normalise, "early_stop": early_stop}
    return for_points(config, searches=True).replace(**changes, unsigned=False)


def _ellipse(run: Run) -> Ellipse | None:
    """In coordinate units."""
    packet, last_bit = run.packet, 2.0 ** -length_fraction(run.config)
    if packet.status == Status.NONE or not packet.b > 0:
        return None
    cx, cy, a, b = (word * last_bit for word in (packet.cx, packet.cy, packet.a, packet.b))
    return Ellipse(cx, cy, a, b, math.ldexp(packet.theta, -WORD_FRACTION))


def _gap(reference: Ellipse, trusted: bool, run: Run) -> float | None:
    """None if the fit is lost: there is no ellipse, or a trusted one has turned weak or into another."""
    found = _ellipse(run)
    if found is None:
        return None
    gap = reference.gap(found)
    return None if trusted and (run.packet.status != Status.OK or gap > LOST_BEYOND * reference.a) else gap


def _peaks(config: Config, case: Case) -> dict[str, float] | None:
    runs = _both_ways(config, case, exact=False)
    ranges = _merged(runs[0], [run.record for run in runs])
    diverged = ranges["state"].peak > DIVERGING
    diverged |= any(seen.saturations for name, seen in ranges.items() if name != "position")
    return None if diverged else {name: seen.peak for name, seen in ranges.items()}


def profile(task: tuple[Config, list[Case]]) -> list[tuple[bool, dict[str, float] | None]]:
    """Whether each case is calm, and its signals' peaks in the float engine.

    A candidate that diverges outgrows any format, and loses. The peaks are then those of the first start.
    """
    config, cases = task
    alone = first_start_alone(config)
    found = [_peaks(config, case) for case in cases]
    return [
        (bool(peaks), peaks or (_peaks(alone, case) if alone != config else None))
        for case, peaks in zip(cases, found, strict=True)
    ]


def refer(task: tuple[Config, list[Case], int]) -> list[tuple[Ellipse | None, bool]]:
    """The float engine's ellipse and verdict, as far as they survive shakes and the widest fixed formats.

    Where those lead to another ellipse, any rounding may, and no word length is to blame.
    """
    config, cases, shakes = task
    limit = (1 << (config.coordinate_bits - 1)) - 1
    answers = []
    for case in cases:
        first, rng = run_case(config, case, exact=False), np.random.default_rng(0)
        ellipse = None if first.packet.flags & Flag.SATURATED else _ellipse(first)
        moves = SHAKE * np.abs(case.coordinates).max() * rng.uniform(-1, 1, (shakes, *case.coordinates.shape))
        shaken = [(case.coordinates + move).clip(-limit, limit) for move in moves]
        runs = [
            *_both_ways(config, case),
            *(run_case(config, case, points, exact=False) for points in shaken),
        ]
        gaps = [_gap(ellipse, False, run) for run in runs] if ellipse else []
        steady = ellipse and all(gap is not None and gap <= LOST_BEYOND * ellipse.a for gap in gaps)
        trusted = all(run.packet.status == Status.OK for run in (first, *runs))
        answers.append((ellipse if steady else None, trusted))
    return answers


def compare(task: tuple[Config, list[Reference]]) -> dict[str, Any]:
    """The fixed engine's distance from each reference (None if lost), and its ranges on the calm cases."""
    config, references = task
    errors, records = [], []
    for case, calm, ellipse, trusted in references:
        runs = _both_ways(config, case)
        # Under another norm, rounding decides whether a losing start diverges. A winner that does is lost.
        counted = calm and case.norm == config.norm
        records += [run.record if counted else np.zeros_like(run.record) for run in runs]
        if ellipse:
            gap, *early = (_gap(ellipse, trusted, run) for run in runs)
            slack = 1 if case.norm == config.norm else OTHER_NORM_SLACK
            errors.append(None if gap is None or None in early else gap * case.step / slack)
    return {"errors": errors, "ranges": _merged(runs[0], records)}


def _merged(run: Run, records: list[Record]) -> dict[str, SignalRange]:
    """`Run.ranges` is slow beside a fit, so the records of runs like this one are merged first."""
    every = np.frombuffer(b"".join(record.tobytes() for record in records), run.record.dtype)
    merged = np.zeros_like(run.record)
    for site in sites(run.config):
        merged[site]["peak"] = every[site]["peak"].max()
        merged[site]["saturations"] = every[site]["saturations"].sum()
    return run._replace(record=merged).ranges()
