"""The plain numpy rules against the Lagrangian, and the float engine against those rules."""

import numpy as np
import pytest

from ovalcore import Config, Ellipse, Gains, Search, Stage, run_frame
from ovalcore.config import NORMS
from ovalcore.contract.settings import setting_table
from ovalcore.contract.tables import row_weights
from ovalcore.core.network.reference import (
    Constants,
    State,
    TimeConstants,
    derivatives,
    euler_step,
    feature_matrix,
    threshold,
)
from ovalcore.scenes import paper_scene


def lagrangian(cost, z, alpha, zeta, beta, gamma, X, k):
    A, B, C, D, E, F, G = alpha
    h1 = A * A + B * B + C * C + D * D + E * E + F * F - 1
    h2 = B * B - 4 * A * C + G * G - k.epsilon
    gap = z - X.T @ alpha
    penalties = k.c0 * gap @ gap + k.c1 * h1**2 + k.c2 * h2**2
    return cost(z) + zeta @ gap + beta[0] * h1 + gamma[0] * h2 + penalties / 2


def slope(function, arguments, name, step=1e-6):
    moves = step * np.eye(len(arguments[name]))
    ahead = [function(**arguments | {name: arguments[name] + move}) for move in moves]
    behind = [function(**arguments | {name: arguments[name] - move}) for move in moves]
    return (np.array(ahead) - behind) / (2 * step)


COSTS = {
    "l0": lambda z: np.count_nonzero(z) / 2,
    "l1": lambda z: np.abs(z).sum(),
    "l2": lambda z: z @ z,
}


@pytest.mark.parametrize("norm", COSTS)
def test_rules_descend_and_ascend_the_lagrangian(norm):
    rng, k = np.random.default_rng(0), Constants(norm=norm)
    X = feature_matrix(rng.normal(size=(12, 2)))
    state = State(rng.normal(0, 2, 12), rng.normal(size=7), rng.normal(size=12), 0.3, -0.7)
    z, rules = threshold(state.u, k), derivatives(state, X, k)
    at = dict(state._asdict(), beta=np.array([0.3]), gamma=np.array([-0.7]), z=z, X=X, k=k, cost=COSTS[norm])
    del at["u"]

    assert rules.alpha == pytest.approx(-slope(lagrangian, at, "alpha"), rel=1e-6)
    for name in ("zeta", "beta", "gamma"):
        assert np.ravel(getattr(rules, name)) == pytest.approx(slope(lagrangian, at, name), rel=1e-5)
    # At z = 0 the cost has no slope, and u stands in for one.
    active, smooth = z != 0, slope(lagrangian, at | {"cost": lambda z: 0}, "z")
    assert active.sum() > 3
    assert rules.u[active] == pytest.approx(-slope(lagrangian, at, "z")[active], rel=1e-5)
    assert rules.u[~active] == pytest.approx(-(smooth + state.u)[~active], rel=1e-5)


@pytest.mark.parametrize(("delta", "norm"), [(0, "l0"), (1, "l1")])
def test_a_steep_general_threshold_is_hard_or_soft(delta, norm):
    u = np.array([-3, -1.01, -0.99, 0, 0.5, 1.01, 2])
    assert threshold(u, Constants("general", delta=delta)) == pytest.approx(threshold(u, Constants(norm)))


def traced(config):
    """The float engine's trace, and the normalised points that it saw."""
    frame = paper_scene(np.random.default_rng(1), outliers=10, level=0.5).points[::2] * 4000
    run = run_frame(frame, config, exact=False, trace=1)
    lengths = np.array([run.packet.origin_x, run.packet.origin_y, run.packet.unit])
    *origin, unit = lengths * 2.0 ** (config.coordinate_bits - 26)
    return run.trace, (frame - origin) / unit


