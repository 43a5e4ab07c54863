"""`ovalcore explore --min-rate`, on few and easy scenes."""

import shutil

import numpy as np
import pytest

import ovalcore
from ovalcore import Config, InputError
from ovalcore.core.timing.rate import cycles_a_frame
from ovalcore.scenes import pixel_scene
from ovalcore_cli.explore import estimate, explore, tasks, verification
from ovalcore_cli.explore.cost import price
from ovalcore_cli.explore.pace import Pace, Rate, as_a_stream
from ovalcore_cli.explore.scenes import Source
from ovalcore_cli.explore.trend import trend
from ovalcore_cli.main import main

SCENES = [pixel_scene(np.random.default_rng(seed), 100, 0.05) for seed in range(3)]
SETS = {str(number): scene.points for number, scene in enumerate(SCENES)}
GIVEN, RATE = Config(lanes=1, max_points=128), 150_000
OPTIONS = {"config": GIVEN, "max_error": 0.3, "tolerance": 2.0, "quick": True, "scenes": 3, "jobs": 1}
CASES = Source(GIVEN, SETS, 2.0, False, 0).as_sent()
STREAM = as_a_stream(CASES, GIVEN)


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rate")
    return folder, explore(folder, SETS, min_rate=RATE, clock_mhz=100, **OPTIONS)


def cost(config):
    return price(trend(config, "ecp5"), "ecp5")


def estimated_rate(config):
    courses = [(100, tasks.run_case(config, case, stops=True).course) for case in STREAM]
    return 100e6 / cycles_a_frame(config, courses)


@pytest.mark.slow
def test_the_choice_reaches_the_rate_with_a_margin_and_finds_the_ellipses(done):
    folder, result = done
    config = Config.load(folder / "recommended.toml")
    assert estimated_rate(GIVEN) < RATE <= result.rate < estimated_rate(config) / 1.05
    assert config.early_stop == GIVEN.early_stop > 0
    for scene in SCENES:
        assert ovalcore.fit(scene.points, tolerance=2, config=config).ellipse.gap(scene.truth) < 1


@pytest.mark.slow
def test_the_report_says_why_cheaper_builds_were_turned_down(done):
    for text in (done[1].summary, (done[0] / "report.html").read_text(encoding="utf-8")):
        assert "150,000 frames a second at 100 MHz" in text
        assert "more cycles than allowed" in text


def test_a_higher_rate_takes_more_logic_and_at_last_more_cores():
    slow, fast, fastest = (
        Pace(Rate(rate, 100), STREAM, cost, GIVEN.formats).sized(GIVEN) for rate in (1000, 1e5, 6e5)
    )
    assert (slow.lanes, slow.contexts, slow.cores) == (1, 1, 1)
    assert cost(slow) < cost(fast) < cost(fastest)
    assert fastest.cores > 1
    assert estimated_rate(fastest) > 1.1 * 6e5


def test_a_build_that_can_have_no_depth_gets_cores():
    config = Config.preset("lpnn")
    widest = Pace(Rate(1, 100), STREAM, cost, config.formats).cycles(config.replace(lanes=16))
    pace = Pace(Rate(2 * 100e6 / widest, 100), STREAM, cost, config.formats)
    build = pace.sized(config)
    assert build.contexts == 1 < build.cores
    assert pace.cycles(build) <= pace.max_cycles


def test_a_stream_has_one_scale_and_one_tolerance():
    assert len({case.tolerance for case in CASES}) == 3
    assert len({(case.tolerance, case.step) for case in STREAM}) == 1
    for case, sent in zip(CASES, STREAM, strict=True):
        assert sent.coordinates * sent.step == pytest.approx(case.coordinates * case.step)


def test_a_stream_keeps_the_points_past_the_capacity():
    points = pixel_scene(np.random.default_rng(0), 500, 0.05).points
    (case,) = Source(GIVEN, {"large": points}, 2.0, False, 0).as_sent()
    assert np.ptp(points - case.coordinates * case.step, axis=0) == pytest.approx(0, abs=1e-6)


def test_an_early_stop_adds_nothing_to_the_error_of_the_formats():
    whole = GIVEN.replace(early_stop=0)
    assert any(tasks.run_case(GIVEN, case, stops=True).course.stands for case in CASES)
    answers = tasks.refer((GIVEN, CASES, 0))
    references = [tasks.Reference(case, True, *answer) for case, answer in zip(CASES, answers, strict=True)]
    errors = tasks.compare((GIVEN, references))["errors"]
    assert errors == tasks.compare((whole, references))["errors"]
    assert 0 < max(errors) < 0.05


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--min-rate 1000", "give both"),
        ("--clock-mhz 100", "give both"),
        ("--min-rate 0 --clock-mhz 100", "above 0"),
        ("--min-rate 1000 --clock-mhz 100 --max-cycles 9000", "not both"),
        ("--min-rate 1000 --clock-mhz 100 --depth 2", "leave out --depth"),
        ("--min-rate 1000 --clock-mhz 100 --config pupil", "not for one with video"),
    ],
)
def test_a_bad_rate_is_named(flags, message, tmp_path, capsys):
    assert main(["explore", "-o", str(tmp_path / "out"), *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_rate_past_the_port_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match=r"one point a clock, so frames of 100 points .* than 9\d\d,\d{3} a"):
        explore(tmp_path / "out", SETS, min_rate=1e6, clock_mhz=100, **OPTIONS)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_rate_out_of_reach_names_the_most(done, tmp_path):
    folder = shutil.copytree(done[0], tmp_path / "copy")
    missed = explore(folder, SETS, min_rate=900_000, clock_mhz=100, **OPTIONS)
    assert (missed.recommended, list(folder.glob("*.toml"))) == (None, [])
    assert missed.summary.startswith("No build reaches 900,000 frames a second at 100 MHz.")
    assert f"counted on for {missed.rate:,}." in missed.summary


@pytest.mark.slow
def test_a_simulation_short_of_the_rate_fails_the_verification(done, tmp_path, monkeypatch):
    monkeypatch.setattr(verification, "regress", lambda config, simulator: [])
    monkeypatch.setattr(verification, "synthesise", lambda config, family, folder: estimate(config))
    monkeypatch.setattr(verification, "simulated_interval", lambda *_: 1000)
    folder = shutil.copytree(done[0], tmp_path / "copy")
    result = explore(folder, SETS, min_rate=RATE, clock_mhz=100, verify="icarus", **OPTIONS)
    assert result.failures == ["100,000 frames a second are short of the rate"]


@pytest.mark.slow
def test_verilator_reaches_the_rate_that_is_promised():
    config = Config()
    promised = Pace(Rate(RATE, 100), STREAM, cost, config.formats).cycles(config)
    assert 0.8 * promised < verification.simulated_interval(config, STREAM, "verilator") <= promised
