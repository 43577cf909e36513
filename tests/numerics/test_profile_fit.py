"""The compiled solver of line profiles, against SciPy's."""

import numpy as np
import pytest
from helpers import noise
from numpy.testing import assert_allclose
from scipy.special import voigt_profile

from specutils_akf.numerics.profile_fit import Problem, solve, solve_with_scipy

X = np.arange(100.0)
ERROR = np.linspace(0.5, 1.5, X.size)
# A doublet with one flux in the ratio 3:1, one centre 12 pixels apart, one sigma and one gamma. It
# stands on a baseline with a level and a slope.
FLUX, CENTRE, SIGMA, GAMMA, LEVEL, SLOPE = range(6)
TRUTH = np.array([600, 44, 3, 1.5, 5, 2])
START = np.array([400, 45, 3.8, 1, 0, 0])


def doublet(seed):
    offset = X - TRUTH[CENTRE]
    first, second = (voigt_profile(offset - apart, *TRUTH[[SIGMA, GAMMA]]) for apart in (0, 12))
    basis, mapping = np.zeros((6, X.size)), np.zeros((6, 8))
    basis[LEVEL], basis[SLOPE] = 1, np.linspace(-1, 1, X.size)
    mapping[:4] = np.hstack([np.eye(4), np.diag([1 / 3, 1, 1, 1])])
    return Problem(
        lower=X - 0.5,
        upper=X + 0.5,
        data=TRUTH[FLUX] * (first + second / 3) + TRUTH @ basis + ERROR * noise(X.size, seed),
        weight=1 / ERROR,
        least=np.array([0, 0, 0.2, 0.01, -np.inf, -np.inf]),
        most=np.array([np.inf, 100, 20, 20, np.inf, np.inf]),
        fixed=np.array([0, 0, 0, 0, 0, 12.0, 0, 0]),
        mapping=mapping,
        basis=basis,
        prior_data=np.zeros(0),
        prior_slopes=np.zeros((6, 0)),
    )


def agreed_solution(problem):
    """That of the compiled solver, which must be within about a fifth of a sigma of SciPy's."""
    found, chi2 = solve(problem, START.copy())
    expected, least_chi2 = solve_with_scipy(problem, START.copy())
    assert chi2 == pytest.approx(least_chi2, abs=0.05)
    assert np.all(np.abs(found - expected) < [3, 0.01, 0.03, 0.05, 0.05, 0.05])
    return found, chi2


@pytest.mark.parametrize("seed", range(5))
def test_both_solvers_find_a_tied_doublet_on_a_baseline(seed):
    found, chi2 = agreed_solution(doublet(seed))
    assert np.all(np.abs(found - TRUTH) < [60, 0.2, 0.6, 0.9, 1, 0.8])
    assert 50 < chi2 < 150


@pytest.mark.parametrize(
    ("side", "parameter", "bound"),
    [("least", SIGMA, 3.6), ("most", FLUX, 500), ("most", GAMMA, 1.0), ("least", CENTRE, 44.5)],
)
def test_both_solvers_stop_at_a_bound(side, parameter, bound):
    problem = doublet(0)
    getattr(problem, side)[parameter] = bound
    assert agreed_solution(problem)[0][parameter] == pytest.approx(bound)


def test_both_solvers_weigh_a_prior_against_the_data():
    free, free_chi2 = agreed_solution(doublet(0))
    slopes = np.zeros((6, 1))
    slopes[LEVEL] = 1 / 0.2
    problem = doublet(0)._replace(prior_data=np.array([7 / 0.2]), prior_slopes=slopes)
    found, chi2 = agreed_solution(problem)
    assert free[LEVEL] + 0.4 < found[LEVEL] < 7 - 0.4
    assert chi2 > free_chi2 + 10


def test_a_parameter_that_changes_nothing_stays_where_it_started():
    problem = doublet(0)
    problem.basis[SLOPE] = 0
    found, chi2 = solve(problem, START.copy())
    assert_allclose(found[SLOPE], START[SLOPE])
    assert chi2 == pytest.approx(solve_with_scipy(problem, START.copy())[1], abs=0.05)
