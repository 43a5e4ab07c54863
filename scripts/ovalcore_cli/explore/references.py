"""The signals' ranges, and the float engine's answers that every trial is compared with."""

from collections.abc import Sequence

from ovalcore.config import Config
from ovalcore.ellipse import Ellipse
from ovalcore.errors import FitError

from ..runner import Runner
from . import space, tasks
from .effort import Effort
from .scenes import Case
from .tasks import Reference
from .trials import chunks


def profile(
    runner: Runner, config: Config, cases: Sequence[Case], effort: Effort
) -> tuple[list[bool], dict[str, float]]:
    """Which cases are calm, and each signal's largest magnitude."""
    roomy = space.roomy(config)
    parts = runner.map(tasks.profile, [(roomy, c) for c in chunks(cases, effort.chunk)], label="ranges")
    found = [peaks for part in parts for _, peaks in part if peaks]
    if not found:
        raise FitError("the network diverges on every scene, even in floating point; lower the stages' step")
    return [calm for part in parts for calm, _ in part], {
        name: max(p[name] for p in found) for name in found[0]
    }


def references(
    runner: Runner, widest: Config, cases: Sequence[Case], calm: Sequence[bool], effort: Effort
) -> list[Reference]:
    work = [(widest, chunk, effort.shakes) for chunk in chunks(cases, effort.chunk)]
    answers = [answer for part in runner.map(tasks.refer, work, label="references") for answer in part]
    if not any(ellipse for ellipse, _ in answers):
        raise FitError(
            "the float engine finds no steady ellipse in any scene, so there is nothing to compare with; "
            "try the points with `ovalcore fit` first"
        )
    return [
        Reference(case, is_calm, ellipse and Ellipse(*ellipse), trusted)
        for case, is_calm, (ellipse, trusted) in zip(cases, calm, answers, strict=True)
    ]
