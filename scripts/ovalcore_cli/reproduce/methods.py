"""Every method in the comparison, and one fit by one of them as a task for the runner."""

import contextlib
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import ovalcore
from ovalcore.config import Config
from ovalcore.ellipse import Ellipse, Floats
from ovalcore.errors import FitError

from . import baselines
from .scoring import Outcome

Options = Mapping[str, Any]

# Mean distances from the centroid that pixels are scaled to. The last is that of the paper's ellipse.
PIXEL_SCALES = (0.7, 1.0, 1.54)


class Method(NamedTuple):
    label: str
    description: str
    colour: str
    line: str = "-"
    grid: tuple[Options, ...] = ({},)  # the options that tuning chooses from


def _network(norm: str, colour: str) -> dict[str, Method]:
    profile = f"The published constants with the {norm} norm"
    return {
        f"{norm}-float": Method(f"LPNN {norm}, float", f"{profile}, in floating point.", colour),
        f"{norm}-fixed": Method(f"LPNN {norm}, fixed", f"{profile}, bit-accurate.", colour, "--"),
        f"{norm}-lpnn": Method(
            f"LPNN {norm}, lpnn preset",
            f"The same rules with the {norm} norm, bit-accurate, with the lpnn preset's time constants, "
            "weighted rows and shrinking λ. It normalises the points itself.",
            colour,
            "-.",
        ),
    }


METHODS = {
    **_network("l2", "#56b4e9"),
    **_network("l1", "#009e73"),
    **_network("l0", "#0057b8"),
    "fast": Method(
        "fast profile", "The default core, bit-accurate, with nothing tuned for these scenes.", "#000000"
    ),
    "cls": Method("CLS", "Gander et al.: least squares with coefficients of unit norm.", "#999999"),
    "dlsf": Method("DLSF", "Fitzgibbon et al.: least squares with 4AC − B² = 1.", "#c9a400"),
    "sbm": Method(
        "SBM (reconstruction)",
        "After Liang et al. 2013: min |r|₁/N + sparsity·|s|₁ + ridge·|w|₂, where A + C = 1, "
        "w = (A − C, B, D, E, F) is a combination s of the points' features, and |(A − C, B)|₂ < 1.",
        "#d55e00",
        grid=tuple({"sparsity": s, "ridge": r} for s in (0.001, 0.1) for r in (0.001, 0.03, 0.1)),
    ),
    "rcls": Method(
        "RCLS (reconstruction)",
        "After Liang et al. 2015: max Σ exp(−r²/2σ²) with |α|₂ = 1 and 4AC − B² > 0, by half-quadratic "
        "reweighting and semidefinite relaxation. σ is width times Silverman's bandwidth.",
        "#cc79a7",
        grid=tuple({"width": width, "start": start} for start in ("dlsf", "cls") for width in (1, 2, 3, 5)),
    ),
    "opencv": Method("OpenCV direct", "cv2.fitEllipseDirect.", "#7a5c00", ":"),
    "ransac": Method(
        "scikit-image RANSAC",
        f"Up to {baselines.RANSAC_DRAWS} five-point samples, stopping at 99% confidence, then a refit.",
        "#7b3fbf",
        ":",
        grid=tuple({"threshold": threshold} for threshold in (0.001, 0.01, 0.1)),
    ),
}

_BASELINES: dict[str, Callable[..., Ellipse]] = {
    "cls": baselines.cls,
    "dlsf": baselines.dlsf,
    "sbm": baselines.sbm,
    "rcls": baselines.rcls,
    "opencv": baselines.opencv_direct,
    "ransac": baselines.skimage_ransac,
}


@dataclass(frozen=True)
class Trial:
    method: str
    points: Floats
    options: Options = field(default_factory=dict)
    tolerance: float | None = None  # set for pixels, which are not at the scale of the paper's scene


def family(method: str) -> str:
    """`l0` for `l0-float`, `l0-fixed` and `l0-lpnn`."""
    return method.partition("-")[0]


def paper_config(**changes: Any) -> Config:
    """The `paper` profile on the points as they are, since its constants assume the paper's scene."""
    constants = {name: changes.pop(name) for name in ("mu", "steps", "c1", "c2") if name in changes}
    return Config.paper(**constants).replace(normalise=False, **changes)


def run_trial(trial: Trial) -> Outcome:
    try:
        return {"ellipse": list(_fit(trial)), "error": None}
    except FitError as error:
        return {"ellipse": None, "error": str(error)}


def _fit(trial: Trial) -> Ellipse:
    if trial.method == "fast":
        return ovalcore.fit(trial.points, tolerance=trial.tolerance).ellipse
    if trial.method.endswith("-lpnn"):
        norm = family(trial.method)
        return ovalcore.fit(trial.points, tolerance=trial.tolerance, config="lpnn", norm=norm).ellipse
    if trial.method == "ransac" and trial.tolerance is not None:
        return baselines.skimage_ransac(trial.points, trial.tolerance)
    fit = _BASELINES.get(trial.method) or functools.partial(_network_fit, trial.method)
    tuned = functools.partial(fit, **trial.options)
    if trial.tolerance is None:
        return tuned(trial.points)
    return _at_best_scale(tuned, trial.points, trial.tolerance)


def _network_fit(method: str, points: Floats, **changes: Any) -> Ellipse:
    norm, engine = method.split("-")
    return ovalcore.fit(points, config=paper_config(norm=norm, **changes), engine=engine).ellipse


def _at_best_scale(fit: Callable[[Floats], Ellipse], pixels: Floats, tolerance: float) -> Ellipse:
    """Algebraic costs depend on the scale. The paper gives none for images, so the most inliers win."""
    found = []
    for radius in PIXEL_SCALES:
        with contextlib.suppress(FitError):
            found.append(baselines.rescaled(fit, pixels, radius))
    if not found:
        raise FitError("no scale of the points gave an ellipse")
    return max(found, key=lambda ellipse: (ellipse.distances(pixels) <= tolerance).sum())
