"""Raw frames, as the core takes them: flags, thinning, settings and traces."""

import numpy as np
import pytest

from ovalcore import Config, Ellipse, Format, InputError, run_frame
from ovalcore.contract.keys import DRAWN_STARTS
from ovalcore.contract.packet import Flag, Packet, Status, Way, word_fraction
from ovalcore.contract.settings import encode_length, start_settings
from ovalcore.core.intake.buffer import kept_indices
from ovalcore.scenes import pixel_scene

CONFIG = Config(early_stop=0.0)
SCENE = pixel_scene(np.random.default_rng(0))
FRAME = SCENE.points.astype(int)


def ellipse_of(packet):
    return Ellipse(*(getattr(packet, name) / 2 ** word_fraction(CONFIG, name) for name in Ellipse._fields))


def test_a_packet_holds_the_ellipse_in_coordinates():
    packet = run_frame(FRAME, CONFIG, {"tolerance": encode_length(CONFIG, 1)}).packet
    assert (packet.status, packet.flags, packet.points) == (Status.OK, 0, 256)
    assert ellipse_of(packet).gap(SCENE.truth) < 0.5
    near = FRAME[ellipse_of(packet).distances(FRAME) <= 1]
    assert len(np.unique(near, axis=0)) - 8 <= packet.inliers <= len(near)  # repeats may count once
    labelled = Packet.from_words(packet.labelled(200, 7).words)
    assert (labelled.tag, labelled.sequence, labelled[2:]) == (200, 7, packet[2:])


def test_lanes_and_spare_capacity_change_no_bit():
    assert run_frame(FRAME, Config(lanes=3, max_points=256)).packet == run_frame(FRAME, CONFIG).packet


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("frame", "flag"),
    [(FRAME[:1], Flag.TOO_FEW), (FRAME[:4], Flag.TOO_FEW), ([[5, -9]] * 20, Flag.TOO_FEW)],
)
def test_a_frame_with_no_ellipse_gives_zeros_and_a_flag(frame, flag, exact):
    packet = run_frame(frame, CONFIG, exact=exact).packet
    assert packet.status == Status.NONE
    assert flag in packet.flags
    assert ellipse_of(packet) == (0, 0, 0, 0, 0)


def test_collinear_points_are_degenerate():
    packet = run_frame([[3 * k, 100 - 2 * k] for k in range(60)], CONFIG).packet
    assert Flag.DEGENERATE in packet.flags
    assert packet.status != Status.OK


def test_the_whole_coordinate_range():
    truth = Ellipse(0, 0, 32767, 30000, 0)
    packet = run_frame(np.rint(truth.at(np.arange(99))).astype(int), CONFIG).packet
    assert packet.status == Status.OK
    assert ellipse_of(packet).gap(truth) < 3


@pytest.mark.parametrize("count", [1025, 2048, 2049, 30_000])
def test_a_long_frame_is_thinned_evenly_and_flagged(count):
    kept = kept_indices(count, 1024)
    assert 512 < len(kept) <= 1024
    assert np.histogram(kept, 4, (0, count))[0] == pytest.approx([len(kept) / 4] * 4, abs=8)
    scene = pixel_scene(np.random.default_rng(count), count)
    packet = run_frame(scene.points.astype(int), CONFIG).packet
    assert (packet.status, packet.flags, packet.points) == (Status.OK, Flag.THINNED, len(kept))
    assert ellipse_of(packet).gap(scene.truth) < 0.4


def test_a_trace_follows_the_schedule_and_changes_nothing():
    settings = {"stage0_starts": 2, "stage0_passes": 8, "stage1_passes": 5}
    run, first = run_frame(FRAME, CONFIG, settings, trace=4), CONFIG.stages[0]
    rounds = [(0, 0, 2), (0, 4, 2), (1, 0, 1 + sum(DRAWN_STARTS)), (1, 4, 1 + sum(DRAWN_STARTS))]
    assert np.transpose(run.trace[:3]).tolist() == [
        [*step, j] for *step, width in rounds for j in range(width)
    ]
    lambdas = first.first_lambda * (first.last_lambda / first.first_lambda) ** (
        np.array([0, 4]) / first.passes
    )
    assert run.trace.lam[:4:2] / 2**16 == pytest.approx(lambdas, rel=0.02)
    assert run.packet == run_frame(FRAME, CONFIG, settings).packet


def test_ranges_count_saturations_for_each_run_alone():
    config = CONFIG.with_formats(drive=Format(-8, 16))
    narrow, roomy = run_frame(FRAME, config).ranges(), run_frame(FRAME, CONFIG).ranges()
    assert narrow["drive"].peak > 2**-8
    assert narrow["drive"].saturations > roomy["drive"].saturations == 0
    assert run_frame(FRAME, config).ranges() == narrow


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (np.zeros((0, 2), int), {}, "one or more rows"),
        (SCENE.points, {}, "integer coordinates"),
        ([[32768, 0]], {}, "from -32768 to 32767"),
        ([[np.nan, 0]], {"exact": False}, "from -32768 to 32767"),
        (FRAME, {"settings": {"speed": 1}}, "no setting 'speed'"),
        (FRAME, {"settings": {"stage0_starts": 33}}, "stage0_starts must be from 1 to 32"),
        (FRAME, {"trace": -1}, "trace must be"),
    ],
)
def test_bad_frames_and_settings_are_refused(frame, options, message):
    with pytest.raises(InputError, match=message):
        run_frame(frame, CONFIG, **options)


def test_a_trace_of_none_is_no_trace():
    assert run_frame(np.arange(12).reshape(6, 2) ** 2, Config(), trace=None).trace is None


@pytest.mark.parametrize("bits", [12, 16])
def test_unsigned_coordinates_run_from_0_in_points_starts_and_results(bits):
    config, top = Config(coordinate_bits=bits, unsigned=True), (1 << bits) - 1
    truth = Ellipse(0.7 * top, 0.2 * top, 0.3 * top, 0.2 * top, 0)
    frame = np.rint(truth.at(np.arange(40) * np.pi / 20)).astype(int)
    assert (frame.min(), frame.max()) == (0, top)
    packet, unit = run_frame(frame, config).packet, 2.0 ** (bits - 26)
    assert (packet.status, packet.flags) == (Status.OK, 0)
    assert np.multiply(packet.ellipse_words[:4], unit) == pytest.approx(truth[:4], abs=top / 4000)
    assert np.multiply([packet.origin_x, packet.origin_y], unit) == pytest.approx(truth[:2], abs=top / 100)
    assert run_frame(frame, config, start_settings(packet.ellipse_words)).packet.way == Way.START
    with pytest.raises(InputError, match=f"from 0 to {top} "):
        run_frame(frame - 1, config)
