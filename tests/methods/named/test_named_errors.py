"""The errors of named lines, against the scatter over many draws of the noise."""

import astropy.units as u
import numpy as np
import pytest
from line_scenes import FWHM_PER_SIGMA, spread
from methods.named.named_scenes import (
    HA,
    IRON,
    N2,
    RED,
    RED_FLUXES,
    REST,
    S2A,
    S2B,
    STELLAR,
    C,
    gas,
    iron,
    log_axis,
    measured,
    named,
    noisy,
    pulls,
    star,
)
from pytest import approx
from scipy.stats import spearmanr

from specutils_akf import decompose

# With 100 draws the spread of pulls is uncertain by 0.1.
DRAWS = 100
HONEST = approx(1, abs=0.4)
Z = 0.5
PAIR = (6013.0, 6013.11)


@pytest.fixture(scope="module")
def galaxies():
    wave = RED * (1 + Z)
    truth = 10 + gas(wave, RED_FLUXES, sigma=220, velocity=40, z=Z)
    return measured(noisy(wave, truth, draws=DRAWS), named(HA, N2, S2A, S2B), redshift=Z)


@pytest.fixture(scope="module")
def quasars():
    wave = log_axis(6200, 6950, 70)
    truth = 10 + gas(wave, RED_FLUXES) + gas(wave, {HA: 900}, sigma=1300)
    return measured(noisy(wave, truth, draws=DRAWS), named(HA, S2A))[HA]


@pytest.fixture(scope="module")
def stars():
    truth = iron(0.04, velocity=2) + star(dict.fromkeys(PAIR, 0.03), velocity=2) - 1
    at = named(*list(IRON)[:3]) | {"Ni I": PAIR[0] * u.AA, "Ti I": PAIR[1] * u.AA}
    return measured(noisy(STELLAR, truth, 0.01, draws=60), at)


@pytest.mark.parametrize(
    ("name", "column", "truth"),
    [
        (HA, "flux", 300),
        (N2, "flux", 120),
        (S2A, "flux", 80),
        (HA, "velocity", 40),
        (HA, "dispersion", 220),
        (S2A, "rest_equivalent_width", -80 / 10 / (1 + Z)),
        (S2A, "blend_flux", 140),
    ],
)
def test_the_errors_of_gas_match_its_scatter(galaxies, name, column, truth):
    assert spread(pulls(galaxies[name], column, truth)) == HONEST


@pytest.mark.parametrize(
    ("column", "truth"),
    [("flux", 1200), ("broad_flux", 900), ("broad_fwhm", FWHM_PER_SIGMA * 1300 * REST[HA] / C)],
)
def test_the_errors_of_a_broad_line_match_its_scatter(quasars, column, truth):
    assert spread(pulls(quasars, column, truth)) == HONEST


@pytest.mark.parametrize(
    ("column", "truth"),
    [("flux", -0.04), ("velocity", 2), ("dispersion", 3), ("rest_equivalent_width", 0.04)],
)
def test_the_errors_of_a_star_match_its_scatter(stars, column, truth):
    assert spread([pulls(stars[name], column, truth) for name in list(IRON)[:3]]) == HONEST


def test_the_error_of_a_blend_in_a_star_matches_its_scatter(stars):
    assert spread(pulls(stars["Ni I"], "blend_flux", -0.06)) == HONEST


def test_a_lone_line_is_its_own_blend(stars):
    row = stars[next(iter(IRON))]
    assert row["blend_flux"] == approx(row["flux"])
    assert row["blend_flux_error"] == approx(row["flux_error"])


def test_the_covariance_gives_the_correlation_of_a_close_doublet():
    wave, fluxes = log_axis(3620, 3830, 60), {"[O II] 3726": 60, "[O II] 3729": 80}
    truth, at = 10 + gas(wave, fluxes, sigma=110), named(*fluxes)
    rows = measured(noisy(wave, truth, draws=DRAWS), at)
    found = decompose(noisy(wave, truth), at=at)
    covariance, errors = found.covariance.value, found.lines["flux_error"].value
    assert np.sqrt(covariance.diagonal()) == approx(errors)
    assert np.sqrt(covariance.sum()) == approx(found.lines["blend_flux_error"].value)
    scatter = spearmanr(*(rows[name]["flux"] for name in fluxes))[0]
    assert scatter < -0.4
    assert covariance[0, 1] / errors.prod() == approx(scatter, abs=0.2)


def test_a_close_doublet_is_never_fitted_as_one_line_less_another():
    wave, fluxes = log_axis(3620, 3830, 60), {"[O II] 3726": 60, "[O II] 3729": 80}
    rows = measured(noisy(wave, 10 + gas(wave, fluxes, sigma=90), draws=DRAWS), named(*fluxes))
    assert np.abs(pulls(rows["[O II] 3726"], "flux", 60)).max() < 5


def test_the_fluxes_of_a_tied_doublet_are_fully_correlated():
    found = decompose(noisy(RED, 10 + gas(RED, RED_FLUXES)), at=named(N2, "[N II] 6548", S2A))
    errors = found.lines["flux_error"].value
    correlation = found.covariance.value / np.outer(errors, errors)
    assert correlation[0, 1:] == approx([1, 0], abs=0.2)
