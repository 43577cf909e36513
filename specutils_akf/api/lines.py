"""From a noisy spectrum to a table of its lines, and to its continuum."""

from typing import Any, TypeVar

import astropy.units as u
from astropy.table import QTable

from .decomposition import Decomposition
from .given_lines import LinesLike
from .line_fits import FALSE_ALARMS, LineOptions, fit_lines

S = TypeVar("S")


def decompose(
    spectrum: Any,
    *,
    false_alarms: float = FALSE_ALARMS,
    at: LinesLike | None = None,
    redshift: Any = None,
    tolerance: u.Quantity | float | None = None,
    resolution: Any = None,
    profile: str = "auto",
    continuum: Any = None,
    spikes: str = "auto",
    trust_errors: bool = False,
    noise: str = "auto",
    progress: bool = False,
    workers: int | None = None,
) -> Decomposition:
    """Fit a spectrum once, and return its lines, its continuum, their sum and its denoised form.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, or anything else that `akf_denoise` takes
        The data as observed. One that has been denoised is refused.
    false_alarms, at, redshift, tolerance, resolution, profile, continuum
        As for `find_lines`.
    spikes, trust_errors, noise, progress, workers
        As for `akf_denoise`.

    Returns
    -------
    `Decomposition`
        With ``lines``, ``continuum``, ``model``, ``denoised``, and the fluxes' ``covariance``.

    Examples
    --------
    >>> import numpy as np
    >>> from specutils_akf import decompose, simulate
    >>> noisy = simulate.add_noise(simulate.star("hot"), psnr=30, seed=1)
    >>> found = decompose(noisy)
    >>> pulls = (noisy.flux - found.model.flux) / noisy.uncertainty.quantity
    >>> round(float(np.std(pulls)), 1)  # a little over one, from lines too weak to list
    1.1
    """
    options = LineOptions(
        false_alarms=false_alarms,
        at=at,
        redshift=redshift,
        tolerance=tolerance,
        resolution=resolution,
        profile=profile,
        continuum=continuum,
        spikes=spikes,
        trust_errors=trust_errors,
        noise=noise,
        progress=progress,
        workers=workers,
    )
    fits = fit_lines(spectrum, options, keep=("continuum", "model"))
    return Decomposition(
        spectrum=spectrum,
        lines=fits.table(),
        continuum=fits.curve("continuum"),
        model=fits.curve("model"),
        denoised=fits.denoised(),
        _rows=fits.rows,
        _sources=fits.runner.sources,
    )


def find_lines(
    spectrum: Any,
    *,
    false_alarms: float = FALSE_ALARMS,
    at: LinesLike | None = None,
    redshift: Any = None,
    tolerance: u.Quantity | float | None = None,
    resolution: Any = None,
    profile: str = "auto",
    continuum: Any = None,
    spikes: str = "auto",
    trust_errors: bool = False,
    noise: str = "auto",
    progress: bool = False,
    workers: int | None = None,
) -> QTable:
    """Find and measure the lines of a spectrum, in emission and absorption, with nothing to tune.

    Gaussian or Voigt profiles are fitted to the original data, together with the continuum. The
    errors allow for correlated noise, counts, neighbouring lines, the continuum and a poor fit.
    `decompose` gives the same table, with the continuum and the fitted model.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, or anything else that `akf_denoise` takes
        The data as observed. One that has been denoised is refused.
    false_alarms : float
        The expected number of rows, for each spectrum, that are only noise.
    at : dict, table or path, optional
        The lines to measure. The table then has a row for each, detected or not, and no others.
        A dict maps names to wavelengths, frequencies or energies at rest in vacuum, as
        `common_lines` does. For tables and files, see :doc:`/line_lists`.
    redshift : float, velocity or array, optional
        With ``at``; one value, or one for each spectrum. The default is the spectrum's own. A
        velocity is in the convention of the spectral axis, or relativistic if that has none.
    tolerance : velocity, optional
        How far the named lines may be from that redshift. The default is 500 km/s, and 0 holds
        them there. They move only as far as the data demand.
    resolution : number, `~astropy.units.Quantity`, array or function, optional
        With ``at``: the resolving power, or the instrument's FWHM with a unit. It may be one value,
        one for each pixel, or a function of the spectral axis. No named line is then narrower, and
        ``dispersion`` is corrected for it.
    profile : {"auto", "gaussian", "voigt"}
        With "auto", a line has Lorentzian wings where they are significant. Most published
        equivalent widths of stars are from Gaussians, which give a few percent less.
    continuum : number, array, spectrum or model, optional
        The continuum to measure against, in place of a fitted one: 1 for a normalised spectrum, an
        array or a spectrum on the same pixels, or a function of the spectral axis. Plain numbers
        are in the flux's unit. A spectrum's uncertainty goes into the lines' errors.
    spikes, trust_errors, noise, progress, workers
        As for `akf_denoise`.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each line, with the columns ``line_center``, ``line_type``, ``line_center_index``,
        ``center_error``; ``flux``, ``energy_flux``, ``fwhm`` and ``equivalent_width``, each with
        its ``_error``; ``significance``, ``reduced_chi2``, ``blend`` and ``crowded``. Flux is
        negative in absorption, where the equivalent width is positive. A list adds ``member``, and
        a stack or cube ``spectrum``. See :doc:`/workflow`. For the columns that ``at`` adds, see
        :doc:`/named_lines`.

    Examples
    --------
    >>> from specutils_akf import find_lines, simulate
    >>> noisy = simulate.add_noise(simulate.star("hot"), psnr=30, seed=1)
    >>> table = find_lines(noisy)
    >>> strongest = table[table["significance"].argmax()]
    >>> str(strongest["line_type"]), bool(strongest["equivalent_width"] > 0)
    ('absorption', True)
    """
    options = LineOptions(
        false_alarms=false_alarms,
        at=at,
        redshift=redshift,
        tolerance=tolerance,
        resolution=resolution,
        profile=profile,
        continuum=continuum,
        spikes=spikes,
        trust_errors=trust_errors,
        noise=noise,
        progress=progress,
        workers=workers,
    )
    return fit_lines(spectrum, options).table()


def estimate_continuum(
    spectrum: S,
    *,
    spikes: str = "auto",
    trust_errors: bool = False,
    noise: str = "auto",
    progress: bool = False,
    workers: int | None = None,
) -> S:
    """Estimate the continuum: under emission lines, and along the top of absorption lines.

    It is fitted together with the lines of `find_lines`, and `decompose` gives both.

    Parameters
    ----------
    spectrum : `~specutils.Spectrum`, or anything else that `akf_denoise` takes
        The data as observed. One that has been denoised is refused.
    spikes, trust_errors, noise, progress, workers
        As for `akf_denoise`.

    Returns
    -------
    same class as ``spectrum``
        The continuum on the same pixels, with its uncertainty. That is from the noise and from
        lines too weak to list, and is correlated over hundreds of pixels.

    Examples
    --------
    >>> import numpy as np
    >>> from specutils_akf import estimate_continuum, simulate
    >>> noisy = simulate.add_noise(simulate.star("hot"), psnr=30, seed=1)
    >>> normalised = noisy / estimate_continuum(noisy)
    >>> round(float(np.median(normalised.flux)), 1)
    1.0
    """
    options = LineOptions(
        spikes=spikes, trust_errors=trust_errors, noise=noise, progress=progress, workers=workers
    )
    return fit_lines(spectrum, options, keep=("continuum",)).curve("continuum")
