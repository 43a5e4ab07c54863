"""`ovalcore explore` from end to end, on few scenes."""

import csv
import html
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import ovalcore
from ovalcore import Config, FitError, InputError
from ovalcore.core.compiled import run_fast
from ovalcore.scenes import pixel_scene
from ovalcore_cli.explore import estimate, explore, verification
from ovalcore_cli.explore.cost import price
from ovalcore_cli.explore.output import figures
from ovalcore_cli.explore.scenes import Source
from ovalcore_cli.explore.tasks import run_case
from ovalcore_cli.main import main
from ovalcore_cli.runner import JOURNAL_NAME
from ovalcore_cli.synth.targets import Resources

HOSTILE = '=<script>"$x$'
TARGET = 0.1
SETS = {
    name: pixel_scene(np.random.default_rng(seed), 64, 0.1).points
    for seed, name in enumerate([HOSTILE, "b", "c"])
}
OPTIONS = {
    "config": Config(lanes=1),
    "max_error": TARGET,
    "tolerance": 2.0,  # clear of the noise, so that no fit hangs on one point at the edge of its band
    "quick": True,
    "scenes": 8,
    "jobs": 1,
}
RESULTS = ("recommended.toml", "uniform.toml", "results.csv")


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explored")
    return folder, explore(folder, SETS, **OPTIONS)


@pytest.fixture
def copy(done, tmp_path):
    """A folder whose journal spares most of the work."""
    return Path(shutil.copytree(done[0], tmp_path / "copy"))


