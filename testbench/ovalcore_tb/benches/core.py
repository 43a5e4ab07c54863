"""The whole core's streams: results, latency, flow control and reset."""

import itertools
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge

from ovalcore.contract.coordinates import coordinate_range
from ovalcore.contract.packet import Flag, Status, Way, field_bits, header
from ovalcore.contract.settings import START_WORDS, encode_length, reset_settings, setting_table, stage_key
from ovalcore.core.frame import run_frame
from ovalcore.core.timing.latency import frames_held, gap, latency, latency_bound
from ovalcore.ellipse import Ellipse
from ovalcore_hdl.packaging.scenes import Scene, threshold_scenes

from .. import stimulus
from ..directed import exit_scenes, rare_scenes, unsettled_scenes
from ..stimulus import ellipse_points, short_schedule
from .common import CONFIG, expect, only_with, random_numbers, sample
from .covering import cover
from .harness import Harness, pauses

SHORT, SHORTEST = short_schedule(CONFIG), short_schedule(CONFIG, 1, 1) | {"early_stop": 0}
FEW, IN_FLIGHT = min(CONFIG.max_points, 20), CONFIG.contexts * CONFIG.cores
core_test = cocotb.test(timeout_time=1, timeout_unit="sec")
GIVEN = [
    Scene(title, np.array(points), {})
    for title, points in json.loads(Path(os.environ["OVALCORE_BENCH_SCENES"]).read_text())
]


async def _solve_each(dut: Any, scenes: Iterable[Scene], *, traced: bool = False) -> None:
    core = await Harness.start(dut)
    for title, points, settings in scenes:
        await core.configure(reset_settings(CONFIG) | dict(settings))
        try:
            await core.solve(points, traced=traced)
        except AssertionError as error:
            raise AssertionError(f"{title}: {error}") from None


if GIVEN:

    @cocotb.test()  # with no limit on the whole, as the harness has one for each frame
    async def the_given_frames_equal_the_model(dut: Any) -> None:
        await _solve_each(dut, GIVEN)


@core_test
async def each_norm_and_the_edge_of_lambda_show_in_the_packet(dut: Any) -> None:
    await _solve_each(dut, threshold_scenes(CONFIG))


@core_test
async def the_networks_own_answer_equals_the_model(dut: Any) -> None:
    await _solve_each(dut, unsettled_scenes(CONFIG))


@core_test
async def each_flag_way_and_saturation_equals_the_model(dut: Any) -> None:
    await _solve_each(dut, rare_scenes(CONFIG))


@core_test
async def passes_equal_the_model_for_each_threshold(dut: Any) -> None:
    core = await Harness.start(dut, SHORT)
    for mode in stimulus.threshold_modes(CONFIG):
        await core.configure({"threshold": mode})
        count = min(9 * CONFIG.lanes + 1 + mode, CONFIG.max_points - 1)  # the last row is seldom full
        await core.solve(ellipse_points(core.rng, CONFIG, count))


@core_test
async def the_build_runs_with_the_bus_idle(dut: Any) -> None:
    """The reset values' whole schedule, unless that is too long for this simulator."""
    core, count = await Harness.start(dut), min(100, CONFIG.max_points)
    if latency(CONFIG, count).cycles > int(os.environ["OVALCORE_BENCH_CYCLES"]):
        await core.configure(short_schedule(CONFIG, 5, 8))
    await core.solve(ellipse_points(core.rng, CONFIG, count))
    for _ in range(2 * CONFIG.start.follow):  # the second starts from the first's answer
        await core.solve(_ring(core))


@core_test
async def any_settings_equal_the_model(dut: Any) -> None:
    core = await Harness.start(dut)
    await core.configure(stimulus.random_settings(core.rng, CONFIG, 4, 5))
    await core.solve(ellipse_points(core.rng, CONFIG, FEW))
    # The largest gains saturate most builds, and the largest early stop cuts a calm one short.
    table, stages = setting_table(CONFIG), range(len(CONFIG.stages))
    wild = {stage_key(stage, name) for stage in stages for name in ("step", "momentum", "threshold")}
    await core.configure(
        short_schedule(CONFIG, 2, 6) | {name: table[name].high for name in wild} | {"early_stop": 0}
    )
    await core.solve(ellipse_points(core.rng, CONFIG, FEW))
    await core.configure(
        {name: table[name].reset for name in wild} | {"early_stop": table["early_stop"].high}
    )
    await core.solve(ellipse_points(core.rng, CONFIG, FEW))


