"""Fit an ellipse to edge points full of outliers, exactly as the ovalcore FPGA core does.

The names in `__all__` are the public interface. They load on first use, as numba is slow to import.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import ConfigError, FitError, InputError, LossWarning, ToolError

if TYPE_CHECKING:
    from .camera.contract import Sensor, Video
    from .camera.finding import find
    from .camera.host.samples import Sample
    from .camera.tracking import track
    from .config import Config, Gains, Search, Stage, StartStage
    from .contract.formats import Format, Formats
    from .core.frame import run_frame
    from .ellipse import Ellipse
    from .fitting import fit, fit_many
    from .host.quadrature import Quadrature
    from .images import edge_points
    from .readers import read_points
    from .result import Fit

__all__ = [
    "Config",
    "ConfigError",
    "Ellipse",
    "Fit",
    "FitError",
    "Format",
    "Formats",
    "Gains",
    "InputError",
    "LossWarning",
    "Quadrature",
    "Sample",
    "Search",
    "Sensor",
    "Stage",
    "StartStage",
    "ToolError",
    "Video",
    "edge_points",
    "find",
    "fit",
    "fit_many",
    "read_points",
    "run_frame",
    "track",
]

_HOMES = {
    "config": ("Config", "Gains", "Search", "Stage", "StartStage"),
    "ellipse": ("Ellipse",),
    "camera.finding": ("find",),
    "fitting": ("fit", "fit_many"),
    "contract.formats": ("Format", "Formats"),
    "camera.contract": ("Sensor", "Video"),
    "host.quadrature": ("Quadrature",),
    "images": ("edge_points",),
    "core.frame": ("run_frame",),
    "readers": ("read_points",),
    "result": ("Fit",),
    "camera.tracking": ("track",),
    "camera.host.samples": ("Sample",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
