"""The five update rules in plain numpy, written as the equations read. docs/method.md derives them.

The bit-accurate model in this folder and the RTL in `ovalcore_hdl.network` use the same names.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

PHI = np.diag([1.0, 1, 1, 1, 1, 1, 0])
THETA = np.diag([0.0, 1, 0, 0, 0, 0, 1])
THETA[0, 2] = THETA[2, 0] = -2


class State(NamedTuple):
    u: Floats
    alpha: Floats
    zeta: Floats
    beta: float
    gamma: float


class Constants(NamedTuple):
    """The defaults are the published values."""

    norm: str = "l0"
    c0: float = 5
    c1: float = 10
    c2: float = 10
    lam: float = 1
    eta: float = 10_000
    delta: float = 0
    epsilon: float = -1e-12


class TimeConstants(NamedTuple):
    """One for each kind of neuron, as in τ du/dt. They set how fast it moves, and not where it rests."""

    u: float = 1
    alpha: float = 1
    zeta: float = 1
    beta: float = 1
    gamma: float = 1


PUBLISHED = TimeConstants()


def feature_matrix(points: Floats) -> Floats:
    """X, with a column for each point."""
    x, y = points.T
    return np.array([x * x, x * y, y * y, x, y, np.ones_like(x), np.zeros_like(x)])


def threshold(u: Floats, k: Constants) -> Floats:
    """z = T(u)."""
    if k.norm == "l0":
        return np.where(np.abs(u) > k.lam, u, 0)
    if k.norm == "l1":
        return np.sign(u) * np.maximum(np.abs(u) - k.lam, 0)
    if k.norm == "l2":
        return u
    sigmoid = (1 + np.tanh(k.eta * (np.abs(u) - k.lam) / 2)) / 2
    return np.sign(u) * (np.abs(u) - k.delta * k.lam) * sigmoid


def derivatives(state: State, X: Floats, k: Constants) -> State:
    u, alpha, zeta, beta, gamma = state
    r, z = X.T @ alpha, threshold(u, k)
    gap, cost_slope = z - r, 2 * z if k.norm == "l2" else u - z
    error = zeta + k.c0 * gap
    drive = X @ error

    phi_alpha, theta_alpha = PHI @ alpha, THETA @ alpha
    h1, h2 = alpha @ phi_alpha - 1, alpha @ theta_alpha - k.epsilon
    phi_pull, theta_pull = beta + k.c1 * h1, gamma + k.c2 * h2
    pulled = 2 * (phi_pull * phi_alpha + theta_pull * theta_alpha)
    return State(
        u=-cost_slope - error,  # the u rule
        alpha=drive - pulled,  # the α rule
        zeta=gap,  # the ζ rule
        beta=float(h1),  # the β rule
        gamma=float(h2),  # the γ rule
    )


def euler_step(
    state: State, X: Floats, k: Constants, mu: float = 1e-4, tau: TimeConstants = PUBLISHED
) -> State:
    d = derivatives(state, X, k)
    return State(
        state.u + mu / tau.u * d.u,
        state.alpha + mu / tau.alpha * d.alpha,
        state.zeta + mu / tau.zeta * d.zeta,
        state.beta + mu / tau.beta * d.beta,
        state.gamma + mu / tau.gamma * d.gamma,
    )
