"""The network's state after each pass, in the units of the equations."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .config import NORMS, Config
from .contract.packet import Packet, length_fraction
from .contract.settings import Settings, reset_settings, setting_table, stage_key
from .core.frame import Trace, run_frame
from .core.network.neurons import averaged_points
from .core.network.update import averaging_shift
from .core.timing.latency import longest_course
from .ellipse import Ellipse, Floats
from .errors import FitError
from .host.mapping import Mapping
from .result import unmapped

MOST_ROWS = 4000  # the published schedule's 400,000 passes would fill a gigabyte with u and ζ


class Dynamics(NamedTuple):
    """A row for each pass of the candidate that gave the answer. The network sees normalised points."""

    passes: NDArray[np.int64]  # counted from 1, through the stages
    alpha: Floats  # A to G
    beta: Floats
    gamma: Floats
    lam: Floats  # λ
    active: NDArray[np.int64]  # the neurons with |u| > λ, whose points count as outliers
    u: Floats  # a column for each point; none in the `fast` profile, where u rests at r and ζ at 0
    zeta: Floats
    ellipses: Floats  # cx, cy, a, b and theta in the points' units; NaN while α is no ellipse


def record_dynamics(
    frame: NDArray[Any], mapping: Mapping, config: Config, settings: Settings, most_rows: int = MOST_ROWS
) -> Dynamics:
    """Runs the frame on the model, or on the float engine if its coordinates are floats."""
    longest = longest_course(config, settings)
    every = -(-max(sum(longest.passes), longest.start_passes) // most_rows)
    run = run_frame(frame, config, settings, exact=frame.dtype.kind != "f", trace=every)
    assert run.trace is not None
    trace, formats = Trace(*(column[run.trace.winner] for column in run.trace)), config.formats
    stage, points, inside = (column.astype(np.int64) for column in (trace.stage, trace.points, trace.inside))

    # The core stores β and γ as they enter a step of α: times 2, over α's time constant.
    time_constant = _time_constants(config, settings)[stage]
    if config.parts.weights:
        threshold = settings.get("threshold", NORMS.index(config.norm))
        counts = [averaged_points(n, threshold) for n in points] if config.parts.neurons else inside
        time_constant *= [2 ** averaging_shift(n) for n in counts]
    beta, gamma = np.array([trace.beta, trace.gamma]) / 2**formats.multiplier.fraction * time_constant / 2

    alpha, kept = trace.alpha / 2**formats.state.fraction, points.max(initial=0)
    before = np.cumsum([0, *run.rounds])
    before[-1] = 0  # the passes from a start follow no stage
    return Dynamics(
        passes=before[stage] + trace.step.astype(np.int64) + 1,
        alpha=alpha,
        beta=beta,
        gamma=gamma,
        lam=trace.lam / 2**formats.residual.fraction,
        active=points - inside,
        u=trace.u[:, :kept] / 2**formats.neuron.fraction,
        zeta=trace.zeta[:, :kept] / 2**formats.neuron.fraction,
        ellipses=_ellipses(alpha, run.packet, mapping, config),
    )


def _time_constants(config: Config, settings: Settings) -> Floats:
    """α's, in passes and before any averaging: of each stage, and then of the passes from a start."""
    table, words = setting_table(config), reset_settings(config) | dict(settings)
    names = [(stage_key(k, "step"), stage_key(k, "momentum")) for k in range(len(config.stages))]
    names += [("start_step", "start_momentum")] * config.parts.start
    return np.array(
        [
            (1 - words[momentum] / 2 ** table[momentum].fraction)
            / (max(words[step], 1) / 2 ** table[step].fraction)
            for step, momentum in names
        ]
    )


def _ellipses(alpha: Floats, packet: Packet, mapping: Mapping, config: Config) -> Floats:
    lengths = np.array([packet.origin_x, packet.origin_y, packet.unit]) / 2 ** length_fraction(config)
    x, y, unit = lengths.tolist()
    rows = np.full((len(alpha), len(Ellipse._fields)), np.nan)
    for row, conic in zip(rows, alpha, strict=True):
        with suppress(FitError):
            cx, cy, a, b, theta = Ellipse.from_conic(conic)
            row[:] = unmapped(Ellipse(x + cx * unit, y + cy * unit, a * unit, b * unit, theta), mapping)
    return rows
