import csv
import math
import re

import numpy as np
import pytest
from PIL import Image, ImageDraw

from ovalcore.core.network import reference
from ovalcore.ellipse import Ellipse
from ovalcore.scenes import PAPER_ELLIPSE
from ovalcore_cli.main import main
from ovalcore_cli.reproduce import methods
from ovalcore_cli.reproduce.dynamics import trace_settling
from ovalcore_cli.reproduce.measure import VARIATIONS
from ovalcore_cli.reproduce.methods import METHODS, Trial, run_trial
from ovalcore_cli.reproduce.page import verdict
from ovalcore_cli.reproduce.photos import MOST_POINTS, load_photos
from ovalcore_cli.reproduce.scoring import Score, holds_to, score, succeeded
from ovalcore_cli.reproduce.sweeps import SWEEPS, TUNING


def outcome(**changes):
    return {"ellipse": list(PAPER_ELLIPSE._replace(**changes)), "error": None}


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def short_network(monkeypatch):
    full = methods.paper_config
    monkeypatch.setattr(methods, "paper_config", lambda **changes: full(**changes | {"steps": 200}))


def test_a_failed_fit_is_counted_and_charged():
    found = score([outcome(a=2.05), outcome(cx=0.2), outcome(a=1e9), {"ellipse": None, "error": "none"}])
    assert found[:3] == (4, 1, 1)
    np.testing.assert_allclose(found.deviation, np.array([2.2, 2, 4.05, 2, math.pi / 2]) / 4)


def test_theta_is_compared_modulo_pi():
    assert score([outcome(theta=3.1)]).deviation[4] == pytest.approx(math.pi - 3.1 + PAPER_ELLIPSE.theta)


def test_a_method_holds_only_until_its_first_fall():
    scores = {level: Score(10, hits, 0, np.zeros(5)) for level, hits in enumerate([10, 9, 8, 10, 4])}
    assert (holds_to(scores), holds_to(scores, 0.5), holds_to({4: scores[4]})) == (1, 3, None)


@pytest.mark.parametrize(
    ("claim", "held", "expected"),
    [
        ((2,), None, "breaks earlier"),
        ((2,), 0, "breaks earlier"),
        ((2, 4), 4, "as claimed"),
        ((4, 6), 2, "as claimed"),
        ((4, 6), 0, "breaks earlier"),
        ((2,), 4, "holds longer"),
        ((3,), 2, "not resolved"),
    ],
)
def test_verdicts(claim, held, expected):
    assert verdict(claim, [0, 2, 4, 6], held) == expected


@pytest.mark.parametrize("sweep", SWEEPS, ids=lambda sweep: sweep.noise + str(sweep.number))
def test_the_fast_profile_finds_the_ellipse_at_every_level(sweep):
    for level in sweep.levels:
        assert score([run_trial(Trial("fast", sweep.points(level, 0, i))) for i in range(50)]).rate >= 0.98


@pytest.mark.parametrize("norm", ["l0", "l1"])
@pytest.mark.parametrize("sweep", SWEEPS, ids=lambda sweep: sweep.noise + str(sweep.number))
def test_the_lpnn_rows_hold_where_the_paper_claims(sweep, norm):
    trials = [Trial(f"{norm}-lpnn", sweep.points(sweep.claims[norm][0], 0, i)) for i in range(20)]
    assert score([run_trial(trial) for trial in trials]).successes == 20


def test_tuning_never_sees_a_scored_scene():
    assert not np.array_equal(SWEEPS[0].points(1, 0, 0), SWEEPS[0].points(1, 0, 0, stream=TUNING))


def test_at_full_length_l0_ignores_outliers_in_both_engines_and_l2_does_not():
    points = SWEEPS[0].points(0.5657, 0, 0)
    found = {name: run_trial(Trial(name, points)) for name in ("l0-float", "l0-fixed", "l2-fixed")}
    assert [score([one]).successes for one in found.values()] == [1, 1, 0]


def test_l1_misses_because_it_has_not_settled():
    points = SWEEPS[2].points(10, 0, 0)
    options = {variation.label: variation.options for variation in VARIATIONS}
    labels = ("as in the experiments", "four times as long", "C1 = C2 = 100")
    found = [succeeded(run_trial(Trial("l1-float", points, options[label]))) for label in labels]
    assert found == [False, True, True]


