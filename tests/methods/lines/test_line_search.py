"""Which lines are listed, in which spectra."""

import astropy.units as u
import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from helpers import line, make, noise, quietly
from line_scenes import AREA, TWO, N, X, lines_of
from numpy.testing import assert_allclose
from specutils import SpectrumList

from specutils_akf import akf_denoise, estimate_continuum, find_lines


def test_emission_and_absorption_are_measured():
    found = lines_of(TWO)
    assert found["line_type"].tolist() == ["emission", "absorption"]
    assert_allclose(found["line_center_index"], [400, 1000], atol=1)
    flux = AREA * np.array([75, -96])
    right = {"flux": flux, "fwhm": [5, 12], "equivalent_width": -flux / 20}
    for name, values in right.items():
        assert np.all(np.abs(found[name].value - values) < 3 * found[f"{name}_error"].value)
    assert (found["flux"].unit, found["fwhm"].unit) == (u.Jy * u.AA, u.AA)
    assert not found["blend"].any()


def test_false_alarms_are_as_rare_as_asked():
    blank = make(10 + noise((60, 1000)), 1.0)
    assert len(find_lines(blank)) <= 8
    assert 15 < len(find_lines(blank, false_alarms=1)) < 100


def test_no_lines_give_an_empty_table_and_cosmic_rays_give_none():
    found = quietly(lines_of, 10 + 60.0 * (X == 700))
    assert (len(found), found.colnames) == (0, lines_of(TWO).colnames)


@pytest.mark.parametrize(
    "axis",
    [
        np.linspace(101, 100, N) * u.GHz,
        np.linspace(-300, 300, N) * u.km / u.s,
        np.geomspace(0.3, 10, N) * u.keV,
        np.linspace(1, 2, N) ** 3 * u.um,
    ],
)
def test_any_axis(axis):
    found = find_lines(make(TWO + noise(N), 1.0, axis))
    found.sort("line_center_index")
    step = np.abs(np.gradient(axis))[[400, 1000]]
    assert np.all(np.abs(found["line_center"] - axis[[400, 1000]]) < 1.5 * step)
    assert u.allclose(found["flux"], AREA * np.array([75, -96]) * u.Jy * step, rtol=0.15)


def test_lists_stacks_and_cubes_give_one_table():
    flux = 20 + noise((2, 3, N))
    flux[1, 2] += TWO - 20
    found = find_lines(make(flux, 1.0), false_alarms=0.001)
    assert found["spectrum"].tolist() == [[1, 2], [1, 2]]
    in_nm = make(flux[1, 2], 1.0, (500 + X / 10) * u.nm)
    found = find_lines(SpectrumList([make(flux[0, 0], 1.0), in_nm]))
    assert found["member"].tolist() == [1, 1]
    assert u.allclose(found["line_center"], [5400, 6000] * u.AA, atol=1 * u.AA)


def test_masked_pixels_are_not_used():
    flux, mask = TWO + noise(N), (X // 50 == 14) | (X == 401)
    flux[mask] = 1e6
    assert_allclose(
        find_lines(make(flux, 1.0, mask=mask))["line_center_index"], [400, 1000], atol=1
    )


@pytest.mark.parametrize("flux", [np.full(200, np.nan), np.zeros(200), np.ones(200), noise(20)])
def test_spectra_that_hold_nothing(flux):
    assert len(quietly(find_lines, make(flux))) == 0


def test_crowding_is_declared():
    rng = np.random.default_rng(0)
    forest = sum(rng.uniform(5, 30) * line(N, at, 5) for at in rng.uniform(0, N, 250))
    with pytest.warns(AstropyUserWarning, match="too crowded"):
        assert lines_of(100 - forest).meta["crowded_share"] > 0.3


@pytest.mark.parametrize("function", [find_lines, estimate_continuum])
def test_a_denoised_spectrum_is_refused(function):
    with pytest.raises(ValueError, match="has been denoised"):
        function(akf_denoise(make(TWO + noise(N), 1.0)))


def test_false_alarms_must_be_above_zero():
    with pytest.raises(ValueError, match="false_alarms"):
        lines_of(TWO, false_alarms=0)