def read_rows(folder):
    with (folder / "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write_files(folder):
    for index, points in enumerate(SETS.values()):
        np.savetxt(folder / f"{index}.csv", points, delimiter=",")
    return [str(folder / f"{index}.csv") for index in range(len(SETS))]


def test_the_choice_meets_the_target_through_the_public_fit(done):
    folder, result = done
    assert Config.load(folder / "recommended.toml") == result.recommended
    gaps = [
        ovalcore.fit(points, tolerance=2, config=result.recommended.replace(early_stop=0)).ellipse.gap(
            ovalcore.fit(points, tolerance=2, config=Config(early_stop=0), engine="float").ellipse
        )
        for points in SETS.values()
    ]
    assert 0 < min(gaps) <= max(gaps) <= TARGET
    assert result.recommended.replace(formats=Config().formats) == OPTIONS["config"]


def test_the_choice_is_no_dearer_than_one_width_for_all(done):
    folder, result = done
    uniform = Config.load(folder / "uniform.toml")
    assert len({f.width for name, f in uniform.formats.items() if name not in ("scalar", "neuron")}) == 1
    assert result.uniform.meets(TARGET)
    assert price(estimate(result.recommended), "ecp5") <= price(estimate(uniform), "ecp5")


def test_the_table_has_every_trial(done):
    folder, result = done
    rows = read_rows(folder)
    searched = [row for row in rows if row["scenes"] == "search"]
    assert len(searched) == len(result.trials)
    assert {row["version"] for row in rows} == {"1"}
    assert {"fraction", "rounding", "uniform", "joint"} <= {row["phase"] for row in searched}
    assert {row["state_rounding"] for row in searched} == {"nearest", "floor", "even"}
    assert sum(row["on_front"] == "1" for row in rows) == len(result.front) > 2
    (chosen,) = (row for row in rows if (row["scenes"], row["role"]) == ("confirm", "recommended"))
    assert float(chosen["p95_error"]) == pytest.approx(result.confirmed.p95, rel=1e-5)
    assert int(chosen["feature_fraction"]) == result.recommended.formats.feature.fraction
    assert not {"nan", "inf"} & {cell for row in rows for cell in row.values()}


def test_the_report_stands_alone_and_keeps_names_as_text(done):
    page = (done[0] / "report.html").read_text(encoding="utf-8")
    assert page.count('<img src="data:image/png') == 4
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert "<script" not in page
    assert HOSTILE in html.unescape(page)


def test_no_word_length_compiled_the_model_again(done):
    assert len(done[1].trials) > 100
    assert len(run_fast.signatures) == 2  # the fixed engine and the float one


def test_an_interrupted_run_keeps_its_work_and_ends_the_same(done, tmp_path):
    def interrupt(step):
        if "jointly" in step:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        explore(tmp_path, SETS, announce=interrupt, **OPTIONS)
    assert [path.name for path in tmp_path.iterdir()] == [JOURNAL_NAME]
    kept, steps = len((tmp_path / JOURNAL_NAME).read_text().splitlines()) - 1, []
    explore(tmp_path, SETS, announce=steps.append, **OPTIONS)
    assert steps[-1].startswith(f"{kept} of ")
    for name in (*RESULTS, JOURNAL_NAME):
        assert (tmp_path / name).read_bytes() == (done[0] / name).read_bytes()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_files(done, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        explore(tmp_path, SETS, scheduler=cluster.scheduler_address, **OPTIONS)
    for name in RESULTS:
        assert (tmp_path / name).read_bytes() == (done[0] / name).read_bytes()


def test_a_target_out_of_reach_is_said_and_leaves_no_choice(copy, tmp_path, capsys):
    flags = ["--quick", "--scenes", "4", "--jobs", "1", "--max-error", "1e-9"]
    assert main(["explore", "-o", str(copy), *flags, *write_files(tmp_path)]) == 1
    assert capsys.readouterr().out.startswith("No configuration meets the target of 1e-09.")
    assert "No configuration meets" in (copy / "report.html").read_text(encoding="utf-8")
    assert not list(copy.glob("*.toml"))
    assert {row["meets_target"] for row in read_rows(copy)} == {"0"}


def test_a_failing_regression_is_reported(done, copy, monkeypatch):
    monkeypatch.setattr(verification, "regress", lambda config, simulator: ["lane: r differs"])
    monkeypatch.setattr(verification, "synthesise", lambda config, family, folder: Resources(1234, 2, 3, 4))
    result = explore(copy, SETS, verify="icarus", **OPTIONS)
    assert result.failures == ["lane: r differs"]
    for text in (result.summary, (copy / "report.html").read_text(encoding="utf-8")):
        assert "The regression on icarus fails" in text
        assert "1,234" in text
    assert done[1].failures is None


def test_the_paper_profile_searches_its_neurons_too(tmp_path):
    short = Config.paper(steps=400).replace(lanes=1, start_radius=1.0)
    result = explore(tmp_path, config=short, quick=True, scenes=2, max_error=0.01, target="xc7", jobs=1)
    assert result.confirmed.meets(0.01)
    assert len({trial.config.formats.neuron.fraction for trial in result.trials}) > 3
    assert result.confirmed.resources == estimate(result.recommended, "xc7")


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["missing.csv"], 2, "missing.csv: No such file"),
        (["line.csv"], 1, "line.csv: the points are collinear"),
        (["--max-error", "nan"], 2, "expected a number above 0"),
        (["--headroom", "0.5"], 2, "headroom must be from 1"),
        (["--operand-bits", "3"], 2, "operand_bits must be from 8"),
        (["--lanes", "17", "--profile", "paper"], 2, "lanes must be from 1 to 16"),
        (["--profile", "paper", "--config", "small"], 2, "conflicts"),
        (["--config", "typo.toml"], 2, "did you mean 'formats.feature'"),
        (["--config", "wide.toml"], 2, "the width of formats.feature"),
        (["--columns", "x,y"], 2, "none is given"),
        (["-o", "line.csv"], 2, "it is a file"),
        (["-o", ""], 2, "is empty"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(flags, code, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("line.csv").write_text("".join(f"{i},{2 * i}\n" for i in range(20)))
    Path("typo.toml").write_text("[formats.faeture]\nfraction = 12\n")
    Path("wide.toml").write_text("[formats.feature]\nfraction = 40\n")
    assert main(["explore", "-o", "out", *flags]) == code
    assert message in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"sets": []}, InputError, "sets is empty"),
        ({"sets": "points.csv"}, InputError, "a list or a dict"),
        ({"sets": np.zeros((9, 2))}, InputError, "set 1: points must have the shape"),
        ({"sets": {"few": [[0, 0], [1, 2]]}}, FitError, "few: an ellipse needs"),
        ({"max_error": float("nan")}, InputError, "max_error"),
        ({"max_cycles": 1.5}, InputError, "max_cycles must be a whole number"),
        ({"target": "ice40"}, InputError, "target must be one of"),
        ({"verify": "questa"}, InputError, "verify must be one of"),
        ({"config": 3}, InputError, "config must be"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message, tmp_path):
    with pytest.raises(error, match=message):
        explore(tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_documented_command_finds_nothing_much_cheaper_than_the_tiny_preset(tmp_path):
    flags = ["--config", "tiny", "--max-error", "0.1", "--operand-bits", "18", "--quick"]
    assert main(["explore", "-o", str(tmp_path), *flags]) == 0
    found, tiny = Config.load(tmp_path / "recommended.toml"), Config.preset("tiny")
    assert found.replace(formats=tiny.formats) == tiny
    assert price(estimate(found), "ecp5") >= 0.97 * price(estimate(tiny), "ecp5")


def test_the_convergence_chart_follows_the_winner():
    config = Config(lanes=1, settle=False)
    cases, _ = Source(config, {}, None, False, 0).split(1, 0)
    case, figure = figures.convergence(cases, config, config)
    last = [line.get_ydata()[-1] for line in figure.axes[0].lines[1::2]]  # the fixed engine's dots
    answer = np.array(run_case(config, case).packet[-6:])
    assert abs(np.dot(last, answer)) == pytest.approx(np.linalg.norm(last) * np.linalg.norm(answer), rel=1e-6)
