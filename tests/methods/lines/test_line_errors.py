"""The errors of lines and of the continuum, against Monte Carlo."""

from functools import cache

import astropy.units as u
import numpy as np
import pytest
from helpers import line, make, noise, quietly
from line_scenes import AREA, draws_of, spread
from scipy.ndimage import gaussian_filter1d

from specutils_akf import decompose, find_lines

KINDS = ["white", "correlated", "counts"]
DRAWS, PIXELS = 120, 400
LEVEL, HEIGHT, FWHM = 8, 30, 8
ERROR_COLUMNS = {
    "flux": "flux_error",
    "line_center": "center_error",
    "fwhm": "fwhm_error",
    "equivalent_width": "equivalent_width_error",
}


@cache
def monte_carlo(kind):
    truth = LEVEL + HEIGHT * line(PIXELS, 200, FWHM)
    if kind == "counts":
        counts = np.random.default_rng(0).poisson(truth, (DRAWS, PIXELS))
        return quietly(decompose, make(counts * 1.0))
    draws = noise((DRAWS, PIXELS))
    if kind == "correlated":
        draws = gaussian_filter1d(draws, 0.8)
    return quietly(decompose, make(truth + draws / draws.std(), 1.0))


def rows_at(table, pixel):
    return table[np.abs(table["line_center_index"] - pixel) <= 2]


def pulls(rows, column, truth):
    return (rows[column].value - truth) / rows[ERROR_COLUMNS[column]].value


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("column", "truth"),
    [
        ("flux", HEIGHT * FWHM * AREA),
        ("line_center", 5200),
        ("fwhm", FWHM),
        ("equivalent_width", -HEIGHT * FWHM * AREA / LEVEL),
    ],
)
def test_each_error_agrees_with_monte_carlo(kind, column, truth):
    rows = rows_at(monte_carlo(kind).lines, 200)
    assert len(rows) > 0.9 * DRAWS
    assert 0.65 < spread(pulls(rows, column, truth)) < 1.5


@pytest.mark.parametrize("kind", KINDS)
def test_the_uncertainty_of_the_continuum_agrees_with_monte_carlo(kind):
    continuum = monte_carlo(kind).continuum
    assert 0.65 < spread((continuum.data - LEVEL) / continuum.uncertainty.array) < 1.5


def test_on_a_faint_continuum_the_error_of_an_equivalent_width_is_mostly_that_of_the_continuum():
    rows = rows_at(find_lines(draws_of(1 + 100 * line(PIXELS, 200, 6), 80)), 200)
    of_flux = rows["flux_error"] / rows["flux"] * np.abs(rows["equivalent_width"])
    assert np.median(rows["equivalent_width_error"] / of_flux) > 5
    assert 0.65 < spread(pulls(rows, "equivalent_width", -600 * AREA)) < 1.5


def test_the_errors_of_a_line_with_wings_agree_with_monte_carlo():
    lorentzian = 40 / (1 + ((np.arange(600) - 300) / 5) ** 2)
    rows = rows_at(find_lines(draws_of(10 + lorentzian, 50)), 300)
    assert len(rows) > 45
    assert 0.55 < spread(pulls(rows, "flux", 200 * np.pi)) < 1.7
    assert 0.55 < spread(pulls(rows, "fwhm", 10)) < 1.7


@cache
def blends():
    truth = 10 + 40 * line(PIXELS, 200, 8) + 30 * line(PIXELS, 208, 8)
    return decompose(draws_of(truth, 100), false_alarms=0.001)


def test_the_covariance_of_a_blend_agrees_with_monte_carlo():
    found = blends()
    owners = found.lines["spectrum"].ravel()
    pairs = [np.flatnonzero(owners == k) for k in range(100) if np.sum(owners == k) == 2]
    assert len(pairs) > 90
    misses = found.lines["flux"].value[np.array(pairs)] - AREA * np.array([320, 240])
    covariances = np.array([found.covariance.value[np.ix_(pair, pair)] for pair in pairs])
    for weights in np.array([[1, 1], [1, -1], [1, 0], [0, 1]]):
        assert 0.65 < spread(misses @ weights / np.sqrt(weights @ covariances @ weights)) < 1.5
    # The two fluxes trade against each other, so their sum is known better than either.
    assert np.median(covariances.sum(axis=(1, 2)) / covariances[:, 0, 0]) < 0.7


def test_the_diagonal_of_the_covariance_is_the_square_of_the_flux_error():
    found = blends()
    assert u.allclose(found.covariance.diagonal(), found.lines["flux_error"] ** 2)
    assert u.allclose(found.covariance, found.covariance.T)


def test_lines_of_different_spectra_have_no_covariance():
    owners = blends().lines["spectrum"].ravel()
    assert not blends().covariance.value[owners[:, None] != owners].any()


@pytest.mark.parametrize("kind", ["white", "counts"])
def test_reduced_chi2_is_near_one_for_a_good_fit(kind):
    assert np.mean(monte_carlo(kind).lines["reduced_chi2"]) == pytest.approx(1, abs=0.25)


def test_a_poor_fit_widens_the_errors():
    gaussian = 2000 * line(PIXELS, 200, 12)
    rippled = gaussian * (1 + 0.01 * np.cos(np.arange(PIXELS) * 1.3))
    good, poor = (
        rows_at(find_lines(draws_of(10 + profile, 5), trust_errors=True), 200)
        for profile in (gaussian, rippled)
    )
    assert np.median(poor["reduced_chi2"]) > 10 * np.median(good["reduced_chi2"])
    for column in ("flux_error", "center_error", "fwhm_error"):
        assert np.median(poor[column]) > 2 * np.median(good[column])
