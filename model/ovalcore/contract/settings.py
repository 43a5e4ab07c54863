"""The settings that software may change between frames, as the raw values of their registers."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

from .formats import Gain
from .keys import (
    MOST_CELL_POINTS,
    MOST_DRAWS,
    MOST_HOLD,
    MOST_PASSES,
    MOST_SETTLE_STEPS,
    NORMS,
    ROUNDS,
    Keys,
    Stage,
)
from .packet import ELLIPSE_WORDS, length_fraction, word_fraction
from .register import Setting
from .sites import CONSTRAINT_GAINS, LEVEL_FRACTION, named_gain, step_gain

STAGE_SETTINGS = ("starts", "passes", "threshold", "decay", "step", "momentum", "reach")
START_WORDS = tuple(f"start_{name}" for name in ELLIPSE_WORDS)
REACH_OFFSET = 16 << LEVEL_FRACTION  # keeps the register unsigned
RATIO_FRACTION = 15
CIRCLE = 1 << RATIO_FRACTION

Settings = Mapping[str, int]


def stage_key(stage: int, name: str) -> str:
    return f"stage{stage}_{name}"


def encode_length(config: Keys, length: float) -> int:
    """The register value for a distance in coordinate units. Only 0 encodes as 0, which stands for none."""
    raw = round(math.ldexp(min(length, 1 << (config.coordinate_bits - 1)), length_fraction(config)))
    return max(raw, int(length > 0))


def start_settings(words: Sequence[int]) -> dict[str, int]:
    """The registers that start a frame from cx, cy, a, b and theta, given as a packet's signed words."""
    return {name: word % 2**32 for name, word in zip(START_WORDS, words, strict=True)}


def _decay(stage: Stage) -> float:
    return min(0.49, 1 - (stage.last_lambda / stage.first_lambda) ** (1 / stage.passes))


def decay_gain(config: Keys, decay: float = 0) -> Gain:
    return Gain.of(decay, config.gain_bits, max(1e-6, *map(_decay, config.stages)))


def encode_ratio(ratio: float) -> int:
    """Only 1 encodes as CIRCLE."""
    return math.floor(math.ldexp(ratio, RATIO_FRACTION))


def _search_settings(config: Keys) -> dict[str, Setting]:
    def length(value: float, meaning: str) -> Setting:
        return Setting(
            encode_length(config, value), 0, encode_length(config, math.inf), length_fraction(config), meaning
        )

    search = config.search
    meanings = (
        "Starts drawn from the whole sample",
        "Starts drawn from the inliers of the best candidate",
        "Starts drawn around the best circle; there are none if draws is 0",
    )
    return {
        "min_radius": length(config.min_radius, "Least semi-axis in coordinate units"),
        "max_radius": length(config.max_radius, "Greatest semi-axis in coordinate units; 0 sets no limit"),
        "min_ratio": Setting(
            encode_ratio(config.min_ratio), 0, CIRCLE, RATIO_FRACTION, "Least b / a; 1 fits a circle"
        ),
        "cell_points": Setting(
            search.cell_points,
            0,
            MOST_CELL_POINTS,
            0,
            "Most points that the sample takes from a cell, until clutter is widespread; 0 takes all",
        ),
        **{
            name: Setting(getattr(search, name), 0, most, 0, meaning)
            for name, most, meaning in zip(ROUNDS, MOST_DRAWS, meanings, strict=True)
        },
    }


def _gain(config: Keys, value: Gain, meaning: str) -> Setting:
    most = (1 << config.gain_bits) - 1
    return Setting(min(value.raw, most), 0, most, value.fraction, meaning)


def _share(config: Keys, value: float, meaning: str) -> Setting:
    return _gain(config, Gain(round(math.ldexp(value, config.gain_bits)), config.gain_bits), meaning)


def _lambda(config: Keys, value: float, meaning: str) -> Setting:
    residual = config.formats.residual
    fraction = min(residual.fraction, 31 - residual.integer)
    most = (1 << (residual.integer + fraction)) - 1
    return Setting(min(most, round(math.ldexp(value, fraction))), 0, most, fraction, meaning)


