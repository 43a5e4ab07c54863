"""The configurations that a search may visit. None depends on the word lengths that it was given."""

import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import Any

from ovalcore.config import Config
from ovalcore.contract.formats import Format, Formats
from ovalcore.errors import ConfigError

MULTIPLIED = ("position", "feature", "coefficient", "error", "drive", "pull")
# The scalar word's range is fixed. That of a position decides which points take part, so it is method.
GIVEN_RANGE = ("position", "scalar")
# Only a candidate that diverges outgrows these. The constraint h1 holds α near a norm of 1.
_ROOMY = {
    "coefficient": 1,
    "residual": 12,
    "error": 14,
    "drive": 22,
    "state": 1,
    "constraint": 10,
    "multiplier": 6,
    "pull": 6,
    "neuron": 14,
}


def signals(config: Config) -> dict[str, Format]:
    """The formats that the build uses."""
    return {name: f for name, f in config.formats.items() if name != "neuron" or config.parts.neurons}


def changed(config: Config, signal: str, **changes: Any) -> Config | None:
    """None if the change is illegal."""
    try:
        return config.with_formats(**{signal: dataclasses.replace(signals(config)[signal], **changes)})
    except ConfigError:
        return None


def with_fraction(config: Config, signal: str, fraction: int) -> Config:
    """With the legal number of fraction bits that is nearest to `fraction`."""
    now = signals(config)[signal].fraction
    tries = range(fraction, now, 1 if fraction < now else -1)
    return next(filter(None, (changed(config, signal, fraction=bits) for bits in tries)), config)


def with_fractions(config: Config, fractions: Mapping[str, int]) -> Config:
    for signal, fraction in fractions.items():
        config = with_fraction(config, signal, fraction)
    return config


def first_start_alone(config: Config) -> Config:
    search = dataclasses.replace(config.search, draws=0, guided_draws=0, local_draws=0)
    return config.with_starts(1).replace(search=config.search if config.parts.moments else search)


def total_bits(config: Config) -> int:
    return sum(format.width for format in signals(config).values())


def roomy(config: Config) -> Config:
    """Formats in which the float engine shows each signal's true range."""
    position = config.formats.position.integer
    # A weighted row stays under 2, and any other under the square of the largest position.
    integers = _ROOMY | {"position": position, "feature": 1 if config.parts.weights else 2 * position}
    return _filled(config, integers)


def widest(config: Config, peaks: Mapping[str, float], headroom: float) -> Config:
    """The fewest integer bits that hold `headroom` times each peak, and all the fraction bits that fit."""
    fitted = roomy(config)
    for signal, format in signals(fitted).items():
        if signal not in GIVEN_RANGE:
            needed = math.frexp(peaks[signal] * headroom or 1e-9)[1]
            tries = (changed(fitted, signal, integer=bits) for bits in range(needed, format.integer))
            fitted = next(filter(None, tries), fitted)
    return _filled(config, {name: format.integer for name, format in signals(fitted).items()})


def capped(config: Config, operand_bits: int | None) -> Config:
    """With no multiplier's operand wider than `operand_bits`."""
    for signal in MULTIPLIED if operand_bits else ():
        format = signals(config)[signal]
        if operand_bits and format.width > operand_bits:
            narrowed = changed(config, signal, fraction=operand_bits - 1 - format.integer)
            if narrowed is None:
                raise ConfigError(
                    f"operands of {operand_bits} bits are too few: {signal} needs a sign, "
                    f"{format.integer} integer bits and at least 4 fraction bits"
                )
            config = narrowed
    return config


def extended(config: Config, saturated: Collection[str], operand_bits: int | None) -> Config:
    """One more integer bit for each of these signals. Where the width cannot grow, a fraction bit goes."""
    for signal, format in signals(config).items():
        if signal in saturated:
            full = signal in MULTIPLIED and format.width == operand_bits
            grown = None if full else changed(config, signal, integer=format.integer + 1)
            traded = changed(config, signal, integer=format.integer + 1, fraction=format.fraction - 1)
            config = grown or traded or config
    return config


def uniform(wide: Config, width: int) -> Config:
    """Every signal but the scalar word in `width` bits, as nearly as is legal and no wider than in `wide`."""
    fractions = {name: min(f.fraction, width - 1 - f.integer) for name, f in signals(wide).items()}
    return with_fractions(wide, fractions | {"scalar": wide.formats.scalar.fraction})


def fewest_fraction(config: Config, signal: str) -> int:
    return signals(with_fraction(config, signal, 0))[signal].fraction


def _filled(config: Config, integers: Mapping[str, int]) -> Config:
    """Deals out fraction bits in turn, until the model's arithmetic has room for no more."""
    formats = {name: Format(bits, max(8, 8 - bits)) for name, bits in integers.items()}
    formats.setdefault("neuron", Format(2, 24))
    config = config.replace(formats=Formats(**formats | {"scalar": Format(6, 28)}))
    growing = list(signals(config))
    while growing:
        signal = min(growing, key=lambda name: signals(config)[name].fraction)
        wider = changed(config, signal, fraction=signals(config)[signal].fraction + 1)
        if wider is None:
            growing.remove(signal)
        config = wider or config
    return config
