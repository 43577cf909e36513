"""Line profiles averaged over pixels, and their slopes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import voigt_profile

from specutils_akf.numerics.profiles import CENTRE, FLUX, GAMMA, SIGMA, profiles_and_slopes

EDGES = {
    "even": np.arange(-40.0, 41),
    "uneven": np.cumsum(np.random.default_rng(0).uniform(0.3, 2, 70)) - 40,
}
# Sigma and gamma, from far under a pixel to several.
SHAPES = [(0.2, 0), (0.6, 0), (1.6, 0), (5, 0), (0.3, 0.2), (1, 1), (4, 0.1), (0.2, 3), (3, 5)]


def slopes_of(edges, values):
    return profiles_and_slopes(edges[:-1], edges[1:], np.array([values], float))[0]


@pytest.mark.parametrize("pixels", EDGES)
@pytest.mark.parametrize(("sigma", "gamma"), SHAPES)
def test_a_profile_is_the_mean_of_scipys_over_each_pixel(pixels, sigma, gamma):
    edges = EDGES[pixels]
    within = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(400) + 0.5) / 400
    expected = voigt_profile(within - 0.3, sigma, gamma).mean(axis=1)
    found = slopes_of(edges, [7, 0.3, sigma, gamma])[FLUX]
    assert_allclose(found, expected, rtol=0, atol=(3e-3 if gamma else 3e-4) * expected.max())


@pytest.mark.parametrize("pixels", EDGES)
@pytest.mark.parametrize(("sigma", "gamma"), SHAPES)
def test_the_slopes_agree_with_finite_differences(pixels, sigma, gamma):
    edges, values = EDGES[pixels], np.array([-7, 0.3, sigma, gamma])
    slopes = slopes_of(edges, values)
    for column in [FLUX, CENTRE, SIGMA, GAMMA] if gamma else [FLUX, CENTRE, SIGMA]:
        step = 1e-6 * np.eye(4)[column]
        above, below = (
            own[FLUX] * slopes_of(edges, own)[FLUX] for own in (values + step, values - step)
        )
        expected = (above - below) / 2e-6
        assert_allclose(slopes[column], expected, rtol=0, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("sigma", [0.01, 0.5, 4])
def test_a_gaussian_keeps_its_flux_however_narrow_it_is(sigma):
    assert slopes_of(EDGES["even"], [1, 0.3, sigma, 0])[FLUX].sum() == pytest.approx(1, abs=1e-5)


def test_several_profiles_do_not_affect_each_other():
    edges, values = EDGES["uneven"], np.array([[3, -2, 1, 0.5], [-5, 1, 2, 0]])
    together = profiles_and_slopes(edges[:-1], edges[1:], values)
    assert_array_equal(together, [slopes_of(edges, own) for own in values])
