"""What must not change the lines or the continuum, and input that must not raise."""

import astropy.units as u
import numpy as np
import pytest
from helpers import line, make, noise, quietly
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from specutils_akf import decompose, find_lines

PIXELS = 900
AXIS = (5000 + np.arange(PIXELS)) * u.AA
ERROR_COLUMNS = {
    "line_center": "center_error",
    "flux": "flux_error",
    "fwhm": "fwhm_error",
    "equivalent_width": "equivalent_width_error",
}


@st.composite
def scenes(draw):
    """A flux with unit noise, and a clear line near each of the pixels 330, 450 and 570."""
    flux = 60 + draw(st.floats(-20, 20)) * np.linspace(-1, 1, PIXELS)
    for place in (330, 450, 570):
        height = draw(st.sampled_from([-1, 1])) * draw(st.floats(10, 40))
        flux += height * line(PIXELS, place + draw(st.floats(-20, 20)), draw(st.floats(3, 12)))
    return flux + noise(PIXELS, draw(st.integers(0, 1000)))


def fitted(flux, sigma=1.0, axis=AXIS):
    return quietly(decompose, make(flux, sigma, axis), false_alarms=1e-4)


def assert_same_lines(found, expected, sigmas, flux_factor=1.0):
    """Values agree to some of their ``sigmas``, and errors to that fraction of themselves."""
    assert len(found) == len(expected) == 3
    for column, error_column in ERROR_COLUMNS.items():
        factor = flux_factor if column == "flux" else 1
        error = expected[error_column]
        assert np.all(np.abs(found[column] / factor - expected[column]) < sigmas * error), column
        assert u.allclose(found[error_column] / factor, error, rtol=sigmas), error_column


def assert_same_continuum(level, expected, sigmas):
    assert np.all(np.abs(level - expected.data) < sigmas * expected.uncertainty.array)


@settings(max_examples=15)
@given(flux=scenes())
def test_reversing_the_axis_changes_nothing(flux):
    expected, found = fitted(flux), fitted(flux[::-1], axis=AXIS[::-1])
    assert_same_lines(found.lines, expected.lines, sigmas=0.3)
    assert_same_continuum(found.continuum.data[::-1], expected.continuum, sigmas=0.5)
    indices = found.lines["line_center_index"] + expected.lines["line_center_index"]
    assert_allclose(indices, PIXELS - 1, atol=1)


@settings(max_examples=15)
@given(flux=scenes(), unit=st.sampled_from([u.nm, u.um, u.m, u.fm]))
def test_the_unit_of_the_axis_changes_nothing(flux, unit):
    expected, found = fitted(flux), fitted(flux, axis=AXIS.to(unit))
    assert found.lines["fwhm"].unit == unit
    assert_same_lines(found.lines, expected.lines, sigmas=0.1)
    assert_same_continuum(found.continuum.data, expected.continuum, sigmas=0.1)


@settings(max_examples=10)
@given(flux=scenes(), unit=st.sampled_from([u.Hz, u.eV, u.cm**-1]))
def test_frequencies_and_energies_give_the_lines_that_wavelengths_give(flux, unit):
    expected = fitted(flux).lines
    found = fitted(flux, axis=AXIS.to(unit, u.spectral())).lines[::-1]
    assert len(found) == len(expected) == 3
    centres = found["line_center"].to(u.AA, u.spectral())
    assert np.all(np.abs(centres - expected["line_center"]) < expected["center_error"])
    change = np.abs(found["energy_flux"] - expected["energy_flux"])
    assert np.all(change < expected["energy_flux_error"])


@settings(max_examples=15)
@given(flux=scenes(), exponent=st.sampled_from([-20, 20]) | st.floats(-20, 20))
def test_scaling_the_flux_scales_only_the_fluxes(flux, exponent):
    factor = 10.0**exponent
    expected, found = fitted(flux), fitted(factor * flux, factor)
    assert_same_lines(found.lines, expected.lines, sigmas=0.1, flux_factor=factor)
    assert_same_continuum(found.continuum.data / factor, expected.continuum, sigmas=0.1)


@settings(max_examples=15)
@given(flux=scenes(), start=st.integers(0, 150), stop=st.integers(750, PIXELS))
def test_cutting_the_spectrum_far_from_the_lines_leaves_them_within_their_errors(flux, start, stop):
    expected, found = fitted(flux).lines, fitted(flux[start:stop], axis=AXIS[start:stop]).lines
    assert len(found) == len(expected) == 3
    for column, error_column in ERROR_COLUMNS.items():
        error = np.maximum(found[error_column], expected[error_column])
        assert np.all(np.abs(found[column] - expected[column]) < 2 * error), column


@st.composite
def odd_fluxes(draw):
    """Mostly one value, or noise, with steps or wild values on it."""
    size = draw(st.integers(8, 30) | st.integers(30, 200))
    values = st.floats(-1e6, 1e6, allow_subnormal=False) | st.integers(0, 3).map(float)
    flux = draw(arrays(float, size, elements=values))
    if draw(st.booleans()):
        flux = np.cumsum(flux)
    return flux + draw(st.sampled_from([0, 1e-6, 1])) * noise(size)


def assert_gives_a_table(flux, sigma, spikes):
    table = quietly(find_lines, make(flux, sigma), spikes=spikes)
    for column in ("line_center", "flux", "flux_error", "fwhm"):
        assert np.isfinite(table[column]).all()
    assert np.all((table["line_center_index"] >= 0) & (table["line_center_index"] < flux.size))


# Shrinking an array that fails would take minutes.
@settings(max_examples=120, phases=[Phase.generate], report_multiple_bugs=False)
@given(
    flux=odd_fluxes(),
    sigma=st.sampled_from([None, 1e-3, 1.0, 1e4]),
    spikes=st.sampled_from(["auto", "keep"]),
)
def test_any_finite_flux_gives_a_table(flux, sigma, spikes):
    assert_gives_a_table(flux, sigma, spikes)


def with_values(size, level, values):
    flux = np.full(size, float(level))
    flux[list(values)] = list(values.values())
    return flux


@pytest.mark.parametrize(
    ("flux", "sigma", "spikes"),
    [
        (with_values(120, 1, {19: 1e6, 106: 0}) + noise(120), 1e-3, "auto"),
        (with_values(13, 1e6, {0: 1, 8: 3}) + noise(13), 1e-3, "keep"),
        (1e6 * np.arange(1, 31) + 1e-6 * noise(30), 1e-3, "auto"),
        (np.cumsum(with_values(13, 1, {8: -1000})) + 1e-6 * noise(13), 1e-3, "auto"),
    ],
    ids=["a hot pixel", "two dead pixels", "a steep ramp", "a steep step"],
)
def test_features_far_above_the_stated_errors_give_a_table(flux, sigma, spikes):
    assert_gives_a_table(flux, sigma, spikes)


def test_three_pixels_are_refused():
    with pytest.raises(ValueError, match="has 3 pixels"):
        find_lines(make(noise(3), 1.0))