def test_the_settling_plot_is_in_the_units_of_the_equations():
    points = SWEEPS[0].points(0.5, 0, 0)
    trace = trace_settling(Trial("l0-float", points, {"steps": 200}))
    X, alpha = reference.feature_matrix(points - points.mean(axis=0)), Ellipse(0, 0, 0.1, 0.1, 0).conic()
    alpha = np.append(alpha, 2 * alpha[0])
    state = reference.State(X.T @ alpha, alpha, np.zeros(100), 0, 0)
    for _ in range(200):
        state = reference.euler_step(state, X, reference.Constants())
    assert trace["time"][-1] == pytest.approx(200e-4)
    for name, expected in state._asdict().items():
        np.testing.assert_allclose(
            np.sort(trace[name][-1], None), np.sort(expected, None), rtol=0.03, atol=1e-4
        )


def test_the_sample_photographs_get_pepper_at_the_papers_density():
    photos = load_photos(None, None, seed=0)
    area = sum((x1 - x0) * (y1 - y0) for x0, y0, x1, y1 in (photo.region for photo in photos))
    assert sum(len(photo.pepper) for photo in photos) / area == pytest.approx(0.001, rel=0.25)
    assert all(200 < len(photo.points) <= MOST_POINTS for photo in photos)


@pytest.mark.usefixtures("short_network")
def test_a_sweep_writes_tables_that_agree_and_a_second_run_reuses_it(tmp_path, capsys):
    command = ["reproduce", "-o", str(tmp_path), "--experiment=3", "--quick", "--trials=2", "--jobs=1"]
    command += [f"--method={name}" for name in ("l0-float", "l0-fixed", "fast", "dlsf")]
    assert main(command) == 0
    summary, trials = table(tmp_path / "summary.csv"), table(tmp_path / "trials.csv")
    successes = {(row["method"], row["level"]): int(row["successes"]) for row in summary}
    assert (successes["dlsf", "0"], successes["dlsf", "40"], successes["fast", "40"]) == (2, 0, 2)
    assert len(trials) == 2 * len(summary) == 40
    assert sum(int(row["success"]) for row in trials) == sum(successes.values())
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<td>fast profile</td><td></td><td>40 (40)</td>" in page
    assert re.findall(r'src="([^;]*)', page) == ["data:image/png"] * 3
    assert str(tmp_path) not in page
    capsys.readouterr()
    assert main(command) == 0
    assert capsys.readouterr().out.startswith("0 fits run")
    assert table(tmp_path / "trials.csv") == trials


@pytest.mark.usefixtures("short_network")
def test_every_method_runs_on_a_users_image(tmp_path, monkeypatch):
    monkeypatch.setitem(METHODS, "ransac", METHODS["ransac"]._replace(grid=({},)))  # slow to tune
    picture, path = Image.new("L", (90, 70)), tmp_path / "=<b>.png"
    ImageDraw.Draw(picture).ellipse((20, 15, 70, 45), fill=200)
    picture.save(path)
    assert (
        main(["reproduce", f"-o{tmp_path}", "--experiment=4", "--trials=1", "--jobs=1", f"--image={path}"])
        == 0
    )
    rows = {row["method"]: row for row in table(tmp_path / "images.csv")}
    assert list(rows) == list(METHODS)
    for method in ("fast", "sbm", "rcls", "ransac"):
        assert [float(rows[method][name]) for name in ("cx", "cy", "a")] == pytest.approx(
            [45, 30, 25.5], abs=0.7
        )
    assert rows["fast"]["image"] == "'=<b>.png"
    assert "<b>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    tried = [int(row["successes"]) for row in table(tmp_path / "tuning.csv") if row["method"] == "rcls"]
    assert tried[0] == max(tried) > min(tried)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--method=hough", "choose from"),
        ("--trials=0", "1 or more"),
        ("--image=absent.png", "absent.png"),
        ("--image=a.png --experiment=1", "Experiment 4"),
        ("--roi=1,2,3,4", "--image"),
    ],
)
def test_bad_options_stop_before_any_work(tmp_path, capsys, arguments, message):
    assert main(["reproduce", "-o", str(tmp_path / "out"), *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
