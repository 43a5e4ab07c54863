"""Every place where the datapath rounds or saturates. The model and the RTL both read this table."""

from typing import NamedTuple

from .formats import Format, Gain
from .keys import Keys

CONSTRAINT_GAINS = ("norm_penalty", "ellipse_penalty", "norm_rate", "ellipse_rate")
ZOOM_FRACTION = 5  # the normalising scale has this many mantissa bits
LEVEL_FRACTION = 4  # distances are compared as logarithms, in sixteenths of an octave
LAMBDA_GUARD = 6  # extra fraction bits keep a small λ shrinking
DELTA_FRACTION = 8


class Rounding(NamedTuple):
    """What `core.arithmetic.rounded` does at a site."""

    left: int
    right: int
    bias: int
    ties_to_even: int


class Site(NamedTuple):
    """A value of `width` bits, `fraction` of them after the point, entering the format of `signal`."""

    signal: str
    format: Format
    fraction: int
    width: int
    sources: tuple[str, ...]

    @property
    def shift(self) -> int:
        return self.fraction - self.format.fraction

    @property
    def rounding(self) -> Rounding:
        right, mode = max(0, self.shift), self.format.rounding
        ties_to_even = int(mode == "even" and right > 0)
        bias = 0 if mode == "floor" else (1 << right >> 1) - ties_to_even
        return Rounding(max(0, -self.shift), right, bias, ties_to_even)


def step_gain(config: Keys, step: float = 0) -> Gain:
    """The stages share one binary point."""
    return Gain.of(step, config.gain_bits, max(stage.step for stage in config.stages))


def named_gain(config: Keys, name: str) -> Gain:
    return Gain.of(getattr(config.gains, name), config.gain_bits)


def sites(config: Keys) -> dict[str, Site]:
    formats = dict(config.formats.items())
    bits, gain_bits, count_bits = config.coordinate_bits, config.gain_bits, config.max_points.bit_length()

    def site(signal: str, *factors: str, grows: int = 0, fraction: int = 0) -> Site:
        """The product of `factors`, `grows` bits wider and `fraction` bits finer."""
        fraction += sum(formats[name].fraction for name in factors)
        return Site(
            signal, formats[signal], fraction, grows + sum(formats[n].width for n in factors), factors
        )

    def gained(signal: str, source: str, fraction: int, grows: int = 0) -> Site:
        return site(signal, source, grows=gain_bits + grows, fraction=fraction)

    table = {
        "position": site("position", grows=2 * bits + ZOOM_FRACTION + 3, fraction=bits + ZOOM_FRACTION),
        "feature": site("feature", "feature", "position"),
        "coefficient": site("coefficient", "state"),
        "residual": site("residual", "feature", "coefficient", grows=3),
        "gradient": site("residual", "feature", "coefficient", grows=3),
        "error": site("error", "residual", grows=7),
        "drive": site("drive", "feature", "error", grows=count_bits),
        "gram": site("scalar", "feature", "error", grows=count_bits),
        "push": gained("state", "drive", step_gain(config).fraction),
        "coast": gained("state", "state", gain_bits),
        "constraint": site("constraint", "coefficient", "coefficient", grows=3),
        **{
            name: gained("multiplier", "constraint", named_gain(config, name).fraction)
            for name in CONSTRAINT_GAINS
        },
        "multiplier": site("multiplier", "multiplier", grows=1),
        "pull": site("pull", "multiplier", grows=1),
        "pulled": site("state", "pull", "coefficient", grows=2),
        "state": site("state", "state", grows=2),
        "settled": site("state", "scalar"),
    }
    # A gain's product is added before it saturates, so the pull sees its whole range.
    for name in ("norm_penalty", "ellipse_penalty"):
        wider = max(table["pull"].width, table[name].width - table[name].shift + 2)
        table["pull"] = table["pull"]._replace(width=wider)
    if config.parts.neurons:
        step = named_gain(config, "neuron_step").fraction
        table |= {
            "neuron": site("neuron", "residual"),
            "neuron_copy": site("residual", "neuron"),
            "neuron_step": gained("neuron", "residual", step, grows=8),
        }
    return table
