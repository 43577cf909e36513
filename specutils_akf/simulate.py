"""Make test spectra as Gilda & Slepian (2019) did: degrade, resample, add photon noise."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.nddata import StdDevUncertainty
from scipy.ndimage import gaussian_filter1d
from specutils import Spectrum

from .methods.settings import choice, number
from .numerics.arrays import Floats
from .numerics.rebin import bin_edges, rebin

__all__ = ["add_noise", "degrade", "resample", "star"]

_FWHM_PER_SIGMA = 2 * np.sqrt(2 * np.log(2))
# Kinds of star: seed, lines per Angstrom, median optical depth, and the continuum's slope.
_STARS = {"cool": (1, 4.0, 0.12, 1.0), "solar": (2, 2.5, 0.08, -0.5), "hot": (3, 1.0, 0.06, -2.0)}


def _arrays(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """The axis and flux of one clean spectrum."""
    if not isinstance(spectrum, Spectrum) or spectrum.flux.ndim != 1:
        raise TypeError("Expected one Spectrum with one-dimensional flux; take a single row.")
    flux = np.asarray(spectrum.flux.value, dtype=float)
    if not np.isfinite(flux).all() or np.any(spectrum.mask):
        raise ValueError("A clean spectrum has no masked or non-finite pixels; cut them out.")
    return np.asarray(spectrum.spectral_axis.value, dtype=float), flux


def _rebin(flux: Floats, old: Floats, new: Floats) -> Floats:
    """`rebin` between pixel centres, in either direction."""
    before, after = np.argsort(old), np.argsort(new)
    return rebin(flux[before], bin_edges(old[before]), bin_edges(new[after]))[after]


def star(
    kind: str = "solar", *, resolution: float = 5000, spectral_axis: u.Quantity | None = None
) -> Spectrum:
    """Make a noise-free star-like spectrum: a seeded forest of lines, not a physical model.

    Parameters
    ----------
    kind : {"solar", "cool", "hot"}
        Cooler stars have more and deeper lines.
    resolution : float
        Wavelength over the FWHM of an unresolved line.
    spectral_axis : `~astropy.units.Quantity`, optional
        Within 4,900 to 5,600 Angstrom. The default is the paper's grid: 4,096 pixels of
        0.1 Angstrom from 5,000.

    Returns
    -------
    `~specutils.Spectrum`
        In Jy, with a peak of one.

    Examples
    --------
    >>> star("cool").flux.shape
    (4096,)
    """
    seed, density, depth, slope = _STARS[choice("kind", kind, tuple(_STARS))]
    rng = np.random.default_rng(seed)
    wavelength = np.geomspace(4880, 5620, 50_000)
    count = int(density * np.ptp(wavelength))
    strengths = rng.lognormal(np.log(depth), 1.7, count)
    spikes = np.bincount(rng.integers(0, wavelength.size, count), strengths, wavelength.size)
    core = 3.0  # pixels: a thermal width of 2.5 km/s
    opacity = gaussian_filter1d(spikes, core) * core * np.sqrt(2 * np.pi)
    for centre in (5167.3, 5172.7, 5183.6, 5269.5, 5328.0):  # Mg b and two iron lines
        opacity += 20 * depth / (1 + ((wavelength - centre) / (0.15 * density)) ** 2)
    flux = (wavelength / 5000) ** slope * (0.1 + 0.9 * np.exp(-opacity))
    model = Spectrum(flux=flux * u.Jy, spectral_axis=wavelength * u.AA)
    axis = (5000 + 0.1 * np.arange(4096)) * u.AA if spectral_axis is None else spectral_axis
    seen = resample(degrade(model, resolution), axis)
    return Spectrum(flux=seen.flux / seen.flux.value.max(), spectral_axis=axis)


def degrade(spectrum: Spectrum, resolution: float, *, native: float | None = None) -> Spectrum:
    """Convolve a clean spectrum with a Gaussian of constant resolving power.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`
        One clean spectrum, on a wavelength or frequency axis.
    resolution : float
        The resolving power wanted: wavelength over FWHM.
    native : float, optional
        The resolving power that the spectrum already has, which is allowed for in
        quadrature. The default takes it as infinite.

    Returns
    -------
    `~specutils.Spectrum`
        On the same pixels.

    Examples
    --------
    >>> sharp = star(resolution=20000)
    >>> bool(degrade(sharp, 2000, native=20000).flux.min() > sharp.flux.min())
    True
    """
    axis, flux = _arrays(spectrum)
    if not spectrum.spectral_axis.unit.is_equivalent(u.AA, u.spectral()) or axis.min() <= 0:
        raise ValueError("A resolving power needs a positive wavelength or frequency axis.")
    width2 = number("resolution", resolution) ** -2
    width2 -= 0 if native is None else number("native", native) ** -2
    if width2 < 0:
        raise ValueError(f"Resolution {native:g} cannot be raised to {resolution:g}; ask for less.")
    if width2 > 0:
        position = np.log(axis)
        steps = int(np.ptp(position) / np.percentile(np.abs(np.diff(position)), 5))
        even, step = np.linspace(position.min(), position.max(), 2 * steps + 1, retstep=True)
        sigma = np.sqrt(width2) / _FWHM_PER_SIGMA / step
        flux = _rebin(gaussian_filter1d(_rebin(flux, position, even), sigma), even, position)
    return Spectrum(flux=flux * spectrum.flux.unit, spectral_axis=spectrum.spectral_axis)


def resample(spectrum: Spectrum, spectral_axis: u.Quantity) -> Spectrum:
    """Rebin a clean spectrum to other pixels, conserving flux.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`
        One clean spectrum.
    spectral_axis : `~astropy.units.Quantity`
        The new pixel centres, within the range of the old.

    Returns
    -------
    `~specutils.Spectrum`

    Examples
    --------
    >>> import astropy.units as u
    >>> resample(star(), [510, 511, 512] * u.nm).flux.shape
    (3,)
    """
    axis, flux = _arrays(spectrum)
    unit = spectrum.spectral_axis.unit
    new = u.Quantity(spectral_axis.value, spectral_axis.unit).to_value(unit, u.spectral())
    edges = bin_edges(axis)
    if new.min() < edges.min() or new.max() > edges.max():
        raise ValueError(
            f"The spectrum covers {axis.min():.6g} to {axis.max():.6g} {unit}, but "
            f"{new.min():.6g} to {new.max():.6g} is asked for; choose pixels inside it."
        )
    return Spectrum(flux=_rebin(flux, axis, new) * spectrum.flux.unit, spectral_axis=spectral_axis)


def add_noise(spectrum: Spectrum, psnr: float, *, seed: Any = None) -> Spectrum:
    """Add Poisson noise, with ``psnr**2`` counts at the spectrum's peak.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`
        One clean spectrum. Negative flux gives no counts.
    psnr : float
        The signal-to-noise ratio at the peak.
    seed : int or `numpy.random.Generator`, optional
        Makes the noise repeatable.

    Returns
    -------
    `~specutils.Spectrum`
        In the same unit. As in a pipeline, its uncertainty comes from the observed counts:
        sqrt(counts + 1).

    Examples
    --------
    >>> truth = star()
    >>> noisy = add_noise(truth, psnr=10, seed=1)
    >>> round(float((noisy.flux - truth.flux).value.std()), 2)
    0.1
    """
    _, flux = _arrays(spectrum)
    if flux.max() <= 0:
        raise ValueError("The spectrum has no positive flux to count photons of.")
    per_count = flux.max() / number("psnr", psnr) ** 2
    counts = np.random.default_rng(seed).poisson(np.maximum(flux, 0) / per_count)
    return Spectrum(
        flux=counts * per_count * spectrum.flux.unit,
        spectral_axis=spectrum.spectral_axis,
        uncertainty=StdDevUncertainty(np.sqrt(counts + 1) * per_count),
    )
