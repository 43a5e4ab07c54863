"""What `ovalcore fit` prints for one fit: a record for JSON, and the same as text."""

import math
from typing import Any

import numpy as np

from ovalcore.result import Fit

Record = dict[str, Any]


def fit_record(result: Fit) -> Record:
    return {name: _finite(value) for name, value in result.ellipse._asdict().items()} | {
        "conic": [_finite(value) for value in result.conic],
        "inliers": int(np.count_nonzero(result.inliers)),
        "points": len(result.inliers),
        "rms": _finite(result.rms),
        "status": result.status,
        "reason": result.reason,
        "tolerance": _finite(result.tolerance),
        "coverage": _finite(result.coverage),
        "cycles": result.cycles,
        "standard_errors": result.standard_errors,
    }


def quadrature_record(result: Fit) -> Record:
    signals = result.quadrature
    return {name: _finite(getattr(signals, name)) for name in signals.standard_errors} | {
        "matrix": [[_finite(entry) for entry in row] for row in signals.matrix.tolist()],
        "standard_errors": {
            name: error and _finite(error) for name, error in signals.standard_errors.items()
        },
    }


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def verdict(record: Record) -> str:
    return record["status"] + (f": {record['reason']}" if record["reason"] else "")


def describe(record: Record) -> str:
    # Five digits of the minor axis, however far away or small the ellipse is.
    last_place = math.floor(math.log10(record["b"])) - 4

    def length(name: str) -> str:
        value = round(record[name], -last_place) + 0.0
        digits = math.floor(math.log10(abs(value))) - last_place + 1 if value else 1
        return f"{value:.{min(max(digits, 1), 17)}g}"

    def error(name: str) -> str:
        value = record["standard_errors"][name]
        return f"{name} unknown" if value is None else f"{name} {value:.2g}" + " rad" * (name == "theta")

    theta = record["theta"]
    rms = "" if record["rms"] is None else f", rms {record['rms']:.3g}"
    lines = {
        "status": verdict(record),
        "centre": f"cx {length('cx')}, cy {length('cy')}",
        "semi-axes": f"a {length('a')}, b {length('b')}",
        "angle": f"theta {theta:.4f} rad ({math.degrees(theta):.2f} degrees from +x toward +y)",
        "std-errors": ", ".join(map(error, record["standard_errors"])),
        "inliers": f"{record['inliers']} of {record['points']} within {record['tolerance']:.3g}{rms}",
    }
    if record["cycles"] is not None:
        lines["cycles"] = str(record["cycles"])
    return "\n".join(f"{label:<11}{text}" for label, text in lines.items())
