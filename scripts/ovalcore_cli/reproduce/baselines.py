"""The methods that the network is compared with. Each returns an Ellipse, or raises FitError.

SBM and RCLS are reconstructions from descriptions: their docstrings state the programmes solved.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ovalcore.ellipse import Ellipse, Floats
from ovalcore.errors import FitError, require

# Between A, B, C and themselves, this form gives 4AC - B².
ELLIPTICITY = np.array([[0.0, 0, 2], [0, -1, 0], [2, 0, 0]])
LEAST_ELLIPTICITY = 1e-3
MOST_REWEIGHTINGS = 50
RANSAC_DRAWS = 300


def monomials(points: Floats) -> Floats:
    x, y = points.T
    return np.column_stack([x * x, x * y, y * y, x, y, np.ones_like(x)])


def rescaled(fit: Callable[[Floats], Ellipse], points: Floats, radius: float) -> Ellipse:
    """Fit the points centred on their mean and at a mean distance of `radius`, and map the answer back."""
    centre = points.mean(axis=0)
    unit = float(np.hypot(*(points - centre).T).mean()) / radius
    if not unit > 0:
        raise FitError("the points are identical")
    cx, cy, a, b, theta = fit((points - centre) / unit)
    return Ellipse(float(cx * unit + centre[0]), float(cy * unit + centre[1]), a * unit, b * unit, theta)


def cls(points: Floats) -> Ellipse:
    """Gander, Golub and Strebel: the least squared algebraic distance, with coefficients of unit norm."""
    rows = monomials(points)
    return Ellipse.from_conic(np.linalg.eigh(rows.T @ rows).eigenvectors[:, 0])


def dlsf(points: Floats) -> Ellipse:
    """Fitzgibbon, Pilu and Fisher: the least squared algebraic distance, with 4AC - B² = 1."""

    def solve(centred: Floats) -> Ellipse:
        # D, E and F are eliminated first (Halíř and Flusser): exact points make the 6 x 6 form singular.
        quadratic, linear = np.hsplit(monomials(centred), 2)
        best_linear = -np.linalg.lstsq(linear, quadratic)[0]
        reduced = quadratic + linear @ best_linear
        vectors = np.linalg.eig(np.linalg.solve(ELLIPTICITY, reduced.T @ reduced)).eigenvectors.real.T
        abc = max(vectors, key=lambda vector: vector @ ELLIPTICITY @ vector)
        return Ellipse.from_conic(np.r_[abc, best_linear @ abc])

    return rescaled(solve, points, 1)


def sbm(points: Floats, sparsity: float, ridge: float) -> Ellipse:
    """After Liang et al. 2013. With A + C = 1, the rest of the conic, w = (A - C, B, D, E, F), is a
    sparse combination s of the points' features V, and the residuals r are linear in w:

    minimise |r|₁ / N + sparsity |s|₁ + ridge |w|₂  with  w = V s  and  |(A - C, B)|₂ < 1
    """
    cvxpy = require("cvxpy", "baselines")
    rows = monomials(points)
    features = np.column_stack([(rows[:, 0] - rows[:, 2]) / 2, rows[:, 1], rows[:, 3:]])
    w, mix = cvxpy.Variable(5), cvxpy.Variable(len(points))
    residuals = features @ w + (rows[:, 0] + rows[:, 2]) / 2
    cost = cvxpy.norm1(residuals) / len(points) + sparsity * cvxpy.norm1(mix) + ridge * cvxpy.norm2(w)
    _minimise(cost, [w == features.T @ mix, cvxpy.norm2(w[:2]) <= math.sqrt(1 - LEAST_ELLIPTICITY)])
    difference, B, D, E, F = w.value
    return Ellipse.from_conic([(1 + difference) / 2, B, (1 - difference) / 2, D, E, F])


def rcls(points: Floats, width: float, start: str) -> Ellipse:
    """After Liang et al. 2015. Maximises the correntropy, the sum of exp(-r² / 2σ²) over r = Xᵀα,

    with |α|₂ = 1 and 4AC - B² > 0, by half-quadratic reweighting from the "cls" or "dlsf" fit.
    σ is `width` times Silverman's bandwidth for the residuals of the last round.
    """
    rows = monomials(points)
    alpha = dlsf(points).conic() if start == "dlsf" else _least_elliptic(rows.T @ rows)
    for _ in range(MOST_REWEIGHTINGS):
        residuals = rows @ alpha
        lower, upper = np.percentile(residuals, [25, 75])
        silverman = 1.06 * min(residuals.std(), (upper - lower) / 1.34) * len(rows) ** -0.2
        # The median keeps the kernel on the points when all the residuals lie to one side.
        sigma = max(width * silverman, float(np.median(np.abs(residuals))) / 3, 1e-9)
        weights = np.exp(-0.5 * (residuals / sigma) ** 2)
        previous, alpha = alpha, _least_elliptic(rows.T @ (weights[:, None] * rows))
        if 1 - abs(previous @ alpha) < 1e-12:
            break
    return Ellipse.from_conic(alpha)


def _least_elliptic(scatter: Floats) -> Floats:
    """The unit α of an ellipse with the least αᵀ S α, by semidefinite relaxation of ααᵀ."""
    free = np.linalg.eigh(scatter).eigenvectors[:, 0]
    if free[:3] @ ELLIPTICITY @ free[:3] >= LEAST_ELLIPTICITY:
        return free  # the constraint is slack, so the programme has this same answer
    cvxpy = require("cvxpy", "baselines")
    outer = cvxpy.Variable((6, 6), PSD=True)
    constraints = [cvxpy.trace(outer) == 1, cvxpy.trace(ELLIPTICITY @ outer[:3, :3]) >= LEAST_ELLIPTICITY]
    _minimise(cvxpy.trace(scatter / np.trace(scatter) @ outer), constraints)
    return np.linalg.eigh(outer.value).eigenvectors[:, -1]


def _minimise(cost: Any, constraints: list[Any]) -> None:
    cvxpy = require("cvxpy", "baselines")
    problem = cvxpy.Problem(cvxpy.Minimize(cost), constraints)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the score will tell
            problem.solve(solver=cvxpy.CLARABEL)
    except cvxpy.SolverError as error:
        raise FitError("the cone solver failed") from error
    if problem.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
        raise FitError(f"the cone programme is {problem.status}")


def opencv_direct(points: Floats) -> Ellipse:
    cv2 = require("cv2", "baselines")
    cv2.setRNGSeed(0)  # it jitters points that it finds degenerate
    (cx, cy), (width, height), degrees = cv2.fitEllipseDirect(points.astype(np.float32))
    return _from_axes(cx, cy, width / 2, height / 2, math.radians(degrees))


def skimage_ransac(points: Floats, threshold: float) -> Ellipse:
    """Five-point samples until a clean one is 99% likely, then a fit to the best consensus."""
    measure = require("skimage.measure", "baselines")

    # Its estimator raises TypeError on samples with complex eigenvectors. That would end the
    # whole search, so such a sample is rejected here like any other degenerate one.
    def usable(sample: Floats) -> bool:
        try:
            return bool(measure.EllipseModel.from_estimate(sample))
        except TypeError:
            return False

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model, _ = measure.ransac(
                points,
                measure.EllipseModel,
                5,
                threshold,
                is_data_valid=usable,
                max_trials=RANSAC_DRAWS,
                stop_probability=0.99,
                rng=0,
            )
        except TypeError as error:
            raise FitError("scikit-image failed on the consensus set") from error
    if not model:
        raise FitError("RANSAC found no consensus")
    (cx, cy), (first, second) = model.center, model.axis_lengths
    return _from_axes(cx, cy, first, second, model.theta)


def _from_axes(cx: float, cy: float, first: float, second: float, angle: float) -> Ellipse:
    """From semi-axes in either order, and the angle of the first."""
    if not (math.isfinite(cx + cy + first + second + angle) and first > 0 and second > 0):
        raise FitError("the result is not an ellipse")
    theta = (angle if first >= second else angle + math.pi / 2) % math.pi
    return Ellipse(*map(float, (cx, cy, max(first, second), min(first, second), theta)))
