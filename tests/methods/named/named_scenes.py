"""Nebulae and stars for the tests of named lines. Wavelengths are in Angstroms, speeds in km/s."""

import astropy.units as u
import numpy as np
from astropy.nddata import StdDevUncertainty
from helpers import SPECUTILS_2, noise
from line_scenes import FWHM_PER_SIGMA, binned_line
from scipy.special import voigt_profile
from specutils import Spectrum

from specutils_akf import common_lines, find_lines

C = 299792.458
KMS = u.km / u.s
F_LAMBDA = u.erg / u.s / u.cm**2 / u.AA
REST = {name: one.to_value(u.AA) for name, one in common_lines("nebular").items()}
HA, HB, N2, O3 = "Halpha", "Hbeta", "[N II] 6583", "[O III] 5007"
S2A, S2B = "[S II] 6716", "[S II] 6731"


def log_axis(first, last, pixel):
    return np.exp(np.arange(np.log(first), np.log(last), pixel / C))


# In unit noise, a line with a sigma of 100 km/s has a flux error of about 3 on these.
RED = log_axis(6350, 6900, 50)
GREEN = log_axis(4700, 5200, 50)
OPTICAL = log_axis(4700, 6900, 50)
RED_FLUXES = {HA: 300, N2: 120, "[N II] 6548": 40, S2A: 80, S2B: 60}

STELLAR = np.arange(6000, 6030, 0.02)
IRON = {f"Fe I {one}": one for one in (6003.1, 6007.4, 6010.9, 6015.2, 6019.8, 6022.7, 6026.5)}


def gaussian(wave, centre, sigma):
    """The mean in each pixel of a line of unit flux."""
    edges = np.interp(np.arange(wave.size + 1) - 0.5, np.arange(wave.size), wave)
    edges[[0, -1]] = 2 * wave[[0, -1]] - edges[[1, -2]]
    return binned_line(edges, centre, FWHM_PER_SIGMA * centre * sigma / C)


def gas(wave, fluxes, sigma=100, velocity=0, z=0):
    """Emission lines, with no continuum."""
    factor = (1 + z) * np.exp(velocity / C)
    return sum(flux * gaussian(wave, REST[name] * factor, sigma) for name, flux in fluxes.items())


def star(widths, sigma=3.0, velocity=0, gamma=0, wave=STELLAR):
    """A unit continuum less lines, from their equivalent widths by wavelength."""
    flux = np.ones(wave.size)
    for rest, width in widths.items():
        centre = rest * np.exp(velocity / C)
        if gamma:
            flux -= width * voigt_profile(wave - centre, centre * sigma / C, centre * gamma / C)
        else:
            flux -= width * gaussian(wave, centre, sigma)
    return flux


def iron(width=0.05, **shape):
    return star(dict.fromkeys(IRON.values(), width), **shape)


def spectrum_of(axis, flux, sigma=1.0, unit=F_LAMBDA, **kwargs):
    if SPECUTILS_2 and flux.ndim > 1:
        kwargs["spectral_axis_index"] = flux.ndim - 1
    return Spectrum(
        flux=flux * unit,
        spectral_axis=axis if isinstance(axis, u.Quantity) else axis * u.AA,
        uncertainty=StdDevUncertainty(np.broadcast_to(sigma, flux.shape).copy()),
        meta={"medium": "vacuum"},
        **kwargs,
    )


def noisy(axis, truth, sigma=1.0, draws=None, seed=0, **kwargs):
    """One spectrum, or a stack of ``draws`` that differ in their noise."""
    shape = truth.shape if draws is None else (draws, truth.size)
    return spectrum_of(axis, truth + sigma * noise(shape, seed), sigma, **kwargs)


def named(*names):
    return {name: {**REST, **IRON}[name] * u.AA for name in names}


def columns_by_name(table):
    """For each name, its columns without their units. A stack gives arrays."""
    plain = {key: np.asarray(table[key]) for key in table.colnames}
    return {
        name: {key: column[plain["name"] == name].squeeze()[()] for key, column in plain.items()}
        for name in dict.fromkeys(plain["name"].tolist())
    }


def measured(spectrum, at="nebular", **options):
    return columns_by_name(find_lines(spectrum, at=at, **options))


def pulls(row, column, truth):
    error = "center_error" if column == "line_center" else f"{column}_error"
    return (row[column] - truth) / row[error]
