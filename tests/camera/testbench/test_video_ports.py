"""What a build with video does at its ports: late ends, slow readers, the bus, and a sensor's pins."""

import dataclasses

import numpy as np
import pytest

from ovalcore import Sensor
from ovalcore.camera.contract import FrameFlag
from ovalcore.camera.core.framing import beats_of
from ovalcore.camera.core.picture import run_picture
from ovalcore_hdl.ports.register_map import Interrupt, RecordState
from ovalcore_tb.camera.rig import answer, send_beats
from ovalcore_tb.camera.stimulus import deepened, random_picture
from ovalcore_tb.regression import run_regression, standard_builds
from ovalcore_tb.rig.script import Script
from ovalcore_tb.rig.simulation import Simulation

BUILD = standard_builds()["video"]
SETTINGS = {"width": 48, "height": 40, "effort": 20}
BUSY = 21_000  # cycles
RNG = np.random.default_rng(0)
DISC = deepened(RNG, random_picture(RNG, 48, 40, "disc"), BUILD.video)


def report(sequence, faults=0):
    wanted = run_picture(DISC, BUILD, SETTINGS, sequence=sequence, faults=faults)
    assert wanted.found
    return wanted


def scripted(**writes):
    script = Script(BUILD)
    script.write(SETTINGS | writes)
    return script


def send(script, count):
    for number in range(count):
        send_beats(script, beats_of(DISC))
        script.idle(BUSY + 7 * number)


def read_words(script, count):
    for _ in range(count):
        script.read("record")


def test_what_comes_beyond_a_line_or_a_frame_is_dropped_and_flagged_and_the_frame_is_answered():
    script = scripted()
    wide, tall = np.pad(DISC, ((0, 0), (0, 5))), np.pad(DISC, ((0, 3), (0, 0)))
    send_beats(script, np.concatenate([beats_of(DISC)[700:], *map(beats_of, (wide, tall, DISC, DISC))]))
    script.await_packets(4)
    script.idle(BUSY)
    for name in ("frames", "long_line_frames", "no_start_frames"):
        script.read(name)
    (run,) = Simulation(BUILD, "verilator").run(script).runs
    faults = (FrameFlag.LONG_LINE, 0, FrameFlag.NO_START, 0)
    assert [answer(packet).report for packet in run.packets] == [report(*pair) for pair in enumerate(faults)]
    assert {answer(packet).report.found for packet in run.packets} == {report(0).found}
    assert run.reads == [4, 1, 1]


def test_the_bus_reads_every_packet_in_order_and_a_full_queue_loses_none():
    script, count = scripted(records_to_bus=1), BUILD.video.queue + 1
    script.read("record")
    send(script, count)
    script.read("irq_status")
    script.read("record_state")
    read_words(script, 1)
    script.read("record_state")
    words = [word for number in range(count) for word in report(number).words]
    for _ in words[1:]:
        script.idle(20)
        script.read("record")
    script.write({"irq_status": sum(Interrupt)})
    for name in ("irq_status", "record_state", "record", "dropped_packets"):
        script.read(name)
    (run,) = Simulation(BUILD, "verilator").run(script).runs
    empty, status, before, first, within, *rest = run.reads
    assert (empty, before, within) == (0, RecordState.WAITING, RecordState.WAITING | RecordState.BEGUN)
    assert status & Interrupt.RESULT
    assert [first, *rest] == [*words, 0, 0, 0, 0]
    assert run.packets == []


def test_keep_latest_stalls_nothing_and_gives_the_offered_packet_and_the_newest():
    script = scripted(records_to_bus=1, keep_latest=1)
    send(script, 1)
    read_words(script, 3)
    send(script, 9)
    words = report(0).words + report(9).words
    read_words(script, len(words) - 3)
    for name in ("record_state", "dropped_packets", "frames"):
        script.read(name)
    trace = Simulation(BUILD, "verilator").run(script)
    assert trace.runs[0].reads == [*words, 0, 8, 10]
    assert trace.held == 0


def test_a_packet_goes_whole_to_the_side_that_began_it():
    script, words = scripted(records_to_bus=1), report(0).words
    send(script, 2)
    read_words(script, 1)
    script.write({"records_to_bus": 0})
    read_words(script, len(words) - 1)
    script.await_packets(1)
    (run,) = Simulation(BUILD, "verilator").run(script).runs
    assert run.reads == words
    assert [answer(packet).report for packet in run.packets] == [report(1)]


def test_time_stamps_are_as_far_apart_as_the_first_pixels():
    script = scripted(time_stamps=1)
    send(script, 3)
    (run,) = Simulation(BUILD, "verilator").run(script).runs
    reports = [answer(packet).report for packet in run.packets]
    assert len({got.end.time - first for got, first in zip(reports, run.first_in, strict=True)}) == 1
    assert abs(reports[0].end.time - run.first_in[0]) <= 3
    assert [got._replace(end=got.end._replace(time=0)) for got in reports] == [report(n) for n in range(3)]


@pytest.mark.parametrize(
    ("bits", "sensor"),
    [
        (10, Sensor()),
        (8, Sensor(frame_active="low", byte="first")),
        (12, Sensor(line_active="low", clock_edge="falling", byte="second", buffer=128)),
    ],
)
def test_the_sensor_benches(bits, sensor):
    build = BUILD.replace(video=dataclasses.replace(BUILD.video, pixel_bits=bits, sensor=sensor))
    results = list(run_regression({"video": build}, "icarus", only="sensor", jobs=1))
    assert [result.failure for result in results] == [None] * 4
