"""The units between the input stream and the rows of X."""

from collections.abc import AsyncIterator
from itertools import product
from typing import Any

import numpy as np

from ovalcore.contract.keys import MOST_CELL_POINTS
from ovalcore.contract.sites import ZOOM_FRACTION
from ovalcore.core.intake.buffer import kept_indices
from ovalcore.core.intake.extent import DEPTH, box_normalisation
from ovalcore.core.intake.features import make_rows
from ovalcore.core.intake.grid import CELLS, count_in_cells
from ovalcore.core.intake.moments import sweep
from ovalcore.core.intake.positions import normalise
from ovalcore.core.intake.sample import even_out, shuffle
from ovalcore.core.network.threshold import HARD, LINEAR
from ovalcore.core.timing.units import (
    EXTENT_LATENCY,
    GRID_LATENCY,
    MOMENTS_LATENCY,
    PLAY_LATENCY,
    SAMPLE_LATENCY,
    feature_latency,
    position_latency,
)
from ovalcore_hdl.contract import sizes
from ovalcore_hdl.intake.grid import CLEAR_CYCLES, SWEEP_BITS
from ovalcore_hdl.intake.sample import pool_entry

from ..stimulus import KINDS, clutter_points, extreme_points
from .common import (
    CONFIG,
    Unit,
    bench_test,
    expect,
    model_plan,
    only_with,
    only_without,
    random_numbers,
    random_words,
    saturations,
)

MOST_POINTS = 40


def _beat(points: Any, i: int) -> dict[str, int]:
    """Cycle i of an unbroken run."""
    x, y = points[min(i, len(points) - 1)]
    return {
        "points__valid": i < len(points),
        "points__last": i == len(points) - 1,
        "points__x": x,
        "points__y": y,
    }


@bench_test
async def buffer_thins_evenly(dut: Any) -> None:
    rng, unit, capacity = random_numbers(), await Unit.reset(dut, "buffer"), CONFIG.max_points
    counts, spare = [1, capacity, capacity + 1, int(rng.integers(2 * capacity, 3 * capacity))], 0
    for count in counts + [17 * capacity - 3] * (capacity <= 128) if capacity <= 1024 else [1, 500]:
        points = clutter_points(rng, CONFIG, count)
        for i in range(count):
            await unit.idle(int(rng.random() < 0.1), points__valid=0)
            await unit.cycle(**_beat(points, i))
        await unit.cycle(points__valid=0, release=1, spare_bank=spare)
        kept = points[kept_indices(count, capacity)]
        state = [unit["loaded"], unit["waiting__count"], unit["thinned"]]
        expect(f"loaded, count and thinned for {count} points", state, [1, len(kept), count > capacity])
        stored = {f"wanted__{name}": unit[f"waiting__{name}"] for name in ("bank", "count", "stride")}
        await unit.cycle(release=0, play=1, **stored)
        expect("loaded after the release", unit["loaded"], 0)
        await unit.idle(PLAY_LATENCY - 1, play=0)
        for i, point in enumerate(kept):
            await unit.cycle(**_beat(points[::-1], i))  # the next frame, meanwhile
            got = [
                unit["played__valid"],
                unit["played__last"],
                unit.signed("played__x"),
                unit.signed("played__y"),
            ]
            expect(f"point {i} of {count}", got, [1, i == len(kept) - 1, *point])
        await unit.cycle(points__valid=0, release=1, spare_bank=stored["wanted__bank"])
        await unit.cycle(release=0)


@only_with("moments")
async def moments_sum_the_points(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "moments")
    for kind in KINDS * 2:
        points = kind(rng, CONFIG, min(MOST_POINTS, CONFIG.max_points))
        origin, trims = kind(rng, CONFIG, 1)[0], int(rng.integers(2))
        trim = sweep(points[:1], origin[0], origin[1], 1 << 40)[3]  # exactly the first point's distance
        await unit.cycle(clear=1, origin=origin, trims=trims, trim=trim)
        for i in range(len(points) + MOMENTS_LATENCY):
            await unit.cycle(clear=0, **_beat(points, i))
        got = [
            unit["done"],
            unit["sums__count"],
            unit.signed("sums__x"),
            unit.signed("sums__y"),
            unit["sums__distance"],
        ]
        expect(
            f"done and the sums of {kind.__name__}",
            got,
            [1, *sweep(points, origin[0], origin[1], trim if trims else 1 << 40)],
        )


