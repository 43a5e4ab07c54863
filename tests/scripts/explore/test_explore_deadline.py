"""`ovalcore explore --max-cycles`, on few and easy scenes."""

import csv
import shutil

import numpy as np
import pytest

import ovalcore
from ovalcore import Config
from ovalcore.core.timing.latency import latency
from ovalcore.scenes import pixel_scene
from ovalcore_cli.explore import estimate, explore, verification
from ovalcore_cli.explore.cuts import CUTS, cut, without_spare_room
from ovalcore_cli.explore.schedules import Schedules
from ovalcore_cli.explore.timing import Deadline
from ovalcore_cli.explore.trials import Bench, Trial
from ovalcore_cli.main import main

POINTS, TARGET = 100, 0.3
SCENES = [pixel_scene(np.random.default_rng(seed), POINTS, 0.05) for seed in range(3)]
SETS = [scene.points for scene in SCENES]
OPTIONS = {"max_error": TARGET, "tolerance": 2.0, "quick": True, "scenes": 3, "jobs": 1}
WHOLE = without_spare_room(Config(early_stop=0, depth=1), POINTS)
ONE_LANE_CYCLES = latency(WHOLE.replace(lanes=1), POINTS).cycles
HALF_THE_TIME = ONE_LANE_CYCLES // 2


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deadline")
    return folder, explore(folder, SETS, max_cycles=HALF_THE_TIME, **OPTIONS)


class Scripted(Bench):
    """A bench of 100 scenes, whose error and lost fits are functions of the build."""

    def __init__(self, error=lambda config: 0.0, lost=lambda config: 0):
        super().__init__(None, [], 1, "ecp5", Config())
        self._error, self._lost = error, lost

    def measure(self, configs, phase):
        trials = [Trial(c, phase, (0,) * 100, 0, self._error(c), self._lost(c), {}, None, 0) for c in configs]
        self.trials |= {trial.config: trial for trial in trials}
        return trials


def only_draws_may_go(config):
    hardware = (config.search.window, config.search.windows, config.max_points)
    return 0.0 if hardware == (WHOLE.search.window, WHOLE.search.windows, WHOLE.max_points) else 9.0


def choose(max_cycles, search, fresh):
    return Schedules(WHOLE, WHOLE.formats, search, fresh, Deadline(max_cycles, POINTS), 1.0).choose()


def test_the_choice_meets_the_deadline_and_finds_the_ellipses(done):
    folder, result = done
    config = Config.load(folder / "recommended.toml")
    assert latency(config, POINTS).cycles <= result.cycles <= HALF_THE_TIME
    assert config == result.recommended
    assert (config.early_stop, config.contexts, config.cores) == (0, 1, 1)
    assert estimate(config).dsp <= estimate(Config()).dsp / 2
    assert result.confirmed.meets(TARGET)
    for scene in SCENES:
        assert ovalcore.fit(scene.points, tolerance=2, config=config).ellipse.gap(scene.truth) < 1


