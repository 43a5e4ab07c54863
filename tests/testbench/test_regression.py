import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ovalcore_hdl
from ovalcore.core.timing.latency import latency
from ovalcore_cli.main import main
from ovalcore_tb.regression import run_regression, standard_builds
from ovalcore_tb.runner import MOST_CYCLES

BUILDS = standard_builds()
PASS_BY_PASS = "passes_equal_the_model_for_each_threshold"
# Icarus is some twenty times slower, so it runs every unit and only some benches of the whole core.
ON_ICARUS = (
    r"benches\.(front_end|network|control|scalar)\.|each_threshold|gaps=0\.5/back_pressure=0\.8|refuse"
)


def check(results, least):
    assert [f"{r.test}: {r.failure}" for r in results if r.failure] == []
    assert len(results) >= least


SLOW_BUILDS = [pytest.param(build, marks=pytest.mark.slow) for build in ("one-lane", "two-cycle", "lpnn")]

# The bins of the coverage plan that these builds do not have to meet.
OUT_OF_REACH = {
    # It needs 24 inliers in patches and more points that lead away, and these builds hold 32.
    **{build: {"PATCHY"} for build in ("one-lane", "two-cycle", "serial")},
    # The published steps are too small to settle or to fill these wide formats within a bench's few passes.
    "paper": {"OK", "feature", "gradient", "multiplier", "pull", "neuron", "neuron_copy", "neuron_step"},
    # The position and the coefficients saturate first. None of the search's 1,800 wild frames gets past them.
    "lpnn": {"feature", "residual", "gradient", "error", "gram", "neuron", "neuron_copy", "neuron_step"},
}


@pytest.mark.parametrize("build", ["default", "paper", "odd", "serial", *SLOW_BUILDS])
def test_verilator(build):
    coverage = {}
    check(list(run_regression({build: BUILDS[build]}, "verilator", jobs=1, coverage=coverage)), 26)
    assert {case for (_, case), hits in coverage[build].items() if not hits} <= OUT_OF_REACH.get(build, set())


@pytest.mark.parametrize("build", ["one-lane", "paper"])
def test_icarus(build):
    check(list(run_regression({build: BUILDS[build]}, "icarus", 1, only=ON_ICARUS, jobs=1)), 15)


@pytest.mark.parametrize("simulator", ["verilator", "icarus"])
def test_lpnn_equals_the_model_after_every_pass_of_its_whole_schedule(simulator):
    assert latency(BUILDS["lpnn"], 100).cycles <= MOST_CYCLES[simulator]  # or the bench would shorten it
    check(list(run_regression({"lpnn": BUILDS["lpnn"]}, simulator, only="bus_idle", jobs=1)), 1)


def test_two_cycles_for_a_point():
    """Only the lanes and the pace of the jobs differ from the serial build's."""
    only = f"matvec|issuer|{PASS_BY_PASS}"
    check(list(run_regression({"two-cycle": BUILDS["two-cycle"]}, "icarus", only=only, jobs=1)), 5)


@pytest.fixture
def config_file(tmp_path):
    BUILDS["one-lane"].save(tmp_path / "build.toml")
    return str(tmp_path / "build.toml")


@pytest.mark.parametrize(
    ("file", "old", "new", "signal"),
    [
        (
            "arithmetic.py",
            "return 1 << (site.shift - 1) if",
            "return 1 << (site.shift - 1) >> 1 if",
            "pass 0",
        ),
        (
            "network/update.py",
            '"alpha_less_pulled", lambda a, b: a - b',
            '"alpha_less_pulled", lambda a, b: a + b',
            "candidate 0: alpha[",
        ),
        ("network/threshold.py", "Cat(negative.value, ", "Cat(1, ", "z - u and inside in mode 0"),
    ],
    ids=["rounding", "sign", "comparison"],
)
def test_a_changed_rtl_fails_and_says_where(tmp_path, config_file, file, old, new, signal):
    mutant = tmp_path / "mutant" / "ovalcore_hdl"
    shutil.copytree(Path(ovalcore_hdl.__file__).parent, mutant)
    source = (mutant / file).read_text()
    assert source.count(old) == 1
    (mutant / file).write_text(source.replace(old, new))
    command = ["regress", "--sim", "icarus", "--config", config_file, "--seed", "7", "--jobs", "1"]
    only = "threshold_at" if "threshold" in file else PASS_BY_PASS
    done = subprocess.run(
        [sys.executable, "-m", "ovalcore_cli", *command, "--only", only],
        env=os.environ
        | {
            "PYTHONPATH": os.pathsep.join([str(mutant.parent), *sys.path]),
            "OVALCORE_CACHE": str(tmp_path / "cache"),
        },
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1, done.stderr
    assert signal in done.stdout
    assert "(seed 7)" in done.stdout
    assert "0 passed, 1 failed" in done.stdout


def test_waves_are_saved(tmp_path, config_file, capsys):
    waves = tmp_path / "my waves"
    command = [
        "regress",
        "--sim",
        "icarus",
        "--config",
        config_file,
        "--only",
        "features_make",
        "--waves",
        str(waves),
    ]
    assert main(command) == 0
    assert "1 passed, 0 failed" in capsys.readouterr().out
    assert (waves / "custom-units.fst").stat().st_size > 1000


@pytest.mark.parametrize(
    ("pattern", "message"), [("no_such_test", "no test matches"), ("(", "not a regular")]
)
def test_a_run_of_nothing_is_an_error(config_file, capsys, pattern, message):
    assert main(["regress", "--sim", "icarus", "--config", config_file, "--only", pattern]) == 2
    assert message in capsys.readouterr().err


def test_a_missing_simulator_is_an_error(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["regress", "--sim", "icarus"]) == 2
    assert "apt-get install iverilog" in capsys.readouterr().err