@pytest.mark.parametrize("norm", NORMS)
def test_float_engine_takes_the_papers_euler_steps(norm):
    mu, steps = 2.0**-13, 1500  # a power of two, so that the gains are exact
    config = Config.paper(mu=mu, steps=steps).replace(norm=norm, eta=8.0, delta=0.25)
    trace, points = traced(config)
    formats, k = config.formats, Constants(norm, eta=8, delta=0.25, epsilon=0)

    def state(row):
        u, zeta = (values[row] / 2**formats.neuron.fraction for values in (trace.u, trace.zeta))
        beta, gamma = (v[row] / 2**formats.multiplier.fraction / (2 * mu) for v in (trace.beta, trace.gamma))
        return State(u, trace.alpha[row] / 2**formats.state.fraction, zeta, beta, gamma)

    expected, X = state(0), feature_matrix(points)
    for _ in range(steps - 1):
        expected = euler_step(expected, X, k, mu)
    assert np.abs(expected.alpha - state(0).alpha).max() > 0.1
    for found, wanted in zip(state(-1), expected, strict=True):
        assert found == pytest.approx(wanted, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("norm", COSTS)
def test_lpnn_is_the_same_rules_with_a_time_constant_for_each(norm):
    config = Config.preset("lpnn").replace(norm=norm)
    trace, points = traced(config)
    formats, gain = (
        config.formats,
        {name: s.reset / 2**s.fraction for name, s in setting_table(config).items()},
    )
    column, row = (np.abs(points) * 8).astype(int).T
    X = feature_matrix(points) * np.take(row_weights(config), 32 * row + column) / 2**formats.feature.fraction

    divisor = 128 if norm == "l2" else 64  # near the 50 points, which count twice under l2
    tau_alpha, tau_u = divisor / gain["stage0_step"], 1 / config.gains.neuron_step
    tau_beta, tau_gamma = (2 / (gain[name] * tau_alpha) for name in ("norm_rate", "ellipse_rate"))
    tau = TimeConstants(tau_u, tau_alpha, tau_u, tau_beta, tau_gamma)
    c1, c2 = (gain[name] * tau_alpha / 2 for name in ("norm_penalty", "ellipse_penalty"))

    def state(row):
        u, zeta = (values[row] / 2**formats.neuron.fraction for values in (trace.u, trace.zeta))
        beta, gamma = (
            v[row] / 2**formats.multiplier.fraction * tau_alpha / 2 for v in (trace.beta, trace.gamma)
        )
        return State(u, trace.alpha[row] / 2**formats.state.fraction, zeta, beta, gamma)

    expected, velocity = state(0), np.append(trace.velocity[0], 0) / 2**formats.state.fraction
    for lam in trace.lam[1:] / 2**formats.residual.fraction:
        k = Constants(norm, 1, c1, c2, lam, epsilon=0)
        drive = derivatives(expected._replace(beta=0, gamma=0), X, k._replace(c1=0, c2=0)).alpha
        coast = gain["stage0_momentum"] * velocity
        expected, velocity = euler_step(expected, X, k, 1, tau), coast + drive / tau_alpha
        expected = expected._replace(alpha=expected.alpha + coast)
    assert np.abs(expected.alpha - state(0).alpha).max() > 0.1
    for found, wanted in zip(state(-1), expected, strict=True):
        assert found == pytest.approx(wanted, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize(("norm", "step"), [("l0", 2.0), ("l1", 0.25)])
def test_fast_profile_is_the_same_rules_with_resting_neurons(norm, step):
    gains, momentum = Gains(1 / 4, 1 / 64, 1 / 8, 1 / 256), 0.5
    stages, search = (Stage(1, 8, 0.125, 0.125, step, momentum, 0.1),), Search(cell_points=0, draws=0)
    config = Config(norm=norm, start_radius=1.3, gains=gains, stages=stages, search=search)
    trace, points = traced(config)
    alpha, velocity, beta, gamma = (v / 2**20 for v in (trace.alpha, trace.velocity, trace.beta, trace.gamma))
    middles = (np.floor(np.abs(points) * 8) + 0.5) / 8
    X = feature_matrix(points) * 2 / (2 + np.square(middles).sum(1))
    r, nothing = X.T @ alpha[-2], np.zeros(len(points))

    data = State(r, alpha[-2], nothing, 0, 0)
    drive = derivatives(data, X, Constants(norm, c0=1, c1=0, c2=0, lam=0.125)).alpha
    constraints = Constants(norm, c0=0, c1=gains.norm_penalty / 2, c2=gains.ellipse_penalty / 2)
    rules = derivatives(data._replace(beta=beta[-2] / 2, gamma=gamma[-2] / 2), X, constraints)
    averaging = 2.0 ** (int(np.log2(3 * (np.sum(np.abs(r) <= 0.125) + 4))) - 1)
    moved = momentum * np.append(velocity[-2], 0) + step * drive / averaging + rules.alpha

    assert np.abs(moved).max() > 1e-3
    assert alpha[-1] == pytest.approx(alpha[-2] + moved, abs=2e-6)  # the weights are rounded
    assert beta[-1] == pytest.approx(beta[-2] + gains.norm_rate * rules.beta)
    assert gamma[-1] == pytest.approx(gamma[-2] + gains.ellipse_rate * rules.gamma)


@pytest.mark.parametrize("sign", [1, -3])
@pytest.mark.parametrize(
    "truth", [Ellipse(3, -4, 2, 1, 0.5), Ellipse(0, 0, 5, 0.5, 2.8), Ellipse(1, 2, 3, 2, 0)]
)
def test_conic_and_axes_agree(truth, sign):
    points = truth.at(np.arange(7))
    assert feature_matrix(points)[:6].T @ truth.conic() == pytest.approx(0, abs=1e-12)
    assert Ellipse.from_conic(sign * truth.conic()) == pytest.approx(truth, abs=1e-9)


def test_distances_equal_a_search_along_the_curve():
    truth = Ellipse(1, 2, 3, 0.6, 0.4)
    on_axes = [[1, 2], [1 + np.cos(0.4), 2 + np.sin(0.4)]]
    points = np.vstack([np.random.default_rng(0).normal([1, 2], 2, (40, 2)), on_axes])
    curve = truth.at(np.linspace(0, 2 * np.pi, 50_000))
    searched = [np.hypot(*(curve - point).T).min() for point in points]
    assert truth.distances(points) == pytest.approx(searched, abs=1e-5)