def test_the_files_show_cost_against_cycles(done):
    with (done[0] / "builds.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for key in ("lanes", "window", "draws", "starts", "passes", "cycles", "cost"):
        assert len({row[key] for row in rows}) > 1
    page = (done[0] / "report.html").read_text(encoding="utf-8")
    assert page.count('<img src="data:image/png') == 5
    assert f"--max-cycles {HALF_THE_TIME}" in page


@pytest.mark.slow
def test_a_deadline_out_of_reach_names_the_least_and_that_one_is_met(done, tmp_path):
    folder = shutil.copytree(done[0], tmp_path / "copy")
    missed = explore(folder, SETS, max_cycles=100, **OPTIONS)
    assert (missed.recommended, missed.cycles, list(folder.glob("*.toml"))) == (None, None, [])
    assert missed.summary.startswith("No build meets the deadline of 100 cycles")
    assert f"is {missed.least_cycles:,} cycles" in missed.summary
    met = explore(folder, SETS, max_cycles=missed.least_cycles, **OPTIONS)
    assert (met.cycles, met.least_cycles) == (missed.least_cycles, None)


@pytest.mark.slow
def test_a_simulation_past_the_deadline_fails_the_verification(done, tmp_path, monkeypatch):
    monkeypatch.setattr(verification, "regress", lambda config, simulator: [])
    monkeypatch.setattr(verification, "synthesise", lambda config, family, folder: estimate(config))
    monkeypatch.setattr(verification, "simulated_cycles", lambda *_: HALF_THE_TIME + 1)
    folder = shutil.copytree(done[0], tmp_path / "copy")
    (failure,) = explore(folder, SETS, max_cycles=HALF_THE_TIME, verify="icarus", **OPTIONS).failures
    assert "past the deadline" in failure


def test_the_search_stays_whole_where_a_cut_saves_nothing():
    best = choose(ONE_LANE_CYCLES, Scripted(only_draws_may_go), Scripted())
    assert best.config == WHOLE.replace(lanes=1)


def test_the_search_is_cut_no_more_than_saves_a_lane():
    best = choose(ONE_LANE_CYCLES - 1, Scripted(only_draws_may_go), Scripted())
    assert (best.config.lanes, len(best.notches)) == (1, 1)


def test_a_deadline_out_of_reach_gets_the_fastest_build():
    schedules = Schedules(
        WHOLE, WHOLE.formats, Scripted(only_draws_may_go), Scripted(), Deadline(9, POINTS), 1
    )
    assert schedules.choose().cycles == min(build.cycles for build in schedules.builds)


def test_a_cut_that_loses_fits_only_on_the_confirming_scenes_is_refused():
    fresh = Scripted(lost=lambda config: 2 * (config != WHOLE))
    assert choose(ONE_LANE_CYCLES - 1, Scripted(only_draws_may_go), fresh).config == WHOLE.replace(lanes=2)


@pytest.mark.parametrize(
    ("search", "fresh", "reason"),
    [
        (
            {"error": lambda c: 9.0 * (c != WHOLE)},
            {},
            "error is 9 in 100 search scenes, where 0.6 is allowed",
        ),
        (
            {"error": lambda c: 9.0 * (c not in (WHOLE, cut(WHOLE, ["draws"])))},
            {"lost": lambda c: 2 * (c != WHOLE)},
            "loses 2 fits in 100 confirming",
        ),
    ],
)
def test_each_cheaper_build_is_turned_down_for_its_own_reason(search, fresh, reason):
    deadline = Deadline(int(ONE_LANE_CYCLES / 1.02), POINTS)
    schedules = Schedules(WHOLE, WHOLE.formats, Scripted(**search), Scripted(**fresh), deadline, 1.0)
    best = schedules.choose()
    (slow, why), *others = schedules.turned_down
    assert (slow.config, why) == (WHOLE.replace(lanes=1), "too slow: it takes 2.0% more cycles than allowed")
    assert any(reason in why for _, why in others)
    assert all(build.cost < best.cost and build.cycles <= deadline.max_cycles for build, _ in others)


@pytest.mark.parametrize("name", CUTS)
def test_each_cut_saves_cycles_that_are_counted_exactly(name):
    whole, points = Config(lanes=2, max_points=256, early_stop=0), 256
    shorter = cut(whole, [name])
    cycles = Deadline(1, points).cycles(shorter)
    assert latency(shorter, points).cycles == cycles < latency(whole, points).cycles


def test_the_deadline_covers_frames_smaller_than_a_thinned_one():
    config = Config(lanes=1, max_points=256)
    assert latency(config, 270).cycles < latency(config, 256).cycles <= Deadline(1, 270).cycles(config)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--max-cycles 0", "1 or more"),
        ("--max-cycles 9000 --lanes 2", "leave out --lanes"),
        ("--max-cycles 9000 --cores 2", "leave out --cores"),
    ],
)
def test_a_bad_deadline_is_named(flags, message, tmp_path, capsys):
    assert main(["explore", "-o", str(tmp_path / "out"), *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_verilator_takes_the_cycles_that_were_promised(done):
    config = done[1].recommended
    simulated = verification.simulated_cycles(config, POINTS, "verilator")
    assert latency(config, POINTS).cycles == simulated <= done[1].cycles
