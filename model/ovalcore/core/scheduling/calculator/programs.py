"""The model's own update, draft and limits, traced. The ports and outputs are numbered here."""

from collections.abc import Sequence
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

from ....config import Config
from ....contract.formats import Formats
from ....contract.sites import CONSTRAINT_GAINS, Site, sites
from ....contract.tables import DRAFT_FRACTION
from ...arithmetic import rounded
from ...dataflow import OPERAND_BITS
from ...intake.sample import POOL_BITS
from ...measure.limits import LIMIT_BITS, margin
from ...network import update as rules
from ...search.drafter import draft
from ...tracer.formulas import Integer
from .schedule import Program, scheduled
from .sums import Calculation

KEPT_WORDS = rules.SATURATED - rules.VELOCITY  # the velocity, β and γ
# The ports. A candidate's kept words come first. α and the drive each come as a stream on one port.
_STEADY = ("step", "momentum", *CONSTRAINT_GAINS, "early_stop", "lowest", "highest", "flattest", "circle")
PORTS = (
    *(f"kept{k}" for k in range(KEPT_WORDS)),
    *("alpha", "drive", *_STEADY),
    *(f"coordinate{k}" for k in range(10)),
)
STREAM_STRIDE = 32  # the formula sees element k of a stream as a port that many times k further on
# The outputs: α, or a draft; a word that is negative for a large move, or for a barred conic; the kept words.
VERDICT, FIRST_KEPT = 7, 8


class Programs(NamedTuple):
    step: Program
    limits: Program | None
    draw: Program | None  # a draft, and its limits


class _Build(NamedTuple):
    """All that the programs depend on."""

    formats: Formats
    sites: tuple[tuple[str, Site], ...]
    gain_bits: int


def programs(config: Config, drive_time: int) -> Programs:
    """α comes from the first instruction on, and the drive from `drive_time`."""
    own = {name: site._replace(width=0) for name, site in sites(config).items()}
    own["drive"] = own["drive"]._replace(fraction=config.formats.drive.fraction)  # it comes rounded
    step = _step(_Build(config.formats, tuple(own.items()), config.gain_bits), drive_time)
    if not config.parts.draws:
        return Programs(step, None, None)
    return Programs(step, *_searching(config.formats.state.width, own["coefficient"]))


def _port(formula: Calculation, name: str, width: int, element: int = 0) -> Integer:
    return formula.input(width, PORTS.index(name) + STREAM_STRIDE * element)


def _timed(stream: Sequence[Integer], first: int) -> dict[int, int | None]:
    return {node.parameter: time for time, node in enumerate(stream, first)}


def _site(site: Site) -> SimpleNamespace:
    return SimpleNamespace(**site.rounding._asdict(), top=site.format.top)


@lru_cache(maxsize=64)
def _step(build: _Build, drive_time: int) -> Program:
    formula, formats = Calculation(), build.formats
    alpha = [_port(formula, "alpha", formats.state.width, k) for k in range(rules.VELOCITY)]
    drive = [_port(formula, "drive", formats.drive.width, k) for k in range(6)]
    widths = [formats.state.width] * 6 + [formats.multiplier.width] * 2
    kept = [_port(formula, f"kept{k}", width) for k, width in enumerate(widths)]
    gains = {
        name: _port(formula, name, build.gain_bits + 1) for name in ("step", "momentum", *CONSTRAINT_GAINS)
    }
    plan = SimpleNamespace(
        **{name: _site(site) for name, site in build.sites},
        **{f"{name}_gain": gain for name, gain in gains.items()},
        unit_norm=1 << 2 * formats.coefficient.fraction,
        scales_rows=False,  # the lanes have averaged the drive
    )
    candidate, conic = alpha + kept, list(alpha)
    rules.fetch(candidate, conic, plan)
    rules.update(candidate, conic, list(drive), 0, SimpleNamespace(**gains), plan)
    still = _port(formula, "early_stop", formats.state.fraction + 1) - 1
    # The calculator has no unit for the largest move, so it tests each of them.
    outputs = [
        *enumerate(candidate[: rules.VELOCITY]),
        *enumerate(candidate[rules.VELOCITY :], FIRST_KEPT),
        *((VERDICT, still - move) for move in formula.compared),
    ]
    # β and γ have two readers each, and one of those overwrites them.
    multipliers = dict.fromkeys(node.parameter for node in kept[-2:])
    return scheduled(outputs, multipliers | _timed(alpha, 0) | _timed(drive, drive_time))


@lru_cache(maxsize=64)
def _searching(state_width: int, coefficient: Site) -> tuple[Program, Program]:
    formula: Any = Calculation()
    top = (1 << (OPERAND_BITS - 1)) - 1
    levels = [_port(formula, name, LIMIT_BITS) for name in ("lowest", "highest", "flattest")]

    def verdict(alpha: Sequence[Integer]) -> tuple[int, Integer]:
        site, shift = _site(coefficient), DRAFT_FRACTION - coefficient.format.fraction
        conic = [formula.within(rounded(word, site), -site.top - 1, site.top) << shift for word in alpha[:6]]
        return VERDICT, margin(formula, *(formula.within(c, -top - 1, top) for c in conic), *levels)[0]

    alpha = [_port(formula, "alpha", state_width, k) for k in range(6)]
    points = [_port(formula, f"coordinate{k}", POOL_BITS) for k in range(10)]
    drafted = draft(formula, _port(formula, "circle", 1), *points)
    state = [word << (coefficient.fraction - DRAFT_FRACTION) for word in drafted]
    return (
        scheduled([verdict(alpha)], _timed(alpha, 0)),
        scheduled([*enumerate(drafted), verdict(state)], {}, overlaps=True),
    )