@core_test
async def every_frame_size_gets_one_result(dut: Any) -> None:
    core, capacity = await Harness.start(dut, SHORTEST), CONFIG.max_points
    if not CONFIG.parts.stages:  # it counts only the points near its start
        await core.configure(stimulus.start_near(core.rng, CONFIG, _ring(core)))
    for count in (1, 4, 5, capacity, capacity + 1):
        points = ellipse_points(core.rng, CONFIG, count) if CONFIG.parts.stages else _ring(core, count=count)
        packet = await core.solve(points, traced=count < 200)
        flags = [Flag.TOO_FEW in packet.flags, Flag.THINNED in packet.flags]
        if count != 5:  # of which one may be a repeat
            expect(f"TOO_FEW and THINNED for {count} points", flags, [count < 5, count > capacity])


@core_test
async def extreme_and_degenerate_frames_are_flagged(dut: Any) -> None:
    core = await Harness.start(dut, SHORTEST)
    await core.solve(stimulus.extreme_points(core.rng, CONFIG, FEW))
    packet = await core.solve(stimulus.identical_points(core.rng, CONFIG, FEW))
    assert packet.status != Status.OK, "identical points were called an ellipse"
    await core.solve(stimulus.collinear_points(core.rng, CONFIG, FEW))

    if CONFIG.coordinate_bits < field_bits(CONFIG):
        (low, high), points = coordinate_range(CONFIG), ellipse_points(core.rng, CONFIG, FEW)
        points[1] = high + 1, (1 << field_bits(CONFIG)) - 1 if CONFIG.unsigned else low - 1
        run = run_frame(np.clip(points, low, high), CONFIG, core.settings)
        flagged = header(run.packet.flags | Flag.SATURATED, run.packet.way)
        core.send(points, run._replace(packet=run.packet._replace(header=flagged)))
        await core.receive()


@core_test
@cocotb.parametrize(gaps=[0.0, 0.5], back_pressure=[0.0, 0.8])
async def frames_follow_back_to_back(dut: Any, gaps: float, back_pressure: float) -> None:
    core = await Harness.start(dut, SHORTEST)
    if gaps:
        core.source.set_pause_generator(pauses(core.rng, gaps))
    if back_pressure:
        core.sink.set_pause_generator(pauses(core.rng, back_pressure))
    for _ in range(2):
        core.send(ellipse_points(core.rng, CONFIG, FEW))
    await core.source.wait()
    expect("results before the second frame had loaded", core.sink.count(), 0)
    results = await core.drain()
    if not gaps and not back_pressure:
        interval, most = results[1][1] - results[0][1], latency(CONFIG, FEW, core.settings).interval
        assert interval < most if IN_FLIGHT > 1 else interval == most, f"results {interval} cycles apart"


