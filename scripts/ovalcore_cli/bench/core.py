"""The core's rows: cycles from RTL simulation, turned into time at a clock rate."""

import time
from collections.abc import Sequence
from typing import Any

import ovalcore
from ovalcore.config import Config
from ovalcore.core.timing.latency import latency
from ovalcore.ellipse import Ellipse, Floats
from ovalcore.errors import ToolError
from ovalcore.scenes import Scene

from ..synth.routed import routed_fmax_mhz
from .timing import error_of, is_found


def simulated(scenes: Sequence[Scene], config: Config, budget: float, mhz: float | None) -> dict[str, Any]:
    """Takes the scenes in order for `budget` seconds after the first, which may have to build the core."""
    cycles: list[int] = []

    def fitter(points: Floats) -> Ellipse:
        result = ovalcore.fit(points, tolerance=scenes[0].tolerance, engine="verilator", config=config)
        cycles.append(result.cycles or 0)
        return result.ellipse

    found: list[bool] = []
    end = None
    for scene in scenes:
        found.append(is_found(error_of(fitter, scene), scene))
        end = end or time.monotonic() + budget
        if time.monotonic() > end:
            break
    if not cycles:
        raise ToolError("the simulated core found no ellipse in any scene")
    timing, mhz = latency(config, len(scenes[0].points)), mhz or routed_fmax_mhz(config)
    return {
        "simulated": True,
        "capacity": config.max_points,
        "cycles": max(cycles),
        "interval_cycles": timing.interval,
        "lanes_busy": timing.busy / max(cycles),
        "clock_mhz": mhz,
        "seconds": mhz and max(cycles) / (mhz * 1e6),
        "fits_per_second": mhz and mhz * 1e6 / timing.interval,
        "found": sum(found),
        "scenes": len(found),
    }
