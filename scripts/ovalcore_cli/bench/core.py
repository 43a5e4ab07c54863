"""The core's rows: cycles from RTL simulation, turned into time at a clock rate."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from ovalcore.config import Config
from ovalcore.contract.packet import Packet, Status
from ovalcore.contract.settings import encode_length
from ovalcore.core.frame import run_frame
from ovalcore.core.timing.latency import latency
from ovalcore.ellipse import Ellipse
from ovalcore.result import in_coordinates
from ovalcore.scenes import Scene
from ovalcore_tb.rig.points import Frame

from ..streaming import streamed
from ..synth.routed import routed_fmax_mhz
from .timing import is_found

SCALE = 32  # coordinates in a pixel; the scenes lie within 1,000 pixels of the origin


def simulated(scenes: Sequence[Scene], config: Config, mhz: float | None) -> dict[str, Any]:
    """Sends the scenes back to back, at one scale and under the same settings.

    A frame's latency alone is the model's, which the regression holds the RTL to.
    """
    settings = {"tolerance": encode_length(config, SCALE * (scenes[0].tolerance or 0))}
    frames = [Frame(np.rint(SCALE * scene.points).astype(np.int64), settings) for scene in scenes]
    answers, interval = streamed("verilator", frames, config)
    alone = [
        latency(config, len(f.points), settings, run_frame(f.points, config, settings).course) for f in frames
    ]
    mhz = mhz or routed_fmax_mhz(config)
    cycles = {
        "mean": fmean(own.cycles for own in alone),
        "slowest": max(own.cycles for own in alone),
        "streamed_mean": fmean(answer.cycles for answer in answers),
        "streamed_slowest": max(answer.cycles for answer in answers),
        "interval": interval,
    }
    return {
        "simulated": True,
        "capacity": config.max_points,
        **{f"{name}_cycles": count for name, count in cycles.items()},
        "lanes_busy": fmean(own.busy for own in alone) / interval / config.cores,
        "clock_mhz": mhz,
        **{f"{name}_seconds": mhz and count / (mhz * 1e6) for name, count in cycles.items()},
        "fits_per_second": mhz and mhz * 1e6 / interval,
        "found": sum(_is_right(a.packet, scene, config) for a, scene in zip(answers, scenes, strict=True)),
        "scenes": len(scenes),
    }


def _is_right(packet: Packet, scene: Scene, config: Config) -> bool:
    if packet.status == Status.NONE or packet.b <= 0:
        return False
    (cx, cy, a, b, theta), _ = in_coordinates(packet, config)
    return is_found(Ellipse(cx / SCALE, cy / SCALE, a / SCALE, b / SCALE, theta).gap(scene.truth), scene)