@core_test
async def a_source_that_cannot_wait_loses_nothing(dut: Any) -> None:
    """It spreads each frame's points over the whole interval."""
    core = await Harness.start(dut, SHORTEST)
    spacing = -(-latency(CONFIG, FEW, core.settings).interval // FEW)
    core.source.set_pause_generator(itertools.cycle([False] + [True] * (spacing - 1)))
    for _ in range(3):
        core.send(ellipse_points(core.rng, CONFIG, FEW))
    beats = closed = 0
    while beats < 3 * FEW:
        await FallingEdge(dut.aclk)
        valid, ready = sample(dut.s_axis_tvalid), sample(dut.s_axis_tready)
        assert ready or not valid, f"beat {beats} had to wait"
        beats, closed = beats + valid, closed + 1 - ready
    expect("cycles with TREADY low after the first two frames", closed, 2 * gap(CONFIG))
    await core.drain()


@core_test
async def limits_and_an_early_stop_equal_the_model(dut: Any) -> None:
    core, count = await Harness.start(dut, SHORT), min(CONFIG.max_points, 70)
    for limits in stimulus.typical_limits(CONFIG):
        await core.configure(limits)
        await core.solve(ellipse_points(core.rng, CONFIG, count))
    await core.configure(dict.fromkeys(stimulus.typical_limits(CONFIG)[0], 0))
    await core.configure({"early_stop": setting_table(CONFIG)["early_stop"].high >> 6})
    circle = Ellipse(0, 0, 100, 100, 0).at(np.arange(count)) * 2.0 ** (CONFIG.coordinate_bits - 8)
    await core.solve(stimulus.placed(CONFIG, circle))


@only_with("draws", core_test)
async def each_early_exit_equals_the_model(dut: Any) -> None:
    await _solve_each(dut, exit_scenes(CONFIG), traced=True)


@core_test
@cocotb.parametrize(hindered=[False, True])
async def mixed_frames_in_flight_keep_their_order_and_settings(dut: Any, hindered: bool) -> None:
    """Easy, hard, tiny and oversized ones. If not `hindered`, each must keep the latency's bound."""
    core = await Harness.start(dut, SHORT)
    sizes = [min(CONFIG.max_points, 60), FEW, 1, CONFIG.max_points + 3, *[min(CONFIG.max_points, 30)] * 4]
    kinds = [stimulus.clutter_points, *[stimulus.easy_points] * (len(sizes) - 1)]
    if hindered:
        core.source.set_pause_generator(pauses(core.rng, 0.3))
        core.sink.set_pause_generator(pauses(core.rng, 0.9))
        for kind, count in zip(kinds[:3], sizes, strict=False):
            core.send(kind(core.rng, CONFIG, count))
        await core.source.wait()
        await core.reset()
        await core.configure(SHORT)
    sent = []
    for k, (kind, count) in enumerate(zip(kinds[: 2 + 2 * IN_FLIGHT], sizes, strict=False)):
        if hindered and k % 3 == 2:
            await core.configure({"tolerance": encode_length(CONFIG, k)})
        core.send(kind(core.rng, CONFIG, count))
        await core.source.wait()
        sent.append(core.cycle() - count)
    results, bound = await core.drain(), latency_bound(CONFIG, max(sizes), core.settings)
    for first, (packet, last) in zip(sent, results, strict=True):
        assert hindered or last - first <= bound, f"frame {packet.sequence} took {last - first} cycles"


def _ring(core: Harness, shift: float = 0, count: int = min(CONFIG.max_points, 40)) -> stimulus.Points:
    """A clean ellipse, `shift` times its size along x."""
    a = 2.0 ** (CONFIG.coordinate_bits - 4)
    angles = core.rng.uniform(0, 1) + np.arange(count) * (2 * np.pi / count)
    return stimulus.placed(CONFIG, Ellipse((shift - 1) * a, a, a, 0.7 * a, 2).at(angles))


_FAILED = Way.FALLBACK if CONFIG.parts.stages else Way.START


@only_with("follow", core_test)
async def starts_that_hold_fail_or_are_nonsense_equal_the_model(dut: Any) -> None:
    core = await Harness.start(dut, SHORTEST)
    for passes, steps in ((3, 1), (0, 2)):
        start = stimulus.start_near(core.rng, CONFIG, _ring(core), 0.005)
        await core.configure(start | {"start_passes": passes, "start_settle_steps": steps})
        expect("the way of a start that holds", (await core.solve(_ring(core))).way, Way.START)
    await core.configure({"start_passes": 2, "start_settle_steps": 1})
    expect("the way of a start that is far", (await core.solve(_ring(core, 3))).way, _FAILED)
    await core.configure(stimulus.nonsense_start(core.rng))
    await core.solve(_ring(core))


@only_with("follow", core_test)
async def following_survives_gaps_back_pressure_and_a_reset(dut: Any) -> None:
    core = await Harness.start(dut)
    core.source.set_pause_generator(pauses(core.rng, 0.5))
    core.sink.set_pause_generator(pauses(core.rng, 0.8))
    following = SHORTEST | {"follow": 1, "start_passes": 3}
    await core.configure(following | stimulus.start_near(core.rng, CONFIG, _ring(core), 0.005))
    core.send(_ring(core))
    await core.source.wait()
    await core.configure(dict.fromkeys(START_WORDS, 0))
    for points in (stimulus.clutter_points(core.rng, CONFIG, 4), _ring(core, 0.01)):
        core.send(points)  # each is loaded before its start is known
    results = [(packet.way, packet.status == Status.OK) for packet, _ in await core.drain()]
    assert results == [(Way.START, True), (_FAILED, False), (Way.START, True)], results

    core.send(_ring(core))
    await core.rise("scalar.routine__start", or_cycles=100)
    await ClockCycles(dut.aclk, int(core.rng.integers(400)) + 1)
    await core.reset()
    await core.configure(following)
    core.send(_ring(core))
    packet, _ = await core.receive()
    assert packet.way == Way.SEARCH or packet.status == Status.NONE, "a reset left the last answer"


@core_test
async def a_blocked_output_loses_nothing(dut: Any) -> None:
    core = await Harness.start(dut, SHORTEST)
    core.sink.pause = True
    for k in range(frames_held(CONFIG) + 1):  # the last is held off
        core.send(ellipse_points(core.rng, CONFIG, 6 + k % 4))
    patience = latency(CONFIG, 9, core.settings).cycles + 100
    while await core.is_ready_within(patience):
        pass
    state = [
        sample(dut.s_axis_tvalid),
        sample(dut.s_axis_tready),
        sample(dut.m_axis_tvalid),
        core.source.count(),
    ]
    expect("the input's TVALID and TREADY, the output's TVALID, and the frames behind", state, [1, 0, 1, 0])
    core.sink.pause = False
    await core.drain()


@core_test
async def reset_at_any_cycle_leaves_a_clean_core(dut: Any) -> None:
    core, cycles = await Harness.start(dut), latency(CONFIG, FEW, SHORTEST).cycles
    phases: dict[str, tuple[Any, int]] = {
        "loading": (lambda: RisingEdge(dut.s_axis_tvalid), FEW),
        "sweeping": (lambda: core.rise("buffer.play", or_cycles=FEW), 300),
        "searching": (lambda: core.rise("sequencer.order__start", or_cycles=cycles // 4), 400),
        "calculating": (lambda: core.rise("scalar.routine__start", or_cycles=cycles // 2), 300),
        "probing": (lambda: core.rise("scalar.gram__enable", or_cycles=3 * cycles // 4), 600),
        "sending": (lambda: RisingEdge(dut.m_axis_tvalid), 10),  # into back-pressure
    }
    for phase, (begun, within) in phases.items():
        await core.configure(SHORTEST)
        core.sink.pause = True
        for _ in range(2):
            core.send(ellipse_points(core.rng, CONFIG, FEW))
        await begun()
        await ClockCycles(dut.aclk, int(core.rng.integers(within)) + 1)
        await core.reset()
        core.sink.pause = False
        state = [await core.read(name) for name in ("activity", "frames", "irq_status", "result_points")]
        expect("the registers and TVALID after a reset", [*state, sample(dut.m_axis_tvalid)], [0] * 5)
        await core.configure(SHORTEST)
        await core.solve(ellipse_points(core.rng, CONFIG, FEW - 1))
        cover([("reset", phase)])


def _random_scenes(rng: np.random.Generator, cycles: int) -> Iterator[Scene]:
    while cycles > 0:
        points = stimulus.random_points(rng, CONFIG)
        settings = stimulus.random_settings(rng, CONFIG, 12, 6) | stimulus.random_start(rng, CONFIG, points)
        cycles -= latency(CONFIG, len(points), settings).cycles
        yield Scene("at random", points, settings)


if os.environ["OVALCORE_BENCH_OWN_VERILOG"]:

    @core_test
    async def random_frames_equal_the_model(dut: Any) -> None:
        """They stand in for the units' benches. A wrong count or low bit reaches only a few packets."""
        await _solve_each(dut, _random_scenes(random_numbers(), 5 * int(os.environ["OVALCORE_BENCH_CYCLES"])))
