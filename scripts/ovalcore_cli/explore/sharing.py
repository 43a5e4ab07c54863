"""Chooses how a build shares its logic, which trades cycles for size and changes no bit of a fit."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.errors import ConfigError, InputError

from ..synth.targets import TARGETS, Resources, Target
from .cost import estimate, price

PARTS = {name: target for name, target in TARGETS.items() if target.capacity}
# Lanes and cycles for a point, from the least logic to the most.
SHARINGS = ((1, 6), (1, 2), (1, 1), (2, 1), (4, 1), (8, 1))


class Room(NamedTuple):
    """A share of a part."""

    device: str
    share: float

    @property
    def target(self) -> Target:
        part = PARTS[self.device]
        assert part.capacity
        return part._replace(capacity=Resources(*(int(self.share * most) for most in part.capacity)))

    def __str__(self) -> str:
        return f"an {self.device}" if self.share == 1 else f"{self.share:.0%} of an {self.device}"


class Option(NamedTuple):
    config: Config
    resources: Resources
    cycles: int


def checked_room(device: str | None, share: float, family: str) -> Room | None:
    if device is None:
        if share != 1:
            raise InputError("a share is of a part, so give a device too")
        return None
    if device not in tuple(PARTS):
        raise InputError(f"device must be one of {', '.join(PARTS)}, not {device!r}")
    if PARTS[device].family != family:
        raise InputError(f"the device {device} is not of the target {family}")
    return Room(device, share)


def sharings(config: Config) -> Iterable[Config]:
    """From the least logic to the most. Beside a serial solver, a front end has fewer registers too.

    They are weighed by one frame's latency, which depth does not shorten, so it is 1 unless it is given.
    """
    if config.parts.draws and not config.depth:
        config = config.replace(depth=1)
    for lanes, point_cycles in SHARINGS:
        video = config.video and replace(config.video, merged_stages=1 + (point_cycles > 1))
        try:
            yield config.replace(lanes=lanes, point_cycles=point_cycles, video=video)
        except ConfigError:  # neither the `paper` profile nor a depth above 1 has a serial build
            continue


def weigh(
    configs: Iterable[Config], family: str, room: Room | None, cycles: Callable[[Config], int]
) -> list[Option]:
    """Up to the first that is too large."""
    options = []
    for config in configs:
        options.append(Option(config, estimate(config, family), cycles(config)))
        if room and room.target.excess(options[-1].resources):
            break
    return options


def best(options: list[Option], family: str, room: Room | None, max_cycles: int | None) -> Option | None:
    """The fastest that fits, if there is only a part to fit. Otherwise the cheapest that does all."""
    allowed = [
        option
        for option in options
        if not (room and room.target.excess(option.resources))
        and option.cycles <= (max_cycles or option.cycles)
    ]
    if room and not max_cycles:
        return min(allowed, key=lambda option: option.cycles, default=None)
    return min(allowed, key=lambda option: price(option.resources, family), default=None)


def shortfall(options: list[Option], room: Room | None, max_cycles: int | None) -> str:
    """Why `best` found none."""
    fitting = [option for option in options if not (room and room.target.excess(option.resources))]
    if fitting:
        least = min(option.cycles for option in fitting)
        where = f" within {room}" if room else ""
        return f"No build{where} meets the deadline of {max_cycles:,} cycles. The fastest takes {least:,}."
    assert room
    return f"No build fits {room}. The smallest needs {room.target.excess(options[0].resources)}."
