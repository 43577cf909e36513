"""Builders of test spectra, and access to the public spectra where they are at hand."""

import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
import specutils
from astropy.nddata import StdDevUncertainty
from astropy.table import Table
from specutils import Spectrum

SHARED = Path(__file__).parents[2] / "shared"
DESI = sorted(
    Path(specutils.__file__).parent.glob("io/default_loaders/tests/desi_test_data/*.fits")
)
SPECUTILS_2 = int(specutils.__version__.split(".")[0]) >= 2


def shared(relative):
    """A path under ../shared/spectra, or a skip."""
    path = SHARED / "spectra" / relative
    if not path.exists():
        pytest.skip("the public test spectra in ../shared are absent")
    return path


def observed(pattern):
    return next(shared("observed").glob(pattern))


def make(flux, sigma=None, axis=None, **kwargs):
    flux = np.asarray(flux)
    if axis is None:
        axis = (5000 + np.arange(flux.shape[-1])) * u.AA
    if sigma is not None:
        kwargs["uncertainty"] = StdDevUncertainty(np.broadcast_to(sigma, flux.shape).copy())
    if SPECUTILS_2 and flux.ndim > 1:
        kwargs.setdefault("spectral_axis_index", flux.ndim - 1)
    return Spectrum(flux=u.Quantity(flux, u.Jy, dtype=flux.dtype), spectral_axis=axis, **kwargs)


def line(n, centre, fwhm):
    return np.exp(-4 * np.log(2) * ((np.arange(n) - centre) / fwhm) ** 2)


def wavy(n=600):
    x = np.arange(n)
    return 2 + 0.3 * np.sin(x / 40) - line(n, 0.4 * n, 14)


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def sigma_of(spectrum):
    return spectrum.uncertainty.represent_as(StdDevUncertainty).quantity.to_value(
        spectrum.flux.unit
    )


def quietly(function, *args, **kwargs):
    """Call without the warnings about assumptions, which other tests check."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*args, **kwargs)


def save_spectrum(path, seed=0, n=300):
    """Write a small FITS table that reads without a warning."""
    path.parent.mkdir(parents=True, exist_ok=True)
    flux = wavy(n) + 0.1 * noise(n, seed)
    columns = {
        "wave": (5000 + np.arange(n)) * u.AA,
        "flux": flux * u.Jy,
        "sigma": np.full(n, 0.1) * u.Jy,
    }
    Table(columns).write(path, format="fits", overwrite=True)
    return path
