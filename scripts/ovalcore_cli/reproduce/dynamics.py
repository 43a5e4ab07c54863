"""The network's state as it settles on one scene."""

from typing import Any

from ovalcore.dynamics import record_dynamics
from ovalcore.host.mapping import map_points

from .methods import Trial, paper_config

# The paper's figure is for Laplacian outliers of 0.8 √2.
SETTLING_LEVEL = 1.1314
SAMPLES = 500
STATES = ("u", "alpha", "zeta", "beta", "gamma")


def trace_settling(trial: Trial) -> dict[str, Any]:
    """Time in time constants, and the STATES at each time, for l0 in floating point."""
    config = paper_config(**trial.options)
    mapping = map_points(trial.points, config)
    trace = record_dynamics(mapping.coordinates, mapping, config, {}, SAMPLES)
    return {"time": trace.passes * config.stages[0].step} | {name: getattr(trace, name) for name in STATES}
