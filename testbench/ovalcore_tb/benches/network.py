"""The threshold unit, the matrix-vector unit with its neurons, counts and support, and the update."""

from itertools import pairwise
from typing import Any

import numpy as np

from ovalcore.contract.settings import setting_table
from ovalcore.contract.sites import CONSTRAINT_GAINS
from ovalcore.core.arithmetic import shifted
from ovalcore.core.intake.features import make_rows
from ovalcore.core.measure.counts import band_level, count_below, dense_octants, truncated_cost
from ovalcore.core.measure.distance import LEVEL, SECTOR, SECTORS, SLOPE, measure
from ovalcore.core.measure.support import OCTAVE, outline, score
from ovalcore.core.measure.weights import HALF_OCTAVE_BITS, band_errors
from ovalcore.core.network import update as rules
from ovalcore.core.network.lane import convert, residuals
from ovalcore.core.network.matvec import drive
from ovalcore.core.network.neurons import averaged_points, neuron_errors, resting_errors
from ovalcore.core.network.threshold import HARD, LINEAR, thresholds
from ovalcore.core.scalar import cells
from ovalcore.core.scalar.weighing import BOOST
from ovalcore.core.search.views import NO_FLOOR
from ovalcore.core.timing.units import (
    CONIC_TIME,
    FETCH_LATENCY,
    OUTLINE_JOBS,
    PROBES,
    lanes_sum_time,
    rows,
    threshold_latency,
)
from ovalcore_hdl.contract import sizes
from ovalcore_hdl.network import matvec, update
from ovalcore_hdl.network.jobs import MEASURE, PROBE, STEP
from ovalcore_hdl.network.states import READ_LATENCY

from ..stimulus import threshold_modes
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

FORMATS = CONFIG.formats


@bench_test
async def threshold_at_and_around_lambda(dut: Any) -> None:
    rng, unit, top = random_numbers(), await Unit.reset(dut, "threshold"), FORMATS.residual.top
    for mode in threshold_modes(CONFIG):
        plan, record = model_plan(threshold=mode)
        cases = [
            (np.clip(u, -top - 1, top), lam)
            for lam in (0, 1, top, *np.abs(random_words(rng, FORMATS.residual, 4)).clip(0, top))
            for u in (
                *(s * lam + d for s in (1, -1) for d in (-1, 0, 1)),
                top,
                -top - 1,
                *random_words(rng, FORMATS.residual, 6),
            )
        ]
        got: list[Any] = []
        await unit.cycle(lam=cases[0][1], mode=mode, shift=BOOST)
        for (u, _), (_, lam) in pairwise(cases + cases[:1] * (threshold_latency(CONFIG) + 1)):
            await unit.cycle(u=u, lam=lam)
            got.append(
                [unit.signed("change"), unit["inside"]] if len(got) >= threshold_latency(CONFIG) else []
            )
        for (u, lam), answer in zip(cases, got[threshold_latency(CONFIG) :], strict=True):
            z = np.zeros(1, np.int64)
            inside = thresholds(np.array([u]), 1, lam, z, plan.sigmoid, record)
            wanted = [-u if mode == LINEAR else z[0] - u, inside]
            expect(f"z - u and inside in mode {mode} for u = {u}, lambda = {lam}", answer, wanted)


