"""One fit that gives the lines, the continuum, the model and the denoised spectrum."""

import astropy.units as u
import numpy as np
import pytest
from helpers import line, make, noise, rms, sigma_of
from numpy.testing import assert_allclose, assert_array_equal
from specutils import SpectrumCollection, SpectrumList

from specutils_akf import akf_denoise, decompose, estimate_continuum, find_lines

N = 600
LEVEL = 30 + np.arange(N) / 100
# The lines of each of two spectra, in the order of the axis.
PROFILES = [
    [15 * line(N, 150, 5), -20 * line(N, 400, 10)],
    [-12 * line(N, 150, 7), 40 * line(N, 300, 4), 19 * line(N, 480, 6)],
]
TRUTH = np.array([LEVEL + sum(own) for own in PROFILES])
FLUX = TRUTH + noise((2, N))
KINDS = ["spectrum", "stack", "list", "collection"]
RARE = 0.001
pytestmark = pytest.mark.filterwarnings("ignore:Not all spectra have associated masks")


def container(kind):
    spectra = [make(row, 1.0) for row in FLUX]
    return {
        "spectrum": spectra[0],
        "stack": make(FLUX, 1.0),
        "list": SpectrumList(spectra),
        "collection": SpectrumCollection.from_spectra(spectra),
    }[kind]


def fluxes(spectra):
    """As (spectrum, pixel)."""
    members = spectra if isinstance(spectra, SpectrumList) else [spectra]
    return np.vstack([one.flux.to_value(u.Jy) for one in members])


def errors(spectra):
    members = spectra if isinstance(spectra, SpectrumList) else [spectra]
    return np.vstack([sigma_of(one) for one in members])


@pytest.mark.parametrize("kind", KINDS)
def test_its_lines_are_those_of_find_lines(kind):
    found, expected = decompose(container(kind)).lines, find_lines(container(kind))
    assert (found.colnames, found.meta) == (expected.colnames, expected.meta)
    for column in expected.colnames:
        assert_array_equal(found[column], expected[column])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("part", "function"), [("continuum", estimate_continuum), ("denoised", akf_denoise)]
)
def test_its_curves_are_those_of_the_single_functions(kind, part, function):
    found, expected = getattr(decompose(container(kind)), part), function(container(kind))
    assert type(found) is type(expected) is type(container(kind))
    assert_array_equal(fluxes(found), fluxes(expected))
    assert_array_equal(errors(found), errors(expected))


@pytest.mark.parametrize("kind", KINDS)
def test_the_data_less_the_model_are_the_noise(kind):
    given = container(kind)
    found = decompose(given)
    assert found.spectrum is given
    assert type(found.model) is type(given)
    residuals = fluxes(given) - fluxes(found.model)
    assert rms(residuals) == pytest.approx(1, abs=0.1)
    assert rms(residuals - (FLUX - TRUTH)[: len(residuals)]) < 0.25


@pytest.mark.parametrize("kind", KINDS)
def test_the_components_of_a_row_are_its_profile_even_after_sorting(kind):
    found = decompose(container(kind), false_alarms=RARE)
    profiles = np.array(PROFILES[0] if kind == "spectrum" else [*PROFILES[0], *PROFILES[1]])
    rows = range(len(profiles))
    assert len(found.lines) == len(profiles)
    assert_allclose([found.components(k).to_value(u.Jy).sum(0) for k in rows], profiles, atol=3)
    found.lines.sort("flux")
    by_flux = profiles[profiles.sum(axis=1).argsort()]
    assert_allclose([found.components(k).to_value(u.Jy).sum(0) for k in rows], by_flux, atol=3)


@pytest.mark.parametrize("direction", [1, -1])
def test_the_continuum_and_the_components_add_up_to_the_model(direction):
    axis = (5000 + np.arange(N))[::direction] * u.AA
    found = decompose(make(FLUX[1], 1.0, axis))
    lines = sum(found.components(row).sum(axis=0) for row in range(len(found.lines)))
    assert u.allclose(found.continuum.flux + lines, found.model.flux, atol=0.02 * u.Jy)


def test_a_row_that_was_altered_has_no_components():
    found = decompose(container("spectrum"))
    found.lines["significance"][0] = 1
    with pytest.raises(ValueError, match="Row 0 of the lines is not one that decompose gave"):
        found.components(0)


def test_the_covariance_of_a_list_is_in_the_units_of_its_table():
    in_nm = make(FLUX[1], 1.0, (500 + np.arange(N) / 10) * u.nm)
    found = decompose(SpectrumList([make(FLUX[0], 1.0), in_nm]))
    assert set(found.lines["member"]) == {0, 1}
    assert u.allclose(found.covariance.diagonal(), found.lines["flux_error"] ** 2)


def test_a_spectrum_without_lines_is_all_continuum():
    found = decompose(make(LEVEL + noise(N), 1.0), false_alarms=RARE)
    assert repr(found) == "<Decomposition with 0 lines>"
    assert found.covariance.shape == (0, 0)
    assert_allclose(found.model.data, found.continuum.data, atol=0.02)
