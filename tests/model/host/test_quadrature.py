import json
import math

import numpy as np
import pytest

from ovalcore import fit
from ovalcore_cli.main import main

T = np.linspace(0, math.tau, 300, endpoint=False)


def signals(x_offset, y_offset, x_amplitude, y_amplitude, phase):
    return np.column_stack([x_offset + x_amplitude * np.cos(T), y_offset + y_amplitude * np.sin(T + phase)])


def values(quadrature):
    return [getattr(quadrature, name) for name in quadrature.standard_errors]


@pytest.mark.parametrize(
    "truth", [(2048, 2040, 900, 700, 0.2), (0.5, 0.5, 0.3, 0.4, -1.4), (0, 7e6, 1, 1e5, 0.3)]
)
def test_it_gives_the_signals_and_makes_them_a_circle(truth):
    found = fit(signals(*truth)).quadrature
    assert np.subtract(values(found), truth) / [*truth[2:4], *truth[2:4], 1] == pytest.approx(
        [0] * 5, abs=1e-3
    )
    corrected = (signals(*truth) - [found.x_offset, found.y_offset]) @ found.matrix.T
    np.testing.assert_allclose(corrected, signals(0, 0, 1, 1, 0), atol=3e-3)


@pytest.mark.parametrize("truth", [(5, -3, 100, 100, 0), (5, -3, 100, 60, 0.7)])
def test_its_standard_errors_are_the_scatter_of_repeated_fits(truth):
    """Signals in exact quadrature make a circle, which has no angle. They have a phase all the same."""
    rng = np.random.default_rng(0)
    found = [fit(rng.normal(signals(*truth), 1)).quadrature for _ in range(200)]
    predicted = np.mean([list(each.standard_errors.values()) for each in found], axis=0)
    assert predicted == pytest.approx(np.std([values(each) for each in found], axis=0), rel=0.2)


def test_five_points_give_no_errors():
    assert set(fit(signals(0, 0, 2, 1, 0.1)[::60]).quadrature.standard_errors.values()) == {None}


def test_the_json_has_it(tmp_path, capsys):
    np.savetxt(tmp_path / "iq.csv", signals(1, 2, 3, 4, 0.5), delimiter=",")
    assert main(["fit", str(tmp_path / "iq.csv"), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)["quadrature"]
    assert [record[name] for name in record["standard_errors"]] == pytest.approx([1, 2, 3, 4, 0.5], abs=1e-3)
    assert record["matrix"][0] == pytest.approx([1 / 3, 0], abs=1e-3)
