"""The flux of a line in erg/s/cm², from any physical density along any axis."""

import astropy.units as u
import numpy as np
import pytest
from astropy.nddata import StdDevUncertainty
from helpers import noise, quietly
from line_scenes import binned_line
from specutils import Spectrum

from specutils_akf import find_lines

ENERGY = u.erg / u.s / u.cm**2
EDGES = np.geomspace(4000, 9000, 1001)
WAVELENGTH = np.sqrt(EDGES[1:] * EDGES[:-1]) * u.AA
# Two lines of the same energy, a factor of about two apart in wavelength.
EACH = 3e-14 * ENERGY
LINES = binned_line(EDGES, 4400, 20) + binned_line(EDGES, 8400, 40)
SIGMA = np.full(1000, 4e-18) * ENERGY / u.AA
F_LAMBDA = EACH * LINES / u.AA + SIGMA * (20 + noise(1000))


def lines_in(flux, sigma, axis):
    spectrum = Spectrum(flux=flux, spectral_axis=axis, uncertainty=StdDevUncertainty(sigma.value))
    return quietly(find_lines, spectrum, false_alarms=0.001)


@pytest.mark.parametrize(
    ("flux_unit", "axis_unit"),
    [
        (ENERGY / u.AA, u.AA),
        (u.Unit(1e-17 * ENERGY / u.AA), u.nm),
        (u.W / u.m**2 / u.um, u.um),
        (u.uJy, u.um),
        (u.Jy, u.GHz),
        (ENERGY / u.AA, u.THz),
        (u.photon / u.s / u.cm**2 / u.AA, u.eV),
    ],
    ids=str,
)
def test_lines_of_equal_energy_have_it_in_any_units(flux_unit, axis_unit):
    flux, sigma = (one.to(flux_unit, u.spectral_density(WAVELENGTH)) for one in (F_LAMBDA, SIGMA))
    found = lines_in(flux, sigma, WAVELENGTH.to(axis_unit, u.spectral()))
    assert (len(found), found["energy_flux"].unit) == (2, ENERGY)
    assert u.allclose(found["energy_flux"], EACH, rtol=0.02)
    relative_error = found["energy_flux_error"] / found["energy_flux"]
    assert u.allclose(relative_error, found["flux_error"] / found["flux"])


@pytest.mark.parametrize(
    ("flux_unit", "axis"),
    [
        (u.count, WAVELENGTH),
        (u.one, WAVELENGTH),
        (u.K, WAVELENGTH),
        (u.MJy / u.sr, WAVELENGTH),
        (u.Jy / u.beam, WAVELENGTH),
        (u.Jy, np.arange(1000) * u.pix),
        (u.Jy, np.linspace(-300, 300, 1000) * u.km / u.s),
    ],
    ids=["counts", "no unit", "kelvin", "per solid angle", "per beam", "pixels", "velocity"],
)
def test_it_is_nan_without_a_physical_density_and_a_wavelength(flux_unit, axis):
    found = lines_in((F_LAMBDA / SIGMA).value * flux_unit, np.ones(1000) * flux_unit, axis)
    assert np.isfinite(found["flux"]).tolist() == [True, True]
    assert np.isnan(found["energy_flux"]).all()
    assert np.isnan(found["energy_flux_error"]).all()
