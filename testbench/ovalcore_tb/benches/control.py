"""The issuer, the ranking, the draws and their limits. The core's bench checks the sequencer's order."""

from typing import Any

import numpy as np

from ovalcore.contract.keys import MOST_DRAWS
from ovalcore.contract.settings import decay_gain
from ovalcore.contract.sites import LAMBDA_GUARD
from ovalcore.contract.tables import DRAFT_FRACTION
from ovalcore.core.arithmetic import shifted
from ovalcore.core.dataflow import OPERAND_BITS
from ovalcore.core.intake.sample import POOL_BITS
from ovalcore.core.measure.counts import best_band
from ovalcore.core.measure.limits import LARGEST, OCTAVE, margin
from ovalcore.core.scalar.cells import BANDS
from ovalcore.core.scheduling.scalar.routines import BEST_BAND_LATENCY
from ovalcore.core.search.draws import drafted
from ovalcore.core.search.picker import FIRST, GUIDE_LEVEL, LOCAL, PICKER_WORDS, restart
from ovalcore.core.timing.units import (
    RETIRE_BEFORE_FINISH,
    SLOT_WORDS,
    batch_overhead,
    done_latency,
    draft_period,
    job_latency,
    least_rows,
    limits_latency,
    ready_latency,
    turnaround,
)
from ovalcore.ellipse import Ellipse
from ovalcore_hdl.contract.sizes import Sizes
from ovalcore_hdl.intake.sample import pool_entry
from ovalcore_hdl.search.drafter import FIRST_DRAFTS

from .common import (
    CONFIG,
    LOGIC,
    Unit,
    bench_test,
    expect,
    only_with,
    only_without,
    random_numbers,
    random_words,
)


@bench_test
async def issuer_paces_jobs_and_shrinks_lambda(dut: Any) -> None:
    rng, unit, sizes = random_numbers(), await Unit.reset(dut, "issuer"), Sizes(CONFIG)
    least = CONFIG.point_cycles * least_rows(CONFIG)
    for width, still_round in ((1, None), (6, None), (1, 1), (2, 0), (6, 2)):
        rows, rounds = least + int(rng.integers(min(sizes.rows - least_rows(CONFIG), 4) + 1)), 5
        fine = int(rng.integers(1, 1 << (sizes.lam.width + LAMBDA_GUARD)))
        floor, decay = fine * 2 // 3 * (width > 1), int(rng.integers(1 << CONFIG.gain_bits))
        ran = rounds if still_round is None else still_round + 2
        from_start = still_round == 1
        unit.set(floor=floor, from_start=from_start)
        await unit.cycle(start=1, width=width, rounds=rounds, cycles=rows, first_lambda=fine, decay=decay)
        jobs: list[list[int]] = []
        finishes: dict[int, bool] = {}  # whether the job that finishes in a cycle moved
        period = max(width * rows, rows + turnaround(CONFIG))
        for time in range(1, batch_overhead(CONFIG) + (ran - 1) * period + width * rows + 1):
            retires = time + RETIRE_BEFORE_FINISH in finishes
            await unit.cycle(
                start=0, retired=retires, finished=time in finishes, moved=finishes.get(time, False)
            )
            if unit["issue"]:
                finishes[time + 1 + rows + job_latency(CONFIG)] = len(jobs) // width != still_round
                jobs.append([unit["index"], unit["first"], unit["lam"]])
        wanted = []
        for step in range(ran):
            wanted += [[index, step == 0, fine >> LAMBDA_GUARD] for index in range(width)]
            fine = max(
                floor,
                fine - (fine * decay >> (CONFIG.gain_bits if from_start else decay_gain(CONFIG).fraction)),
            )
        expect("the jobs' index, first and lambda", jobs, wanted)
        expect("issuing", unit["issuing"], 0)


@only_with("stages")
async def ranking_keeps_the_best_of_each_group(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "ranking")
    running = min(CONFIG.max_starts, 12)
    for kept in (1, running, int(rng.integers(running)) + 1):
        ranks = rng.integers(4, size=running).tolist()  # with many ties
        first_place, first_slot = int(rng.integers(running - kept + 1)), int(rng.integers(3))
        await unit.cycle(clear=1, kept=kept, first_place=first_place, first_slot=first_slot)
        for rank in ranks:
            await unit.idle(SLOT_WORDS - 1, clear=0, enter=0)
            await unit.cycle(enter=1, rank=rank)
        for place in range(kept):
            await unit.idle(4, enter=0, place=first_place + place)
            best = min(range(place, running, kept), key=ranks.__getitem__)
            expect(f"the holder of place {place}", unit["holder"], first_slot + best)
        expect(
            "the best of all", [unit["best"], unit["best_rank"]], [first_slot + np.argmin(ranks), min(ranks)]
        )


@only_with("start")
async def the_best_band_is_the_models(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "band")
    for trial in range(30):
        points, circles = int(rng.integers(CONFIG.max_points if trial % 2 else 16) + 1), trial % 3 == 0
        losses = rng.random(BANDS) ** (0.3 * (trial % 5 > 0))  # with none, the narrowest band is the best
        histogram = (points * np.cumprod(losses)).astype(int)
        await unit.cycle(start=1, points=points, circles=circles)
        for count in histogram:
            await unit.cycle(start=0, count=count)
        await unit.idle(BEST_BAND_LATENCY + 1 - BANDS)
        expect(f"the band for {histogram}", unit.signed("octaves"), best_band(histogram, points, circles))