def _random_view(rng: np.random.Generator, points: Any) -> Any:
    """One that leaves some of the points out."""
    octave = np.log2(2.0**CONFIG.formats.position.integer / (1 + np.abs(points - points[0]).mean()))
    zoom = np.clip(octave + rng.uniform(-2, 0.5), -CONFIG.coordinate_bits, 1) * (1 << ZOOM_FRACTION)
    return np.array([*points[0], int(zoom)])


async def _stream(unit: Unit, port: str, positions: Any, present: Any, tail: int) -> AsyncIterator[None]:
    """Sends an unbroken run of places and waits `tail` cycles more, yielding after each cycle."""
    for i in range(len(positions) + tail):
        x, y = positions[min(i, len(positions) - 1)]
        on = i < len(positions)
        place = {"valid": on, "last": i == len(positions) - 1, "present": on and present[i], "x": x, "y": y}
        await unit.cycle(clear=0, **{f"{port}__{name}": value for name, value in place.items()})
        yield


def _crowded_positions(rng: np.random.Generator, count: int) -> Any:
    """With repeats and near neighbours, next to each other and far apart."""
    format = CONFIG.formats.position
    spots = random_words(rng, format, 2 * int(rng.integers(1, count + 1))).reshape(-1, 2)
    chosen = np.repeat(rng.integers(len(spots), size=count), rng.integers(1, 4, count))[:count]
    return (spots[chosen] + rng.integers(2, size=(count, 2))).clip(-format.top - 1, format.top)


@bench_test
async def positions_are_centred_and_scaled(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "positions")
    for kind in KINDS * 2:
        points = kind(rng, CONFIG, MOST_POINTS)
        view, wanted, got = _random_view(rng, points), np.zeros_like(points), []
        count = normalise(points, view, True, wanted, model_plan()[1])
        await unit.cycle(view__origin=view[:2], view__zoom=view[2])
        for i in range(len(points) + position_latency(CONFIG)):
            await unit.cycle(**_beat(points, i))
            if unit["positions__present"]:
                got.append([unit.signed("positions__x"), unit.signed("positions__y")])
        expect(f"the positions of {kind.__name__}", got, wanted[:count])
        expect("last", unit["positions__last"], 1)


@only_without("serial")
async def features_make_the_rows(dut: Any) -> None:
    rng, unit, width = random_numbers(), await Unit.reset(dut, "features"), CONFIG.formats.feature.width
    for trial in range(8):
        count = int(rng.integers(1, min(MOST_POINTS, CONFIG.max_points) + 1))
        even = trial % 4 == 3 and not CONFIG.parts.moments
        positions = random_words(rng, CONFIG.formats.position, 2 * count).reshape(-1, 2)
        present, base = rng.random(count) < 0.8, sizes.Sizes(CONFIG).whole_base * (trial % 2)
        plan, record = model_plan(threshold=LINEAR if even else HARD)
        X = np.zeros((6, present.sum()), np.int64)
        make_rows(positions[present], present.sum(), plan.weights, X, record)

        rows, clipped = sizes.rows(CONFIG, count), 0
        written: list[list[int]] = []
        await unit.cycle(clear=1, base=base, even=even)
        async for _ in _stream(
            unit, "positions", positions, present, rows * CONFIG.lanes - count + feature_latency(CONFIG)
        ):
            clipped |= unit["clipped"]
            if unit["load__enables"]:
                row, lane = divmod(len(written), CONFIG.lanes)
                expect(
                    "the row and lane", [unit["load__row"], unit["load__enables"]], [base + row, 1 << lane]
                )
                written.append([(unit["load__features"] >> width * k) % (1 << width) for k in range(6)])
        expect("X", [row for row in written if any(row)], X.T % (1 << width))
        state = [unit["done"], unit["rows"], len(written), clipped]
        expect(
            "done, rows, places and clipped",
            state,
            [1, rows, rows * CONFIG.lanes, saturations(record, "feature") > 0],
        )