def _start_settings(config: Keys) -> dict[str, Setting]:
    start = config.start
    table = {
        "start_passes": Setting(start.passes, 0, MOST_PASSES, 0, "Passes from a start"),
        "start_threshold": _lambda(config, start.first_lambda, "Lambda in the first of them"),
        "start_decay": _share(config, start.decay, "Share of lambda that each takes away, to the tolerance"),
        "start_step": _gain(config, step_gain(config, start.step), "Gain of the drive on alpha"),
        "start_momentum": _share(config, start.momentum, "Share of the velocity that each pass keeps"),
        "start_settle_steps": Setting(
            start.settle_steps, 1, MOST_SETTLE_STEPS, 0, "Settling steps after them"
        ),
    }
    if config.parts.follow:
        meaning = "1 starts each frame from the last ok result, if start_a is 0"
        table["follow"] = Setting(int(start.follow), 0, 1, 0, meaning)
    meanings = (
        "A start's centre, x, as a result's word",
        "Its centre, y",
        "Its major semi-axis; 0 sets no start",
        "Its minor semi-axis",
        "Its angle",
    )
    for name, word, meaning in zip(START_WORDS, ELLIPSE_WORDS, meanings, strict=True):
        table[name] = Setting(0, 0, 2**32 - 1, word_fraction(config, word), meaning)
    if config.parts.hold:
        table["start_hold"] = Setting(0, 0, MOST_HOLD, 0, "Weight, in points, that keeps the start's shape")
    return table


def wired_settings(config: Keys) -> tuple[str, ...]:
    """Those that the video front end sets for each fit, and that have no register."""
    return (*START_WORDS, "start_hold") if config.video else ()


@lru_cache(maxsize=64)
def setting_table(config: Keys) -> Mapping[str, Setting]:
    stop_fraction = min(config.formats.state.fraction, 32)
    general = config.norm == "general"
    table = {
        "tolerance": Setting(
            encode_length(config, config.tolerance),
            0,
            encode_length(config, math.inf),
            length_fraction(config),
            "Inlier distance in coordinate units; 0 chooses one from the points",
        ),
        "threshold": Setting(
            NORMS.index(config.norm),
            0,
            3 if general else 2,
            0,
            "0 hard (l0), 1 soft (l1), 2 linear (l2)" + ", 3 general" * general,
        ),
        "settle": Setting(
            int(config.settle), 0, 1, 0, "1 applies the settling steps; 0 only measures with them"
        ),
        "settle_steps": Setting(config.settle_steps, 1, MOST_SETTLE_STEPS, 0, "Number of settling steps"),
        "early_stop": Setting(
            math.ceil(math.ldexp(config.early_stop, stop_fraction)),
            0,
            1 << (stop_fraction - 1),
            stop_fraction,
            "A stage ends once no coefficient moves this far in a pass, and the search once its answer is "
            "sure; 0 keeps the latency fixed",
        ),
    }
    meanings = ("Gain of h1 on alpha", "Gain of h2 on alpha", "Gain of h1 on beta", "Gain of h2 on gamma")
    table |= {
        n: _gain(config, named_gain(config, n), text)
        for n, text in zip(CONSTRAINT_GAINS, meanings, strict=True)
    }
    if config.parts.start:  # a build without the search keeps its registers, which then do nothing
        table |= _search_settings(config) | _start_settings(config)
    for index, stage in enumerate(config.stages):
        reach = round(math.ldexp(math.log2(stage.reach), LEVEL_FRACTION)) + REACH_OFFSET
        rows = (
            Setting(
                stage.starts, 1, config.max_starts, 0, "Candidates; no more run than in the stage before"
            ),
            Setting(stage.passes, 1, MOST_PASSES, 0, "Passes for each candidate"),
            _lambda(config, stage.first_lambda, "Lambda in the first pass"),
            _gain(config, decay_gain(config, _decay(stage)), "Share of lambda that each pass takes away"),
            _gain(config, step_gain(config, stage.step), "Gain of the drive on alpha"),
            _share(config, stage.momentum, "Share of the velocity that each pass keeps"),
            Setting(reach, 0, 2 * REACH_OFFSET - 1, LEVEL_FRACTION, "16 + log2 of the ranking distance"),
        )
        table |= {stage_key(index, name): row for name, row in zip(STAGE_SETTINGS, rows, strict=True)}
    return table


def reset_settings(config: Keys) -> dict[str, int]:
    return {name: setting.reset for name, setting in setting_table(config).items()}