class _MatVec:
    """The unit and its model, with random rows in both."""

    def __init__(self, unit: Unit, rng: np.random.Generator, mode: int, wild: bool) -> None:
        self.unit, self.rng, self.mode, self.wild = unit, rng, mode, wild
        self.count = int(
            rng.integers(
                1, min(sizes.Sizes(CONFIG).sample_points or CONFIG.max_points, 11 * CONFIG.lanes) + 1
            )
        )
        self.rows = rows(CONFIG, self.count)
        self.X = random_words(rng, FORMATS.feature, 6 * self.count, wild=wild).reshape(6, -1)
        self.X[5] |= 1  # a weight of 0 marks an empty place
        self.places = self.X.T.tolist()
        if CONFIG.parts.serial:  # the lane makes its own rows
            positions = random_words(rng, FORMATS.position, 2 * self.count, wild=wild).reshape(-1, 2)
            plan, record = model_plan(threshold=mode)
            make_rows(positions, self.count, plan.weights, self.X, record)
            self.places = [[x, y, 1] for x, y in positions.tolist()]
        self.work = np.zeros((5, self.count), np.int64)

    async def load(self) -> None:
        width = (FORMATS.position if CONFIG.parts.serial else FORMATS.feature).width
        for place in range(self.rows * CONFIG.lanes):
            row = self.places[place] if place < self.count else []
            word = sum(entry % (1 << width) << width * k for k, entry in enumerate(row))
            await self.unit.cycle(
                load__enables=1 << place % CONFIG.lanes, load__row=place // CONFIG.lanes, load__features=word
            )
        await self.unit.cycle(load__enables=0, mode__threshold=self.mode)

    async def run(self, kind: int, *, same_conic: bool = False, **inputs: Any) -> tuple[list[int], int]:
        """One job with a new conic. Leaves the model's r in `work`, and returns the RTL's sums and flag."""
        self.plan, self.record = model_plan(threshold=self.mode)
        if not same_conic:
            self.conic = random_words(self.rng, FORMATS.coefficient, 6, wild=self.wild)
        residuals(self.X, self.count, self.conic, self.work[0], self.record)
        await self.unit.idle(2, mode__kind=kind, row__index=0, **inputs)
        cycles, lead = CONFIG.point_cycles, FETCH_LATENCY if CONFIG.parts.serial else 1
        last, sums, clipped = cycles * self.rows - 1, [], 0
        self.passed: list[
            int
        ] = []  # through the histogram's first word, from the cycle in which it `rotates`
        for i in range(-max(lead, 6), last + max(lanes_sum_time(CONFIG) + 6, matvec.score_time(CONFIG) + 4)):
            conic = {"conic": self.conic} if i == CONIC_TIME else {}
            conic |= {"coefficient": self.conic[i - CONIC_TIME]} if -6 <= i - CONIC_TIME < 0 else {}
            await self.unit.cycle(
                row__active=0 <= i <= last,
                row__begins=0 <= i <= last and i % cycles == 0,
                row__fetches=0 <= i + lead <= last and (i + lead) % cycles == 0,
                row__opens=i == 0,
                row__closes=i == last,
                row__index=min(max(i + lead, 0), last) // cycles,
                **conic,
            )
            if 0 <= i - last - lanes_sum_time(CONFIG) < 6:
                sums.append(self.unit.signed("sum"))
            if self.passed or self.unit["counts__rotates"]:
                self.passed.append(self.unit["counts__histogram__0"])
            if i == last + matvec.job_clipped_time(CONFIG):
                clipped = self.unit["clipped"]
            if i == last + matvec.score_time(CONFIG):
                self.score = self.unit["score"]
        return sums, clipped

    def model(self, inside: int, averages: bool) -> tuple[list[int], int]:
        sums = np.zeros(6, np.int64)
        drive(self.X, self.count, self.work[1], sums)
        clipped = saturations(self.record, "residual", "error", "neuron", "neuron_copy", "neuron_step")
        return shifted(sums, rules.averaging_shift(inside) if averages else 0).tolist(), int(clipped > 0)


@bench_test
async def matvec_steps(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "matvec")
    for mode, wild in ((mode, wild) for mode in threshold_modes(CONFIG) for wild in (False, True)):
        bench = _MatVec(unit, rng, mode, wild)
        await bench.load()
        (r, e, z, *_), count = bench.work, bench.count
        u, zeta = np.zeros((2, count), np.int64)
        for step in range(3):
            lam = int(rng.integers(FORMATS.residual.top + 1) >> rng.integers(4 + FORMATS.residual.integer))
            got = await bench.run(STEP, row__lam=lam, row__first=step == 0)
            if CONFIG.parts.neurons:
                if step == 0:
                    convert(r, count, u, bench.record.neuron)
                neuron_errors(bench.work, count, lam, u, zeta, bench.plan.sigmoid, bench.record)
                points = averaged_points(count, mode)
            else:
                points = thresholds(r, count, lam, z, bench.plan.sigmoid, bench.record)
                resting_errors(r, count, z, e, bench.record)
            wanted = bench.model(points, CONFIG.parts.weights)
            expect(f"X e and clipped in pass {step}, mode {mode}", [*got[0], got[1]], [*wanted[0], wanted[1]])


@bench_test
async def matvec_measures_and_probes(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "matvec")
    for wild in (False, True) * 2:
        bench = _MatVec(unit, rng, HARD, wild)
        await bench.load()
        (r, e, *_), count = bench.work, bench.count
        found = np.zeros((3, count), np.int64)
        levels, sectors = found[LEVEL], found[SECTOR]
        tolerance, reach, band = rng.integers(-60, 20, 3).tolist()
        await bench.run(MEASURE, counting__tolerance=tolerance, counting__reach=reach, counting__lenient=wild)
        measure(bench.X, count, bench.conic, r, found, bench.record)
        expect("the cost", unit["counts__cost"], truncated_cost(levels, count, reach))
        expect(
            "the dense octants", unit["counts__dense"], dense_octants(levels, sectors, count, tolerance, wild)
        )
        for k in range(cells.TOLERANCES):
            expect(
                f"inliers {k}",
                unit[f"counts__inliers__{k}"],
                count_below(levels, count, tolerance + k * OCTAVE),
            )
        histogram = [count_below(levels, count, band_level(k)) for k in range(cells.BANDS)]
        expect("the histogram", [unit[f"counts__histogram__{k}"] for k in range(cells.BANDS)], histogram)
        if CONFIG.parts.start:
            expect("the histogram as it passed", bench.passed[1 : 1 + cells.BANDS], histogram)

        allowed, full_weight, may_boost = int(rng.integers(256)), int(found[SLOPE].max()), False
        if CONFIG.parts.geometric:  # as `weigh` does, it leaves no boosted error over a half
            full_weight -= int(rng.integers(7 * OCTAVE))
            may_boost = full_weight + band < (FORMATS.residual.fraction - 2 - BOOST) * OCTAVE
        unit.set(mode__full_weight=full_weight >> HALF_OCTAVE_BITS, mode__boosts=may_boost)
        for job in (0, PROBES) if CONFIG.parts.geometric else (0,):
            got = await bench.run(PROBE, mode__band=band, mode__octants=allowed, row__candidate=job)
            boosts = may_boost and job == PROBES
            inside = band_errors(r, count, found, band, allowed, full_weight, boosts, e, bench.record)
            wanted = bench.model(inside, True)
            expect(f"the sums and clipped of probe {job}", [*got[0], got[1]], [*wanted[0], wanted[1]])
            expect("the fitted points", unit["fitted"], inside * CONFIG.parts.geometric)


