"""What a build costs, without running Yosys. docs/word-lengths.md says how near the estimates come."""

from functools import lru_cache

from ovalcore.config import Config
from ovalcore.core.timing.units import QUEUED_BY_A_CONTEXT, QUEUED_BY_A_CORE
from ovalcore.errors import InputError
from ovalcore_hdl.camera.top import Camera
from ovalcore_hdl.core import Core
from ovalcore_hdl.ports.collector import Collector

from ..estimate.design import contents, lowered
from ..estimate.lowering import Lowered
from ..synth.targets import TARGETS, Resources, grouped
from .trend import trend

# The devices whose capacities put the four resources on one scale.
DEVICES = {
    "ecp5": ("ECP5-85F", TARGETS["ecp5-85f"].capacity or Resources(1, 1, 1, 1)),
    "xc7": ("XC7A100T", Resources(63_400, 126_800, 240, 270)),
}


def check_target(target: str) -> None:
    if target not in tuple(DEVICES):
        raise InputError(f"target must be one of {', '.join(DEVICES)}, not {target!r}")


@lru_cache(1)
def _lowered(config: Config) -> Lowered:
    return lowered(Camera(config) if config.video else Core(config))


@lru_cache(256)
def estimate_blocks(config: Config, family: str) -> dict[str, Resources]:
    """It elaborates the design, which takes seconds. Cores are alike, so one stands for them all."""
    if config.cores == 1:
        return grouped(_costs(_lowered(config), family))
    blocks = {
        name: Resources.total([used] * (config.cores if name.startswith("solver") else 1))
        for name, used in estimate_blocks(config.replace(cores=1), family).items()
    }
    unfinished = config.contexts * (1 + QUEUED_BY_A_CONTEXT)
    collector = lowered(Collector(config, config.cores, QUEUED_BY_A_CORE, unfinished))
    return grouped(blocks | {"collector": Resources.total(_costs(collector, family).values())})


def _costs(design: Lowered, family: str) -> dict[str, Resources]:
    return {path: part.cost(family) for path, part in contents(design, family).items()}


def estimate(config: Config, target: str = "ecp5") -> Resources:
    """The LUTs, flip-flops, DSPs and block RAMs that `ovalcore synth` would report for "ecp5" or "xc7"."""
    check_target(target)
    return Resources.total(estimate_blocks(config, target).values())


def extrapolate(config: Config, base: Config, family: str) -> Resources:
    """The estimate of `base`, carried along the trend to a build that differs from it in a few keys."""
    rows = zip(estimate(base, family), trend(config, family), trend(base, family), strict=True)
    return Resources(*(round(known * there / here) for known, there, here in rows))


def price(resources: Resources, target: str) -> float:
    """The mean of the four resources' shares of the target's device, in percent."""
    return 25 * sum(used / most for used, most in zip(resources, DEVICES[target][1], strict=True))
