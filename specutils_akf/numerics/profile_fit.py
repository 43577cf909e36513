"""Weighted least squares for a sum of line profiles on a linear baseline.

`solve_with_scipy` is the plain solver. `solve` is a compiled Levenberg-Marquardt method that
gives the same answer in a small part of the time, which a search among many models needs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from .arrays import Floats
from .jit import kernel
from .profiles import FLUX, profiles_and_slopes

MAX_STEPS = 40
# A fit has converged once a step lowers chi-squared by less than this, which is a tenth of a sigma.
CONVERGED = 0.01
# Marquardt's damping at the start, and the factor by which each step changes it.
FIRST_DAMPING = 1e-3
DAMPING_FACTOR = 6.0


class Problem(NamedTuple):
    """What is fitted.

    The pixels run from ``lower`` to ``upper``, and ``weight`` is one over the error of ``data``.

    The free parameters lie between ``least`` and ``most``. They give the values of the profiles,
    four for each, as ``fixed + parameters @ mapping``. So a value that is fixed, or tied to
    another, is only a matter of ``mapping``. They also give the baseline, ``parameters @ basis``.

    What is known of the parameters beforehand adds to chi-squared the sum of the squares of
    ``prior_data - parameters @ prior_slopes``.
    """

    lower: Floats
    upper: Floats
    data: Floats
    weight: Floats
    least: Floats
    most: Floats
    fixed: Floats
    mapping: Floats
    basis: Floats
    prior_data: Floats
    prior_slopes: Floats


def solve_with_scipy(problem: Problem, start: Floats) -> tuple[Floats, float]:
    """The best parameters near ``start``, and their chi-squared."""
    result = optimize.least_squares(
        lambda parameters: residuals_and_slopes(problem, parameters)[0],
        start,
        bounds=(problem.least, problem.most),
        x_scale="jac",
    )
    return result.x, 2 * result.cost


@kernel
def solve(problem: Problem, start: Floats) -> tuple[Floats, float]:
    """The best parameters near ``start``, and their chi-squared."""
    parameters, damping = start, FIRST_DAMPING
    residuals, slopes = residuals_and_slopes(problem, parameters)
    chi2 = _dot(residuals, residuals)
    for _ in range(MAX_STEPS):
        trial, promised = _damped_step(problem, parameters, residuals, slopes, damping)
        if promised < CONVERGED and damping <= FIRST_DAMPING:
            break
        new_residuals, new_slopes = residuals_and_slopes(problem, trial)
        gain = chi2 - _dot(new_residuals, new_residuals)
        if gain > 0:
            parameters, residuals, slopes, chi2 = trial, new_residuals, new_slopes, chi2 - gain
            damping /= DAMPING_FACTOR
        else:
            damping = DAMPING_FACTOR * max(damping, FIRST_DAMPING)
        if promised < CONVERGED:
            break
    return parameters, chi2


@kernel
def residuals_and_slopes(problem: Problem, parameters: Floats) -> tuple[Floats, Floats]:
    """The weighted residuals, followed by the prior's; and the model's slope by each parameter."""
    pixels, count = problem.data.size, problem.fixed.size // 4
    values = np.zeros((count, 4))
    for v in range(4 * count):
        values[v // 4, v % 4] = problem.fixed[v]
        for p in range(parameters.size):
            values[v // 4, v % 4] += parameters[p] * problem.mapping[p, v]
    profiles = profiles_and_slopes(problem.lower, problem.upper, values)

    residuals = np.zeros(pixels + problem.prior_data.size)
    slopes = np.zeros((parameters.size, residuals.size))
    _add(residuals, 1.0, problem.data)
    _add(residuals[pixels:], 1.0, problem.prior_data)
    for k in range(count):
        _add(residuals, -values[k, FLUX], profiles[k, FLUX])
    for p in range(parameters.size):
        _add(slopes[p], 1.0, problem.basis[p])
        _add(slopes[p, pixels:], 1.0, problem.prior_slopes[p])
        _add(residuals, -parameters[p], slopes[p])
        for v in range(4 * count):
            if problem.mapping[p, v] != 0:
                _add(slopes[p], problem.mapping[p, v], profiles[v // 4, v % 4])
        for i in range(pixels):
            slopes[p, i] *= problem.weight[i]
    for i in range(pixels):
        residuals[i] *= problem.weight[i]
    return residuals, slopes


@kernel
def _damped_step(
    problem: Problem, parameters: Floats, residuals: Floats, slopes: Floats, damping: float
) -> tuple[Floats, float]:
    """The next parameters, and about how far they would lower chi-squared if it were quadratic.

    A parameter that presses against its bound is held there.
    """
    count = parameters.size
    gradient, curvature = np.zeros(count), np.zeros((count, count))
    for p in range(count):
        pull = _dot(slopes[p], residuals)
        square = _dot(slopes[p], slopes[p])
        at_least = parameters[p] <= problem.least[p] and pull < 0
        at_most = parameters[p] >= problem.most[p] and pull > 0
        if at_least or at_most or square == 0:
            continue
        gradient[p], curvature[p, p] = pull, square * (1 + damping + 1e-12)
        for q in range(p):
            if curvature[q, q] > 0:
                curvature[p, q] = _dot(slopes[p], slopes[q])
    trial = _solve_symmetric(curvature, gradient)
    promised = _dot(trial, gradient)
    for p in range(count):
        trial[p] = min(max(parameters[p] + trial[p], problem.least[p]), problem.most[p])
    return trial, promised


@kernel
def _solve_symmetric(matrix: Floats, right: Floats) -> Floats:
    """By Cholesky's method, which overwrites the lower triangle. An empty row gives zero.

    numba's `numpy.linalg.solve` would double the time that this module takes to compile.
    """
    solution = np.zeros(right.size)
    for p in range(right.size):
        for q in range(p):
            if matrix[q, q] > 0:
                matrix[p, q] = (matrix[p, q] - _dot(matrix[p, :q], matrix[q])) / matrix[q, q]
        matrix[p, p] = math.sqrt(max(matrix[p, p] - _dot(matrix[p, :p], matrix[p]), 0.0))
        if matrix[p, p] > 0:
            solution[p] = (right[p] - _dot(matrix[p, :p], solution)) / matrix[p, p]
    for p in range(right.size - 1, -1, -1):
        if matrix[p, p] > 0:
            solution[p] /= matrix[p, p]
            _add(solution, -solution[p], matrix[p, :p])
    return solution


@kernel
def _dot(first: Floats, second: Floats) -> float:
    """The sum of the products, over the length of ``first``."""
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@kernel
def _add(target: Floats, factor: float, values: Floats) -> None:
    """Add ``factor * values`` to the start of ``target``."""
    for i in range(values.size):
        target[i] += factor * values[i]
