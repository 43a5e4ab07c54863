"""The functional coverage plan: what the benches of a build that takes points should meet.

A bin is a coverage point's name and a case. Only `benches.covering` needs a simulator.
"""

from collections.abc import Iterator

from ovalcore.config import NORMS, Config
from ovalcore.contract.packet import Flag, Status, Way
from ovalcore.core.frame import Run
from ovalcore.core.scalar.verdict import LEAST_PATCHY_POINTS, LEAST_PATCHY_POINTS_FROM_START

from .stimulus import threshold_modes

Bin = tuple[str, str]

PHASES = ("loading", "sweeping", "searching", "calculating", "probing", "sending")
STALLS = ("gap in a frame", "point held off", "word held back", "last word held back")
_REGIONS = (
    "below -lambda",
    "at -lambda",
    "negative within",
    "zero",
    "positive within",
    "at lambda",
    "above lambda",
)
_EDGES = ("one below -lambda", "one above lambda")
_SIZES = ("one point", "too few", "fewest", "usual", "capacity", "beyond capacity")
# The other sites only round, or go to a format that holds every value.
_SITES = (
    "position",
    "feature",
    "coefficient",
    "residual",
    "gradient",
    "error",
    "drive",
    "constraint",
    "multiplier",
    "pull",
    "state",
    "settled",
)
_PAPER_SITES = ("gram", "neuron", "neuron_copy", "neuron_step")


def coverage_plan(config: Config, *, ports_only: bool = False) -> dict[str, list[str]]:
    """The cases of each point, without those of parts that the build lacks or that no bench can see."""
    parts = config.parts
    patchy_from = LEAST_PATCHY_POINTS if parts.stages else LEAST_PATCHY_POINTS_FROM_START
    has_flag = {
        Flag.DAMAGED: False,  # needs a broken memory
        Flag.MISFIT: parts.verdict,
        Flag.PATCHY: parts.verdict and config.max_points > patchy_from,
        Flag.OUT_OF_LIMITS: parts.limits,
    }
    has_way = {Way.SEARCH: parts.stages, Way.START: parts.start, Way.FALLBACK: parts.stages and parts.start}
    plan = {
        "status": [status.name for status in Status],
        "flag": [str(flag.name) for flag in Flag if has_flag.get(flag, True)],
        "way": [way.name for way in Way if has_way[way]],
        "frame size": list(_SIZES),
        "stall": list(STALLS),
        "reset": list(PHASES),
    }
    if not ports_only:
        plan["saturation"] = [*_SITES, *_PAPER_SITES * parts.neurons]
        plan |= {f"threshold {NORMS[mode]}": [*_REGIONS, *_EDGES] for mode in threshold_modes(config)}
    return plan


def frame_bins(run: Run, count: int) -> Iterator[Bin]:
    """Of a frame of `count` points. The core does not say which site saturated, so the model's run does."""
    packet, capacity = run.packet, run.config.max_points
    yield from (("status", packet.status.name), ("way", packet.way.name))
    yield from (("flag", str(flag.name)) for flag in packet.flags)
    yield "frame size", _SIZES[sum(count >= least for least in (2, 5, 6, capacity, capacity + 1))]
    for site in (*_SITES, *_PAPER_SITES * run.config.parts.neurons):
        if run.record[site][0]["saturations"]:
            yield "saturation", site


def threshold_bins(mode: int, u: int, lam: int) -> Iterator[Bin]:
    point = f"threshold {NORMS[mode]}"
    if lam:  # or three regions would be one
        yield point, _REGIONS[sum((u >= edge) + (u > edge) for edge in (-lam, 0, lam))]
        if abs(u) == lam + 1:
            yield point, _EDGES[u > 0]
