"""A configuration as plain arrays, so that changing a word length compiles nothing."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..config import Config
from ..contract import tables
from ..contract.formats import Gain
from ..contract.keys import ROUNDS
from ..contract.packet import length_fraction
from ..contract.settings import (
    CIRCLE,
    RATIO_FRACTION,
    REACH_OFFSET,
    STAGE_SETTINGS,
    START_WORDS,
    Settings,
    decay_gain,
    reset_settings,
    setting_table,
    stage_key,
)
from ..contract.sites import (
    CONSTRAINT_GAINS,
    DELTA_FRACTION,
    LAMBDA_GUARD,
    LEVEL_FRACTION,
    ZOOM_FRACTION,
    Site,
    named_gain,
    sites,
)
from .measure.support import TRACE_FRACTION
from .network.threshold import HARD, LINEAR
from .scalar import cells
from .search.searching import may_stop

LENGTH_SETTINGS = ("tolerance", "min_radius", "max_radius")
FRAME_WORDS = (*LENGTH_SETTINGS, *START_WORDS)  # each frame's own, at the head of its record
_SITE_NAMES = tuple(sites(Config.paper()))
_FAST_SETTINGS = ("min_radius", "max_radius", "min_ratio", "cell_points", *ROUNDS, "start_settle_steps")


def _record_type(fields: list[tuple[str, Any]]) -> np.dtype[np.void]:
    """Its fields are attributes in plain Python too, as they are in compiled code."""
    return np.dtype((np.record, np.dtype(fields, align=True)))


_STAGE = _record_type([(name, np.int64) for name in (*STAGE_SETTINGS, "decay_shift")])


class Plan(NamedTuple):
    record: NDArray[np.void]  # one element
    stages: NDArray[np.void]
    starts: NDArray[Any]
    probes: NDArray[Any]
    weights: NDArray[Any]
    sigmoid: NDArray[Any]
    cell: NDArray[Any]
    strides: NDArray[np.int64]


def site_record(site: Site, word: type) -> NDArray[np.void]:
    """What `arithmetic` needs to round and saturate at a site."""
    values = (*site.rounding, 2.0**-site.shift, site.format.top, 0, 0)
    return np.array([values], _site_type(word))


def _site_type(word: type) -> np.dtype[np.void]:
    whole = [(name, np.int64) for name in ("left", "right", "bias", "ties_to_even")]
    return _record_type(
        [*whole, ("scale", float), ("top", np.int64), ("peak", word), ("saturations", np.int64)]
    )


def _numbers(config: Config, settings: Settings) -> dict[str, int]:
    formats, table = config.formats, setting_table(config)
    eta = Gain.of(config.eta, config.gain_bits)
    least_zoom, most_zoom = tables.zoom_range(config)
    return {
        **dict.fromkeys(FRAME_WORDS, 0),
        **{name: settings[name] for name in ("tolerance", "threshold", "settle", "settle_steps")},
        **{f"{name}_gain": settings[name] for name in CONSTRAINT_GAINS},
        "early_stop": settings["early_stop"] << (formats.state.fraction - table["early_stop"].fraction),
        "coordinate_bits": config.coordinate_bits,
        "stores_neurons": config.parts.neurons,
        "scales_rows": config.parts.weights,
        "searches": config.parts.stages,
        "judges": config.parts.verdict,
        "geometric": config.parts.geometric,
        "residual_fraction": formats.residual.fraction,
        "scalar_fraction": formats.scalar.fraction,
        "coefficient_fraction": formats.coefficient.fraction,
        "unit_norm": 1 << 2 * formats.coefficient.fraction,
        "weight_shift": formats.position.width - 1 - tables.WEIGHT_INDEX_BITS,
        "lambda_shift": formats.residual.fraction - table[stage_key(0, "threshold")].fraction,
        "floor_shift": formats.scalar.fraction - formats.residual.fraction - LAMBDA_GUARD,
        "neuron_gain": named_gain(config, "neuron_step").raw,
        "c0": config.gains.c0,
        "eta": eta.raw,
        "eta_shift": eta.fraction + formats.residual.fraction,
        "delta": round(config.delta * (1 << DELTA_FRACTION)),
        "trace_every": 1,
        **{name: settings.get(name, 0) for name in _FAST_SETTINGS},
        "circles": settings.get("min_ratio") == CIRCLE,
        "window": config.search.window,
        "windows": config.search.windows,
        "may_stop": may_stop(config, settings),
        "box_zoom": tables.box_zoom(config),
        "least_zoom": least_zoom << ZOOM_FRACTION,
        "most_zoom": most_zoom << ZOOM_FRACTION,
        "position_fraction": formats.position.fraction,
        "state_fraction": formats.state.fraction,
        "length_fraction": length_fraction(config),
        "slope_offset": (formats.residual.fraction - TRACE_FRACTION) << LEVEL_FRACTION,
    }


@lru_cache(maxsize=64)
def make_plan(config: Config, changes: tuple[tuple[str, int], ...], word: type) -> Plan:
    """`changes` are the settings that differ from their reset values. Callers copy what they write to."""
    settings = reset_settings(config) | dict(changes)
    numbers = _numbers(config, settings)
    layout = [(name, np.int64) for name in numbers], [(name, _site_type(word)) for name in _SITE_NAMES]
    record = np.zeros(1, _record_type([*layout[0], *layout[1], ("start", _STAGE)]))
    for name, value in numbers.items():
        record[name] = value
    for name, site in sites(config).items():
        record[name] = site_record(site, word)

    rows = [[settings[stage_key(i, name)] for name in STAGE_SETTINGS] for i in range(len(config.stages))]
    stages = np.array([(*row, decay_gain(config).fraction) for row in rows], _STAGE)
    record["start"] = (*(settings.get(f"start_{name}", 0) for name in STAGE_SETTINGS), config.gain_bits)
    stages["reach"] -= REACH_OFFSET
    weights = tables.row_weights(config) if config.parts.weights else [1 << config.formats.feature.fraction]
    # An even weight suits the size of a box. A scale from the mean distance has none, and keeps the table.
    if not config.parts.moments and settings["threshold"] == LINEAR:
        weights = [tables.even_weight(config)] * len(weights)
    starts = tables.start_states(config, bool(numbers["circles"]))
    constants = (
        starts,
        tables.probe_states(config),
        weights,
        tables.sigmoid_table(),
        _cells(config, numbers, settings.get("start_hold", 0)),
    )
    arrays: list[NDArray[Any]] = [np.array(table, word) for table in constants]
    start_table, probes, weight_table, sigmoid, cell = arrays
    strides = np.array(tables.shuffle_strides(config), np.int64)
    return Plan(record, stages, start_table, probes, weight_table, sigmoid, cell, strides)


def _cells(config: Config, numbers: dict[str, int], hold: int) -> list[int]:
    """The scalar unit's constants, and those of its inputs that are steady through a frame."""
    fraction, threshold = config.formats.scalar.fraction, numbers["threshold"]
    values = cells.constants(config) | {
        cells.IS_LINEAR: -(threshold == LINEAR),
        # The other thresholds pull on outliers too, which a step over the band's points would undo.
        cells.APPLIES_STEPS: -(numbers["settle"] != 0 and threshold in (HARD, LINEAR)),
        cells.HOLD: hold << fraction,
        cells.IS_CIRCLE: -numbers["circles"],
        cells.MIN_RATIO: numbers["min_ratio"] << fraction >> RATIO_FRACTION,
    }
    return [values.get(cell, 0) for cell in range(cells.END)]