@only_with("draws")
async def extent_finds_the_box(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "extent")
    for kind, count in product(KINDS, (1, 5, 12, 60)):
        points, keeps_all = kind(rng, CONFIG, count), rng.random() < 0.2
        points[0] = extreme_points(rng, CONFIG, 1)[0] if rng.integers(2) else points[0]
        wanted = np.zeros(3, np.int64)
        box_normalisation(points, keeps_all, np.zeros((4, DEPTH), np.int64), wanted, model_plan()[1])
        for i in range(count + 1):
            await unit.cycle(**_beat(points, i))
        await unit.cycle(release=1, keeps_all=keeps_all)
        await unit.idle(EXTENT_LATENCY, release=0)
        got = [unit.signed(f"view__{name}") for name in ("origin__0", "origin__1", "zoom")]
        expect(f"the view of {count} {kind.__name__}", got, wanted)


@only_with("verdict")
async def grid_drops_repeats_and_counts(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "grid")
    positions = _crowded_positions(rng, 100)
    for trial in range(6):  # each frame twice, so that a cell left over from the last one would show
        # The last comes when the number of its sweep has gone round.
        for _ in range(((1 << SWEEP_BITS) - 1) * (trial == 5)):
            await unit.cycle(clear=1)
            await unit.idle(CLEAR_CYCLES, clear=0)
        positions = positions if trial % 2 else _crowded_positions(rng, 100)
        present, earlier, got = rng.random(100) < 0.9, np.zeros(100, np.int64), []
        wanted = positions[present]
        count = count_in_cells(wanted, len(wanted), np.zeros(CELLS, np.int64), earlier, model_plan()[1])
        await unit.cycle(clear=1)
        await unit.idle(CLEAR_CYCLES, clear=0)
        async for _ in _stream(unit, "positions", positions, present, GRID_LATENCY):
            if unit["distinct__present"]:
                got.append([unit.signed("distinct__x"), unit.signed("distinct__y"), unit["earlier"]])
        expect("the distinct points and their counts", got, np.c_[wanted[:count], earlier[:count]])


@only_with("draws")
async def sample_is_evened_and_shuffled(dut: Any) -> None:
    rng, unit, size = random_numbers(), await Unit.reset(dut, "sample"), sizes.Sizes(CONFIG)
    # Half of the fourth frame's points open a cell, so it becomes widespread, which the fifth must forget.
    for most, cell_points, opening in ((1, 1, 0), (70, 0, 0), (400, 5, 0), (600, 2, 0.5), (100, 2, 0.5)):
        count, (plan, record) = min(most, CONFIG.max_points), model_plan(cell_points=cell_points)
        positions = _crowded_positions(rng, count)
        earlier = rng.integers(MOST_CELL_POINTS + 1, size=count) * (rng.random(count) >= opening)
        kept, counts = positions.copy(), earlier.copy()
        sample, pool, ends = (
            np.zeros(shape, np.int64) for shape in ((count, 2), (count, 3), CONFIG.search.windows)
        )
        filled = shuffle(
            kept, even_out(kept, count, counts, record), counts, plan.strides, sample, pool, ends, record
        )

        windows, got, entries = min(size.windows, -(-count // CONFIG.search.window)), [], []
        places, next_counts = windows * size.window_rows * CONFIG.lanes, iter(earlier)
        await unit.cycle(clear=1, cell_points=cell_points, windows=windows)
        for i in range(count + SAMPLE_LATENCY + places + 1):
            (x, y), on = positions[min(i, count - 1)], i < count
            point = {
                "distinct__present": on,
                "distinct__last": i == count - 1,
                "distinct__x": x,
                "distinct__y": y,
            }
            await unit.cycle(clear=0, earlier=next(next_counts, 0), **point)
            if unit["shuffled__present"]:
                got.append([unit.signed("shuffled__x"), unit.signed("shuffled__y")])
            if unit["pool__enable"]:
                entry = pool_entry(CONFIG).from_bits(unit["pool__entry"])
                entries.append([entry.x, entry.y, entry.crowded])
        expect("the sample", got, sample[: ends[filled - 1]])
        expect("the pool", entries, pool[: ends[filled - 1]])
        expect(
            "the windows and the pool's size",
            [unit["filled"], unit["pool__size"]],
            [filled, ends[filled - 1]],
        )