async def _fill_pool(unit: Unit, rng: np.random.Generator, view: int, size: int) -> tuple[Any, Any]:
    """Random points, some the same and some close, and the levels at which candidate 0 finds them."""
    pool = rng.integers(-1 << (POOL_BITS - 1), 1 << (POOL_BITS - 1), (size, 3)) >> rng.integers(
        8, size=(size, 1)
    )
    pool[:, 2], pool[size // 2 :: 5] = rng.random(size) < 0.2, (*pool[0, :2], 1) if size else 0
    inliers = rng.random(size) < 0.6
    for index, (x, y, crowded) in enumerate(pool.tolist()):
        row, lane = divmod(index, CONFIG.lanes)
        fields, layout = {"x": x, "y": y, "crowded": crowded, "row": row, "lane": lane}, pool_entry(CONFIG)
        entry = layout.const({name: fields[name] for name in layout.members})
        mask = sum(int(on) << k for k, on in enumerate(inliers[row * CONFIG.lanes :][: CONFIG.lanes]))
        sources = {
            "pool__enable": 1,
            "pool__size": index,
            "pool__entry": entry.as_bits(),
            "pool_number": view,
        }
        sources |= {"inlier_mask__enable": 1, "inlier_mask__row": row, "inlier_mask__lanes": mask}
        await unit.cycle(**{f"sources__{name}": value for name, value in sources.items()})
    await unit.idle(
        2, sources__pool__enable=0, sources__inlier_mask__enable=0, **{f"sources__sizes__{view}": size}
    )
    return pool, GUIDE_LEVEL - inliers.astype(int)


@only_with("draws")
async def drafter_draws_the_models_starts(dut: Any) -> None:
    rng, unit, sizes = random_numbers(), await Unit.reset(dut, "drafter"), Sizes(CONFIG)
    picker, draws = np.zeros(PICKER_WORDS, np.int64), 5
    for round in range(len(MOST_DRAWS)):
        many = min(sizes.sample_points, 30)
        cases = [(many, False, False), (int(rng.integers(6)), round == 1, False)]
        for size, circles, quick in cases + [(many, False, True)] * (round == FIRST):
            pool, levels = await _fill_pool(unit, rng, int(round == LOCAL), size)
            await unit.cycle(
                order__round=round, order__draws=draws, order__circles=circles, order__quick=quick
            )
            await unit.cycle(order__start=1)
            written, events = {}, []
            for time in range(1, done_latency(CONFIG) + (draws - 1) * draft_period(CONFIG) + 1):
                await unit.cycle(order__start=0)
                if unit["drafts__enable"]:
                    written[unit["drafts__address"]] = unit.signed("drafts__data")
                events += [(name, time) for name in ("ready", "done", "damaged") if unit[name]]
            expect("the strobes", events, [("ready", ready_latency(CONFIG)), ("done", time)])
            restart(picker, round)
            for number in range(draws):
                got = [written.get(SLOT_WORDS * (FIRST_DRAFTS[round] + number) + k) for k in range(7)]
                wanted = drafted(picker, round, number, quick, circles, pool, size, levels, LOGIC)
                expect(f"draft {number} of round {round} from {size} points", got, wanted)


@only_with("draws", only_without("serial"))
async def limits_bar_the_models_conics(dut: Any) -> None:
    rng, unit, format = random_numbers(), await Unit.reset(dut, "limits"), CONFIG.formats.coefficient
    period, top, verdicts = Sizes(CONFIG).window_rows, (1 << (OPERAND_BITS - 1)) - 1, set()
    lowest, highest, flattest = [-9 * OCTAVE, -2 * OCTAVE], [LARGEST, OCTAVE], -3 * OCTAVE
    unit.set(levels__lowest=lowest, levels__highest=highest, levels__flattest=flattest)
    due = {}
    for time in range(40 * period + limits_latency(CONFIG)):
        starts = time % period == 0 and time < 40 * period
        if starts:
            a, view = 2 ** rng.uniform(-2, 2), int(rng.integers(2))
            cx, cy = rng.uniform(-2, 2, 2)
            shape = Ellipse(cx, cy, a, a * rng.uniform(0.2, 1), rng.uniform(0, 3))
            conic = (
                [format.encode(v) for v in shape.conic()]
                if rng.random() < 0.8
                else random_words(rng, format, 6)
            )
            A, B, C, D, E, F = (
                min(max(shifted(int(v), format.fraction - DRAFT_FRACTION), -top - 1), top) for v in conic
            )
            (left,) = margin(LOGIC, A, B, C, D, E, F, lowest[view], highest[view], flattest)
            due[time + limits_latency(CONFIG)] = left < 0
        await unit.cycle(start=starts, conic=conic, view=view)
        if time in due:
            expect(f"barred in cycle {time}", unit["barred"], due[time])
            verdicts.add(due[time])
    expect("the verdicts that were tried", len(verdicts), 2)