@only_with("draws")
async def matvec_scores_and_outlines(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "matvec")
    for wild in (False, True, False):
        bench = _MatVec(unit, rng, HARD, wild)
        await bench.load()
        r, count, view = bench.work[0], bench.count, int(rng.integers(2))
        found, sums = np.zeros((3, count), np.int64), np.zeros(2 * SECTORS, np.int64)
        reach, floor, base = rng.integers(-20, 30, 2), rng.integers(-70, -20, 2), int(rng.integers(1, 100))
        scoring: dict[str, Any] = {"scoring__reach": reach, "scoring__floor": floor, "scoring__base": base}
        await bench.run(MEASURE, scoring__outlines=0, row__view=view, **scoring)
        measure(bench.X, count, bench.conic, r, found, bench.record)
        wanted = score(found, count, bench.conic, reach[view], floor[view], base, sums, bench.record)
        expect("the score", bench.score, wanted)

        pattern = np.zeros(cells.PATTERN_WORDS, np.int64)
        outline(found, count, r, reach[view], sums, pattern)
        for job in range(OUTLINE_JOBS):
            await bench.run(
                MEASURE,
                same_conic=True,
                scoring__outlines=1,
                scoring__floor=[NO_FLOOR] * 2,
                row__candidate=job,
            )
        expect("the pattern", [unit[f"pattern__{k}"] for k in range(len(pattern))], pattern)


@only_without("serial")
async def update_steps_a_candidate(dut: Any) -> None:
    rng, unit = random_numbers(), await Unit.reset(dut, "update", stepping=1)
    sum_time, sum_width = update.EARLIEST_SUM_TIME, sizes.Sizes(CONFIG).sum.width
    table = setting_table(CONFIG)
    for trial in range(10):
        wild = trial % 2 == 1
        gains = {name: int(rng.integers(table[name].high + 1)) for name in CONSTRAINT_GAINS}
        plan, record = model_plan(**gains)
        stage = plan.stages.copy().view(np.recarray)[0]
        stage.step, stage.momentum = rng.integers(1 << CONFIG.gain_bits, size=2)
        unit.set(step=stage.step, momentum=stage.momentum, **{f"gains__{k}": v for k, v in gains.items()})
        candidate, conic = np.zeros(rules.CANDIDATE_WORDS, np.int64), np.zeros(7, np.int64)
        candidate[:7] = random_words(rng, FORMATS.state, 7, wild=wild)
        for step in range(3):
            alpha, inside = candidate[:7].tolist(), 0
            shift = rules.averaging_shift(inside) if CONFIG.parts.weights else 0
            most = 1 << (
                min(sum_width, 60 - shift) - 1 - int(rng.integers(12)) - 16 * (not wild) * (sum_width > 32)
            )
            sums = rng.integers(-most, most, 6)
            rules.fetch(candidate, conic, record)
            largest = rules.update(candidate, conic, sums << shift, inside, stage, record)
            early_stop = min(largest + int(rng.integers(2)), (1 << FORMATS.state.fraction) - 1)

            written, asked = [], [0] * READ_LATENCY
            await unit.cycle(start=1, job__first=step == 0, job__fresh=step == 0, early_stop=early_stop)
            for time in range(1, sum_time + update.FINISH_AFTER_SUM + 1):
                asked.append(unit["address"] % 8 % 7)
                await unit.cycle(start=0, word=alpha[asked[-READ_LATENCY]], sum=sums[(time - sum_time) % 6])
                if unit["writing"]:
                    written.append(unit.signed("alpha"))
            expect(f"alpha after pass {step}", written, candidate[:7])
            sites = ("coefficient", "constraint", "pull", "multiplier", "drive", "state")
            expect(
                f"finished, moved, is_ellipse and saturated after pass {step}",
                [unit[name] for name in ("finished", "moved", "is_ellipse", "saturated")],
                [1, largest >= early_stop, rules.discriminant(conic) < 0, saturations(record, *sites) > 0],
            )
