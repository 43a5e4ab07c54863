"""Tells the lanes what to do in each kind of batch, and by which levels to weigh, count and score a point."""

from typing import Any

from amaranth import Module, Mux, Signal, Value

from ovalcore.config import Config
from ovalcore.contract.settings import CIRCLE as CIRCLE_RATIO
from ovalcore.contract.settings import REACH_OFFSET
from ovalcore.core.measure.counts import OCTANTS, REACH_OVER_TOLERANCE
from ovalcore.core.search.draws import (
    DRAW_BASES,
    DRAW_REACHES,
    STAGE_BASE,
    for_window,
)
from ovalcore.core.search.views import NO_FLOOR
from ovalcore.core.timing.units import (
    COUNTS_TIME,
    RESIDUAL_TIME,
)

from ..arithmetic import less
from ..contract.sizes import HALF_OCTAVES, Sizes
from ..measure.weights import half_octaves, weight_latency
from ..network.jobs import MEASURE, PROBE, STEP
from ..pipeline import Pipeline, assign, select
from .orders import DRAWS, OUTLINE, PROBING, RANK
from .running import RunningBatch


def set_lanes(
    m: Module, p: Pipeline, config: Config, ports: Any, batch: RunningBatch, stage_reach: Value
) -> None:
    """`ports` are those of `Batches`. `stage_reach` is the setting of the stage that is being searched."""
    settings, order, network = ports.settings, batch.order, batch.network

    def level(name: str) -> Value:
        return batch.turns.chosen(name, [getattr(bands, name) for bands in ports.bands], later=True)

    kind = p.register("kind", Mux(batch.stepping, STEP, Mux(batch.during("probes", PROBING), PROBE, MEASURE)))
    dense = batch.turns.chosen("dense", [own.survey.counts.dense for own in ports.findings], later=True)
    octants = p.register("octants", dense | order.all_octants.replicate(OCTANTS))
    tolerance, outlines = (
        level("tolerance"),
        p.register("outlines", (order.batch == OUTLINE) & config.parts.verdict),
    )
    near = p.register("near", tolerance + REACH_OVER_TOLERANCE)
    assign(m, network, kind=kind)
    assign(m, network.mode, threshold=settings.threshold)
    batch.give(m, network.mode, kind=kind)
    # The scalar unit finds a step's levels only just before the lanes weigh the first point.
    weighing = RESIDUAL_TIME - weight_latency(config) + 1
    band = batch.in_lanes(level("band"), weighing - 1)
    assign(m, network.mode, band=band, octants=batch.in_lanes(octants, weighing))
    batch.give(m, network.scoring, outlines=outlines)
    if config.parts.limits:
        m.d.sync += network.mode.circles.eq(settings.min_ratio == CIRCLE_RATIO)
    if config.parts.start:
        lenient = p.register("lenient", order.last_step)
        assign(m, network.counting, lenient=batch.of_job("lenient_job", lenient, COUNTS_TIME - 1))
    if config.parts.geometric:
        in_last_bits = Signal(HALF_OCTAVES, name="full_weight")
        m.d.comb += in_last_bits.eq(half_octaves(level("full_weight")) + 2 * config.formats.residual.fraction)
        full_weight = batch.in_lanes(in_last_bits, weighing - 1)
        assign(m, network.mode, full_weight=full_weight, boosts=batch.late(level("boosts")))
    if config.parts.stages:
        far = p.register("far", p.register("stage_reach", stage_reach) - REACH_OFFSET)
    if config.parts.draws:
        _set_scoring(m, p, config, ports, batch, far, outlines, level("outline"))
    elif config.parts.moments:
        near = p.register("reach", Mux(batch.ranks & (far > near), far, near))
    else:
        assign(m, network.scoring, reach=[level("outline")] * 2, floor=[NO_FLOOR] * 2)
    batch.give(m, network.counting, tolerance=tolerance, reach=near)


def _set_scoring(
    m: Module,
    p: Pipeline,
    config: Config,
    ports: Any,
    batch: RunningBatch,
    far: Value,
    outlines: Value,
    outline: Value,
) -> None:
    search, views, network, window = ports.search, ports.views, batch.network, config.search.window
    draws, scoring = search.batch == DRAWS, network.scoring
    wanted = p.register("wanted_reach", Mux(draws, select(search.round, list(DRAW_REACHES)), far))
    for v, reach in enumerate((wanted, p.register("close_reach", wanted + views.gain))):
        reach = p.register(f"reach{v}", Mux(less(reach, views.least_reach[v]), views.least_reach[v], reach))
        reach = p.register(f"scored_reach{v}", Mux(outlines, outline, reach))
        floor = p.register(f"scored_floor{v}", Mux(outlines, NO_FLOOR, views.floor[v]))
        m.d.comb += [
            scoring.reach[v].eq(batch.in_lanes(reach)),
            scoring.floor[v].eq(batch.in_lanes(floor)),
        ]
    staged = [k * for_window(STAGE_BASE, window) for k in range(Sizes(config).windows + 1)]
    drawn = [for_window(base, window) for base in DRAW_BASES]
    m.d.sync += scoring.base.eq(
        Mux(draws, select(search.round, drawn), select(ports.search_layout.windows, staged))
    )

    mask, ranks_stage = network.inlier_mask, batch.in_lanes(batch.during("ranks_stage", RANK))
    enable = mask.enable & ranks_stage
    assign(m, ports.inlier_mask, enable=enable, candidate=mask.candidate, row=mask.row, lanes=mask.lanes)
