"""One signal at a time, with the others wide: how many fraction bits it needs, and which rounding."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ovalcore.config import Config

from . import space
from .effort import Effort
from .trials import Bench, Trial


class Sensitivity(NamedTuple):
    needed: int  # the fewest fraction bits that meet the goal
    sweep: dict[int, Trial]  # by fraction bits
    roundings: dict[str, Trial]  # with `needed` bits


def bisect(
    bench: Bench, spans: Mapping[str, range], build: Callable[[str, int], Config], goal: float, phase: str
) -> dict[str, int]:
    """The first value of each span that meets the goal, given that its last does. All advance together."""
    spans = dict(spans)
    while middles := {key: span[(len(span) - 1) // 2] for key, span in spans.items() if len(span) > 1}:
        trials = bench.measure((build(key, value) for key, value in middles.items()), phase)
        for (key, middle), trial in zip(middles.items(), trials, strict=True):
            span = spans[key]
            spans[key] = range(span.start, middle + 1) if trial.meets(goal) else range(middle + 1, span.stop)
    return {key: span[0] for key, span in spans.items()}


def sensitivities(bench: Bench, wide: Config, goal: float, effort: Effort) -> dict[str, Sensitivity]:
    formats = space.signals(wide)
    spans = {name: range(space.fewest_fraction(wide, name), f.fraction + 1) for name, f in formats.items()}

    def build(signal: str, fraction: int) -> Config:
        return space.with_fraction(wide, signal, fraction)

    needed = bisect(bench, spans, build, goal, "fraction")
    nearby = [(name, bits + offset) for name, bits in needed.items() for offset in effort.offsets]
    bench.measure((build(name, bits) for name, bits in nearby if bits in spans[name]), "fraction")
    rounded = {
        (name, mode): config
        for name, bits in needed.items()
        for mode in ("nearest", *effort.roundings)
        if (config := space.changed(build(name, bits), name, rounding=mode))
    }
    bench.measure(rounded.values(), "rounding")
    return {
        name: Sensitivity(
            needed[name],
            {bits: trial for bits in span if (trial := bench.trials.get(build(name, bits)))},
            {mode: bench.trials[config] for (signal, mode), config in rounded.items() if signal == name},
        )
        for name, span in spans.items()
    }
